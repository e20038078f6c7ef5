"""Quality indicators. Points are (n, dim) arrays, all objectives minimised, used as they are.

`compare` first scales all runs to shared bounds. With two sets, the result is the binary
indicator; with a true front as `reference`, the unary one.
"""

import moocore
import numpy as np
from numpy.typing import ArrayLike

from pisa_assessment import nearby
from pisa_protocol.roles import Floats, random_stream
from pisa_support.errors import InputError

EXACT_HYPERVOLUME_UP_TO = 6
#: moocore's limit for the hypervolume.
MOST_OBJECTIVES = 31
#: The directions along which a hypervolume is estimated.
RAYS = 1 << 18
_R2_WEIGHTS = 2000
_R2_BLOCK = 64
# Up to here, trying every point is quicker than a search tree.
_FEW_POINTS = 200


def _rows(points: ArrayLike, dim: int | None = None) -> Floats:
    array = np.array(points, dtype=float, ndmin=2)
    if array.ndim != 2 or not array.size or not np.isfinite(array).all():
        raise InputError("give at least one point, as rows of finite numbers")
    if dim is not None and array.shape[1] != dim:
        raise InputError(
            f"the points have {dim} objectives, but the reference has {array.shape[1]}"
        )
    return array


def _pair(points: ArrayLike, reference: ArrayLike) -> tuple[Floats, Floats]:
    own = _rows(points)
    other = _rows(reference, own.shape[1])
    if own.shape[1] == 1:
        # moocore needs two objectives; a repeated one changes neither dominance nor ε.
        return np.tile(own, 2), np.tile(other, 2)
    return own, other


def hypervolume(points: ArrayLike, reference_point: ArrayLike, rays: int | None = None) -> float:
    """The volume between the points and a reference point.

    It is estimated above six objectives, or if a number of `rays` is given.
    """
    own = _rows(points)
    corner = _rows(reference_point, own.shape[1])[0]
    if own.shape[1] > MOST_OBJECTIVES:
        raise InputError(
            f"the hypervolume takes at most {MOST_OBJECTIVES} objectives; use igd_plus"
        )
    if own.shape[1] == 1:
        return float(max(corner[0] - own.min(), 0.0))
    if own.shape[1] <= EXACT_HYPERVOLUME_UP_TO and rays is None:
        return float(moocore.hypervolume(own, corner))
    own = own[(own < corner).all(axis=1)]
    if not len(own):
        return 0.0
    # As a share of the enclosing box, estimated along the same rays, it cannot exceed that box.
    ideal = own.min(axis=0, keepdims=True)
    part, box = (moocore.hv_approx(p, corner, nsamples=rays or RAYS) for p in (own, ideal))
    return float(part / box * np.prod(corner - ideal))


def scattered(points: Floats) -> Floats:
    """In an order in which moocore's ε soon finds a close point; a sorted front is its worst."""
    return points[np.argsort(np.arange(len(points)) * 0.6180339887 % 1)]


def epsilon_additive(points: ArrayLike, reference: ArrayLike) -> float:
    """The least amount to take from the points so that they cover the reference."""
    return float(moocore.epsilon_additive(*map(scattered, _pair(points, reference))))


def epsilon_multiplicative(points: ArrayLike, reference: ArrayLike) -> float:
    """The least factor (the papers' 1 + ε) to divide the points by to cover the reference."""
    own, other = _pair(points, reference)
    if min(own.min(), other.min()) <= 0:
        raise InputError("the multiplicative ε needs values above 0; use the additive one")
    return float(moocore.epsilon_mult(scattered(own), scattered(other)))


def coverage(points: ArrayLike, other: ArrayLike) -> float:
    """The share of `other` that the points dominate or equal."""
    own, targets = _pair(points, other)
    return covered(own, targets) / len(targets)


def covered(own: Floats, targets: Floats) -> int:
    """How many targets the points dominate or equal, for arrays that are known to be sound."""
    if own.shape[1] == 2:
        order = np.argsort(own[:, 0])
        lowest = np.minimum.accumulate(np.concatenate([[np.inf], own[order, 1]]))
        reached = lowest[np.searchsorted(own[order, 0], targets[:, 0], side="right")]
        return int(np.count_nonzero(reached <= targets[:, 1]))
    count, is_small = 0, len(own) * len(targets) <= nearby.FEW_PAIRS
    blocks = [(own, targets)] if is_small else nearby.blocks(own, targets, np.zeros(len(targets)))
    for near, block in blocks:
        no_worse = np.ones((len(block), len(near)), bool)
        for mine, theirs in zip(near.T.copy(), block.T, strict=True):
            no_worse &= mine <= theirs[:, None]
        count += int(np.count_nonzero(no_worse.any(axis=1)))
    return count


def _nearest(own: Floats, other: Floats) -> tuple[Floats, Floats]:
    """For each of `other`, the distance to the nearest of `own`, and that point."""
    from scipy.spatial import KDTree

    distances, places = KDTree(own).query(other)
    return distances, own[places]


def igd(points: ArrayLike, reference: ArrayLike) -> float:
    """The mean distance from each reference point to the nearest of the points."""
    own, other = _pair(points, reference)
    if min(len(own), len(other)) <= _FEW_POINTS:
        return float(moocore.igd(own, other)) * _undo_repeat(points)
    return float(_nearest(own, other)[0].mean()) * _undo_repeat(points)


def igd_plus(points: ArrayLike, reference: ArrayLike) -> float:
    """Like `igd`, counting only the objectives in which a point is worse."""
    own, other = _pair(points, reference)
    if min(len(own), len(other)) <= 2 * _FEW_POINTS:
        return float(moocore.igd_plus(own, other)) * _undo_repeat(points)
    reach = nearby.shortfall(_nearest(own, other)[1], other)
    blocks = nearby.blocks(own, other[reach > 0], reach[reach > 0])
    total = sum(moocore.igd_plus(near, block) * len(block) for near, block in blocks)
    return float(total / len(other)) * _undo_repeat(points)


def _undo_repeat(points: ArrayLike) -> float:
    return 0.5**0.5 if _rows(points).shape[1] == 1 else 1.0


def gd(points: ArrayLike, reference: ArrayLike) -> float:
    """The mean distance from each of the points to the nearest reference point."""
    return igd(reference, points)


def r2(points: ArrayLike, ideal_point: ArrayLike) -> float:
    """The mean least Chebyshev utility over all weights; exact for two objectives."""
    own = _rows(points)
    ideal = _rows(ideal_point, own.shape[1])[0]
    if own.shape[1] == 2:
        return float(moocore.r2_exact(own, ideal))
    weights = random_stream(0, "instance").dirichlet(np.ones(len(ideal)), _R2_WEIGHTS)
    least = np.full(_R2_WEIGHTS, np.inf)
    for block in np.array_split(np.abs(own - ideal), 1 + len(own) // _R2_BLOCK):
        utility = np.zeros((len(block), _R2_WEIGHTS))
        for weight, distance in zip(weights.T, block.T, strict=True):
            np.maximum(utility, np.outer(distance, weight), out=utility)
        np.minimum(least, utility.min(axis=0), out=least)
    return float(least.mean())


def spread(points: ArrayLike, reference: ArrayLike) -> float:
    """Δ for two objectives (Purshouse and Fleming's equation 2); 0 is even and complete."""
    own = np.unique(_rows(points), axis=0)
    if own.shape[1] != 2:
        raise InputError("spread is defined for two objectives; use general_spread")
    ends = np.unique(_rows(reference, 2), axis=0)[[0, -1]]
    missing = np.linalg.norm(own[[0, -1]] - ends, axis=1).sum()
    gaps = np.linalg.norm(np.diff(own, axis=0), axis=1)
    uneven = np.abs(gaps - gaps.mean()).sum() if len(gaps) else 0.0
    return float((missing + uneven) / ((missing + gaps.sum()) or 1.0))


def general_spread(points: ArrayLike, reference: ArrayLike) -> float:
    """Δ for any number of objectives (Purshouse and Fleming's equation 3)."""
    own = np.unique(_rows(points), axis=0)
    ends = extremes(_rows(reference, own.shape[1]))
    missing = sum(np.linalg.norm(own - end, axis=1).min() for end in ends)
    order = np.argsort(own, axis=0, kind="stable")
    links = np.unique(np.sort(np.stack([order[:-1].ravel(), order[1:].ravel()]), axis=0), axis=1)
    gaps = np.linalg.norm(own[links[0]] - own[links[1]], axis=1)
    return float(missing + (np.abs(gaps - gaps.mean()).sum() / len(own) if len(gaps) else 0.0))


def extremes(points: Floats) -> Floats:
    """The points of a set that `spread` and `general_spread` measure to."""
    distinct = np.unique(points, axis=0)
    return distinct[[0, -1]] if points.shape[1] == 2 else _extremes(distinct)


def _extremes(points: Floats) -> Floats:
    """The optima of all lexicographic orders of the objectives, among distinct points."""
    found, seen = [], set()
    pending = [np.arange(len(points))]
    while pending:
        rows = pending.pop()
        if len(rows) == 1:
            found.append(rows[0])
        for column in points[rows].T:
            tied = rows[column == column.min()]
            if len(tied) < len(rows) and tied.tobytes() not in seen:
                seen.add(tied.tobytes())
                pending.append(tied)
    return points[found]
