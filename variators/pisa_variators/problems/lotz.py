"""Leading ones, trailing zeroes."""

import numpy as np

from pisa_protocol.roles import Floats
from pisa_support.parameters import Values, integer
from pisa_variators.operators.base import MAX_VARIABLES, Genomes
from pisa_variators.problems.benchmark import Benchmark, require

BITS = integer("length", 20, "number of bits", 1, MAX_VARIABLES)


def lotz(name: str, dim: int, values: Values) -> Benchmark:
    """Both counts are maximised."""
    require(name, "dim", dim, 2, 2)
    length = BITS.get(values)

    def formula(bits: Genomes) -> Floats:
        runs = np.logical_and.accumulate(np.stack([bits, ~bits[:, ::-1]], axis=1), axis=2)
        return np.asarray(runs.sum(axis=2, dtype=float))

    def front(count: int) -> Floats:
        ones = np.arange(length + 1.0)
        return np.column_stack([ones, length - ones])

    return Benchmark(2, length, formula, front, maximised=True, offset=float(length))
