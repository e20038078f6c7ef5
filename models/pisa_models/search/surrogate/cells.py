"""The region that a front does not yet dominate, as boxes on a grid."""

from dataclasses import dataclass

import numpy as np

from pisa_protocol.modules import Floats, Ints

_EXACT_UP_TO = 3
_RAYS = 1000
_SAMPLED_LEVELS = 48


@dataclass(frozen=True)
class Cells:
    """Boxes between levels. Index 0 stands for minus infinity, and index i for `levels[i - 1]`."""

    #: (objectives, levels), rising; the last is the reference point.
    levels: Floats
    #: (objectives, boxes)
    lower: Ints
    upper: Ints
    weights: Floats


def open_cells(front: Floats, knots: Floats, rng: np.random.Generator) -> Cells:
    """Exact up to three objectives, and a weighted sample beyond.

    `knots` has rising rows, one an objective, that become levels; its last column is the
    reference point, and its first lies below the front.
    """
    front = front[(front < knots[:, -1]).all(axis=1)]
    if len(knots) > _EXACT_UP_TO and len(front):
        return _sampled(front, knots, rng)
    values = np.hstack([front.T, knots])
    order = values.argsort(axis=1, kind="stable")
    ranks = order.argsort(axis=1)[:, : len(front)].T + 1
    lower, upper = _boxes(ranks, values.shape[1])
    return Cells(np.take_along_axis(values, order, axis=1), lower, upper, np.ones(lower.shape[1]))


def _boxes(ranks: Ints, top: int) -> tuple[Ints, Ints]:
    count, objectives = ranks.shape
    if objectives == 1 or not count:
        return np.zeros((objectives, 1), np.intp), ranks.min(axis=0, initial=top)[:, None]
    if objectives == 2:
        first, second = ranks[ranks[:, 0].argsort()].T
        ceilings = np.minimum.accumulate(np.append(top, second))
        lower = np.array([np.append(0, first), np.zeros_like(ceilings)])
        return lower, np.array([np.append(first, top), ceilings])
    return _swept(ranks, top)


def _swept(ranks: Ints, top: int) -> tuple[Ints, Ints]:
    """At most 2n + 1 boxes: up the third objective, each point cuts strips off a staircase."""
    strips, boxes = [(0, top, top)], []
    for x, y, z in ranks[ranks[:, 2].argsort()].tolist():
        cut = [strip for strip in strips if strip[1] > x and strip[2] > y]
        if not cut:
            continue
        boxes += [(max(left, x), y, 0, right, height, z) for left, right, height in cut]
        place = strips.index(cut[0])
        strips[place : place + len(cut)] = [(cut[0][0], x, cut[0][2]), (x, cut[-1][1], y)]
    boxes += [(left, 0, 0, right, height, top) for left, right, height in strips]
    corners = np.array(boxes, np.intp).T
    return corners[:3], corners[3:]


def _sampled(front: Floats, knots: Floats, rng: np.random.Generator) -> Cells:
    """Grid cells just past where rays from the reference point leave the dominated region."""
    objectives, reference = len(knots), knots[:, -1]
    low = knots[:, 0]
    depths = (reference - front) / (reference - low)
    rays = rng.random((_RAYS, objectives))
    rays /= rays.max(axis=1, keepdims=True)
    reach = np.full((_RAYS, len(front)), np.inf)
    for ray, depth in zip(rays.T, depths.T, strict=True):
        np.minimum(reach, depth / ray[:, None], out=reach)
    beyond = 10 ** rng.uniform(-2.0, -0.3, _RAYS)
    lengths = reach.max(axis=1) * (1 + beyond)
    places = np.floor((1 - rays * lengths[:, None]) * _SAMPLED_LEVELS).astype(np.intp)
    upper = places.clip(0).T + 1
    levels = np.linspace(low, reference, _SAMPLED_LEVELS + 1).T
    weights = lengths**objectives * beyond / (1 + beyond) * (places > 0).all(axis=1)
    return Cells(levels, upper - 1, upper, weights * _SAMPLED_LEVELS**objectives / _RAYS)
