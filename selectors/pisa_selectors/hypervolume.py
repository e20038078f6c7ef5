"""Nondominated sorting, then hypervolume contributions (Voß, Hansen and Igel 2010, section 2)."""

import numpy as np

from pisa_protocol.roles import Floats, Ints
from pisa_selectors.parts import sampling
from pisa_selectors.parts.contributions import removal_order
from pisa_selectors.parts.density import crowding_distance
from pisa_selectors.parts.pool import (
    COPIES_LAST,
    TOURNAMENT,
    PoolSelector,
    Survivors,
    selector_module,
)
from pisa_selectors.parts.ranking import depth, last_front
from pisa_support.parameters import choice, integer, real, switch

_EXACT_UP_TO = 5
_SAMPLES = 1024


class Hypervolume(PoolSelector):
    tournament = TOURNAMENT
    copies_last = COPIES_LAST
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
    compare = choice(
        "compare",
        "fronts",
        "tournaments compare fronts, or dominance and then crowding as nsga2's do, which keeps a "
        "discrete front wider",
        ("fronts", "dominance"),
    )

    draws_in_turn = True
    _depths: Ints = np.empty(0, np.intp)

    def survive(self, points: Floats, old: int) -> Survivors:
        is_steady = old == self.config.alpha == len(points) - 1
        if is_steady and self._is_behind_all(points):
            return Survivors(np.arange(old), self._depths)
        depths = depth(points)
        rows = self._best(points, depths) if is_steady or not self.ranked else None
        # Ranking costs far more than choosing, and is still valid if nobody new has come in.
        if rows is None or (self.ranked and rows[-1] == old):
            fronts = [np.flatnonzero(depths == level) for level in range(depths.max() + 1)]
            ranked = [self._removals(points, front, len(front))[::-1] for front in fronts]
            rows = np.concatenate(ranked)[: self.config.alpha]
        self._depths = depths[rows]
        return Survivors(rows, self._depths)

    def mate(self, points: Floats, survivors: Survivors) -> Ints:
        if self.compare == "fronts":
            return super().mate(points, survivors)
        held, depths = points[survivors.rows], survivors.fitness
        assert depths is not None
        crowding = np.zeros(len(held))
        for level in np.unique(depths):
            crowding[depths == level] = crowding_distance(held[depths == level])
        return sampling.tournament(
            self.rng, self.config.mu, self.tournament, depths, -crowding, True, held
        )

    def _is_behind_all(self, points: Floats) -> bool:
        """Whether the one newcomer is dominated by a member of the last front."""
        if len(self._depths) != len(points) - 1:
            return False
        gains = points[-1] - points[:-1][self._depths == self._depths.max()]
        return bool(np.count_nonzero(gains[gains.min(axis=1) >= 0]))

    def _best(self, points: Floats, depths: Ints) -> Ints:
        better, last = last_front(depths, self.config.alpha)
        staying = depths <= depths[last[0]]
        excess = len(better) + len(last) - self.config.alpha
        if excess > 0:
            staying[self._removals(points, last, excess)] = False
        return np.flatnonzero(staying)

    def first_front(self, points: Floats, survivors: Survivors) -> Ints:
        assert survivors.fitness is not None
        return np.flatnonzero(survivors.fitness == survivors.fitness.min())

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
