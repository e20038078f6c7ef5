"""Tests of significance, their corrections, and effect sizes. All tests are two-sided."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pisa_assessment import permutations
from pisa_protocol.roles import Floats

RANDOMISATIONS = 5000
BERGMANN_HOMMEL_UP_TO = 8
# With ties, the usual approximations need more than so many runs that differ from the commonest
# value, or so many problems.
_FEW_RUNS, _FEW_PROBLEMS = 100, 20


class Randomisation(NamedTuple):
    """The difference of means, the same under random labels, and the p-value."""

    observed: float
    shuffled: Floats
    p: float


def randomisation_test(first: ArrayLike, second: ArrayLike, seed: int = 0) -> Randomisation:
    """mean(first) - mean(second) among 5,000 labellings, the observed one included."""
    from scipy import stats

    samples = np.asarray(first, float), np.asarray(second, float)
    if min(map(len, samples)) < 2:
        return Randomisation(float(samples[0].mean() - samples[1].mean()), np.empty(0), 1.0)
    centre = np.median(np.concatenate(samples))
    samples = samples[0] - centre, samples[1] - centre
    result = stats.permutation_test(
        samples,
        lambda one, other, axis: one.mean(axis) - other.mean(axis),
        vectorized=True,
        n_resamples=RANDOMISATIONS - 1,
        rng=np.random.default_rng(seed),
    )
    observed, shuffled = float(result.statistic), result.null_distribution
    # Labellings that tie with the observed one differ from it by rounding, and must all count.
    slack = 1e-12 * np.abs(np.concatenate(samples)).max()
    tail = min((shuffled <= observed + slack).sum(), (shuffled >= observed - slack).sum())
    drawn = math.comb(sum(map(len, samples)), len(samples[0])) != len(shuffled)
    return Randomisation(
        observed, shuffled, min(1.0, 2 * int(tail + drawn) / (len(shuffled) + drawn))
    )


def _all_equal(samples: Sequence[ArrayLike]) -> bool:
    return len(np.unique(np.concatenate([np.ravel(sample) for sample in samples]))) < 2


def mann_whitney(first: ArrayLike, second: ArrayLike) -> float:
    """The p-value of the rank-sum test; exact, ties or not, for up to 50 runs each and beyond."""
    from scipy import stats

    if _all_equal([first, second]):
        return 1.0
    sizes = np.size(first), np.size(second)
    ranks = stats.rankdata(np.concatenate([np.ravel(first), np.ravel(second)]))
    if (exact := permutations.rank_sum_p(ranks, sizes[0])) is not None:
        return exact
    # The approximation can claim more than any exact test could.
    return max(
        float(stats.mannwhitneyu(first, second, method="asymptotic").pvalue), least_p(*sizes)
    )


def kruskal_wallis(*samples: ArrayLike) -> float:
    """The p-value for any difference among several samples; by permutation for few with ties."""
    from scipy import stats

    if len(samples) < 2 or _all_equal(samples):
        return 1.0
    ranks = stats.rankdata(np.concatenate([np.ravel(sample) for sample in samples]))
    commonest = np.unique(ranks, return_counts=True)[1].max()
    if commonest > 1 and len(ranks) - commonest <= _FEW_RUNS:
        return permutations.groups_p(ranks, [np.size(sample) for sample in samples])
    return float(stats.kruskal(*samples).pvalue)


def quartiles(scores: ArrayLike) -> Floats:
    """The lower and the upper, along the first axis. Infinite scores allow no interpolation."""
    values = np.asarray(scores, float)
    if np.isfinite(values).all():
        return np.quantile(values, [0.25, 0.75], axis=0)
    return np.quantile(values, [0.25, 0.75], axis=0, method="nearest")


def vargha_delaney(first: ArrayLike, second: ArrayLike) -> float:
    """A12: the chance that a value of `first` is the larger, ties counting half."""
    one, other = np.asarray(first)[:, None], np.asarray(second)
    return float((one > other).mean() + (one == other).mean() / 2)


def least_p(first_runs: int, second_runs: int) -> float:
    """The smallest p-value that an exact test of so many runs can give."""
    return min(1.0, 2 / math.comb(first_runs + second_runs, first_runs))


def holm(p_values: ArrayLike) -> Floats:
    """p-values adjusted by Holm's step-down method."""
    p = np.asarray(p_values, float)
    order = np.argsort(p, kind="stable")
    adjusted = np.empty_like(p)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.asarray(np.minimum(adjusted, 1.0))


def _partitions(count: int) -> Iterator[tuple[int, ...]]:
    """Every way to group so many algorithms, as a group number for each."""
    if count == 0:
        yield ()
        return
    for groups in _partitions(count - 1):
        for group in range(max(groups, default=-1) + 2):
            yield (*groups, group)


def bergmann_hommel(p_values: ArrayLike, algorithms: int) -> Floats:
    """Adjusted p-values of all pairs, given in the order of `itertools.combinations`.

    Only sets of hypotheses that can be true together count (García and Herrera 2008).
    """
    p = np.asarray(p_values, float)
    adjusted, pairs = np.zeros_like(p), list(itertools.combinations(range(algorithms), 2))
    for groups in _partitions(algorithms):
        equal = np.array([groups[one] == groups[other] for one, other in pairs])
        if equal.any():
            adjusted[equal] = np.maximum(adjusted[equal], equal.sum() * p[equal].min())
    order = np.argsort(p, kind="stable")
    adjusted[order] = np.maximum.accumulate(adjusted[order])
    return np.asarray(np.minimum(adjusted, 1.0))


def critical_difference(algorithms: int, problems: int, level: float) -> float:
    """By how much two mean ranks must differ in Nemenyi's test."""
    from scipy import stats

    quantile = stats.studentized_range.ppf(1 - level, algorithms, np.inf)
    return float(quantile * math.sqrt(algorithms * (algorithms + 1) / (12 * problems)))


class Friedman(NamedTuple):
    """Mean ranks (1 is best), the overall p-value, and adjusted p-values for all pairs."""

    ranks: Floats
    p: float
    holm: Floats
    #: Only for up to eight algorithms.
    bergmann_hommel: Floats | None


def friedman(scores: ArrayLike) -> Friedman:
    """For (problems, algorithms) scores where lower is better; with two, the sign test."""
    from scipy import stats

    ranks = stats.rankdata(scores, axis=1)
    problems, algorithms = ranks.shape
    means = ranks.mean(axis=0)
    # A problem on which all algorithms tie says nothing.
    telling = ranks[np.ptp(ranks, axis=1) > 0]
    has_ties = bool((np.diff(np.sort(ranks, axis=1), axis=1) == 0).any())
    is_few = has_ties and len(telling) <= _FEW_PROBLEMS
    if not len(telling):
        p = 1.0
    elif algorithms == 2:
        p = stats.binomtest(int((ranks[:, 0] == 1).sum()), int((ranks[:, 0] != 1.5).sum())).pvalue
    elif is_few:
        p = permutations.blocks_p(telling)
    else:
        p = stats.friedmanchisquare(*ranks.T).pvalue
    error = math.sqrt(algorithms * (algorithms + 1) / (6 * problems))
    gaps = np.array([abs(one - other) for one, other in itertools.combinations(means, 2)])
    raw = np.array([p]) if algorithms == 2 else 2 * stats.norm.sf(gaps / error)
    if is_few and algorithms > 2:
        raw = permutations.pairs_p(telling)
    exhaustive = bergmann_hommel(raw, algorithms) if algorithms <= BERGMANN_HOMMEL_UP_TO else None
    return Friedman(means, float(p), holm(raw), exhaustive)
