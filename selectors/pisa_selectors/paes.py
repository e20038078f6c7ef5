"""(1+1)-PAES (Knowles and Corne 2000). With more offspring, each challenges in turn."""

import numpy as np

from pisa_protocol.roles import Floats, Ints
from pisa_selectors.parts.density import DIVISIONS, cell_population
from pisa_selectors.parts.pool import PoolSelector, Survivors, selector_module
from pisa_selectors.parts.ranking import admit
from pisa_support.parameters import integer


class Paes(PoolSelector):
    archive_size = integer("archive_size", 100, "most points in the archive", 1)
    divisions = DIVISIONS

    sees_infeasible = False
    #: The current solution's place among the survivors; it is last if the archive lacks it.
    _current = 0
    _archived = 0

    def survive(self, points: Floats, old: int) -> Survivors:
        archive, current = (np.arange(self._archived), self._current) if old else (np.arange(1), 0)
        for candidate in range(old or 1, len(points)):
            archive, current = self._challenge(points, archive, current, candidate)
        rows = archive if current in archive else np.append(archive, current)
        self._archived, self._current = len(archive), int(np.flatnonzero(rows == current)[0])
        return Survivors(rows)

    def _challenge(
        self, points: Floats, archive: Ints, current: int, candidate: int
    ) -> tuple[Ints, int]:
        if (points[current] <= points[candidate]).all():
            return archive, current
        dominates_current = bool((points[candidate] <= points[current]).all())
        rest = admit(points, archive, candidate)
        if rest is None:
            return archive, candidate if dominates_current else current
        compared = np.append(rest, [candidate] if current in rest else [current, candidate])
        crowding = cell_population(points[compared], self.divisions)
        own, of_archive = crowding[-1], crowding[: len(rest)]
        if dominates_current or len(rest) < len(archive) or own < crowding[compared == current][0]:
            current = candidate
        if len(rest) >= self.archive_size:
            if own >= of_archive.max():
                return rest, current
            rest = np.delete(rest, self.rng.choice(np.flatnonzero(of_archive == of_archive.max())))
        return np.append(rest, candidate), current

    def mate(self, points: Floats, survivors: Survivors) -> Ints:
        return np.full(self.config.mu, self._current)


SELECTOR = selector_module("paes", "a (1+1) local search steered by a grid archive", Paes, alpha=1)
