"""The part of the log that one proposal looks at, bounded however long the log is."""

from dataclasses import dataclass
from functools import cached_property

import moocore
import numpy as np

from pisa_models.search.surrogate.domain import Domain
from pisa_models.search.surrogate.observations import Observations
from pisa_protocol.roles import Floats, Ints, Mask
from pisa_support.penalties import penalised

_LEAST_LEADERS = 8
MOST_ROWS = 800
_RECENT = 100
_FIRST = 20


def nondominated(costs: Floats) -> Mask:
    """Of equal rows, one counts."""
    if costs.shape[1] == 1:
        return np.asarray(np.arange(len(costs)) == costs.argmin())
    return np.asarray(moocore.is_nondominated(costs))


@dataclass(frozen=True)
class Knowledge:
    """Rows of the log, oldest first. A penalty counts as a failure."""

    points: Floats
    costs: Floats
    margins: Floats
    failed: Mask
    origins: list[str]
    #: The length of the whole log.
    logged: int

    @classmethod
    def of(cls, log: Observations, domain: Domain, rng: np.random.Generator) -> "Knowledge":
        outputs = np.hstack([log.costs, log.margins])
        failed = log.failed | ~np.isfinite(outputs).all(axis=1)
        answered = ~failed
        for column in outputs[answered].T:
            failed[answered] |= penalised(column)
        outputs[failed] = 0.0
        costs, margins = np.hsplit(outputs, [log.costs.shape[1]])
        points = domain.points(log.genomes).clip(0.0, 1.0)
        known = cls(points, costs, margins, failed, list(log.origins), len(points) + log.omitted)
        return known if len(points) <= MOST_ROWS else known._thinned(rng)

    def _thinned(self, rng: np.random.Generator) -> "Knowledge":
        """The first and latest rows and the front's ends, then its other rows, then any."""
        keys, leaders = rng.random(len(self.points)), self.leaders
        keys[leaders] *= 0.01
        keys[:_FIRST] = keys[-_RECENT:] = 0.0
        if len(leaders):
            keys[leaders[self.costs[leaders].argmin(axis=0)]] = 0.0
        rows = np.sort(np.argsort(keys, kind="stable")[:MOST_ROWS])
        arrays = self.points[rows], self.costs[rows], self.margins[rows], self.failed[rows]
        return Knowledge(*arrays, [self.origins[row] for row in rows], self.logged)

    @cached_property
    def feasible(self) -> Mask:
        return np.asarray(~self.failed & (self.margins <= 0).all(axis=1))

    def floors(self) -> Mask:
        """The objectives whose best value several designs share, which suggests a hard bound."""
        costs = self.costs[self.feasible]
        rounding = 1e-9 * np.ptp(self.costs[self.leaders], axis=0)
        return np.asarray((costs <= costs.min(axis=0, initial=np.inf) + rounding).sum(axis=0) >= 2)

    def spreads(self) -> Floats:
        """How much each cost varied at first, before the search closed in on anything."""
        first = self.costs[~self.failed][:_FIRST]
        least, median, most = np.quantile(first, [0, 0.5, 1], axis=0)
        spreads = np.select([median > least, most > least], [median - least, most - least], 1.0)
        return np.asarray(spreads)

    @cached_property
    def violations(self) -> Floats:
        """The sum of each row's excesses, in units of their margins' typical sizes."""
        typical = (np.abs(self.margins) / len(self.points)).sum(axis=0) + 1e-300
        return np.where(self.failed, np.inf, (self.margins.clip(0.0) / typical).sum(axis=1))

    @cached_property
    def leaders(self) -> Ints:
        """The rows of the front, and of the next best while those are few."""
        rest, rows = np.flatnonzero(self.feasible), np.zeros(0, np.intp)
        while len(rest) and len(rows) < _LEAST_LEADERS:
            best = nondominated(self.costs[rest])
            rows, rest = np.append(rows, rest[best]), rest[~best]
        others = np.flatnonzero(~self.feasible & ~self.failed)
        nearest = np.argsort(self.violations[others], kind="stable")
        return np.append(rows, others[nearest[: max(_LEAST_LEADERS - len(rows), 0)]])
