"""Adding `variation=surrogate` to a variator's module."""

from dataclasses import replace
from typing import Any

from pisa_models.search.guidance import Guided
from pisa_protocol.config import Config
from pisa_support.parameters import Parameter, Values, choice
from pisa_variators.evolution import Evolution
from pisa_variators.operators.variations import VARIATION, VARIATIONS
from pisa_variators.outline import Outline, VariatorModule
from pisa_variators.stopping import WHOLE_BUDGET

SURROGATE = "surrogate"
_VARIATION = choice(
    VARIATION.name,
    VARIATION.default,
    f"{VARIATION.help}; surrogate learns from all results, for expensive models",
    [*VARIATIONS, SURROGATE],
)


def guidable(module: VariatorModule) -> VariatorModule:
    """The module with `surrogate` as a further value of its `variation` key, if it has one."""
    if VARIATION not in module.own_parameters:
        return module

    def plain(values: Values) -> Values:
        variation = module.outline(values).defaults.get(VARIATION.name, VARIATION.default)
        return values | {VARIATION.name: variation, WHOLE_BUDGET.name: True}

    def build(config: Config, values: Values) -> Evolution:
        if VARIATION.get(values) != SURROGATE:
            return module.build(config, values)
        evolution = module.build(config, plain(values))
        evolution.variation = Guided(config, values, evolution)
        return evolution

    def outline(values: Values) -> Outline:
        found = module.outline(values)
        return (
            replace(found, other_variation=Guided) if VARIATION.get(values) == SURROGATE else found
        )

    keys: list[Parameter[Any]] = []
    for key in module.own_parameters:
        keys += [_VARIATION, Guided.handover] if key == VARIATION else [key]
    return replace(module, own_parameters=tuple(keys), build=build, outline=outline)
