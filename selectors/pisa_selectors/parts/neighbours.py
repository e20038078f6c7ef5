"""Euclidean nearest neighbours: a matrix for small sets, a k-d tree for large ones."""

from typing import Any

import numpy as np

from pisa_protocol.roles import Floats, Ints

# Below this, the tree does not earn back the time that importing SciPy takes.
DENSE_LIMIT = 500


def squared_distances(origins: Floats, targets: Floats) -> Floats:
    """The (origins, targets) matrix. Summed per objective, so it is exactly symmetric."""
    total, part = np.empty((2, len(origins), len(targets)))
    for objective, other in enumerate(np.ascontiguousarray(targets.T)):
        out = part if objective else total
        # Copying first is twice as fast as a subtraction that broadcasts both ways.
        out[:] = other
        out -= origins[:, objective, None]
        out *= out
        if objective:
            total += part
    return np.asarray(total)


def kth_distance(points: Floats, rows: Ints, k: int) -> Floats:
    """The distance from each of these rows to its k-th nearest other point."""
    if len(points) > DENSE_LIMIT:
        return np.asarray(_tree(points).query(points[rows], [k + 1])[0][:, 0])
    squares = squared_distances(points[rows], points)
    squares.partition(k, axis=1)
    return np.sqrt(squares[:, k])


def _tree(points: Floats) -> Any:
    from scipy.spatial import KDTree

    return KDTree(points, balanced_tree=False)


class Neighbours:
    """Finds nearest points. The distances are only fit for comparing: some are squared."""

    def __init__(self, points: Floats) -> None:
        """The points are distinct, and in lexicographic order."""
        self._points = points
        self._is_chain = points.shape[1] == 2 and (points[1:, 1] < points[:-1, 1]).all()
        self._tree = _tree(points) if len(points) > DENSE_LIMIT and not self._is_chain else None

    def nearest(self, rows: slice, count: int) -> tuple[Floats, Ints]:
        """For each row, the distances and rows of at most so many points, itself among them."""
        points, count = self._points, min(count, len(self._points))
        if self._tree is not None:
            found: tuple[Floats, Ints] = self._tree.query(points[rows], count)
            return found
        if self._is_chain:
            # Along a front of two objectives, distances grow in both directions.
            width = min(2 * count - 1, len(points))
            start = np.arange(1 - count, len(points) + 1 - count)[rows, None]
            start = np.minimum(np.maximum(start, 0), len(points) - width)
            window = start + np.arange(width)
            x, y = (column[window] - column[rows, None] for column in points.T)
            squares = x * x + y * y
        else:
            start, squares = np.zeros(1, np.intp), squared_distances(points[rows], points)
        order = squares.argsort(axis=1)[:, :count]
        return np.take_along_axis(squares, order, axis=1), start + order
