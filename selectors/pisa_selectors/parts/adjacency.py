"""Neighbours on a front of three objectives: two points that alone dominate some volume.

Removing a point changes the hypervolume contributions of its neighbours only.
"""

from bisect import bisect_left

import numpy as np

from pisa_protocol.roles import Floats, Mask

# Pairs cost the square of the rows asked about, while a sweep visits every point.
_PAIRS_UP_TO = 80


def before_all_neighbours(points: Floats, count: int) -> Mask:
    """Which of the first `count` rows have no neighbour in an earlier row.

    The points are distinct and mutually nondominated. With tied coordinates, points that only
    touch may count as neighbours.
    """
    return _by_pairs(points, count) if count <= _PAIRS_UP_TO else _by_sweep(points)[:count]


def _by_pairs(points: Floats, count: int) -> Mask:
    """Two points are neighbours unless a third beats the worse of them in every objective.

    A tie must not do: three points could then share a volume with no two of them neighbours.
    """
    columns = np.empty((3, -(-len(points) // 64) * 64))
    columns[:, : len(points)], columns[:, len(points) :] = points.T, np.inf
    # For each objective and row, the bit set of the better points.
    better = np.packbits(columns[:, None] < columns[:, :count, None], axis=2).view(np.uint64)
    better = np.ascontiguousarray(better.transpose(0, 2, 1))
    between = np.bitwise_and.reduce(better[..., None] | better[..., None, :])
    return np.asarray(np.bitwise_or.reduce(between).argmin(axis=1) == np.arange(count))


def _by_sweep(points: Floats) -> Mask:
    """Along the third objective, neighbours meet on the staircase of the first two."""
    count = len(points)
    by_x = np.argsort(points[:, 0], kind="stable")
    # From here on a point is its place in x, with a sentinel at either end of the staircase.
    height = [*np.argsort(np.argsort(points[by_x, 1], kind="stable")).tolist(), -1, count]
    row = [*by_x.tolist(), count, count]
    stairs, first = [-1, count], [True] * (count + 1)
    for point in np.argsort(points[by_x, 2], kind="stable").tolist():
        start = end = bisect_left(stairs, point)
        own_row, own_height = row[point], height[point]
        while height[stairs[end]] > own_height:
            end += 1
        for neighbour in stairs[start - 1 : end + 1]:
            other_row = row[neighbour]
            first[other_row if other_row > own_row else own_row] = False
        stairs[start:end] = (point,)
    return np.array(first[:count])
