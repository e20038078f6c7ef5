"""What a surrogate learns from: a bounded part of the results."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import moocore
import numpy as np

from pisa_models.problem.goals import Goals, has_failed
from pisa_protocol.roles import Floats, Ints, Mask
from pisa_support.penalties import penalised

_LEAST_LEADERS = 8
MOST_ROWS = 800
# With long curves, the rows are so few that they hold about so many numbers.
_MOST_CELLS = 1_500_000
_FIRST = 20
_ARRAYS = ("points", "values", "terms", "errors", "outside", "origins", "rows")


def nondominated(costs: Floats) -> Mask:
    """Of equal rows, one counts."""
    if costs.shape[1] == 1:
        return np.asarray(np.arange(len(costs)) == costs.argmin())
    return np.asarray(moocore.is_nondominated(costs))


def finite(values: Floats) -> Floats:
    """An infinity becomes the largest size in its column. NaN stays."""
    if not np.isinf(values).any():
        return values
    reach = np.abs(values).max(axis=0, initial=0.0, where=np.isfinite(values))
    return np.where(np.isinf(values), np.copysign(np.where(reach > 0, reach, 1.0), values), values)


@dataclass(frozen=True)
class TrainingSet:
    """A row a result, oldest first. What a result lacks is NaN."""

    goals: Goals
    points: Floats
    #: The objectives and constraint values.
    values: Floats
    #: As `Structure` lays them out, and the standard error that was told of each.
    terms: Floats
    errors: Floats
    #: Outside today's space, or lacking cases. Such a result teaches, but is off the front.
    outside: Mask
    #: The label that each was proposed with, or "".
    origins: np.ndarray
    #: Each one's row in the history.
    rows: Ints
    #: How many results there are, with those that have been thinned out.
    logged: int
    #: With tolerances, the room that each needs from each limit, as in `Goals.margins`.
    backoffs: Floats | float = 0.0

    @property
    def most_rows(self) -> int:
        return min(MOST_ROWS, _MOST_CELLS // max(self.terms.shape[1], 1))

    def extended(self, new: "TrainingSet", rng: np.random.Generator) -> Self:
        """Both in one, thinned once they are twice too many. A row that has changed counts once."""
        kept = ~np.isin(self.rows, new.rows)
        both = self.only(np.flatnonzero(kept)).joined(new)
        both = replace(both, logged=both.logged - int(np.count_nonzero(~kept)))
        return both.thinned(rng) if len(both.points) > 2 * self.most_rows else both

    def joined(self, other: "TrainingSet") -> Self:
        """One after the other."""
        arrays = {n: np.concatenate([getattr(self, n), getattr(other, n)]) for n in _ARRAYS}
        return replace(self, **arrays, backoffs=0.0, logged=self.logged + other.logged)  # type: ignore[arg-type]

    def only(self, places: Ints) -> Self:
        """Some of its rows."""
        arrays = {name: getattr(self, name)[places] for name in _ARRAYS}
        return replace(self, **arrays, backoffs=0.0)

    def thinned(self, rng: np.random.Generator) -> Self:
        """The first and latest rows and the front's ends, then its other rows, then any."""
        if len(self.points) <= (most := self.most_rows):
            return self
        keys, leaders = rng.random(len(self.points)), self.leaders
        keys[leaders] *= 0.01
        keys[: min(_FIRST, most // 4)] = keys[-most // 8 :] = 0.0
        if len(leaders):
            keys[leaders[self.costs[leaders].argmin(axis=0)]] = 0.0
        return self.only(np.sort(np.argsort(keys, kind="stable")[:most]))

    @cached_property
    def _scores(self) -> tuple[Floats, Floats]:
        return self.goals.score(self.values)[0], finite(
            self.goals.margins(self.values)
        ) + self.backoffs

    @cached_property
    def failed(self) -> Mask:
        """A penalty counts as a failure."""
        failed = has_failed(self.values) & np.isnan(self.terms).all(axis=1)
        for column in np.hstack(self._scores).T:
            is_known = ~failed & ~np.isnan(column)
            failed[is_known] |= penalised(column[is_known])
        return failed

    @cached_property
    def costs(self) -> Floats:
        """Minimised. One that an infeasible design lacks is taken to be the worst."""
        costs = np.where(self.failed[:, None], np.nan, self._scores[0])
        worst = np.fmax.reduce(costs, axis=0, initial=np.nan)
        return np.where(np.isnan(costs), np.nan_to_num(worst), costs)

    @cached_property
    def feasible(self) -> Mask:
        return np.asarray((self.violations == 0) & ~np.isnan(self._scores[0]).any(axis=1))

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
        """The sum of each row's excesses, in units of their margins' typical sizes.

        A check that an infeasible design was spared counts as broken. Else the search would settle
        just outside the first one.
        """
        margins = np.where(self.failed[:, None], 0.0, self._scores[1])
        typical = np.nansum(np.abs(margins) / len(margins), axis=0) + 1e-300
        excess = np.nansum(margins.clip(0.0) / typical, axis=1)
        excess += np.isnan(margins).sum(axis=1) * (excess > 0)
        return np.where(self.failed | self.outside, np.inf, excess)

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
