"""A baseline that ignores the objectives."""

from pisa_protocol.roles import Floats
from pisa_selectors.parts.pool import PoolSelector, Survivors, selector_module


class Random(PoolSelector):
    def survive(self, points: Floats, old: int) -> Survivors:
        return Survivors(self.rng.permutation(len(points))[: self.config.alpha])


SELECTOR = selector_module(
    "random", "a baseline: survivors and parents at random", Random, elitist=False
)
