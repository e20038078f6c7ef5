"""NPGA (Horn, Nafpliotis and Goldberg 1994)."""

import numpy as np

from pisa_protocol.roles import Floats, Ints
from pisa_selectors.parts.density import SIGMA_SHARE, sharing
from pisa_selectors.parts.pool import PoolSelector, Survivors, selector_module
from pisa_selectors.parts.scaling import unit_box
from pisa_support.parameters import integer


class Npga(PoolSelector):
    comparison_size = integer(
        "comparison_size", 10, "individuals that each entrant is compared with", 1
    )
    sigma_share = SIGMA_SHARE

    def survive(self, points: Floats, old: int) -> Survivors:
        return Survivors(np.arange(old, len(points)))

    def mate(self, points: Floats, survivors: Survivors) -> Ints:
        """Domination tournaments; a tie goes to the one with fewer parents near it so far."""
        population = points[survivors.rows]
        space, count = unit_box(population), len(population)
        niche_counts = np.zeros(count)
        parents = np.empty(self.config.mu, np.intp)
        for place in range(self.config.mu):
            pair = self.rng.integers(count, size=2)
            judges = population[self.rng.permutation(count)[: self.comparison_size]]
            rivals = population[pair, None]
            dominates = np.asarray((judges <= rivals).all(axis=2) & (judges < rivals).any(axis=2))
            beaten = np.asarray(dominates.any(axis=1))
            winner = pair[
                beaten.argmin() if beaten[0] != beaten[1] else niche_counts[pair].argmin()
            ]
            niche_counts += sharing(space[[winner]], space, self.sigma_share, 1)[0]
            parents[place] = winner
        return parents


SELECTOR = selector_module(
    "npga", "domination tournaments with sharing; no elitism", Npga, elitist=False
)
