"""SPEA2's archive truncation (Zitzler, Laumanns and Thiele 2001, section 3.2)."""

import heapq
import math

import numpy as np

from pisa_protocol.roles import Floats, Ints
from pisa_selectors.parts.closest_pairs import sure_removals
from pisa_selectors.parts.neighbours import Neighbours
from pisa_selectors.parts.ranking import group_equal

_FIRST_NEIGHBOURS = 10


def truncate(points: Floats, size: int, shifted: bool = False) -> Ints:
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
        neighbours = Neighbours(points[groups.first], shifted)
        distances, rows = neighbours.nearest(slice(None), _FIRST_NEIGHBOURS)
        if level == 1 and not shifted:
            counts[sure_removals(distances[:, 1:], rows[:, 1:], excess)] = 0
            excess = int(counts.sum()) - size
        if excess:
            remaining = _Remaining(counts.tolist(), neighbours, distances, rows)
            _thin(remaining, excess, level)
            counts = np.array(remaining.counts)
    return np.flatnonzero(groups.copy < counts[groups.group])


def _thin(points: "_Remaining", excess: int, level: int) -> None:
    """Take one copy each from `excess` of the points that have `level` copies.

    A removal can only raise the others' sorted distances, so a heap of outdated prefixes holds
    lower bounds. Only the top is brought up to date, and lengthened only to break a tie.
    """
    # The second distance is known at once only where no neighbour has a copy.
    rows = np.flatnonzero(np.equal(points.counts, level))
    first, second = points.nearest_two[rows].T[[0, -1 if level == 1 else 0]].tolist()
    heap: list[tuple[tuple[float, ...], int]] = list(
        zip(zip(first, second, strict=True), rows.tolist(), strict=True)
    )
    heapq.heapify(heap)
    bound, row = heapq.heappop(heap)
    while excess:
        current = points.profile(row, len(bound))
        if current == bound:
            if bound[-1] == math.inf or heap[0][0][: len(bound)] != bound:
                points.counts[row] -= 1
                excess -= 1
                bound, row = heapq.heappop(heap)
                continue
            current = points.profile(row, 3 * len(bound))
        bound, row = heapq.heappushpop(heap, (current, row))


class _Remaining:
    """Distinct points, with their numbers of copies and their nearest neighbours."""

    def __init__(
        self, counts: list[int], neighbours: Neighbours, distances: Floats, rows: Ints
    ) -> None:
        self.counts, self._neighbours = counts, neighbours
        self.nearest_two: Floats = distances[:, 1:3]
        # All neighbours in two flat lists, since a list for each point costs more than its use.
        self._distances: list[float] = distances.ravel().tolist()
        self._rows: list[int] = rows.ravel().tolist()
        self._width = rows.shape[1]
        self._longer: dict[int, range] = {}

    def profile(self, row: int, length: int) -> tuple[float, ...]:
        """The least distances to other remaining points, ending in infinity if that is all."""
        counts, rows = self.counts, self._rows
        places = self._longer.get(row) or range(row * self._width, (row + 1) * self._width)
        profile: tuple[float, ...] = ()
        for place in places:
            other = rows[place]
            if counts[other] and other != row:
                profile += (self._distances[place],) * counts[other]
                if len(profile) >= length:
                    return profile[:length]
        if len(places) == len(counts):
            return (*profile, math.inf)
        distances, more = self._neighbours.nearest(slice(row, row + 1), 4 * len(places))
        self._longer[row] = range(len(rows), len(rows) + more.size)
        self._distances += distances[0].tolist()
        rows += more[0].tolist()
        return self.profile(row, length)
