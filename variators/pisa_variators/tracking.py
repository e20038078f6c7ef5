"""Following the front over a run."""

import moocore
import numpy as np

from pisa_protocol.config import Config
from pisa_protocol.roles import Floats
from pisa_support.parameters import Values, integer, real
from pisa_support.penalties import penalised_rows
from pisa_variators.result import best_rows
from pisa_variators.stopping import Stops
from pisa_variators.task import Genomes, Scores

HISTORY = integer("history", None, "under pisa run, record the fronts every so many evaluations", 1)
TOLERANCE = real(
    "stagnation_tolerance", 0.01, "least improvement, as a share of the front's extent"
)
_RECENT = 64


def front_of(costs: Floats) -> Floats:
    """The distinct nondominated rows; there may be none to begin with."""
    return costs[moocore.is_nondominated(costs)] if len(costs) else costs


class AllTimeFront:
    """The nondominated set of everything seen, filtered only now and then."""

    def __init__(self, dim: int) -> None:
        self._parts = [np.empty((0, dim))]
        self._unfiltered = 0

    def add(self, costs: Floats) -> None:
        """Take note of feasible points."""
        self._parts.append(costs)
        self._unfiltered += len(costs)
        if self._unfiltered > 1000 + len(self._parts[0]):
            self.points()

    def points(self) -> Floats:
        """The front so far."""
        self._parts, self._unfiltered = [front_of(np.concatenate(self._parts))], 0
        return self._parts[0]


class BestSoFar:
    """The best individuals of all that were seen, filtered only now and then."""

    def __init__(self) -> None:
        self._parts: list[tuple[Genomes, ...]] = []
        self._unfiltered = 0

    def add(self, genomes: Genomes, scores: Scores) -> None:
        """Take note of evaluated individuals."""
        self._parts.append(tuple(array.copy() for array in (genomes, *scores)))
        self._unfiltered += len(genomes)
        if self._unfiltered > 200 + len(self._parts[0][0]):
            self.individuals()

    def individuals(self) -> tuple[Genomes, Scores] | None:
        """As `best_rows` picks them; None before the first."""
        if not self._parts:
            return None
        genomes, costs, violation, tags = map(np.concatenate, zip(*self._parts, strict=True))
        rows = best_rows(costs, violation)
        best = genomes[rows], Scores(costs, violation, tags).take(rows)
        self._parts, self._unfiltered = [(best[0], *best[1])], 0
        return best


class History:
    """The archive's front and the all-time front, every so many evaluations and at the end."""

    def __init__(self, dim: int, every: int) -> None:
        self.all_time = AllTimeFront(dim)
        self._every, self._next = every, 0
        self._entries: list[tuple[int, Floats, Floats]] = []

    def due(self, evaluations: int) -> bool:
        """Whether to call `record` now."""
        return evaluations >= self._next

    def record(self, evaluations: int, archive: Floats) -> None:
        """Keep the fronts, given the archive's feasible costs."""
        if self._entries and self._entries[-1][0] == evaluations:
            self._entries.pop()
        self._entries.append((evaluations, front_of(archive), self.all_time.points()))
        self._next = (evaluations // self._every + 1) * self._every

    def entries(self) -> list[tuple[int, Floats, Floats]]:
        """Evaluations, archive front and all-time front, as costs."""
        return self._entries


class Stagnation:
    """Counts the generations since a point last improved on the front by more than a tolerance."""

    def __init__(self, dim: int, tolerance: float) -> None:
        self.generations = 0
        self._tolerance = tolerance
        self._front = np.empty((0, dim))
        self._least_violation = np.inf
        #: Against which a penalty stands out, however few points the front has.
        self._recent = np.empty((0, dim))

    def add(self, costs: Floats, violation: Floats) -> None:
        """Take note of one generation."""
        improved = violation.min() < self._least_violation * (1 - self._tolerance)
        if improved:
            self._least_violation = violation.min()
        new, old = costs[violation == 0], len(self._front)
        sound = ~penalised_rows(np.vstack([self._front, new, self._recent]))
        self._front, self._recent = (
            self._front[sound[:old]],
            np.vstack([self._recent, new])[-_RECENT:],
        )
        for point in front_of(new[sound[old : old + len(new)]]):
            margin = self._tolerance * np.ptp(self._front, axis=0) if len(self._front) else 0
            if not (self._front <= point + margin).all(axis=1).any():
                self._front = np.vstack([self._front[(self._front < point).any(axis=1)], point])
                improved = True
        self.generations = 0 if improved else self.generations + 1


def trackers(config: Config, values: Values) -> tuple[History | None, Stagnation | None]:
    """Those that the values ask for."""
    every, watch = HISTORY.get(values), Stops(values).stagnation
    return (
        History(config.dim, every) if every else None,
        Stagnation(config.dim, TOLERANCE.get(values)) if watch else None,
    )
