"""The distributions of rank statistics under all relabellings, which stay right with ties."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from pisa_protocol.roles import Floats, Ints

#: With more arrangements than this, so many random ones stand in for them.
SHUFFLES = 50_000
_MOST_STEPS = 2e8


def _whole(ranks: Floats) -> Ints:
    """Tied values share a rank that may end in a half."""
    return np.asarray(np.rint(2 * ranks), np.int64)


def rank_sum_p(ranks: Floats, size: int) -> float | None:
    """Twice the smaller tail of the sum of the first `size` ranks; None if that takes too long."""
    whole = _whole(ranks if 2 * size <= len(ranks) else ranks[::-1])
    size = min(size, len(ranks) - size)
    # The commonest value's runs are alike, so only how many of them are drawn matters.
    common, alike = Counter(whole.tolist()).most_common(1)[0]
    others = whole[whole != common]
    most = min(size, len(others))
    top = int(np.sort(others)[len(others) - most :].sum())
    if len(others) * most * top > _MOST_STEPS:
        return None
    ways = np.zeros((most + 1, top + 1))
    ways[0, 0] = 1
    for rank in others.tolist():
        ways[1:, rank:] += ways[:-1, : top + 1 - rank].copy()
    below = above = 0.0
    for drawn, counts in enumerate(ways):
        weight = math.comb(alike, size - drawn) / math.comb(len(ranks), size)
        rest = int(whole[:size].sum()) - (size - drawn) * common
        below += weight * counts[: max(rest + 1, 0)].sum()
        above += weight * counts[max(rest, 0) :].sum()
    return min(1.0, 2 * float(min(below, above)))


def _share(statistics: Floats, observed: float, *, exact: bool) -> float:
    """A random draw counts the observed arrangement too, so that p is never 0."""
    extreme = int((statistics >= observed * (1 - 1e-12)).sum())
    return (extreme + (not exact)) / (len(statistics) + (not exact))


def _splits(places: tuple[int, ...], sizes: Sequence[int]) -> list[tuple[int, ...]]:
    if len(sizes) == 1:
        return [places]
    return [
        first + rest
        for first in itertools.combinations(places, sizes[0])
        for rest in _splits(tuple(place for place in places if place not in first), sizes[1:])
    ]


def groups_p(ranks: Floats, sizes: Sequence[int]) -> float:
    """For Kruskal and Wallis's statistic; `ranks` holds one group after the other."""
    count = math.factorial(len(ranks)) // math.prod(map(math.factorial, sizes))
    starts = np.cumsum([0, *sizes[:-1]])

    def statistic(rows: Floats) -> Floats:
        return np.asarray((np.add.reduceat(rows, starts, axis=-1) ** 2 / sizes).sum(axis=-1))

    if exact := count <= SHUFFLES and len(ranks) <= 40:
        found = statistic(ranks[np.array(_splits(tuple(range(len(ranks))), sizes))])
    else:
        random, batch = np.random.default_rng(0), np.tile(ranks, (SHUFFLES // 100, 1))
        found = np.concatenate([statistic(random.permuted(batch, axis=1)) for _ in range(100)])
    return _share(found, float(statistic(ranks)), exact=exact)


def blocks_p(ranks: Floats) -> float:
    """For Friedman's statistic, with the (problems, algorithms) ranks shuffled within each row."""
    observed, algorithms = float((ranks.sum(axis=0) ** 2).sum()), ranks.shape[1]
    sums: Floats = np.zeros((1, algorithms))
    chances: Floats = np.ones(1)
    for row in ranks if algorithms <= 7 else ():
        orders = np.array(sorted(set(itertools.permutations(row.tolist()))))
        if len(sums) * len(orders) > 4 * SHUFFLES:
            break
        # The statistic does not depend on which algorithm has which sum.
        reached = np.sort((sums[:, None] + orders).reshape(-1, algorithms), axis=1)
        sums, places = np.unique(reached, axis=0, return_inverse=True)
        shares = np.repeat(chances / len(orders), len(orders))
        chances = np.asarray(np.bincount(places.ravel(), shares), float)
    if sums[0].sum() == ranks.sum():
        return min(1.0, float(chances[(sums**2).sum(axis=1) >= observed].sum()))
    random, sums = np.random.default_rng(0), np.zeros((SHUFFLES, algorithms))
    for row in ranks:
        sums += random.permuted(np.tile(row, (SHUFFLES, 1)), axis=1)
    return _share((sums**2).sum(axis=1), observed, exact=False)


def pairs_p(ranks: Floats) -> Floats:
    """For each pair of algorithms, of so wide a gap between their sums of such ranks."""
    whole, chances = _whole(ranks), np.ones(1)
    algorithms = whole.shape[1]
    for row in whole:
        gaps = (row[:, None] - row)[~np.eye(algorithms, dtype=bool)] + 2 * algorithms
        chances = np.convolve(chances, np.bincount(gaps, minlength=4 * algorithms + 1) / len(gaps))
    widths = np.abs(np.arange(len(chances)) - len(chances) // 2)
    pairs = itertools.combinations(whole.sum(axis=0).tolist(), 2)
    return np.minimum([chances[widths >= abs(one - other)].sum() for one, other in pairs], 1.0)
