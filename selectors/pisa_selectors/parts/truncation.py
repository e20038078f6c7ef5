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
        distinct = points[groups.first]
        is_chain = points.shape[1] == 2 and (distinct[1:, 1] < distinct[:-1, 1]).all()
        remaining = (_Chain if is_chain else _Cloud)(distinct, counts.tolist())
        _thin(remaining, excess, level)
        counts = np.array(remaining.counts)
    return np.flatnonzero(groups.copy < counts[groups.group])


def _thin(points: "_Chain | _Cloud", excess: int, level: int) -> None:
    """Take one copy each from `excess` of the points that have `level` copies.

    A removal can only raise the others' sorted distances, so a heap of outdated prefixes holds
    lower bounds. Only the top is brought up to date, and lengthened only to break a tie.
    """
    # The second distance is known at once only where no neighbour has a copy.
    first, second = points.nearest_two.T[[0, -1 if level == 1 else 0]].tolist()
    heap: list[tuple[tuple[float, ...], int]] = [
        ((first[row], second[row]), row)
        for row, count in enumerate(points.counts)
        if count == level
    ]
    heapq.heapify(heap)
    bound, row = heapq.heappop(heap)
    while excess:
        current = points.profile(row, len(bound))
        if current == bound:
            if bound[-1] == math.inf or heap[0][0][: len(bound)] != bound:
                points.remove(row)
                excess -= 1
                bound, row = heapq.heappop(heap)
                continue
            current = points.profile(row, 3 * len(bound))
        bound, row = heapq.heappushpop(heap, (current, row))


class _Cloud:
    """Any distinct points, with their numbers of copies."""

    def __init__(self, points: Floats, counts: list[int]) -> None:
        self.counts = counts
        self._neighbours = Neighbours(points)
        self.nearest_two = self._neighbours.nearest_two
        self._lists: dict[int, tuple[list[float], list[int]]] = {}

    def remove(self, row: int) -> None:
        self.counts[row] -= 1

    def profile(self, row: int, length: int) -> tuple[float, ...]:
        """The least distances to other remaining points, ending in infinity if that is all."""
        counts = self.counts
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


class _Chain:
    """A sorted front of two objectives, along which distances grow in both directions."""

    def __init__(self, points: Floats, counts: list[int]) -> None:
        self.counts = counts
        # Two points at infinity close either end; in the lists, rows -1 and n stand for them.
        padded = np.full((2, len(points) + 4), np.inf)
        padded[:, 2:-2] = points.T
        steps = (
            np.stack([padded[:, start : start + len(points)] for start in (0, 1, 3, 4)]) - points.T
        )
        self.nearest_two: Floats = np.sort((steps * steps).sum(axis=1).T)[:, :2]
        self._x, self._y = padded[:, 2:-1].tolist()
        self._before, self._after = list(range(-1, len(points))), list(range(1, len(points) + 2))

    def remove(self, row: int) -> None:
        self.counts[row] -= 1
        if not self.counts[row]:
            before, after = self._before[row], self._after[row]
            self._after[before], self._before[after] = after, before

    def profile(self, row: int, length: int) -> tuple[float, ...]:
        """As `_Cloud.profile`, by merging the walks to the left and to the right."""
        xs, ys = self._x, self._y
        x, y, left, right = xs[row], ys[row], self._before[row], self._after[row]
        profile: tuple[float, ...] = ()
        while len(profile) < length:
            to_left = (xs[left] - x) * (xs[left] - x) + (ys[left] - y) * (ys[left] - y)
            to_right = (xs[right] - x) * (xs[right] - x) + (ys[right] - y) * (ys[right] - y)
            if to_left < to_right:
                profile += (to_left,) * self.counts[left]
                left = self._before[left]
            elif to_right < math.inf:
                profile += (to_right,) * self.counts[right]
                right = self._after[right]
            else:
                return (*profile, math.inf)
        return profile[:length]
