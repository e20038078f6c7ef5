"""FEMO (Zitzler, Laumanns and Bleuler's tutorial, Algorithm 5)."""

import numpy as np

from pisa_protocol.roles import Floats, Ints
from pisa_selectors.parts.pool import Survivors, selector_module
from pisa_selectors.semo import Semo


class Femo(Semo):
    _offspring: Ints = np.empty(0, np.intp)

    def survive(self, points: Floats, old: int) -> Survivors:
        survivors = super().survive(points, old)
        counts = np.zeros(len(points), np.intp)
        counts[:old] = self._offspring[:old]
        self._offspring = counts[survivors.rows]
        return survivors

    def mate(self, points: Floats, survivors: Survivors) -> Ints:
        parents = np.empty(self.config.mu, np.intp)
        for place in range(self.config.mu):
            least = np.flatnonzero(self._offspring == self._offspring.min())
            parents[place] = least[self.rng.integers(len(least))]
            self._offspring[parents[place]] += 1
        return parents


SELECTOR = selector_module(
    "femo", "like semo, but mates the point with the fewest offspring", Femo, alpha=1
)
