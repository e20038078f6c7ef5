"""Pareto dominance within a set of points. Equal points do not dominate each other."""

from typing import NamedTuple

import moocore
import numpy as np

from pisa_protocol.roles import Floats, Ints, Mask

_DENSE_LIMIT = 900
_BLOCK_CELLS = 1 << 20
_LEAF = 16


def nondominated(points: Floats, *, copies: bool = True) -> Mask:
    """Which points nothing dominates; without `copies`, only the first of equal ones."""
    return np.asarray(moocore.is_nondominated(points, keep_weakly=copies))


def depth(points: Floats) -> Ints:
    """Each point's front in nondominated sorting, from 0."""
    return np.asarray(moocore.pareto_rank(points), dtype=np.intp)


def last_front(depths: Ints, size: int) -> tuple[Ints, Ints]:
    """For `size` places: the rows of the fronts before the last one needed, and that front's."""
    last = np.bincount(depths).cumsum().searchsorted(min(size, len(depths)))
    return (depths < last).nonzero()[0], (depths == last).nonzero()[0]


def admit(points: Floats, members: Ints, candidate: int) -> Ints | None:
    """The members that a candidate does not dominate; None if one dominates or equals it."""
    no_worse = points[members] <= points[candidate]
    if no_worse.all(axis=1).any():
        return None
    return np.asarray(members[(points[members] < points[candidate]).any(axis=1)])


class Groups(NamedTuple):
    """Equal points grouped, in lexicographic order of the distinct ones."""

    first: Ints
    group: Ints
    counts: Ints
    #: For each point, how many equal ones come before it.
    copy: Ints


def order_without_ties(values: Floats) -> Ints | None:
    """The rising order if it is the only one; a stable sort takes five times as long."""
    order = values.argsort()
    ordered = values[order]
    return None if np.count_nonzero(ordered[1:] == ordered[:-1]) else order


def group_equal(points: Floats) -> Groups:
    """Like `np.unique` by rows, but several times faster."""
    if (order := order_without_ties(points[:, 0])) is not None:
        group, ones = np.empty_like(order), np.ones_like(order)
        group[order] = np.arange(len(order))
        return Groups(order, group, ones, ones - 1)
    order = np.lexsort(points.T[::-1])
    ordered = points[order]
    is_new = np.ones(len(points), bool)
    is_new[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    starts = np.flatnonzero(is_new)
    group, copy = np.empty_like(order), np.empty_like(order)
    group[order] = is_new.cumsum() - 1
    copy[order] = np.arange(len(points)) - starts[group[order]]
    return Groups(order[starts], group, np.bincount(group), copy)


def older_copies(points: Floats) -> Mask | None:
    """The rows that a later row equals, or None. Keeping the later lets a search cross plateaus."""
    if order_without_ties(points[:, 0] + points[:, -1]) is not None:
        return None
    groups = group_equal(points)
    older: Mask = groups.copy + 1 < groups.counts[groups.group]
    return older if len(groups.first) < len(points) else None


def dominator_sum(points: Floats, weights: Floats | None = None) -> Floats:
    """For each point, the total weight (or number) of the points that dominate it.

    O(n log^(dim-1) n) for large sets of up to three objectives, else O(n²) in small blocks.
    """
    weights = np.ones(len(points)) if weights is None else weights
    if len(points) > _DENSE_LIMIT and points.shape[1] <= 3:
        return divided_dominator_sum(points, weights)
    columns = np.ascontiguousarray(points.T)
    sums = np.empty(len(points))
    step = max(1, _BLOCK_CELLS // len(points))
    for start in range(0, len(points), step):
        block = columns[:, start : start + step, None]
        no_worse, better = columns[0] <= block[0], columns[0] < block[0]
        for column, own in zip(columns[1:], block[1:], strict=True):
            no_worse &= column <= own
            better |= column < own
        sums[start : start + step] = np.einsum("ij,j->i", no_worse & better, weights)
    return sums


def divided_dominator_sum(points: Floats, weights: Floats) -> Floats:
    """`dominator_sum` by divide and conquer, with all parts of a level handled at once."""
    groups = group_equal(points)
    count = len(groups.first)
    levels = ((count - 1) // _LEAF).bit_length()
    padded = -(-count >> levels) << levels
    # In lexicographic order, a dominator comes earlier and ranks lower in every other column.
    ranks = []
    for column in points[groups.first].T[1:]:
        rank = np.arange(padded)
        rank[np.argsort(column, kind="stable")] = np.arange(count)
        ranks.append(rank)
    merged = np.bincount(groups.group, weights, minlength=padded).astype(float)
    return _earlier_and_lower(ranks, merged, padded, padded >> levels)[groups.group]


def _earlier_and_lower(ranks: list[Ints], weights: Floats, run: int, leaf: int) -> Floats:
    """Within each run of rows: the weight of earlier rows that are lower in all `ranks`."""
    if not ranks:
        return np.asarray(weights.reshape(-1, run).cumsum(axis=1).ravel() - weights)
    lower = np.tri(leaf, k=-1, dtype=bool)
    for rank in ranks:
        lower = lower & (rank.reshape(-1, 1, leaf) < rank.reshape(-1, leaf, 1))
    sums: Floats = np.einsum("bij,bj->bi", lower, weights.reshape(-1, leaf)).ravel()
    size = 2 * leaf
    while size <= run:
        # The first half of each block is earlier than the second, so sort by the next column.
        within = np.argsort(ranks[0].reshape(-1, size), axis=1)
        order = (within + np.arange(0, len(weights), size)[:, None]).ravel()
        early = within.ravel() < size // 2
        inner = [rank[order] for rank in ranks[1:]]
        sums[order] += _earlier_and_lower(inner, weights[order] * early, size, leaf) * ~early
        size *= 2
    return sums
