"""What a problem of few_evaluations.py is, and the six that have published targets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from pymoo.problems import get_problem


@dataclass(frozen=True)
class Case:
    """`outputs` maps rows of variables to rows of costs and then margins; NaN is a failure."""

    outputs: Callable[[np.ndarray], np.ndarray]
    lower: Sequence[float]
    upper: Sequence[float]
    objectives: int = 2
    constraints: int = 0
    #: A letter a variable: real, log, integer or choice. Empty means all real.
    kinds: str = ""
    #: The deviation added to each cost. The share is judged without it.
    noise: float = 0.0
    #: What is left out of these three comes from long runs. A nadir beyond the true one keeps
    #: the shares apart where nobody comes near the front in a few hundred evaluations.
    ideal: Sequence[float] | None = None
    nadir: Sequence[float] | None = None
    best: float | None = None

    def kind(self, letters):
        """Which variables are of these kinds."""
        return np.array([kind in letters for kind in self.kinds or "r" * len(self.lower)])


def by_columns(function):
    """Outputs from a function that takes one array a variable and returns one an output."""
    return lambda rows: np.column_stack(function(*rows.T))


def from_pymoo(problem, **fields):
    def outputs(rows):
        with np.errstate(all="ignore"):
            return np.hstack(problem.evaluate(rows, return_values_of=["F", "G"]))

    return Case(outputs, problem.xl, problem.xu, problem.n_obj, problem.n_ieq_constr, **fields)


@by_columns
def _truss(a, b, c, d):
    root = np.sqrt(2)
    volume = 200 * (2 * a + root * b + np.sqrt(c) + d)
    return volume, 0.02 * (1 / a + root / b - root / c + 1 / d)


SIX = {
    "truss": Case(
        _truss,
        [1, np.sqrt(2), np.sqrt(2), 1],
        [3, 3, 3, 3],
        ideal=[1238.12, 0.00278195],
        nadir=[2882.95, 0.0399814],
        best=0.88797,
    ),
    "zdt1": from_pymoo(get_problem("zdt1", n_var=10), ideal=[0, 0], nadir=[1, 1], best=0.87593),
    "dtlz2": from_pymoo(
        get_problem("dtlz2", n_var=6, n_obj=3), ideal=[0, 0, 0], nadir=[1, 1, 1], best=0.78812
    ),
    "welded_beam": from_pymoo(
        get_problem("welded_beam"),
        ideal=[2.48282, 0.000439041],
        nadir=[37.283, 0.0151368],
        best=1.14212,
    ),
    "osy": from_pymoo(
        get_problem("osy"), ideal=[-273.79, 4.00695], nadir=[-41.1781, 76.0108], best=0.96782
    ),
    "carside": from_pymoo(
        get_problem("carside"),
        ideal=[23.6708, 3.58533, 10.6124],
        nadir=[42.7534, 3.99923, 12.4044],
        best=0.84255,
    ),
}
