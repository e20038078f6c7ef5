"""Splitting a question about two large sets into small ones, each about points near each other."""

from collections.abc import Iterator

import numpy as np

from pisa_protocol.roles import Floats

#: So many pairs of points are quicker to try than to rule out.
FEW_PAIRS = 100_000
_FEW_TARGETS = 32


def shortfall(points: Floats, targets: Floats) -> Floats:
    """The distance that counts only the objectives in which a point is worse, row by row."""
    excess = np.maximum(points - targets, 0)
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", excess, excess)))


def blocks(points: Floats, targets: Floats, reach: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Groups of targets, each with every point whose shortfall from one may be within its reach."""
    pending = [(points, targets, reach)]
    while pending:
        points, targets, reach = pending.pop()
        if not len(targets):
            continue
        worst = targets.max(axis=0)
        points = points[shortfall(points, worst) <= reach.max() * (1 + 1e-9)]
        if len(points) * len(targets) <= FEW_PAIRS or len(targets) <= _FEW_TARGETS:
            yield points, targets
            continue
        widest = targets[:, np.argmax(worst - targets.min(axis=0))]
        for half in np.array_split(np.argpartition(widest, len(targets) // 2), 2):
            pending.append((points, targets[half], reach[half]))
