"""Nondominated sorting, then hypervolume contributions (Voß, Hansen and Igel 2010, section 2)."""

import numpy as np

from pisa_protocol.roles import Floats, Ints
from pisa_selectors.parts.contributions import removal_order
from pisa_selectors.parts.pool import TOURNAMENT, PoolSelector, Survivors, selector_module
from pisa_selectors.parts.ranking import depth, last_front
from pisa_support.parameters import integer, real, switch

_EXACT_UP_TO = 5
_SAMPLES = 1024


class Hypervolume(PoolSelector):
    tournament = TOURNAMENT
    reference = real(
        "reference", 1.1, "reference point, with the front scaled to [0, 1]", 1, 1e6, above=True
    )
    samples = integer(
        "samples",
        None,
        f"samples per contribution above 3 objectives, 0 for exact; none is exact up to "
        f"{_EXACT_UP_TO} objectives, then {_SAMPLES}",
        0,
        20_000,
    )
    ranked = switch("ranked", False, "list arc best first, as parent-based MO-CMA-ES needs")

    def survive(self, points: Floats, old: int) -> Survivors:
        depths = depth(points)
        if self.ranked:
            fronts = [np.flatnonzero(depths == level) for level in range(depths.max() + 1)]
            ranked = [self._removals(points, front, len(front))[::-1] for front in fronts]
            rows = np.concatenate(ranked)[: self.config.alpha]
        else:
            better, last = last_front(depths, self.config.alpha)
            staying = depths <= depths[last[0]]
            excess = len(better) + len(last) - self.config.alpha
            if excess > 0:
                staying[self._removals(points, last, excess)] = False
            rows = np.flatnonzero(staying)
        return Survivors(rows, depths[rows])

    def _removals(self, points: Floats, front: Ints, count: int) -> Ints:
        samples = self.samples
        if samples is None:
            samples = 0 if self.config.dim <= _EXACT_UP_TO else _SAMPLES
        return front[removal_order(points[front], count, self.rng, self.reference, samples)]


SELECTOR = selector_module(
    "hypervolume",
    "nondominated sorting, then repeated removal of the least hypervolume contributor",
    Hypervolume,
    ranks=True,
)
