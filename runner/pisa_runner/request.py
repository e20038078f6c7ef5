"""A run as the user asked for it, before names and defaults are resolved."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from pisa_protocol.modules import Role
from pisa_protocol.text.settings import Setting, format_value


@dataclass(frozen=True)
class Request:
    """Later settings override earlier ones; a parameter file comes before them all."""

    selector: str
    #: A name, a file, a command, or a problem object.
    variator: object
    #: Any of alpha, mu, lambda and dim.
    sizes: list[Setting] = field(default_factory=list)
    selector_settings: list[Setting] = field(default_factory=list)
    variator_settings: list[Setting] = field(default_factory=list)
    selector_file: Path | None = None
    variator_file: Path | None = None
    #: Settings for whichever half, or relay, they apply to: seed, limits, workers, waiting.
    options: list[Setting] = field(default_factory=list)
    workers_by_default: int = 1
    poll: float | None = None
    #: Leave the selector to `pisa join`.
    remote_selector: bool = False
    #: Relative paths start here.
    folder: Path = Path()

    def has_own_seed(self, role: Role) -> bool:
        """Whether `-s` or `-v` gives this half a seed."""
        settings = self.selector_settings if role == "selector" else self.variator_settings
        return any(setting.key.lower() == "seed" for setting in settings)

    def options_for(self, role: Role) -> list[Setting]:
        """The options, less the seed of both halves if this one has its own."""
        return [o for o in self.options if o.key != "seed" or not self.has_own_seed(role)]


def as_settings(
    values: Mapping[str, object], origin: str, folder: Path | None = None
) -> list[Setting]:
    """Python values as settings; those that are None are left out."""
    return [
        Setting(key, format_value(value), origin, folder)
        for key, value in values.items()
        if value is not None
    ]
