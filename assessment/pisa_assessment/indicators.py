"""Quality indicators. Points are (n, dim) arrays, all objectives minimised, used as they are.

`compare` first scales all runs to shared bounds. With two sets, the result is the binary
indicator; with a true front as `reference`, the unary one.
"""

import moocore
import numpy as np
from numpy.typing import ArrayLike

from pisa_protocol.roles import Floats, random_stream
from pisa_support.errors import InputError

EXACT_HYPERVOLUME_UP_TO = 6
#: moocore's limit for the hypervolume.
MOST_OBJECTIVES = 31
_R2_WEIGHTS = 2000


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


def hypervolume(points: ArrayLike, reference_point: ArrayLike) -> float:
    """The volume between the points and a reference point; estimated above six objectives."""
    own = _rows(points)
    corner = _rows(reference_point, own.shape[1])[0]
    if own.shape[1] > MOST_OBJECTIVES:
        raise InputError(
            f"the hypervolume takes at most {MOST_OBJECTIVES} objectives; use igd_plus"
        )
    if own.shape[1] == 1:
        return float(max(corner[0] - own.min(), 0.0))
    if own.shape[1] <= EXACT_HYPERVOLUME_UP_TO:
        return float(moocore.hypervolume(own, corner))
    own = own[(own < corner).all(axis=1)]
    if not len(own):
        return 0.0
    # As a share of the enclosing box, estimated along the same rays, it cannot exceed that box.
    ideal = own.min(axis=0, keepdims=True)
    share = moocore.hv_approx(own, corner) / moocore.hv_approx(ideal, corner)
    return float(share * np.prod(corner - ideal))


def epsilon_additive(points: ArrayLike, reference: ArrayLike) -> float:
    """The least amount to take from the points so that they cover the reference."""
    return float(moocore.epsilon_additive(*_pair(points, reference)))


def epsilon_multiplicative(points: ArrayLike, reference: ArrayLike) -> float:
    """The least factor (the papers' 1 + ε) to divide the points by to cover the reference."""
    own, other = _pair(points, reference)
    if min(own.min(), other.min()) <= 0:
        raise InputError("the multiplicative ε needs values above 0; use the additive one")
    return float(moocore.epsilon_mult(own, other))


def coverage(points: ArrayLike, other: ArrayLike) -> float:
    """The share of `other` that the points dominate or equal."""
    own, targets = _pair(points, other)
    blocks = np.array_split(targets, 1 + len(own) * len(targets) // 1_000_000)
    covered = 0
    for block in blocks:
        no_worse = np.ones((len(block), len(own)), bool)
        for mine, theirs in zip(own.T, block.T, strict=True):
            no_worse &= mine <= theirs[:, None]
        covered += int(no_worse.any(axis=1).sum())
    return covered / len(targets)


def igd(points: ArrayLike, reference: ArrayLike) -> float:
    """The mean distance from each reference point to the nearest of the points."""
    own, other = _pair(points, reference)
    return float(moocore.igd(own, other)) * _undo_repeat(points)


def igd_plus(points: ArrayLike, reference: ArrayLike) -> float:
    """Like `igd`, counting only the objectives in which a point is worse."""
    own, other = _pair(points, reference)
    return float(moocore.igd_plus(own, other)) * _undo_repeat(points)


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
    utility = np.zeros((_R2_WEIGHTS, len(own)))
    for weight, distance in zip(weights.T, np.abs(own - ideal).T, strict=True):
        np.maximum(utility, np.outer(weight, distance), out=utility)
    return float(utility.min(axis=1).mean())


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
    extremes = _extremes(np.unique(_rows(reference, own.shape[1]), axis=0))
    missing = np.linalg.norm(extremes[:, None] - own, axis=2).min(axis=1).sum()
    order = np.argsort(own, axis=0, kind="stable")
    links = np.unique(np.sort(np.stack([order[:-1].ravel(), order[1:].ravel()]), axis=0), axis=1)
    gaps = np.linalg.norm(own[links[0]] - own[links[1]], axis=1)
    return float(missing + (np.abs(gaps - gaps.mean()).sum() / len(own) if len(gaps) else 0.0))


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
