"""NSGA (Srinivas and Deb 1994). A selector sees no variables, so it shares in objective space."""

import numpy as np

from pisa_protocol.roles import Floats, Ints
from pisa_selectors.parts.density import SIGMA_SHARE, sharing
from pisa_selectors.parts.pool import PoolSelector, Survivors, selector_module
from pisa_selectors.parts.ranking import depth
from pisa_selectors.parts.sampling import universal_sampling
from pisa_selectors.parts.scaling import unit_box

_JUST_BELOW = 0.99


def shared_fitness(points: Floats, radius: float) -> Floats:
    """Each front shares a dummy fitness just below the least of the front before it."""
    depths, space = depth(points), unit_box(points)
    fitness, dummy = np.empty(len(points)), float(len(points))
    for level in range(depths.max() + 1):
        front = depths == level
        fitness[front] = dummy / sharing(space[front], space[front], radius, 2).sum(axis=1)
        dummy = _JUST_BELOW * fitness[front].min()
    return fitness


class Nsga(PoolSelector):
    sigma_share = SIGMA_SHARE

    def survive(self, points: Floats, old: int) -> Survivors:
        return Survivors(np.arange(old, len(points)))

    def mate(self, points: Floats, survivors: Survivors) -> Ints:
        fitness = shared_fitness(points[survivors.rows], self.sigma_share)
        return universal_sampling(self.rng, self.config.mu, fitness)


SELECTOR = selector_module(
    "nsga", "nondominated sorting with fitness sharing; no elitism", Nsga, elitist=False
)
