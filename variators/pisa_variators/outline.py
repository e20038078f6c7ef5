"""What a variator tells a launcher about itself before it runs."""

import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

from pisa_protocol.config import Config
from pisa_protocol.program import Module
from pisa_support.errors import InputError
from pisa_support.parameters import Values, declared, resolve
from pisa_support.text.settings import Setting
from pisa_variators.evolution import PARAMETERS, OwnVariator
from pisa_variators.operators.base import Variation
from pisa_variators.operators.variations import (
    REAL_PARAMETERS,
    VARIATION,
    VariationFile,
    unused_keys,
    variation_class,
)
from pisa_variators.stopping import Stops

#: A further value of the key `variation`, which pisa_models provides.
SURROGATE = "surrogate"


@dataclass(frozen=True)
class Outline:
    """A variator with its values and its problem at hand."""

    values: Values
    #: The problem's name, and its number of objectives unless the user gives another.
    name: str
    dim: int
    #: Tells apart problems that have one name but different files.
    fingerprint: str = ""
    #: The keys that make it another problem, in the order in which labels show them.
    problem_keys: tuple[str, ...] = ()
    #: Values that suit this problem, for the keys that the user has not set.
    defaults: Values = field(default_factory=dict)
    #: What it adds to the minimised objectives on the wire, if that is known before the run.
    wire_offset: Callable[[Config], list[float] | None] = lambda config: None

    #: The keys that make a run neither another problem nor another algorithm.
    neutral_keys: ClassVar[tuple[str, ...]] = ("problem", *(key.name for key in PARAMETERS))
    #: Whether it evaluates a user's model, and keeps a log of that.
    keeps_log: ClassVar[bool] = False

    @property
    def variation(self) -> type[Variation]:
        """The class whose needs count. Beside a surrogate, that is the one that suits."""
        name = self.defaults.get(VARIATION.name, VARIATION.default)
        return variation_class(name if self.has_surrogate else VARIATION.get(self.values))

    @property
    def has_surrogate(self) -> bool:
        """Whether a surrogate is to choose the designs."""
        return VARIATION.get(self.values) == SURROGATE

    def default_alpha(self, selectors_alpha: int) -> int:
        """The size of the initial population, given the one that the selector would like."""
        budget = Stops.evaluations.get(self.values)
        return min(selectors_alpha, budget) if self.has_surrogate and budget else selectors_alpha

    def selector_defaults(self, config: Config) -> Values:
        """Values that suit this variator, for a selector that has these keys."""
        return self.variation.selector_defaults(config, self.values)

    def suited_to(self, selector: Values) -> Values:
        """Our values, given the selector's."""
        return self.values

    def cautions(self, name: str, selector: Module[Any] | None) -> list[str]:
        """What may not be as meant, with the selector of this name; a foreign one has no module."""
        return [
            f"'{key}' has no effect with variation {VARIATION.get(self.values)}"
            for key in unused_keys(self.variation, self.values)
        ] + self.variation.cautions(self.values, name, selector)


@dataclass(frozen=True)
class VariatorModule(Module[OwnVariator]):
    """A variator of ours."""

    outline: Callable[[Values], Outline] = field(kw_only=True)
    #: Those of its keys that a variation's file has added.
    keys_from_file: frozenset[str] = field(default=frozenset(), kw_only=True)

    def with_keys_for(self, settings: Iterable[Setting]) -> Self:
        """With the keys of the variation's file too, if the settings name one."""
        keys = {key.name: key for key in self.own_parameters}
        named = [setting for setting in settings if setting.key.lower() == VARIATION.name]
        file = keys[VARIATION.name].read(named[-1]) if named and VARIATION.name in keys else None
        if not isinstance(file, VariationFile):
            return self
        # It may declare anew what the built-in variations do, such as `sigma`.
        taken = {key.name for key in self.parameters} - {key.name for key in REAL_PARAMETERS}
        for key in declared(file.load()):
            if key.name in (taken | {VARIATION.name}) - self.keys_from_file:
                raise InputError(f"{file}: the key '{key.name}' is the variator's; rename yours")
            keys[key.name] = key
        return replace(
            self,
            own_parameters=tuple(keys.values()),
            keys_from_file=self.keys_from_file | (keys.keys() - taken - {VARIATION.name}),
        )

    def resolve(self, settings: Iterable[Setting] = ()) -> Values:
        settings = list(settings)
        return resolve(self.with_keys_for(settings).parameters, settings)


def digest(text: str) -> str:
    """A fingerprint."""
    return f"{zlib.crc32(text.encode(errors='replace')):08x}"
