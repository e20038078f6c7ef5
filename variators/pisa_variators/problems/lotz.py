"""Leading ones, trailing zeroes."""

import numpy as np

from pisa_protocol.modules import Floats
from pisa_protocol.parameters import Values
from pisa_variators.problems.benchmark import Benchmark, require
from pisa_variators.task import Genomes


def lotz(name: str, dim: int, values: Values) -> Benchmark:
    """Both counts are maximised."""
    require(name, "dim", dim, 2, 2)
    length = values["length"]

    def formula(bits: Genomes) -> Floats:
        runs = np.logical_and.accumulate(np.stack([bits, ~bits[:, ::-1]], axis=1), axis=2)
        return np.asarray(runs.sum(axis=2, dtype=float))

    def front(count: int) -> Floats:
        ones = np.arange(length + 1.0)
        return np.column_stack([ones, length - ones])

    return Benchmark(2, length, formula, front, maximised=True, offset=float(length))
