"""Euclidean nearest neighbours: a matrix for small sets, a k-d tree for large ones."""

import numpy as np

from pisa_protocol.modules import Floats, Ints

# Below this, the tree does not earn back the time that importing SciPy takes.
DENSE_LIMIT = 500


def squared_distances(origins: Floats, targets: Floats) -> Floats:
    """The (origins, targets) matrix. Summed per objective, so it is exactly symmetric."""
    total = np.zeros((len(origins), len(targets)))
    for own, other in zip(origins.T, np.ascontiguousarray(targets.T), strict=True):
        difference = own[:, None] - other
        difference *= difference
        total += difference
    return total


class Neighbours:
    """Neighbour queries on fixed points. A point is its own nearest neighbour, number 0."""

    def __init__(self, points: Floats) -> None:
        self._points = points
        self._tree = None
        if len(points) > DENSE_LIMIT:
            from scipy.spatial import KDTree

            self._tree = KDTree(points, balanced_tree=False)

    def kth_distance(self, rows: Ints, k: int) -> Floats:
        """The distance from each of these rows to its k-th nearest other point."""
        if self._tree is not None:
            return np.asarray(self._tree.query(self._points[rows], [k + 1])[0][:, 0])
        squares = squared_distances(self._points[rows], self._points)
        squares.partition(k, axis=1)
        return np.sqrt(squares[:, k])

    def nearest(self, rows: slice, count: int) -> tuple[Floats, Ints]:
        """Distances and rows of the nearest points, in rising order; both (rows, count)."""
        count = min(count, len(self._points))
        if self._tree is not None:
            distances, found = self._tree.query(self._points[rows], count)
            return distances.reshape(-1, count), found.reshape(-1, count)
        squares = squared_distances(self._points[rows], self._points)
        order = squares.argsort(axis=1)[:, :count]
        return np.sqrt(np.take_along_axis(squares, order, axis=1)), order
