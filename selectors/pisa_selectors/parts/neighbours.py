"""Euclidean nearest neighbours: a matrix for small sets, a k-d tree for large ones."""

from typing import Any

import numpy as np

from pisa_protocol.modules import Floats, Ints

# Below this, the tree does not earn back the time that importing SciPy takes.
DENSE_LIMIT = 500
FIRST_NEIGHBOURS = 10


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
    """Each point's nearest points in rising order, itself first; listed only on demand.

    The distances are fit for comparing, not for measuring: those of small sets are squared.
    """

    def __init__(self, points: Floats) -> None:
        self._points = points
        self._tree = _tree(points) if len(points) > DENSE_LIMIT else None
        if self._tree is None:
            self._distances = squared_distances(points, points)
            nearest = np.partition(self._distances, min(2, len(points) - 1), axis=1)[:, :3]
            nearest.sort(axis=1)
        else:
            self._distances, self._rows = self._tree.query(points, FIRST_NEIGHBOURS)
            nearest = self._distances
        #: The distances to the nearest two others, or to the only one.
        self.nearest_two: Floats = nearest[:, 1:3]

    def listed(self, row: int, count: int) -> tuple[list[float], list[int]]:
        """The distances and rows of at most so many points."""
        if self._tree is None:
            rows = self._distances[row].argsort()[:count]
            return self._distances[row].take(rows).tolist(), rows.tolist()
        if count == FIRST_NEIGHBOURS:
            return self._distances[row].tolist(), self._rows[row].tolist()
        distances, rows = self._tree.query(self._points[row], min(count, len(self._points)))
        return distances.tolist(), rows.tolist()
