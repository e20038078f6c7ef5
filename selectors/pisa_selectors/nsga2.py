"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002)."""

import numpy as np

from pisa_protocol.roles import Floats, Ints
from pisa_selectors.parts import sampling
from pisa_selectors.parts.density import crowding_distance
from pisa_selectors.parts.pool import (
    COPIES_LAST,
    TOURNAMENT,
    PoolSelector,
    Survivors,
    selector_module,
)
from pisa_selectors.parts.ranking import depth
from pisa_support.parameters import choice


class Nsga2(PoolSelector):
    tournament = TOURNAMENT
    copies_last = COPIES_LAST
    compare = choice(
        "compare",
        None,
        "tournaments compare fronts, as published, or ask if one entrant dominates the other, as "
        "in Deb's program and pymoo; none is dominance for two objectives",
        ("fronts", "dominance"),
    )

    draws_in_turn = True

    def survive(self, points: Floats, old: int) -> Survivors:
        depths = depth(points)
        by_depth = depths.argsort(kind="stable")
        crowding = np.zeros(len(points))
        start = 0
        for end in np.bincount(depths).cumsum().tolist():
            front = by_depth[start:end]
            crowding[front] = crowding_distance(points.take(front, axis=0))
            start = end
            if end >= self.config.alpha:
                break
        rows = np.lexsort([-crowding, depths])[: self.config.alpha]
        return Survivors(rows, depths[rows], -crowding[rows])

    def mate(self, points: Floats, survivors: Survivors) -> Ints:
        rows, depths, crowding, _ = survivors
        assert depths is not None
        # Dominance presses less, which keeps a front of two objectives wide. With more it is rare.
        by_dominance = self.compare == "dominance" or (not self.compare and self.config.dim == 2)
        compared = points[rows] if by_dominance and depths.any() else None
        return sampling.tournament(
            self.rng, self.config.mu, self.tournament, depths, crowding, True, compared
        )


SELECTOR = selector_module("nsga2", "nondominated sorting and crowding distance", Nsga2, ranks=True)
