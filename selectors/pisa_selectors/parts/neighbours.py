"""Euclidean nearest neighbours: a matrix for small sets, a k-d tree for large ones."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pisa_protocol.roles import Floats, Ints
from pisa_support.process import system

# Below this, the tree does not earn back the time that importing SciPy takes.
DENSE_LIMIT = 500
_BLOCK_CELLS = 1 << 18
# The second is the processor that the variator leaves idle meanwhile.
_THREADS = min(system.processors(), 2)


def squared_distances(origins: Floats, targets: Floats, shifted: bool = False) -> Floats:
    """The (origins, targets) matrix. Summed per objective, so it is exactly symmetric.

    Unless `shifted`: then an objective counts only where the target is worse than the origin.
    """
    total, part = np.empty((2, len(origins), len(targets)))
    for objective, other in enumerate(np.ascontiguousarray(targets.T)):
        out = part if objective else total
        # Copying first is twice as fast as a subtraction that broadcasts both ways.
        out[:] = other
        out -= origins[:, objective, None]
        if shifted:
            np.maximum(out, 0.0, out=out)
        out *= out
        if objective:
            total += part
    return np.asarray(total)


def _blocks(origins: Floats, targets: Floats, shifted: bool) -> Iterator[Floats]:
    """`squared_distances`, some rows at a time."""
    step = max(1, _BLOCK_CELLS // len(targets))
    for start in range(0, len(origins), step):
        yield squared_distances(origins[start : start + step], targets, shifted)


def kth_distance(points: Floats, rows: Ints, k: int, shifted: bool = False) -> Floats:
    """The distance from each of these rows to its k-th nearest other point."""
    if len(points) > DENSE_LIMIT and not shifted:
        return np.asarray(_tree(points).query(points[rows], [k + 1], workers=_THREADS)[0][:, 0])
    distances = []
    for squares in _blocks(points.take(rows, axis=0), points, shifted):
        squares.partition(k, axis=1)
        distances.append(np.sqrt(squares[:, k]))
    return np.concatenate(distances)


def _tree(points: Floats) -> Any:
    from scipy.spatial import KDTree

    return KDTree(points, leafsize=20, balanced_tree=False)


class Neighbours:
    """Finds nearest points. The distances are only fit for comparing: some are squared."""

    def __init__(self, points: Floats, shifted: bool = False) -> None:
        """The points are distinct, and in lexicographic order."""
        self._points, self._shifted = points, shifted
        is_chain = points.shape[1] == 2 and (points[1:, 1] < points[:-1, 1]).all()
        self._is_chain = is_chain and not shifted
        is_large = len(points) > DENSE_LIMIT
        self._tree = _tree(points) if is_large and not (is_chain or shifted) else None

    def nearest(self, rows: slice, count: int) -> tuple[Floats, Ints]:
        """For each row, the distances and rows of at most so many points, itself among them."""
        points, count = self._points, min(count, len(self._points))
        if self._tree is not None:
            threads = _THREADS if len(points[rows]) > DENSE_LIMIT else 1
            found: tuple[Floats, Ints] = self._tree.query(points[rows], count, workers=threads)
            return found
        if self._is_chain:
            # Along a front of two objectives, distances grow in both directions.
            width = min(2 * count - 1, len(points))
            start = np.arange(1 - count, len(points) + 1 - count)[rows, None]
            start = np.minimum(np.maximum(start, 0), len(points) - width)
            window = start + np.arange(width)
            x, y = (column[window] - column[rows, None] for column in points.T)
            squares, order = _least(x * x + y * y, count)
            return squares, start + order
        parts = [_least(block, count) for block in _blocks(points[rows], points, self._shifted)]
        squares, order = map(np.concatenate, zip(*parts, strict=True))
        return squares, order


def _least(squares: Floats, count: int) -> tuple[Floats, Ints]:
    order = squares.argsort(axis=1)[:, :count].copy()
    return squares[np.arange(len(squares))[:, None], order], order
