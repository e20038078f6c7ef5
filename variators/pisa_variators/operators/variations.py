"""The variations of real vectors, by the name that the `variation` key gives them."""

from collections.abc import Callable

from pisa_protocol.config import Config
from pisa_support.parameters import Values, choice, declared
from pisa_variators.operators.base import Box, Variation
from pisa_variators.operators.cma import Cma
from pisa_variators.operators.differential import Differential
from pisa_variators.operators.hybrid import Hybrid
from pisa_variators.operators.real import GaussianVariation, RealVariation, Sbx

VARIATIONS: dict[str, type[Variation]] = {
    "sbx": Sbx,
    "cma": Cma,
    "gaussian": GaussianVariation,
    "de": Differential,
    "hybrid": Hybrid,
}
VARIATION = choice(
    "variation",
    "sbx",
    "SBX with polynomial mutation, MO-CMA-ES, naive crossover with Gaussian mutation, "
    "differential evolution, or SBX mixed with that",
    list(VARIATIONS),
)
_KEYS = declared(RealVariation, Sbx, GaussianVariation, *VARIATIONS.values())
REAL_PARAMETERS = (VARIATION, *_KEYS)


class VariationFile(str):
    """A value of the `variation` key that is the path of a user's file, and brings its class."""

    load: Callable[[], type[Variation]]


def variation_class(name: str) -> type[Variation]:
    """What a value of the `variation` key stands for."""
    return name.load() if isinstance(name, VariationFile) else VARIATIONS[name]


def real_variation(config: Config, values: Values, box: Box) -> Variation:
    """The variation that the `variation` key names."""
    make: Callable[..., Variation] = variation_class(VARIATION.get(values))
    return make(config, values, box)


def unused_keys(variation: type[Variation], values: Values) -> list[str]:
    """The keys that are not at their default, though this variation never reads them."""
    used = {key.name for key in declared(variation)}
    return [key.name for key in _KEYS if key.name not in used and key.get(values) != key.default]
