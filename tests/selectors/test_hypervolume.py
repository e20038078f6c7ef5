"""Hypervolume selection against its definition."""

import itertools

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import naive
from helpers import bag, feed, make_selector, point_sets, survivors
from pisa_selectors.parts import adjacency, contributions
from pisa_selectors.parts.contributions import removal_order
from pisa_selectors.parts.scaling import unit_box


def test_tied_coordinates():
    volumes = {(1, 2, 3): 1, (1, 3, 2): 1, (2, 1, 1): 12}
    for order in itertools.permutations(volumes):
        measure = contributions._exact(np.array(order, float), 4.0)
        found = [measure(row, np.arange(3) != row) for row in range(3)]
        assert (
            found
            == moocore.hv_contributions(order, 4).tolist()
            == [volumes[point] for point in order]
        )


def test_after_one_copy_goes_the_other_counts():
    points = np.array([(1.0, 3), (2, 2), (2, 2), (3, 1)])
    assert moocore.hv_contributions(points, 4).tolist() == [1, 0, 0, 1]
    assert bag(points[survivors("hypervolume", points, 3)]) == [(1, 3), (2, 2), (3, 1)]
    crowded = np.array([(0.0, 9), (0.5, 8.5), (4, 4), (4, 4), (9, 0)])
    assert bag(crowded[survivors("hypervolume", crowded, 3)]) == [(0, 9), (4, 4), (9, 0)]


@pytest.mark.parametrize(("dim", "most"), [(1, 5), (2, 25), (3, 20), (4, 9)])
@given(data=st.data())
def test_each_removal_is_of_a_least_contributor(dim, most, data):
    points = data.draw(point_sets((dim, dim), most, ties=data.draw(st.booleans()), front=True))
    count = data.draw(st.integers(1, len(points)))
    order = removal_order(points, count, np.random.default_rng(1), 1.5).tolist()
    assert len(set(order)) == count
    scaled = list(map(tuple, unit_box(points).tolist()))
    varying = [k for k in range(dim) if np.ptp(points[:, k])]
    boundary = {min(scaled, key=lambda point, k=k: (point[k], point)) for k in varying}
    rows = list(range(len(points)))
    for removed in order:
        left = [scaled[row] for row in rows]
        volumes = naive.contributions(left, [1.5] * dim)
        free = {
            row: v
            for row, v in zip(rows, volumes, strict=True)
            if scaled[row] not in boundary or left.count(scaled[row]) > 1
        }
        assert not free or free[removed] <= min(free.values()) + 1e-12
        rows.remove(removed)


@pytest.mark.parametrize("pairs_up_to", [0, 80])
@given(point_sets((3, 3), 80, front=True))
def test_rounds_by_pairs_and_by_sweep_with_ties(pairs_up_to, points):
    points = unit_box(points[moocore.is_nondominated(points)])
    kept = list(contributions.boundary(points))
    count = len(points) - len(set(kept))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(adjacency, "_PAIRS_UP_TO", pairs_up_to)
        order = contributions._three_objectives(points, count, 1.5)
    rows = list(range(len(points)))
    for removed in order:
        volumes = moocore.hv_contributions(points[rows], 1.5) + 10 * np.isin(rows, kept)
        assert volumes[rows.index(removed)] <= volumes.min() + 1e-12
        rows.remove(removed)
    assert set(rows) == set(kept)


@pytest.mark.parametrize("seed", range(3))
def test_many_removals_a_round_equal_one_at_a_time(seed):
    points = np.abs(np.random.default_rng(seed).normal(size=(400, 3)))
    points = unit_box(points / np.linalg.norm(points, axis=1, keepdims=True))
    rows, boundary, expected = list(range(400)), points.argmin(axis=0), []
    for _ in range(250):
        volumes = moocore.hv_contributions(points[rows], 1.1) + 10 * np.isin(rows, boundary)
        expected.append(rows.pop(volumes.argmin()))
    assert removal_order(points, 250, np.random.default_rng(1), 1.1).tolist() == expected


@given(point_sets(), st.integers(1, 29), st.booleans())
def test_better_fronts_come_first(points, size, ranked):
    depth = {
        row: level for level, front in enumerate(naive.fronts(points.tolist())) for row in front
    }
    rows = survivors("hypervolume", points, size, ranked=ranked, copies_last=False)
    kept = [depth[row] for row in rows]
    assert (kept if ranked else sorted(kept)) == sorted(depth.values())[:size]


def test_ranked_lists_the_largest_contributor_first():
    points = [(0, 10), (4, 4), (1, 9), (10, 0), (11, 11)]
    assert survivors("hypervolume", points, 5, ranked=True)[2:] == [1, 2, 4]


def test_sampled_contributions_are_near_the_exact_ones():
    points = np.random.default_rng(1).dirichlet(np.ones(5), 12)
    exact = contributions._exact(points, 1.1)
    sampled = contributions._sampled(points, 1.1, 20_000, np.random.default_rng(1))
    for row in range(12):
        others = np.arange(12) != row
        assert sampled(row, others) == pytest.approx(exact(row, others), rel=0.15)


@pytest.mark.parametrize("ranked", [False, True])
@given(point_sets((2, 3), 40, ties=False), st.integers(4, 12))
def test_one_at_a_time_is_like_choosing_from_each_pool_afresh(ranked, points, size):
    selector = make_selector("hypervolume", size, points.shape[1], lambda_=1, ranked=ranked)
    pool = []
    for row, (archive, _) in enumerate(feed(selector, points, 1)):
        pool = np.array([*pool, row])
        afresh = pool[survivors("hypervolume", points[pool], size)]
        # Among protected boundary points the choice is random.
        if len(naive.fronts(points[pool].tolist())[-1]) not in range(2, points.shape[1] + 1):
            assert set(archive) == set(afresh)
        levels = {r: k for k, f in enumerate(naive.fronts(points[archive].tolist())) for r in f}
        order = [levels[place] for place in range(len(archive))]
        assert not ranked or order == sorted(order)
        pool = archive


@pytest.mark.parametrize(
    ("compare", "least", "most"), [("fronts", 0, 120), ("dominance", 180, 200)]
)
def test_only_tournaments_by_dominance_favour_the_ends_of_a_front(compare, least, most):
    x = np.linspace(0, 1, 20)
    selector = make_selector("hypervolume", 20, 2, mu=1000, compare=compare)
    parents = selector.select(np.arange(20), np.column_stack([x, 1 - x])).parents
    assert least <= np.isin(parents, [0, 19]).sum() <= most
