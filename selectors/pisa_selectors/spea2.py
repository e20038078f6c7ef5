"""SPEA2 (Zitzler, Laumanns and Thiele 2001)."""

import math

import numpy as np

from pisa_protocol.roles import Floats
from pisa_selectors.parts.neighbours import kth_distance
from pisa_selectors.parts.pool import (
    COPIES_LAST,
    NORMALIZE,
    TOURNAMENT,
    PoolSelector,
    Survivors,
    selector_module,
)
from pisa_selectors.parts.ranking import dominator_sum, nondominated
from pisa_selectors.parts.truncation import truncate
from pisa_support.parameters import integer, switch


def strength(points: Floats) -> Floats:
    """S(i): how many points each dominates."""
    return dominator_sum(-points)


def raw_fitness(points: Floats) -> Floats:
    """R(i): the total strength of each point's dominators."""
    return dominator_sum(points, strength(points))


class Spea2(PoolSelector):
    """F = R + 1/(σ + 2) is compared as the pair (R, -σ): the same order, without rounding."""

    tournament = TOURNAMENT
    copies_last = COPIES_LAST
    k = integer("k", None, "neighbour that measures density; none is √(alpha + lambda)", 1)
    normalize = NORMALIZE
    shifted = switch(
        "sde", False, "shift-based density (Li, Yang and Liu 2014), for four or more objectives"
    )

    def survive(self, points: Floats, old: int) -> Survivors:
        size = min(self.config.alpha, len(points))
        k = self.k or math.isqrt(self.config.alpha + self.config.lambda_)
        space = self.for_distances(points)
        front = np.flatnonzero(nondominated(points))
        if len(front) >= size:
            rows, raw = front[truncate(space[front], size, self.shifted)], np.zeros(size)
        else:
            raw = raw_fitness(points)
            rows = np.flatnonzero(raw <= np.partition(raw, size - 1)[size - 1])
            raw = raw[rows]
        sigma = kth_distance(space, rows, min(k, len(points) - 1), self.shifted)
        best = np.lexsort([-sigma, raw])[:size] if len(rows) > size else slice(None)
        return Survivors(rows[best], raw[best], -sigma[best])


SELECTOR = selector_module(
    "spea2", "strength fitness, k-th neighbour density and lexicographic truncation", Spea2
)
