"""Tests with ties against every relabelling, and fast scores against naive ones."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from helpers import point_sets
from pisa_assessment import Run, compare, comparison, frame, indicators, nearby, statistics

SAMPLE = st.lists(st.integers(0, 3), min_size=2, max_size=5)


def two_sided(first, values):
    """Twice the smaller tail of the first sample's sum, over all relabellings."""
    sums = np.array([sum(part) for part in itertools.combinations(values, len(first))])
    observed = sum(values[: len(first)])
    return min(1, 2 * min((sums <= observed).mean(), (sums >= observed).mean()))


def test_hypervolumes_of_zero():
    zeros, mixed = [0] * 6, [0, 0, 1, 2, 3, 4]
    for p in (statistics.mann_whitney, statistics.kruskal_wallis):
        assert p(zeros, mixed) == pytest.approx(56 / 924)
    # Many runs are still few if nearly all of them tie.
    exact = 2 * math.comb(200, 4) / math.comb(400, 4)
    assert statistics.mann_whitney([0] * 200, [0] * 196 + [1, 2, 3, 4]) == pytest.approx(exact)


@given(SAMPLE, SAMPLE)
def test_two_samples_with_ties(first, second):
    ranks = stats.rankdata(first + second).tolist()
    assert statistics.mann_whitney(first, second) == pytest.approx(two_sided(first, ranks))
    # Scores that differ in their late digits, where rounding could break the ties.
    close = ([0.7 + value * 2**-30 for value in own] for own in (first, second))
    exact = two_sided(first, first + second)
    assert statistics.randomisation_test(*close).p == pytest.approx(exact)


def test_large_samples_fall_back_on_the_approximation():
    first, second = np.arange(300) // 2, np.arange(300) // 2 + 9
    assert statistics.mann_whitney(first, second) == stats.mannwhitneyu(first, second).pvalue


@settings(max_examples=15)
@given(st.lists(st.integers(0, 2), min_size=6, max_size=6))
def test_three_samples_with_ties(values):
    orders = np.array(list(itertools.permutations(stats.rankdata(values))))
    spread = (orders.reshape(-1, 3, 2).sum(axis=2) ** 2).sum(axis=1)
    p = statistics.kruskal_wallis(values[:2], values[2:4], values[4:])
    assert p == pytest.approx((spread >= spread[0]).mean())


def test_random_relabellings_stand_in_for_too_many():
    # All three runs that score fall into one of three groups of ten.
    exact = 3 * math.comb(10, 3) / math.comb(30, 3)
    p = statistics.kruskal_wallis([0] * 10, [0] * 10, [0] * 7 + [1] * 3)
    assert p == pytest.approx(exact, rel=0.05)
    # One of eight algorithms wins on both problems.
    assert statistics.friedman([[0] + [1] * 7] * 2).p == pytest.approx(1 / 8, rel=0.05)


@settings(max_examples=25)
@given(st.lists(st.lists(st.integers(0, 2), min_size=3, max_size=3), min_size=1, max_size=3))
def test_friedman_with_ties(scores):
    scores = [*scores, [0, 0, 1]]
    ranks = stats.rankdata(scores, axis=1)
    sums = np.array(list(itertools.product(*map(itertools.permutations, ranks)))).sum(axis=1)
    result, spread = statistics.friedman(scores), (sums**2).sum(axis=1)
    assert result.p == pytest.approx((spread >= spread[0]).mean())
    gaps = np.abs([sums[:, a] - sums[:, b] for a, b in itertools.combinations(range(3), 2)])
    assert result.holm == pytest.approx(statistics.holm((gaps >= gaps[:, :1]).mean(axis=1)))


@given(point_sets((1, 5), 120))
def test_scores_by_blocks_equal_those_by_all_pairs(points):
    own, other = points[::2], points[1::2]
    gaps = own[:, None] - other
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(nearby, "FEW_PAIRS", 1), patch.setattr(nearby, "_FEW_TARGETS", 2)
        patch.setattr(indicators, "_FEW_POINTS", 0)
        assert indicators.coverage(own, other) == (gaps <= 0).all(axis=2).any(axis=0).mean()
        for score, parts in ((indicators.igd, gaps), (indicators.igd_plus, np.maximum(gaps, 0))):
            naive = np.linalg.norm(parts, axis=2).min(axis=0).mean()
            assert score(own, other) == pytest.approx(naive)


@given(point_sets((1, 4), 30))
def test_dominance_over_all_pairs_of_runs(points):
    parts = [part for part in np.array_split(points, 5) if len(part)]
    (problem,) = compare([Run("ab"[k % 2], part) for k, part in enumerate(parts)]).problems
    pairs = itertools.product(problem.fronts["a"], problem.fronts["b"])
    gaps = [(one[:, None] - other).max(axis=2).min(axis=0) for one, other in pairs]
    found = problem.dominance["a", "b"]
    assert found.coverage == pytest.approx(np.mean([(gap <= 0).mean() for gap in gaps]))
    assert found.epsilon == pytest.approx(np.median([gap.max() for gap in gaps]))


def test_samples_stand_in_for_too_much_work_and_say_so(monkeypatch):
    random = np.random.default_rng(1)
    runs = [Run("ab"[k % 2], random.dirichlet(np.ones(4), 60) + k % 2 / 99) for k in range(12)]
    exact = compare(runs)
    monkeypatch.setattr(comparison, "_MOST_PAIR_WORK", 20_000)
    monkeypatch.setattr(frame, "_MOST_DISTANCES", 0)
    monkeypatch.setattr(frame, "_LEAST_SAMPLE", 300)
    monkeypatch.setattr(frame, "_EXACT_WORK", {4: (2, 0)})
    rough = compare(runs)
    assert not exact.notes and len(rough.notes) == 3
    (exact,), (rough,) = exact.problems, rough.problems
    for key, share in (("hypervolume", 0.01), ("igd+", 0.1), ("gd", 0), ("spread", 0)):
        assert rough.scores[key]["b"] == pytest.approx(exact.scores[key]["b"], rel=share)
    assert rough.paired == 0.5
    assert rough.dominance["a", "b"] == pytest.approx(exact.dominance["a", "b"], abs=0.02)
