"""Copies of an objective vector rank last."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import make_selector, point_sets, survivors

NAMES = ["spea2", "nsga2", "nsga3", "ibea", "hypervolume"]


@pytest.mark.parametrize("name", NAMES)
@given(point_sets((2, 3)), st.integers(1, 29))
def test_the_published_choice_among_the_distinct_and_then_copies(name, points, size):
    listed = points.tolist()
    distinct = [row for row, point in enumerate(listed) if point not in listed[row + 1 :]]
    expected = [distinct[r] for r in survivors(name, points[distinct], size, copies_last=False)]
    kept = survivors(name, points, size)
    assert kept[: len(expected)] == expected and len(set(kept)) == min(size, len(points))


@pytest.mark.parametrize("name", NAMES)
def test_the_key_restores_the_published_behaviour(name):
    points = [(0, 1), (0, 1), (1, 0), (5, 5)]
    assert sorted(survivors(name, points, 3)) == [1, 2, 3]
    assert sorted(survivors(name, points, 3, copies_last=False)) == [0, 1, 2]


@pytest.mark.parametrize("name", ["spea2", "nsga2", "ibea", "hypervolume"])
def test_copies_lose_tournaments_but_mate_on_a_plateau(name):
    def parents(points):
        selector = make_selector(name, 4, 3, mu=4000)
        return np.bincount(
            selector.select(np.arange(4), np.pad(points, [(0, 0), (0, 1)]) * 1.0).parents
        )

    counts = parents([(0, 1), (0, 1), (1, 0), (5, 5)])
    assert counts[0] < counts[3] < counts[1]
    assert parents([(1, 1)] * 4).min() > 400
