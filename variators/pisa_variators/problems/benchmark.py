"""A test problem: a formula, a domain and, where known, a front."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import moocore
import numpy as np

from pisa_protocol.roles import Floats, random_stream
from pisa_support.errors import InputError
from pisa_support.parameters import Options, choice, integer
from pisa_variators.operators.base import MAX_VARIABLES, Box, Genomes
from pisa_variators.tracking import front_of

_FINER = 32


class Shape(Options):
    """The keys that size and place a real-valued problem, or draw a random one."""

    variables = integer(
        "number_decision_variables", None, "none is the published number", 1, MAX_VARIABLES
    )
    instance_seed = integer("instance_seed", 1, "seed of the random instance", 0, 2**63 - 1)
    domain = choice(
        "domain",
        "published",
        "original: ZDT4 on [0, 1] and KUR on [-10, 10], as in the C module",
        ("published", "original"),
    )


@dataclass
class Benchmark:
    """`formula` maps (n, variables) to (n, dim) natural values."""

    dim: int
    #: Real bounds, or the length of a bit string.
    domain: Box | int
    formula: Callable[[Genomes], Floats]
    #: Candidates for the front, given how many are wanted; dominated ones are dropped.
    front: Callable[[int], Floats] | None = None
    maximised: bool = False
    #: Added to the costs on the wire, where a negative value would abort the C selectors.
    offset: Floats | float = 0.0
    #: What a genome stands for, if that is not the genome itself.
    phenotype: Callable[[Genomes], Genomes] = field(default=lambda genomes: genomes)

    def __post_init__(self) -> None:
        self.objective_names = [f"f{number}" for number in range(1, self.dim + 1)]
        self.maximise = [self.maximised] * self.dim

    def evaluate(self, genomes: Genomes) -> Floats:
        """The costs: the objectives, negated if they are maximised."""
        values = self.formula(genomes)
        return -values if self.maximised else values

    def natural(self, costs: Floats) -> Floats:
        """Costs in the problem's own direction."""
        return (-costs if self.maximised else costs) + 0.0

    def to_wire(self, costs: Floats, penalty: Floats | None) -> Floats:
        """Non-negative values to minimise. `penalty` is MO-CMA-ES's, for leaving the box."""
        wire = np.maximum(costs + self.offset, 0.0)
        return wire if penalty is None else wire + penalty[:, None]

    def wire_offset(self) -> list[float]:
        """What is added to each cost on the wire."""
        return [float(value) for value in np.broadcast_to(self.offset, self.dim)]

    def output_values(self, costs: Floats) -> Floats:
        """As the original modules show them: natural profits, but real problems' offsets."""
        return self.natural(costs) if self.maximised else costs + self.offset

    def describe(self, genomes: Genomes) -> tuple[list[str], list[list[Any]]]:
        """Column names and rows that show these designs to the user."""
        shown = self.phenotype(genomes)
        names = [f"x{number}" for number in range(1, shown.shape[1] + 1)]
        return names, (shown.astype(int) if shown.dtype == bool else shown).tolist()

    def true_front(self, count: int = 1000) -> Floats | None:
        """About so many points of the Pareto front, in natural values, if it is known."""
        if self.front is None:
            return None
        return self.natural(front_of(self.natural(self.front(count))))


def cube(variables: int, low: float, high: float, *, bounded: bool = True) -> Box:
    """The same range for every variable."""
    return Box(np.full(variables, float(low)), np.full(variables, float(high)), bounded)


def require(name: str, what: str, value: int, least: int, most: float = math.inf) -> None:
    """Refuse a size for which a problem is not defined."""
    if not least <= value <= most:
        needed = (
            str(least)
            if least == most
            else f"at least {least}"
            if value < least
            else f"at most {most}"
        )
        raise InputError(f"{name} needs {what} to be {needed}, not {value}; change {what}")


def pieces(curve: Callable[[Floats], Floats], count: int) -> Floats:
    """Of so many points of a curve over [0, 1], those that nothing between them dominates."""
    fine = curve(np.linspace(0, 1, (count - 1) * _FINER + 1))
    return np.asarray(fine[::_FINER][moocore.is_nondominated(fine)[::_FINER]])


def simplex(dim: int, count: int) -> Floats:
    """Evenly spread non-negative rows that sum to 1, the corners among them."""
    if dim > 3:
        return np.vstack([np.eye(dim), random_stream(0, "instance").dirichlet(np.ones(dim), count)])
    steps = count - 1 if dim == 2 else math.isqrt(2 * count)
    cuts = list(itertools.combinations_with_replacement(range(steps + 1), dim - 1))
    return np.diff(np.array(cuts).reshape(len(cuts), dim - 1), prepend=0, append=steps) / steps
