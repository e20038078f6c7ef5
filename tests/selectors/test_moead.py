"""MOEA/D against its definition."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import naive
from helpers import make_selector, point_sets


@pytest.mark.parametrize(("decomposition", "theta"), [("tchebycheff", None), ("pbi", 5)])
@given(point_sets((2, 4), 40, ties=False), st.integers(4, 20), st.integers(1, 8), st.booleans())
def test_replacement(decomposition, theta, points, size, neighbours, with_copies):
    points = np.vstack([points, points[::2]]) if with_copies else points
    selector = make_selector(
        "moead", size, points.shape[1], decomposition=decomposition, neighbours=neighbours
    )
    weights, holders = selector.weights.tolist(), None
    for ids in np.array_split(np.arange(len(points)), min(3, len(points))):
        archive = selector.select(ids, points[ids]).archive
        ideal = points[: ids[-1] + 1].min(axis=0).tolist()
        holders = holders or [j % len(ids) for j in range(len(weights))]
        holders = naive.moead(points.tolist(), holders, ids, weights, neighbours, ideal, theta)
        assert archive[selector.holders].tolist() == holders


def test_of_equal_scores_the_holder_stays():
    selector = make_selector("moead", 3, 2)
    selector.select(np.arange(3), np.array([[0.0, 4], [2, 2], [4, 0]]))
    assert selector.select(np.array([3]), np.array([[2.0, 1]])).archive.tolist() == [0, 1, 2]
    assert selector.select(np.array([3]), np.array([[1.0, 1]])).archive.tolist() == [0, 2, 3]


@pytest.mark.parametrize(("chance", "share"), [(1, 1), (0, 0.15)])
def test_parents_are_neighbours(chance, share):
    selector = make_selector("moead", 30, 2, mu=2000, neighbours=3, neighbour_mating=chance)
    parents = selector.select(np.arange(30), selector.weights).parents
    gaps = np.abs(parents[::2] - parents[1::2])
    assert np.mean(gaps <= 2) == pytest.approx(share, abs=0.04)
    assert gaps.all() or not chance
