"""A run with every name and default resolved. Each half is a module of ours, or a program."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from pisa_emo.third_party.program import Foreign
from pisa_models.benchmarks import PROGRAMS
from pisa_models.program import MODEL
from pisa_protocol.channel import WAITING, WIRE_DIGITS
from pisa_protocol.config import Config
from pisa_protocol.program import Module
from pisa_protocol.roles import Role
from pisa_support.parameters import Parameter, Values
from pisa_support.text.settings import format_settings
from pisa_variators.outline import Outline, VariatorModule
from pisa_variators.stopping import LIMITS
from pisa_variators.tracking import HISTORY, TOLERANCE

# Long enough to leave a waiting half of ours idle.
OWN_POLL = 0.25
#: What the launcher itself looks after when the variator is foreign.
RELAY_PARAMETERS: tuple[Parameter[Any], ...] = (*LIMITS, TOLERANCE, HISTORY, WIRE_DIGITS, *WAITING)


@dataclass(frozen=True)
class Own:
    """One of our modules, with all its values."""

    name: str
    module: Module[Any]
    values: Values

    @property
    def role(self) -> Role:
        return self.module.role

    @cached_property
    def outline(self) -> Outline:
        """What a variator declares about itself."""
        assert isinstance(self.module, VariatorModule)
        return self.module.outline(self.values)

    @property
    def fingerprint(self) -> str:
        """Tells apart problems that have one name but different files."""
        return self.outline.fingerprint if self.role == "variator" else ""

    def build(self, config: Config) -> Any:
        """The selector or variator object for one run."""
        return self.module.build(config, self.values)

    def write_files(self, folder: Path) -> None:
        """The parameter file that the stand-alone program would take."""
        path = folder / f"{self.role}_param.txt"
        path.write_text(format_settings(self.values), "utf-8", newline="")

    def record(self) -> dict[str, Any]:
        """For run.json."""
        return {"name": self.name, "program": self.module.name, "parameters": self.values}


Side = Own | Foreign
VARIATORS = {**PROGRAMS, MODEL.name: MODEL}


class AutoChoice(NamedTuple):
    """What `auto` set, and the sentence that says so."""

    values: Values
    why: str


@dataclass(frozen=True)
class Plan:
    """Everything that determines a run."""

    config: Config
    selector: Side
    variator: Side
    #: The names under which comparisons group this run: `algorithm` and `problem`.
    labels: dict[str, str]
    poll: float | None = None
    remote_selector: bool = False
    notes: list[str] = field(default_factory=list)
    choice: AutoChoice | None = None

    @property
    def algorithm(self) -> str:
        """The selector, as the user named it."""
        return "auto" if self.choice else self.selector.name

    @property
    def all_own(self) -> bool:
        """Whether the run could do without files."""
        sides = self.selector, self.variator
        return all(isinstance(side, Own) for side in sides) and not self.remote_selector

    def with_variator_values(self, values: Values) -> "Plan":
        """The same plan with some of the variator's values replaced."""
        return replace(self, variator=replace(self.variator, values=self.variator.values | values))
