"""Following the front over a run."""

from collections.abc import Callable
from typing import Any

import moocore
import numpy as np

from pisa_protocol.config import Config
from pisa_protocol.roles import Floats, Ints
from pisa_support.parameters import Values, integer, real
from pisa_support.penalties import penalised_rows
from pisa_variators.operators.base import Genomes
from pisa_variators.result import Snapshot
from pisa_variators.stopping import Stops

HISTORY = integer("history", None, "under pisa run, record the fronts every so many evaluations", 1)
TOLERANCE = real(
    "stagnation_tolerance", 0.01, "least improvement, as a share of the front's extent"
)
_RECENT = 64


def front_of(costs: Floats) -> Floats:
    """The distinct nondominated rows; there may be none to begin with."""
    return costs[moocore.is_nondominated(costs)] if len(costs) else costs


class AllTimeFront:
    """The nondominated points of everything seen, filtered only now and then."""

    def __init__(self) -> None:
        self._parts: list[tuple[Floats | Genomes | Ints, ...]] = []
        self._unfiltered = 0

    def add(self, costs: Floats, *beside: Genomes | Ints) -> None:
        """Take note of feasible points, and of arrays with a row for each."""
        self._parts.append(tuple(array.copy() for array in (costs, *beside)))
        self._unfiltered += len(costs)
        if self._unfiltered > 500 + len(self._parts[0][0]):
            self.arrays()

    def arrays(self) -> tuple[Any, ...]:
        """The front so far, then its rows of the other arrays. Something must have been added."""
        arrays = list(map(np.concatenate, zip(*self._parts, strict=True)))
        rows = moocore.is_nondominated(arrays[0]) if len(arrays[0]) else slice(None)
        self._parts, self._unfiltered = [tuple(array[rows] for array in arrays)], 0
        return self._parts[0]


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


class Tracker:
    """Follows a run as far as its values ask: for stagnation, and for snapshots of its fronts."""

    def __init__(self, config: Config, values: Values) -> None:
        watch = Stops(values).stagnation
        self._stagnation = Stagnation(config.dim, TOLERANCE.get(values)) if watch else None
        self._every, self._next = HISTORY.get(values), 0
        self._all_time, self._snapshots = AllTimeFront(), list[Snapshot]()

    @property
    def stagnant(self) -> int:
        """The generations since the front improved."""
        return self._stagnation.generations if self._stagnation else 0

    def add(self, costs: Floats, violation: Floats | None = None) -> None:
        """Take note of one generation; without `violation`, all of it is feasible."""
        if self._every:
            self._all_time.add(costs if violation is None else costs[violation == 0])
        if self._stagnation:
            self._stagnation.add(costs, np.zeros(len(costs)) if violation is None else violation)

    def note(self, evaluations: int, archive: Callable[[], Floats], *, last: bool = False) -> bool:
        """Take a snapshot if one is due, and say so. `archive` gives its feasible costs."""
        if self._every and (last or evaluations >= self._next):
            if self._snapshots and self._snapshots[-1].evaluations == evaluations:
                self._snapshots.pop()
            all_time = self._all_time.arrays()[0]
            self._snapshots.append(Snapshot(evaluations, front_of(archive()), all_time))
            self._next = (evaluations // self._every + 1) * self._every
            return True
        return False

    def snapshots(self, natural: Callable[[Floats], Floats]) -> list[Snapshot]:
        """All that were taken."""
        return [
            Snapshot(count, natural(own), natural(all_)) for count, own, all_ in self._snapshots
        ]
