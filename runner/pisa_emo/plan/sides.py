"""The two kinds of half in a run: a module of ours, or somebody's program."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from pisa_emo.third_party.program import Foreign
from pisa_models.benchmarks import PROGRAMS
from pisa_models.program import MODEL
from pisa_protocol.config import Config
from pisa_protocol.program import Module
from pisa_protocol.roles import Role
from pisa_support.parameters import Values
from pisa_support.text.settings import format_settings
from pisa_variators.outline import Outline, VariatorModule

# Long enough to leave a waiting half of ours idle.
OWN_POLL = 0.25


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
        (folder / f"{self.role}_param.txt").write_text(format_settings(self.values), "utf-8")

    def record(self) -> dict[str, Any]:
        """For run.json."""
        return {"name": self.name, "program": self.module.name, "parameters": self.values}


Side = Own | Foreign
VARIATORS = {**PROGRAMS, MODEL.name: MODEL}
