"""Projection against a search of all faces, and even draws against rejection."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import linprog
from scipy.stats import ks_2samp

from pisa_models.problem.polytope import Limits, Polytope, project

INF = np.inf


def polytope(high, rows, least, most, step=0.0, counts=()):
    high, limits = np.array(high, float), Limits(*(np.array(a, float) for a in (rows, least, most)))
    return Polytope(0 * high, high, step + 0 * high, limits, list(counts))


@st.composite
def limits_of(draw):
    """In small whole numbers, so that rows repeat, vanish, and meet in corners."""
    count = draw(st.integers(1, 3))
    rows = draw(arrays(float, (count, 3), elements=st.integers(-2, 2), fill=st.nothing()))
    ends = draw(arrays(float, count, elements=st.integers(-2, 4))) / 2
    room = st.sampled_from([(0, 0), (-INF, 0), (0, INF), (0, 0.5)])
    return Limits(rows, *(ends + np.array([draw(room) for _ in ends]).T))


def naive_projection(point, limits):
    """The nearest allowed one of its projections onto every face; None if there is none."""
    rows = np.vstack([np.eye(3), limits.rows])
    least, most = np.append([0] * 3, limits.least), np.append([1] * 3, limits.most)
    planes = [(row, end) for ends in (least, most) for row, end in zip(rows, ends, strict=True)]
    planes, found = [plane for plane in planes if np.isfinite(plane[1])], [point]
    for face in (f for size in (1, 2, 3) for f in itertools.combinations(planes, size)):
        normals, ends = map(np.array, zip(*face, strict=True))
        found.append(point + np.linalg.lstsq(normals, ends - normals @ point)[0])
    sums = np.array(found) @ rows.T
    allowed = np.array(found)[((least - 1e-9 <= sums) & (sums <= most + 1e-9)).all(axis=1)]
    return min(allowed, key=lambda one: np.linalg.norm(one - point), default=None)


@given(limits_of(), arrays(float, 3, elements=st.integers(-2, 6), fill=st.nothing()))
def test_a_projection_is_the_nearest_allowed_point(limits, quarters):
    point, expected = quarters / 4, naive_projection(quarters / 4, limits)
    [found], [exists] = project(point[None], np.zeros((1, 3)), np.ones((1, 3)), limits)
    assert exists == (expected is not None) != polytope([1] * 3, *limits).is_empty()
    if exists:
        # A slack counts for a hundredth in the squared distance.
        assert found == pytest.approx(expected, abs=0.03)
        sums = limits.rows @ found
        assert (limits.least - 1e-9 <= sums).all() and (sums <= limits.most + 1e-9).all()


@pytest.mark.parametrize("seed", range(8))
def test_among_many_limits_a_point_is_found_just_where_a_linear_program_finds_one(seed):
    rng = np.random.default_rng(seed)
    rows, points = rng.normal(size=(8, 12)), rng.random((15, 12))
    sums, is_held = rows @ rng.random(12), rng.random(points.shape) < 0.4
    limits = Limits(rows, np.where(np.arange(8) < 2, sums, -INF), sums)
    low, high = np.where(is_held, points, 0.0), np.where(is_held, points, 1.0)
    found, exists = project(points, low, high, limits)
    programs = (
        linprog(np.zeros(12), rows[2:], sums[2:], rows[:2], sums[:2], ends)
        for ends in np.stack([low, high], axis=2)
    )
    assert exists.tolist() == [program.success for program in programs]
    assert (found[is_held] == points[is_held]).all()
    assert (found[exists] @ rows.T <= sums + 1e-9).all()


def drawn(shape, count=1500):
    rng = np.random.default_rng(0)
    values = rng.random((count, len(shape.high))) * shape.high
    return shape.draw(values, np.zeros(len(shape.high), bool), rng)


@pytest.mark.parametrize(
    ("shape", "total"),
    [
        (polytope([1] * 3, [[1] * 3], [1], [1]), 1),
        (polytope([1] * 10, [[1] * 10], [-INF], [1]), None),
        (polytope([60, 50, 35, 4], [[1] * 4, [1, -1, 0, 0]], [100, 0], [100, INF]), 100),
    ],
)
def test_draws_are_as_even_as_those_that_rejection_keeps(shape, total):
    size, (rows, least, most) = len(shape.high), shape.limits
    even = np.random.default_rng(1).dirichlet(np.ones(size + (not total)), 200_000)
    even = even[:, :size] * (total or 1)
    sums = even @ rows.T
    kept = even[
        (even <= shape.high).all(1) & ((least - 1e-9 <= sums) & (sums <= most + 1e-9)).all(1)
    ]
    found = drawn(shape)
    assert shape.holds(found).all() and len(kept) > 1000
    assert ks_2samp(found, kept[:3000]).statistic.max() < 0.07


def test_draws_on_steps_reach_every_design_about_as_often():
    found, counts = np.unique(
        drawn(polytope([4] * 3, [[1] * 3], [4], [4], 1)), False, False, True, 0
    )
    assert found.tolist() == [list(p) for p in itertools.product(range(5), repeat=3) if sum(p) == 4]
    assert counts.max() < 2 * counts.min()


def test_a_count_keeps_the_largest_parts_and_draws_every_choice_of_them():
    shape = polytope([1] * 4, [[1] * 4], [1], [1], counts=[(np.arange(4), 2)])
    start, rng = np.array([[0.1, 0.4, 0.2, 0.3]]), np.random.default_rng(0)
    assert shape.nearest(start, np.zeros(4, bool), rng)[0] == pytest.approx([0, 0.55, 0, 0.45])
    choices, counts = np.unique(drawn(shape) > 0, axis=0, return_counts=True)
    assert choices.sum(axis=1).tolist() == [2] * 6 and counts.max() < 1.4 * counts.min()
