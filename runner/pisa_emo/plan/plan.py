"""A run with every name and default resolved."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from pisa_emo.plan.sides import Own, Side
from pisa_protocol.channel import WAITING, WIRE_DIGITS
from pisa_protocol.config import Config
from pisa_support.parameters import Parameter, Values
from pisa_variators.stopping import LIMITS
from pisa_variators.tracking import HISTORY, TOLERANCE

#: What the launcher itself looks after when the variator is foreign.
RELAY_PARAMETERS: tuple[Parameter[Any], ...] = (*LIMITS, TOLERANCE, HISTORY, WIRE_DIGITS, *WAITING)


class Choice(NamedTuple):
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
    choice: Choice | None = None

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
