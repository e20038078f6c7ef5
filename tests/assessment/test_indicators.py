"""Indicators and statistics."""

import itertools
import math

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import naive
from helpers import point_sets
from pisa_assessment import indicators, statistics
from pisa_assessment.plots.attainment import attained_share, attainment_surface


def test_cases_that_other_libraries_got_wrong():
    assert indicators.hypervolume([[0.5, 0.5]], np.array([2, 2])) == 2.25
    assert indicators.hypervolume([[-1, -2, -3], [-3, -2, -1]], [0, 0, 0]) == 10
    for order in itertools.permutations([(1, 2, 3), (1, 3, 2), (2, 1, 1)]):
        assert indicators.hypervolume(order, [4, 4, 4]) == 21
    assert indicators.igd([[0, 0]], [[3, 0], [0, 4]]) == 3.5


@given(point_sets(most=12), st.integers(1, 11))
def test_against_the_definitions(points, cut):
    points = (points - points.min() + 1).tolist()
    own, other = points[: min(cut, len(points) - 1)], points[min(cut, len(points) - 1) :]

    def nearest(measure):
        return [min(measure(np.array(a), np.array(b)) for a in own) for b in other]

    corner = [np.max(points) + 1] * len(points[0])
    assert indicators.hypervolume(own, corner) == pytest.approx(naive.hypervolume(own, corner))
    assert indicators.epsilon_additive(own, other) == max(nearest(lambda a, b: max(a - b)))
    assert indicators.epsilon_multiplicative(own, other) == pytest.approx(
        max(nearest(lambda a, b: max(a / b)))
    )
    assert indicators.coverage(own, other) == np.mean(
        [any(naive.covers(a, b) for a in own) for b in other]
    )
    assert indicators.igd(own, other) == pytest.approx(np.mean(nearest(naive.distance)))
    assert indicators.gd(other, own) == pytest.approx(np.mean(nearest(naive.distance)))
    assert indicators.igd_plus(own, other) == pytest.approx(
        np.mean(nearest(lambda a, b: naive.distance(np.maximum(a, b), b)))
    )


def test_r2_of_one_point_is_the_expected_largest_weight():
    assert indicators.r2([[1, 1]], [0, 0]) == pytest.approx(3 / 4)
    assert indicators.r2([[1, 1, 1]], [0, 0, 0]) == pytest.approx(11 / 18, rel=0.02)


def test_spread():
    ends = [[0, 4], [4, 0]]
    assert indicators.spread([[0, 4], [2, 2], [4, 0]], ends) == 0
    assert indicators.spread([[1, 3], [4, 0], [2, 2]], ends) == pytest.approx((1 + 1) / (1 + 3))
    assert indicators.general_spread([[1, 3], [4, 0], [2, 2]], ends) == pytest.approx(
        2**0.5 * (1 + 1 / 3)
    )
    corners = np.eye(3)
    assert indicators.general_spread(corners[:2], [*corners, [0.5, 0.5, 0]]) == pytest.approx(
        2**0.5
    )


@given(point_sets((2, 2), 24), st.sampled_from([0, 25, 50, 75, 100]))
def test_attainment(points, percent):
    fronts = [part for part in np.array_split(points, 5) if len(part)]
    grid = np.unique(points)
    counts = np.array(
        [
            [sum(any(naive.covers(p, (x, y)) for p in front) for front in fronts) for x in grid]
            for y in grid
        ]
    )
    assert attained_share(fronts, grid) * len(fronts) == pytest.approx(counts)
    surface = attainment_surface(fronts, percent)
    needed = max(1, math.ceil(len(fronts) * percent / 100))
    assert (attained_share([surface], grid) == (counts >= needed)).all()


def test_two_sample_tests():
    low, high = [1, 2, 3, 4], [5, 6, 7, 8]
    assert statistics.mann_whitney(low, high) == pytest.approx(2 / 70) == statistics.least_p(4, 4)
    assert statistics.randomisation_test(low, high).p == pytest.approx(2 / 70)
    assert statistics.mann_whitney(range(10), range(10, 20)) == pytest.approx(2 / 184_756)
    assert statistics.mann_whitney([1, 1, 1], [2, 2, 2]) == 0.1
    assert len(statistics.randomisation_test(range(20), range(20)).shuffled) + 1 == 5000
    assert (statistics.vargha_delaney(high, low), statistics.vargha_delaney([1, 2], [2, 3])) == (
        1,
        0.125,
    )
    assert statistics.mann_whitney([1, 1], [1, 1]) == statistics.kruskal_wallis([1, 1], [1, 1]) == 1
    assert statistics.kruskal_wallis([1, 2], [3, 4], [5, 6]) == pytest.approx(math.exp(-32 / 14))


def test_corrections():
    assert statistics.holm([0.04, 0.01, 0.03]) == pytest.approx([0.06, 0.03, 0.06])
    # With three algorithms, two pairs cannot be equal unless the third is too.
    assert statistics.bergmann_hommel([0.04, 0.01, 0.03], 3) == pytest.approx([0.04, 0.03, 0.03])
    # With four, once 0 and 1 differ, at most three pairs can be equal.
    assert statistics.bergmann_hommel([0.001, 0.01, 0.9, 0.9, 0.9, 0.9], 4)[:2] == pytest.approx(
        [0.006, 0.03]
    )


def test_friedman():
    result = statistics.friedman([[1, 2, 3]] * 8)
    assert result.ranks.tolist() == [1, 2, 3] and result.p == pytest.approx(math.exp(-8))
    assert result.holm[1] == pytest.approx(3 * math.erfc(4 / 2**0.5))
    assert statistics.friedman([[1, 2]] * 5).p == pytest.approx(2 / 32)


def test_the_estimated_hypervolume_stays_inside_its_box():
    points = np.random.default_rng(1).dirichlet(np.ones(8), 30) * 0.01
    estimate = indicators.hypervolume(points, [1.1] * 8)
    assert estimate <= 1.1**8
    assert estimate == pytest.approx(moocore.hypervolume(points, 1.1), rel=0.01)
