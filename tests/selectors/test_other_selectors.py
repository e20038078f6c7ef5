"""The remaining selectors, against naive versions or worked examples."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import naive
from helpers import feed, make_selector, point_sets, survivors
from pisa_selectors import moga, nsga, nsga3, spea
from pisa_selectors.parts.density import epanechnikov_radius
from pisa_selectors.parts.ranking import depth, dominator_sum
from pisa_selectors.parts.sampling import universal_sampling

# Tables 3 and 4 of Purshouse and Fleming: A to E.
TABLE = np.array([[0.1, 0.7], [0.3, 0.4], [0.5, 0.5], [0.8, 0.1], [0.9, 0.6]])


def parent_shares(name, points, mu=6000, **options):
    points = np.array(points, float)
    selector = make_selector(name, len(points), points.shape[1], mu, **options)
    return np.bincount(feed(selector, points, len(points))[0].parents, minlength=len(points)) / mu


@given(point_sets((2, 4), 20, ties=False), st.integers(1, 19))
def test_spea_clustering(points, size):
    assert spea.cluster(points, size).tolist() == naive.clusters(points.tolist(), size)


@given(point_sets())
def test_spea_fitness(points):
    archive, population = points[:3].tolist(), points.tolist()
    strengths = [
        sum(naive.covers(a, p) for p in population) / (len(population) + 1) for a in archive
    ]
    others = [
        1 + sum(s for s, a in zip(strengths, archive, strict=True) if naive.covers(a, p))
        for p in population
    ]
    assert spea.fitness(points[:3], points) == pytest.approx(strengths + others)


def test_spea_forgets_its_population_but_not_its_archive():
    points = np.array([(0, 4), (4, 0), (5, 5), (6, 6), (7, 7), (4, 0)], float)
    first, second = feed(make_selector("spea", 3, 2, mu=200), points, 3)
    assert (first.archive.tolist(), second.archive.tolist()) == ([0, 1, 2], [0, 1, 3, 4, 5])


@pytest.mark.parametrize("name", ["semo", "femo"])
@given(point_sets(), st.integers(1, 5))
def test_semo_and_femo_keep_the_first_of_each_nondominated_vector(name, points, batch):
    expected = naive.epsilon_approximate(points.tolist(), naive.covers)
    assert (
        feed(make_selector(name, 1, points.shape[1]), points, batch)[-1].archive.tolist()
        == expected
    )


@given(point_sets())
def test_femo_picks_a_parent_with_the_fewest_offspring(points):
    offspring = np.zeros(len(points))
    for archive, (parent,) in feed(make_selector("femo", 1, points.shape[1]), points, 1):
        assert offspring[parent] == offspring[archive].min()
        offspring[parent] += 1


@given(point_sets(), st.integers(1, 6))
def test_ar1(points, size):
    rows, archive = points.tolist(), []
    for new, point in enumerate(rows):
        beaten = [member for member in archive if naive.dominates(point, rows[member])]
        if beaten or (
            len(archive) < size and not any(naive.covers(rows[m], point) for m in archive)
        ):
            archive = [member for member in archive if member not in beaten] + [new]
    assert (
        feed(make_selector("ar1", size, points.shape[1]), points, 1)[-1].archive.tolist() == archive
    )


CLUSTERED = [(0, 10), (0.1, 9.9), (0.2, 9.8), (6, 4), (10, 0)]


def test_pesa_thins_and_avoids_the_most_squeezed_cell():
    for seed in range(5):
        assert survivors("pesa", [*CLUSTERED, (7, 7)], 4, divisions=4, seed=seed)[-2:] == [3, 4]
    assert parent_shares("pesa", CLUSTERED, divisions=4)[:3].sum() == pytest.approx(
        0.6**2, abs=0.03
    )


def test_paes_acceptance_rules():
    steps = [
        ((5, 5), 0, {0}),
        ((6, 6), 0, {0}),  # dominated by the current solution
        ((0, 10), 0, {0, 2}),  # archived, but no less crowded
        ((4, 4), 3, {2, 3}),  # dominates the current solution
        ((4.1, 3.9), 3, {2, 3, 4}),  # shares its cell
        ((4.05, 3.95), 3, {2, 3, 4}),  # the archive is full, and its cell is the most crowded
    ]
    points = np.array([point for point, _, _ in steps] + [(10, 0)], float)
    *answers, last = feed(make_selector("paes", 1, 2, archive_size=3, divisions=4), points, 1)
    assert [(a.parents[0], set(a.archive.tolist())) for a in answers] == [
        step[1:] for step in steps
    ]
    assert last.parents[0] == 6 and {2, 6} < set(last.archive.tolist()) and len(last.archive) == 3


def test_vega_gives_each_objective_half_the_parents():
    assert parent_shares("vega", [(0, 4), (3, 4), (4, 0), (4, 4)]) == pytest.approx(
        [0.4, 0.1, 0.5, 0], abs=1e-3
    )


def test_weighted_sum():
    assert survivors("weighted-sum", [(0, 9), (5, 1), (9, 0), (1, 2)], 2, weights=[1, 2]) == [3, 1]
    # The middle point has the least sum for a first weight from 1/4 to 3/4.
    shares = parent_shares("weighted-sum", [(0, 4), (1, 1), (4, 0)], tournament=40)
    assert shares == pytest.approx([0.25, 0.5, 0.25], abs=0.03)


def test_npga_prefers_the_undominated_and_then_the_lonely():
    assert parent_shares("npga", [(0, 0), (1, 1)], 2000) == pytest.approx([0.75, 0.25], abs=0.04)
    assert parent_shares("npga", [(0, 1), (0, 1), (1, 0)], 2000)[2] == pytest.approx(0.5, abs=0.03)


def test_nsga_shares_a_dummy_fitness_within_each_front():
    points = np.array([(0, 8), (0, 8), (8, 0), (10, 10)], float)
    assert nsga.shared_fitness(points, 0.1) == pytest.approx([2, 2, 4, 0.99 * 2])


def test_random_ignores_the_objectives():
    assert survivors("random", TABLE, 3) == survivors("random", -TABLE, 3)
    assert parent_shares("random", TABLE) == pytest.approx([0.2] * 5, abs=0.03)


def test_moga_tables_3_and_4():
    ranks = dominator_sum(TABLE)
    assert (ranks.tolist(), depth(TABLE).tolist()) == ([0, 0, 1, 0, 3], [0, 0, 1, 0, 2])
    assert moga.isolation(TABLE, ranks) == pytest.approx(
        [0.361, 0.361, np.inf, 0.583, np.inf], abs=5e-4
    )
    for sharing, fitness in (("off", [4, 4, 2, 4, 1]), ("intra", [3.5, 3.5, 2, 5, 1])):
        assert parent_shares(
            "moga", TABLE, 30, sharing=sharing, elitism=False
        ) * 15 == pytest.approx(fitness)


def test_moga_epanechnikov_sharing():
    # Silverman's constant for two dimensions is 2.40.
    assert epanechnikov_radius(TABLE) == pytest.approx(
        2.40 * 5 ** (-1 / 6) * TABLE.var(0).mean() ** 0.5, rel=0.002
    )
    fitness = moga.epanechnikov_fitness(TABLE, dominator_sum(TABLE))
    assert fitness[[0, 1, 3]].sum() == pytest.approx(12) and fitness[3] > fitness[0]


@pytest.mark.parametrize(("elitism", "expected"), [(True, [0, 3]), (False, [])])
def test_moga_carries_a_truncated_elite_over(elitism, expected):
    selector = make_selector("moga", 5, 2, elitism=elitism, elite_size=2)
    archive = feed(selector, np.vstack([TABLE, TABLE + 1, TABLE + 2]), 5)[-1].archive
    assert sorted(archive.tolist()) == [*expected, 10, 11, 12, 13, 14]


@given(st.lists(st.integers(0, 9), min_size=1).filter(any), st.integers(1, 50), st.integers(0, 99))
def test_universal_sampling_is_within_one_of_the_expectation(shares, count, seed):
    drawn = universal_sampling(np.random.default_rng(seed), count, np.array(shares, float))
    assert (
        np.abs(
            np.bincount(drawn, minlength=len(shares)) - count * np.array(shares) / sum(shares)
        ).max()
        < 1
    )


def _epsilon(one, other):
    return max(a - b for a, b in zip(one, other, strict=True))


def _volume(one, other):
    corner = [1.1] * len(one)
    covered = [other] if naive.dominates(one, other) else [one, other]
    return naive.hypervolume(covered, corner) - naive.hypervolume([one], corner)


@pytest.mark.parametrize("indicator", [0, 1])
@given(point_sets((2, 3), 16, ties=False), st.integers(3, 15))
def test_ibea(indicator, points, size):
    expected = naive.ibea(points.tolist(), size, [_epsilon, _volume][indicator])
    assert survivors("ibea", points, size, indicator=indicator) == expected


@pytest.mark.parametrize(
    ("dim", "most", "count"), [(3, 92, 91), (5, 212, 210), (8, 156, 156), (10, 276, 275)]
)
def test_nsga3_uses_the_papers_numbers_of_directions(dim, most, count):
    directions = nsga3.reference_directions(dim, most)
    assert len(np.unique(directions, axis=0)) == count and directions.sum(axis=1) == pytest.approx(
        1
    )


def test_nsga3_keeps_the_point_nearest_each_direction():
    lattice = nsga3.reference_directions(3, 15)
    points = (
        np.vstack([np.random.default_rng(1).dirichlet(np.ones(3), 30), lattice]) * [1, 10, 1000] + 5
    )
    assert sorted(survivors("nsga3", points, 15)) == list(range(30, 45))
