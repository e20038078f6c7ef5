"""A run as the user asked for it, before names and defaults are resolved."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pisa_protocol.program import SEED
from pisa_support.parameters import Parameter
from pisa_support.text.settings import Setting


@dataclass(frozen=True)
class ModuleRequest:
    """One half, as asked for."""

    #: A name or a command; for a variator also a problem's file or object.
    what: object
    settings: list[Setting] = field(default_factory=list)
    file: Path | None = None

    @property
    def has_own_seed(self) -> bool:
        """Whether `-s` or `-v` gives this half a seed."""
        return any(setting.key.lower() == SEED.name for setting in self.settings)


@dataclass(frozen=True)
class Request:
    """A half takes the defaults, then its file, its own settings and last the options."""

    selector: ModuleRequest
    variator: ModuleRequest
    #: For whoever declares the key: sizes, seed, limits, workers, waiting.
    options: list[Setting] = field(default_factory=list)
    defaults: list[Setting] = field(default_factory=list)
    poll: float | None = None
    #: Leave the selector to `pisa join`.
    remote_selector: bool = False
    #: Relative paths start here.
    folder: Path = Path()

    def options_for(self, wish: ModuleRequest) -> list[Setting]:
        """The options, less the seed of both halves if this one has its own."""
        return [o for o in self.options if o.key != SEED.name or not wish.has_own_seed]


def among(parameters: Iterable[Parameter[Any]], settings: Iterable[Setting]) -> list[Setting]:
    """The settings whose keys are declared."""
    known = {parameter.name for parameter in parameters}
    return [setting for setting in settings if setting.key in known]
