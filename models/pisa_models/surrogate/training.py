"""What a surrogate learns from: a bounded part of the results, as points of the unit cube."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import moocore
import numpy as np

from pisa_protocol.roles import Floats, Ints, Mask
from pisa_support.penalties import penalised

_MOST_KNOWN = 150
_LEAST_LEADERS = 8
MOST_ROWS = 800
_RECENT = 100
_FIRST = 20


class Domain:
    """A genome's columns. Those whose bounds are equal have no place in a point."""

    def __init__(self, lower: Floats, upper: Floats, whole: Mask, unordered: Mask) -> None:
        self._lower, self._upper = np.array(lower, float), np.array(upper, float)
        self._free = self._upper > self._lower
        self._span = (self._upper - self._lower)[self._free]
        self.dimensions = len(self._span)
        self.unordered: Mask = np.asarray(unordered, bool)[self._free]
        self.whole: Mask = np.asarray(whole, bool)[self._free] | self.unordered
        #: Two values are as well served by an order as by none.
        self.categorical: Mask = self.unordered & (self._span > 1)
        #: The distance between neighbouring values; 0 for a real variable.
        self.step: Floats = np.where(self.whole, 1 / self._span, 0.0)
        #: The coordinates that are held at one value, and NaN for the others.
        self.fixed: Floats = np.full(self.dimensions, np.nan)

    def fixing(self, columns: Mapping[int, float]) -> Self:
        """A copy in which some of a genome's columns are held at one value."""
        genome, twin = np.full(len(self._lower), np.nan), copy.copy(self)
        genome[list(columns)] = list(columns.values())
        twin.fixed = self.points(genome[None])[0]
        return twin

    def points(self, genomes: Floats) -> Floats:
        rows = np.reshape(genomes, (len(genomes), len(self._lower)))
        return np.asarray((rows - self._lower)[:, self._free] / self._span)

    def genomes(self, points: Floats) -> Floats:
        offsets = points * self._span
        genomes = np.tile(self._lower, (len(points), 1))
        genomes[:, self._free] += np.where(self.whole, np.rint(offsets), offsets)
        return np.asarray(np.clip(genomes, self._lower, self._upper) + 0.0)

    def snapped(self, points: Floats) -> Floats:
        """The nearest points that stand for valid genomes."""
        points = points.clip(0.0, 1.0)
        if self.whole.any():
            points = np.where(self.whole, np.rint(points * self._span) / self._span, points)
        return self.held(points)

    def held(self, points: Floats) -> Floats:
        """With the fixed coordinates at their values."""
        return np.where(np.isnan(self.fixed), points, self.fixed)

    def from_quantiles(self, quantiles: Floats) -> Floats:
        """Points from numbers in [0, 1), with as much room for the end values as for others."""
        return self.snapped(quantiles * (1 + self.step) - self.step / 2)

    def quantiles(self, points: Floats) -> Floats:
        return (points + self.step / 2) / (1 + self.step)


@dataclass(frozen=True)
class Observations:
    """A row a result, oldest first. A failed row's costs and margins are never read."""

    genomes: Floats
    #: Minimised.
    costs: Floats
    #: A column a limit; at most 0 is feasible.
    margins: Floats
    failed: Mask
    #: Outside today's space. Such a result teaches, but is no part of the front.
    outside: Mask
    #: The standard errors that were told of the costs and then the margins, or NaN.
    errors: Floats
    #: The label that each genome was proposed with, or "".
    origins: list[str]
    #: How many more there are, which have been thinned out.
    omitted: int = 0

    def arrays(self) -> tuple[Floats, Floats, Floats, Mask, Mask, Floats]:
        return self.genomes, self.costs, self.margins, self.failed, self.outside, self.errors

    def extended(
        self, new: "Observations", domain: Domain, rng: np.random.Generator
    ) -> "Observations":
        """Both in one, thinned as a training set would be once they are twice too many."""
        pairs = zip(self.arrays(), new.arrays(), strict=True)
        both = _observations(map(np.concatenate, pairs), self.origins + new.origins, self.omitted)
        if len(both.origins) <= 2 * MOST_ROWS:
            return both
        rows = TrainingSet.of_all(both, domain).most_telling(rng)
        origins = [both.origins[row] for row in rows]
        omitted = both.omitted + len(both.origins) - len(rows)
        return _observations((array[rows] for array in both.arrays()), origins, omitted)


def _observations(arrays: Iterable[Any], origins: list[str], omitted: int) -> Observations:
    genomes, costs, margins, failed, outside, errors = arrays
    return Observations(genomes, costs, margins, failed, outside, errors, origins, omitted)


def filled_in(seen: Observations) -> Observations:
    """Stand-ins for what infeasible designs lack, which would otherwise count as failures.

    An unknown output continues the known ones smoothly; an infinite margin is a large one.
    """
    outputs, answered = np.hstack([seen.costs, seen.margins]), ~seen.failed
    if np.isfinite(outputs[answered]).all():
        return seen
    span = np.ptp(seen.genomes, axis=0)
    points = (seen.genomes - seen.genomes.mean(axis=0)) / np.where(span > 0, span, 1.0)
    for column in outputs.T:
        known = np.flatnonzero(answered & np.isfinite(column))[-_MOST_KNOWN:]
        reach = np.abs(column[known]).max(initial=0.0) or 1.0
        column[:] = np.where(np.isinf(column), np.copysign(reach, column), column)
        if (gaps := answered & np.isnan(column)).any():
            column[gaps] = _continued(points[known], column[known], points[gaps])
    costs, margins = np.hsplit(outputs, [seen.costs.shape[1]])
    # A feasible design lacks only limits that do not apply to it. Calling an infeasible one's
    # met too would draw the search to just outside the first check.
    is_met = np.isnan(seen.margins) & ~(seen.margins > 0).any(axis=1, keepdims=True)
    margins = np.where(is_met, np.minimum(margins, 0.0), margins)
    return replace(seen, costs=costs, margins=margins)


def _continued(points: Floats, values: Floats, wanted: Floats) -> Floats:
    """Kernel ridge regression with a linear trend, within twice the known values' range."""
    if not len(values):
        return np.zeros(len(wanted))

    def kernel(rows: Floats) -> Floats:
        products = rows @ points.T
        squares = (rows**2).sum(axis=1)[:, None] + (points**2).sum(axis=1) - 2 * products
        return np.asarray(1 + products + np.exp(-4 * squares / points.shape[1]))

    middle, room = values.mean(), np.ptp(values) / 2
    weights = np.linalg.solve(kernel(points) + 1e-4 * np.eye(len(values)), values - middle)
    return np.asarray(
        (middle + kernel(wanted) @ weights).clip(values.min() - room, values.max() + room)
    )


def nondominated(costs: Floats) -> Mask:
    """Of equal rows, one counts."""
    if costs.shape[1] == 1:
        return np.asarray(np.arange(len(costs)) == costs.argmin())
    return np.asarray(moocore.is_nondominated(costs))


@dataclass(frozen=True)
class TrainingSet:
    """Rows of the log, oldest first. A penalty counts as a failure."""

    points: Floats
    costs: Floats
    margins: Floats
    failed: Mask
    outside: Mask
    errors: Floats
    origins: list[str]
    #: The length of the whole log.
    logged: int

    @classmethod
    def of(cls, log: Observations, domain: Domain, rng: np.random.Generator) -> Self:
        """At most `MOST_ROWS` of them."""
        known = cls.of_all(log, domain)
        if len(known.points) <= MOST_ROWS:
            return known
        rows = known.most_telling(rng)
        names = "points", "costs", "margins", "failed", "outside", "errors"
        arrays = {name: getattr(known, name)[rows] for name in names}
        return replace(known, **arrays, origins=[known.origins[row] for row in rows])

    @classmethod
    def of_all(cls, log: Observations, domain: Domain) -> Self:
        outputs = np.hstack([log.costs, log.margins])
        failed = log.failed | ~np.isfinite(outputs).all(axis=1)
        answered = ~failed
        for column in outputs[answered].T:
            failed[answered] |= penalised(column)
        outputs[failed] = 0.0
        costs, margins = np.hsplit(outputs, [log.costs.shape[1]])
        points = domain.points(log.genomes)
        points = np.where(log.outside[:, None], points, points.clip(0.0, 1.0))
        logged = len(points) + log.omitted
        return cls(points, costs, margins, failed, log.outside, log.errors, log.origins, logged)

    def most_telling(self, rng: np.random.Generator) -> Ints:
        """The first and latest rows and the front's ends, then its other rows, then any."""
        keys, leaders = rng.random(len(self.points)), self.leaders
        keys[leaders] *= 0.01
        keys[:_FIRST] = keys[-_RECENT:] = 0.0
        if len(leaders):
            keys[leaders[self.costs[leaders].argmin(axis=0)]] = 0.0
        return np.sort(np.argsort(keys, kind="stable")[:MOST_ROWS])

    @cached_property
    def feasible(self) -> Mask:
        return np.asarray(~self.failed & ~self.outside & (self.margins <= 0).all(axis=1))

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
        return np.where(
            self.failed | self.outside, np.inf, (self.margins.clip(0.0) / typical).sum(axis=1)
        )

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
