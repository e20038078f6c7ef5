"""SPEA2's archive truncation (Zitzler, Laumanns and Thiele 2001, section 3.2)."""

import heapq
import math

import numpy as np

from pisa_protocol.modules import Floats, Ints
from pisa_selectors.parts.neighbours import FIRST_NEIGHBOURS, Neighbours
from pisa_selectors.parts.ranking import group_equal


def truncate(points: Floats, size: int) -> Ints:
    """The rows left when the point with the lexicographically least distances goes, repeatedly.

    A complete tie removes the lexicographically least point, and the earliest of equal points
    stays longest, so the surviving values do not depend on the order of the input.
    """
    if len(points) <= size:
        return np.arange(len(points))
    groups = group_equal(points)
    # More copies mean more zero distances, so whole levels of copies go without comparison.
    points_within_level = np.bincount(groups.copy).cumsum()
    level = int(np.searchsorted(points_within_level, size)) + 1
    counts = np.minimum(groups.counts, level)
    excess = int(counts.sum()) - size
    if excess:
        counts = np.array(_Thinning(points[groups.first], counts.tolist()).remove(excess, level))
    return np.flatnonzero(groups.copy < counts[groups.group])


class _Thinning:
    """Distinct points with their numbers of copies.

    A removal can only raise the others' sorted distances, so a heap of outdated prefixes holds
    lower bounds. Only the top is brought up to date, and lengthened only to break a tie.
    """

    def __init__(self, points: Floats, counts: list[int]) -> None:
        self._counts = counts
        self._neighbours = Neighbours(points)
        self._lists: dict[int, tuple[list[float], list[int]]] = {}

    def remove(self, excess: int, level: int) -> list[int]:
        """Take one copy each from `excess` of the points that have `level` copies."""
        # The second distance is known at once only where no neighbour has a copy.
        first, second = self._neighbours.nearest_two.T[[0, -1 if level == 1 else 0]].tolist()
        heap: list[tuple[tuple[float, ...], int]] = [
            ((first[row], second[row]), row)
            for row, count in enumerate(self._counts)
            if count == level
        ]
        heapq.heapify(heap)
        bound, row = heapq.heappop(heap)
        while excess:
            current = self._profile(row, len(bound))
            if current == bound:
                if bound[-1] == math.inf or heap[0][0][: len(bound)] != bound:
                    self._counts[row] -= 1
                    excess -= 1
                    bound, row = heapq.heappop(heap)
                    continue
                current = self._profile(row, 3 * len(bound))
            bound, row = heapq.heappushpop(heap, (current, row))
        return self._counts

    def _profile(self, row: int, length: int) -> tuple[float, ...]:
        """The least distances to other remaining points, ending in infinity if that is all."""
        counts = self._counts
        distances, rows = self._lists.get(row) or self._list(row, FIRST_NEIGHBOURS)
        while True:
            profile: tuple[float, ...] = ()
            for place, other in enumerate(rows):
                if counts[other] and other != row:
                    profile += (distances[place],) * counts[other]
                    if len(profile) >= length:
                        return profile[:length]
            if len(rows) == len(counts):
                return (*profile, math.inf)
            distances, rows = self._list(row, 4 * len(rows))

    def _list(self, row: int, count: int) -> tuple[list[float], list[int]]:
        listed = self._lists[row] = self._neighbours.listed(row, count)
        return listed
