"""A problem's designs as points of the unit cube."""

import copy
from collections.abc import Mapping
from typing import Self

import numpy as np

from pisa_models.problem.definition import Problem
from pisa_protocol.roles import Floats, Mask

# Random points that are tried against curved rules, before some are moved onto them.
_DRAWS = 500


class Domain:
    """A coordinate for each of a genome's columns."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._space, self.rules, self._rng = problem.space, problem.rules, rng
        self.tolerances = problem.tolerances
        lower, upper, whole, unordered = problem.space.bounds
        self._lower, self._upper = np.array(lower, float), np.array(upper, float)
        self._span = self._upper - self._lower
        self.dimensions = len(self._span)
        self.unordered: Mask = unordered
        self.whole: Mask = whole | self.unordered
        #: Two values are as well served by an order as by none.
        self.categorical: Mask = self.unordered & (self._span > 1)
        #: The distance between neighbouring values; 0 for a real variable.
        self.step: Floats = np.where(self.whole, 1 / self._span, 0.0)
        #: The coordinates that share a total.
        self.parts: Mask = np.isin(np.arange(self.dimensions), self.rules.parts())
        #: The coordinates that are held at one value, and NaN for the others.
        self._fixed: Floats = np.full(self.dimensions, np.nan)
        self._fixed_columns: Mapping[int, float] = {}

    def fixing(self, columns: Mapping[int, float]) -> Self:
        """A copy in which some of a genome's columns are held at one value."""
        genome, twin = np.full(len(self._lower), np.nan), copy.copy(self)
        genome[list(columns)] = list(columns.values())
        twin._fixed, twin._fixed_columns = self.points(genome[None])[0], columns
        return twin

    def points(self, genomes: Floats) -> Floats:
        rows = np.reshape(genomes, (len(genomes), len(self._lower)))
        return np.asarray((rows - self._lower) / self._span)

    def genomes(self, points: Floats) -> Floats:
        offsets = points * self._span
        genomes = self._lower + np.where(self.whole, np.rint(offsets), offsets)
        return np.asarray(np.clip(genomes, self._lower, self._upper) + 0.0)

    def unbounded(self, points: Floats) -> Floats:
        """Genomes that may lie between steps and beyond the bounds."""
        return np.asarray(self._lower + points * self._span)

    def repaired(self, points: Floats) -> Floats:
        """As near to the linear rules as can be. None is left out."""
        genomes = self.genomes(points)
        genomes = self.rules.repair(genomes, {}, self._rng) if self.rules else genomes
        return self.points(self._space.without_inactive(genomes))

    def snapped(self, points: Floats) -> Floats:
        """The nearest points within the ranges, on the steps, and at the fixed values."""
        points = points.clip(0.0, 1.0)
        if self.whole.any():
            points = np.where(self.whole, np.rint(points * self._span) / self._span, points)
        return np.where(np.isnan(self._fixed), points, self._fixed)

    def valid(self, points: Floats) -> Floats:
        """The nearest points that keep the rules too. Those without one are left out."""
        points = self.snapped(points)
        if not (len(points) and (self.rules or self._space.conditions.wanted)):
            return points
        genomes = self.genomes(points)
        if self.rules:
            genomes = self.rules.repair(genomes, self._fixed_columns, self._rng, curved=True)
            genomes = genomes[self.rules.allow(genomes)]
        return self.points(self._space.without_inactive(genomes))

    def drawn(self, quantiles: Floats) -> Floats:
        """Up to so many valid points from numbers in [0, 1), evenly within the rules."""
        points = self.from_quantiles(quantiles)
        if self.rules:
            genomes = self._allowed(points)
            if len(genomes) < len(points) / 2:
                more = self.from_quantiles(self._rng.random((_DRAWS, self.dimensions)))
                genomes = np.vstack([genomes, self._allowed(more), self.genomes(more)])
            points = self.points(genomes[: 4 * len(points)])
        return self.valid(points)[: len(quantiles)]

    def _allowed(self, points: Floats) -> Floats:
        genomes = self.rules.spread(self.genomes(points), self._fixed_columns, self._rng)
        return genomes[self.rules.allow(genomes)]

    def still(self, point: Floats) -> Mask:
        """The coordinates that a small step from a point cannot change."""
        absent = self.rules.absent(self.genomes(point[None])[0])
        return np.asarray(self.whole | ~np.isnan(self._fixed) | absent)

    def from_quantiles(self, quantiles: Floats) -> Floats:
        """Points from numbers in [0, 1), with as much room for the end values as for others."""
        return self.snapped(quantiles * (1 + self.step) - self.step / 2)

    def quantiles(self, points: Floats) -> Floats:
        return (points + self.step / 2) / (1 + self.step)
