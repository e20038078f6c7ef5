"""The region that a front does not yet dominate, as boxes on a grid."""

from dataclasses import dataclass

import numpy as np

from pisa_protocol.roles import Floats, Ints

# The number of boxes grows exponentially with the number of objectives.
_MOST_POINTS = {4: 200, 5: 90, 6: 35}
_RAYS = 1500
_SAMPLED_LEVELS = 100


@dataclass(frozen=True)
class Cells:
    """Boxes between levels. Index 0 stands for minus infinity, and index i for level i - 1."""

    #: (objectives, levels), rising; the last is the reference point.
    levels: Floats
    #: (objectives, boxes)
    lower: Ints
    upper: Ints
    weights: Floats


def affordable(front: Floats) -> bool:
    """Whether `exact_cells` would give no more than a few thousand boxes."""
    objectives: int = front.shape[1]
    return objectives <= 3 or len(front) <= _MOST_POINTS.get(objectives, 0)


def exact_cells(front: Floats, knots: Floats) -> Cells:
    """`knots` holds further levels, a rising row an objective, up to the reference point."""
    front = front[(front < knots[:, -1]).all(axis=1)]
    values = np.hstack([front.T, knots])
    order = values.argsort(axis=1, kind="stable")
    ranks = order.argsort(axis=1)[:, : len(front)].T + 1
    lower, upper = (_staircase if len(knots) == 2 else _boxes)(ranks, values.shape[1])
    return Cells(np.take_along_axis(values, order, axis=1), lower, upper, np.ones(lower.shape[1]))


def _staircase(ranks: Ints, top: int) -> tuple[Ints, Ints]:
    first, second = ranks[ranks[:, 0].argsort()].T
    ceilings = np.minimum.accumulate(np.append(top, second))
    lower = np.array([np.append(0, first), np.zeros_like(ceilings)])
    return lower, np.array([np.append(first, top), ceilings])


def _boxes(ranks: Ints, top: int) -> tuple[Ints, Ints]:
    """A box for each local upper bound (Lacour, Klamroth and Fonseca 2017).

    A bound is held as a matrix whose row j is the point that sets its coordinate j.
    """
    objectives = ranks.shape[1]
    others = 1 - np.eye(objectives, dtype=np.intp)
    bounds, final = top * (1 - others)[None], []
    for point in ranks[ranks[:, 0].argsort()]:
        cut = (point < bounds.diagonal(axis1=1, axis2=2)).all(axis=1)
        rows, columns = np.nonzero(point > (bounds[cut] * others).max(axis=1))
        new = bounds[cut][rows]
        new[np.arange(len(rows)), columns] = point
        # Later points are worse in the first objective, so they cannot cut these.
        final.append(new[columns == 0])
        bounds = np.concatenate([bounds[~cut], new[columns > 0]])
    bounds = np.concatenate([bounds, *final])
    return np.triu(bounds, 1).max(axis=1).T, bounds.diagonal(axis1=1, axis2=2).T


def sampled_cells(front: Floats, low: Floats, reference: Floats, rng: np.random.Generator) -> Cells:
    """Grid cells just past where rays from the reference point leave the dominated region.

    Their weights make a sum over them stand for the integral, up to a constant factor.
    """
    objectives = len(low)
    depths = (reference - front) / (reference - low)
    rays = 1 - rng.random((_RAYS, objectives))
    rays /= rays.max(axis=1, keepdims=True)
    reach = np.full((_RAYS, len(front)), np.inf)
    for ray, depth in zip(rays.T, depths.T, strict=True):
        np.minimum(reach, depth / ray[:, None], out=reach)
    beyond = 10 ** rng.uniform(-2.3, -0.3, _RAYS)
    lengths = reach.max(axis=1, initial=0.1) * (1 + beyond)
    places = np.floor((1 - rays * lengths[:, None]) * _SAMPLED_LEVELS).astype(np.intp).T
    inside = (places > 0).all(axis=0)
    weights = lengths**objectives * beyond / (1 + beyond)
    levels = np.linspace(low, reference, _SAMPLED_LEVELS + 1).T
    return Cells(levels, places[:, inside], places[:, inside] + 1, weights[inside])
