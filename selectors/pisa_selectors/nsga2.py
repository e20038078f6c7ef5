"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002)."""

import numpy as np

from pisa_protocol.roles import Floats
from pisa_selectors.parts.density import crowding_distance
from pisa_selectors.parts.pool import TOURNAMENT, PoolSelector, Survivors, selector_module
from pisa_selectors.parts.ranking import depth


class Nsga2(PoolSelector):
    tournament = TOURNAMENT

    def survive(self, points: Floats, old: int) -> Survivors:
        depths = depth(points)
        by_depth = np.argsort(depths, kind="stable")
        crowding = np.zeros(len(points))
        start = 0
        for end in np.bincount(depths).cumsum().tolist():
            front = by_depth[start:end]
            crowding[front] = crowding_distance(points[front])
            start = end
            if end >= self.config.alpha:
                break
        rows = np.lexsort([-crowding, depths])[: self.config.alpha]
        return Survivors(rows, depths[rows], -crowding[rows])


SELECTOR = selector_module("nsga2", "nondominated sorting and crowding distance", Nsga2, ranks=True)
