"""The test problems' programs, able to use a surrogate."""

from dataclasses import replace
from functools import partial

from pisa_models.options import obstacle, with_surrogate
from pisa_protocol.config import Config
from pisa_support.parameters import Values
from pisa_variators import catalog
from pisa_variators.evolution import Evolution, OwnVariator
from pisa_variators.operators.variations import VARIATION
from pisa_variators.outline import SURROGATE, VariatorModule
from pisa_variators.stopping import WHOLE_BUDGET


def _build(module: VariatorModule, config: Config, values: Values) -> OwnVariator:
    if VARIATION.get(values) != SURROGATE:
        return module.build(config, values)
    plain = module.build(
        config, values | {VARIATION.name: VARIATION.default, WHOLE_BUDGET.name: True}
    )
    assert isinstance(plain, Evolution)
    if hindrance := obstacle(plain.variation, config.dim):
        plain.notes.append(f"{hindrance}, so plain variation was used")
        return plain
    from pisa_models.campaign.benchmark import BenchmarkVariator

    return BenchmarkVariator(plain.task, plain.variation, config, values)


PROGRAMS = {
    name: replace(
        module, own_parameters=with_surrogate(module.own_parameters), build=partial(_build, module)
    )
    for name, module in catalog.PROGRAMS.items()
}
ZDT, DTLZ = PROGRAMS["zdt"], PROGRAMS["dtlz"]
