"""Aggregation by weighted sums (Zitzler, Laumanns and Bleuler's tutorial, section 3.1)."""

import numpy as np

from pisa_protocol.config import Config
from pisa_protocol.roles import Floats, Ints
from pisa_selectors.parts.pool import (
    NORMALIZE,
    TOURNAMENT,
    PoolSelector,
    Survivors,
    selector_module,
)
from pisa_support.parameters import Values, per_objective, reals


class WeightedSum(PoolSelector):
    tournament = TOURNAMENT
    weights = reals(
        "weights", "fixed weights, with elitism; none draws new ones for each tournament", 0
    )
    normalize = NORMALIZE

    def __init__(self, config: Config, values: Values) -> None:
        super().__init__(config, values)
        self._weights = per_objective(values, WeightedSum.weights, config.dim)

    def survive(self, points: Floats, old: int) -> Survivors:
        if self._weights is None:
            return Survivors(np.arange(old, len(points)))
        sums = (self.for_distances(points) * self._weights).sum(axis=1)
        rows = np.argsort(sums, kind="stable")[: self.config.alpha]
        return Survivors(rows, sums[rows])

    def mate(self, points: Floats, survivors: Survivors) -> Ints:
        if self._weights is not None:
            return super().mate(points, survivors)
        mu, population = self.config.mu, self.for_distances(points[survivors.rows])
        weights = self.rng.dirichlet(np.ones(self.config.dim), (mu, 1))
        entrants = self.rng.integers(len(population), size=(mu, self.tournament))
        winners = (population[entrants] * weights).sum(axis=2).argmin(axis=1)
        return np.asarray(entrants[np.arange(mu), winners])


SELECTOR = selector_module(
    "weighted-sum", "tournaments on weighted sums of the objectives", WeightedSum, elitist=False
)
