"""Warps, and the search for penalties."""

import numpy as np
import pytest

from pisa_models.surrogate.gaussian_process import Warp, bent, bent_slope
from pisa_support.penalties import penalised

BENDS = [-10.0, -1.0, 0.0, 1e-7, 2.0, 14.0]


@pytest.mark.parametrize("bend", BENDS)
def test_a_warp_rises_and_can_be_undone_far_outside_its_data(bend):
    warp, values = Warp(3.0, 5.0, bend), np.linspace(-20, 30, 101)
    assert warp(np.array([3.0, 8.0])) == pytest.approx([0, 1])
    assert (np.diff(warp(values)) > 0).all()
    assert warp.inverse(warp(values)) == pytest.approx(values, abs=1e-6)


@pytest.mark.parametrize("bend", BENDS)
def test_the_slope_matches_differences(bend):
    shares = np.linspace(0.05, 0.95, 7)
    expected = (bent(shares + 1e-6, bend) - bent(shares - 1e-6, bend)) / 2e-6
    assert bent_slope(shares, bend) == pytest.approx(expected, rel=1e-6)


def test_the_right_bend_is_a_logarithm():
    assert Warp(1.0, 999.0, np.log(1000))(np.array([10, 100])) == pytest.approx([1 / 3, 2 / 3])


@pytest.mark.parametrize(
    ("honest", "penalties"),
    [
        ([0.1, 0.5, 2.0, 3.0], [1e10]),
        ([-40.0, -3.0, 7.0], [1e10] * 20),
        ([1.0, 2.0, 3.0, 4.0], [1e6 + 2, 3e6]),
        ([1.0, 2.0, 3.0], [1e299]),
        (list(10.0 ** np.arange(-5, 12)), []),
        ([0.0, 1e-17, 3e-17, 6e-17, 5e4, 7e4], []),
        ([1e-8, 2e-8, 3e-8, 0.5], []),
        ([1.0, 2.0, 3.0, 4e6, 5e6, 6e6, 7e6], []),
        ([1e10] * 3, []),
        ([], []),
    ],
)
def test_penalties_are_told_from_honest_values(honest, penalties):
    found = penalised(np.array(penalties + honest))
    assert found.tolist() == [True] * len(penalties) + [False] * len(honest)
