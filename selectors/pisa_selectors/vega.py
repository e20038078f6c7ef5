"""VEGA (Schaffer 1985)."""

import numpy as np

from pisa_protocol.roles import Floats, Ints
from pisa_selectors.parts.pool import PoolSelector, Survivors, selector_module
from pisa_selectors.parts.sampling import universal_sampling


class Vega(PoolSelector):
    def survive(self, points: Floats, old: int) -> Survivors:
        return Survivors(np.arange(old, len(points)))

    def mate(self, points: Floats, survivors: Survivors) -> Ints:
        """Each objective fills an equal share, in proportion to the distance from its worst."""
        population = points[survivors.rows]
        merit = population.max(axis=0) - population
        # A random order of objectives spreads the remainder of mu / dim fairly.
        owners = self.rng.permutation(self.config.dim)[np.arange(self.config.mu) % self.config.dim]
        shares = [
            universal_sampling(self.rng, int(count), merit[:, objective])
            for objective, count in enumerate(np.bincount(owners))
            if count
        ]
        return self.rng.permutation(np.concatenate(shares))


SELECTOR = selector_module(
    "vega", "each objective chooses its share of the parents; no elitism", Vega, elitist=False
)
