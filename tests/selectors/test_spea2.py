"""SPEA2 and NSGA-II against their definitions."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import naive
from helpers import bag, make_selector, point_sets, survivors
from pisa_selectors.parts import neighbours, ranking, truncation
from pisa_selectors.parts.density import crowding_distance
from pisa_selectors.parts.pool import Survivors
from pisa_selectors.parts.sampling import draw, tournament
from pisa_selectors.parts.truncation import truncate
from pisa_selectors.spea2 import raw_fitness, strength


def test_strength_counts_the_dominated():
    points = np.array([[1.0, 2], [2, 3], [3, 4]])
    assert (strength(points).tolist(), raw_fitness(points).tolist()) == ([2, 1, 0], [0, 2, 3])


def test_truncation_looks_at_later_neighbours_in_any_order():
    line = [(0, 10), (1, 9), (5, 5), (10, 0)]
    for points, size, expected in (
        (line, 3, [(0, 10), (5, 5), (10, 0)]),
        ([*line, (10, 0)], 2, [(0, 10), (10, 0)]),
    ):
        for order in itertools.permutations(points):
            assert sorted(order[row] for row in survivors("spea2", order, size)) == expected


@given(point_sets(most=80))
def test_raw_fitness_by_both_methods(points):
    expected = naive.raw_fitness(points.tolist())
    assert raw_fitness(points).tolist() == expected
    assert ranking.divided_dominator_sum(points, strength(points)).tolist() == expected


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_dominator_counts_of_a_large_set(dim):
    points = np.random.default_rng(dim).integers(0, 40, (1500, dim)).astype(float)
    expected = ((points[:, None] >= points).all(2) & (points[:, None] > points).any(2)).sum(1)
    assert (ranking.dominator_sum(points) == expected).all()


@pytest.mark.parametrize("dense_limit", [500, 10])
@given(
    point_sets(most=45) | point_sets(most=45, ties=False) | point_sets((2, 2), 45, front=True),
    st.integers(1, 44),
)
def test_truncation_by_matrix_and_by_tree(dense_limit, points, size):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(neighbours, "DENSE_LIMIT", dense_limit)
        kept = truncate(points, size)
    assert bag(points[kept]) == bag(
        points[naive.truncate(points.tolist(), range(len(points)), size)]
    )


@pytest.mark.parametrize("listed", [2, 4])
@given(point_sets((2, 3), 45, front=True) | point_sets(most=45, ties=False), st.integers(1, 44))
def test_truncation_when_the_lists_of_neighbours_run_out(listed, points, size):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(truncation, "_FIRST_NEIGHBOURS", listed)
        kept = truncate(points, size)
    expected = naive.truncate(points.tolist(), range(len(points)), size)
    assert bag(points[kept]) == bag(points[expected])


def test_truncation_of_an_even_line():
    points = np.array([[k, 30.0 - k] for k in range(31)])
    assert truncate(points, 7).tolist() == naive.truncate(points.tolist(), range(31), 7)


@pytest.mark.parametrize("dense_limit", [500, 10])
@given(point_sets(), st.integers(1, 29), st.sampled_from([None, 1, 3]))
def test_environmental_selection_and_fitness(dense_limit, points, size, k):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(neighbours, "DENSE_LIMIT", dense_limit)
        kept = make_selector("spea2", size, points.shape[1], lambda_=7, k=k).survive(points, 0)
    fitness = np.array(
        naive.spea2_fitness(points.tolist(), min(k or math.isqrt(size + 7), len(points) - 1))
    )
    front = np.flatnonzero(fitness < 1).tolist()
    if len(front) >= size:
        assert bag(points[kept.rows]) == bag(points[naive.truncate(points.tolist(), front, size)])
    else:
        assert sorted(fitness[kept.rows]) == sorted(fitness)[:size]
    assert kept.fitness + 1 / (2 - kept.tie_break) == pytest.approx(fitness[kept.rows], rel=1e-12)


def test_binary_tournaments_with_replacement():
    winners = tournament(
        np.random.default_rng(1), 90_000, 2, np.array([1, 0, 0]), np.array([-9.0, 2, 1])
    )
    assert np.bincount(winners) / 90_000 == pytest.approx([1 / 9, 3 / 9, 5 / 9], abs=0.01)


def test_crowding_ignores_a_constant_objective():
    assert crowding_distance(np.array([[0.0, 2, 5], [1, 1, 5], [2, 0, 5]])).tolist() == [
        np.inf,
        2,
        np.inf,
    ]


def test_nsga2_does_not_mix_up_front_and_population_places():
    assert sorted(survivors("nsga2", [(11, 11), (0, 10), (1, 9), (5, 5), (10, 0)], 3)) == [1, 3, 4]


@given(point_sets(), st.integers(1, 29))
def test_nsga2(points, size):
    expected = []
    for front in naive.fronts(points.tolist()):
        crowding = dict(zip(front, naive.crowding(points[front].tolist()), strict=True))
        expected += sorted(front, key=crowding.get, reverse=True)
    assert survivors("nsga2", points, size, copies_last=False) == expected[:size]


@pytest.mark.parametrize("cells", [1 << 18, 50])
@given(point_sets((2, 6)) | point_sets((2, 6), front=True), st.integers(1, 29))
def test_shift_based_density(cells, points, size):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(neighbours, "_BLOCK_CELLS", cells)
        kept = make_selector("spea2", size, points.shape[1], k=2, sde=True).survive(points, 0)
    listed = points.tolist()
    fitness = np.array(naive.spea2_fitness(listed, min(2, len(points) - 1), naive.shifted))
    if len(front := naive.front(listed)) >= size:
        assert bag(points[kept.rows]) == bag(
            points[naive.truncate(listed, front, size, naive.shifted)]
        )
    else:
        assert sorted(fitness[kept.rows]) == sorted(fitness)[:size]
    assert kept.fitness + 1 / (2 - kept.tie_break) == pytest.approx(fitness[kept.rows], rel=1e-12)


def test_crowding_of_a_large_front_with_and_without_ties():
    points = np.random.default_rng(1).random((400, 2))
    points[:, 1] = points[:, 1].round(2)
    assert crowding_distance(points).tolist() == naive.crowding(points.tolist())


@pytest.mark.parametrize(("compare", "winner"), [("fronts", 0), ("dominance", 1)])
def test_what_nsga2s_tournaments_compare(compare, winner):
    points, depths, crowding = np.array([[0.0, 5], [5, 1]]), np.array([0, 1]), np.array([-1.0, -2])
    selector = make_selector("nsga2", 2, 2, mu=10, compare=compare)
    entrants = Survivors(np.arange(2), depths, crowding)
    assert set(selector.mate(points, entrants)) == {winner}
    assert set(selector.mate(np.array([[0.0, 0], [5, 1]]), entrants)) == {0}


def test_drawing_in_turn_gives_everyone_an_equal_share():
    counts = np.bincount(draw(np.random.default_rng(1), 7, 31, in_turn=True))
    assert sorted(counts) == [4] * 4 + [5] * 3
