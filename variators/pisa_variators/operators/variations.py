"""The variations of real vectors, by the name that the `variation` key gives them."""

from pisa_protocol.config import Config
from pisa_support.parameters import Values, choice, declared
from pisa_variators.operators.base import Box, Variation
from pisa_variators.operators.cma import Cma
from pisa_variators.operators.real import GaussianVariation, RealVariation, Sbx

VARIATIONS: dict[str, type[Sbx | Cma | GaussianVariation]] = {
    "sbx": Sbx,
    "cma": Cma,
    "gaussian": GaussianVariation,
}
VARIATION = choice(
    "variation",
    "sbx",
    "SBX with polynomial mutation, MO-CMA-ES, or naive crossover with Gaussian mutation",
    list(VARIATIONS),
)
_KEYS = declared(RealVariation, Sbx, GaussianVariation, *VARIATIONS.values())
REAL_PARAMETERS = (VARIATION, *_KEYS)


def real_variation(config: Config, values: Values, box: Box) -> Variation:
    """The variation that the `variation` key names."""
    return VARIATIONS[VARIATION.get(values)](config, values, box)


def unused_keys(variation: type[Variation], values: Values) -> list[str]:
    """The keys that are not at their default, though this variation never reads them."""
    used = declared(variation)
    return [key.name for key in _KEYS if key not in used and key.get(values) != key.default]
