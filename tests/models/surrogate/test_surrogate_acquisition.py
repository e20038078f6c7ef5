"""Boxes against hypervolumes, and expected improvement against Monte Carlo."""

import moocore
import numpy as np
import pytest
from scipy.stats import norm

from pisa_models.problem.expressions import Name
from pisa_models.surrogate.acquisition import Acquisition, log_chance
from pisa_models.surrogate.forecast import Forecast
from pisa_models.surrogate.gaussian_process import GaussianProcess, Hyperparameters, Kernel, Warp
from pisa_models.surrogate.improvement import (
    Improvement,
    exact_cells,
    extent,
    sampled_cells,
    shortfall,
    valued_region,
)
from pisa_models.surrogate.structure import Structure
from small_models import line, taught

REFERENCE = 1.2
COMPUTED = {"a": "p", "b": "(q + 1 - x + y) / 2", "c": "2 * r"}


def sphere(count, objectives):
    points = np.abs(np.random.default_rng(0).normal(size=(count, objectives)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def knots(objectives, count):
    return np.tile(np.linspace(-0.3, REFERENCE, count), (objectives, 1))


def gain(front, point):
    reference = np.full(len(point), REFERENCE)
    after = moocore.hypervolume(np.vstack([front, point]), ref=reference)
    return after - moocore.hypervolume(front, ref=reference)


def expected(cells, means, deviation, bend=0.0):
    """For a row of warped means a candidate."""
    improvement = Improvement(cells, [Warp(0.0, 1.0, bend)] * len(cells.levels), np.ones(1))
    return np.exp(improvement.log_expected(means.T, np.full(means.T.shape, deviation)))


def forecast(feasible=True, derived=None):
    """Costs x and 1 - x + y, feasible where y >= 0.4. `derived` computes them from p, q and r."""
    points = np.random.default_rng(0).random((15, 2))
    square = dict.fromkeys("xy", (0, 1))
    problem = line(None, variables=square, constraints={"c": "<= 0"}, derived=derived)

    def model(x, y):
        return dict(zip("pqr" if derived else "abc", (x, 1 - x + y, 0.4 - y), strict=True))

    surrogate = taught(problem, model, points if feasible else points[points[:, 1] < 0.4])
    kernel = Kernel(np.ones(2), np.zeros(2), np.zeros(2, bool))
    fitted = Hyperparameters(kernel, 1e-8, Warp(-1.0, 3.0, 0.5))
    processes = {Name(n): GaussianProcess(points, v, fitted) for n, v in model(*points.T).items()}
    return Forecast(surrogate.known, Structure(problem), surrogate.domain, processes, None, False)


@pytest.mark.parametrize("objectives", [2, 3, 4, 5, 6])
@pytest.mark.parametrize("digits", [1, 9])
def test_a_certain_improvement_is_the_gain_in_hypervolume(objectives, digits):
    front = moocore.filter_dominated(sphere(20, objectives).round(digits))
    points = np.random.default_rng(1).uniform(-0.5, 1.0, (20, objectives))
    found = expected(exact_cells(front, knots(objectives, 2)), points, 1e-9)
    assert found == pytest.approx([gain(front, point) for point in points], abs=1e-7)


@pytest.mark.parametrize(("objectives", "bend"), [(2, 0.0), (2, 2.0), (2, -2.0), (3, 1.0)])
def test_the_expectation_matches_monte_carlo(objectives, bend):
    front, warp = sphere(8, objectives), Warp(0.0, 1.0, bend)
    mean = warp(np.full(objectives, 0.6))
    draws = warp.inverse(np.random.default_rng(1).normal(mean, 0.1, (4000, objectives)))
    gains = np.array([gain(front, draw) for draw in draws])
    found = expected(exact_cells(front, knots(objectives, 40)), mean[None], 0.1, bend)
    assert found[0] == pytest.approx(gains.mean(), abs=4 * gains.std() / np.sqrt(len(gains)))


def test_sampled_cells_are_open_and_rank_candidates_as_exact_ones_do():
    front, rng = sphere(30, 5), np.random.default_rng(1)
    cells = sampled_cells(front, np.full(5, -0.1), np.full(5, REFERENCE), rng)
    corners = np.take_along_axis(cells.levels, cells.upper - 1, axis=1).T
    assert not (front[:, None] < corners).all(axis=2).any()
    means = rng.uniform(0.2, 0.8, (60, 5))
    exact = expected(exact_cells(front, knots(5, 2)), means, 0.1)
    assert np.corrcoef(np.log(expected(cells, means, 0.1)), np.log(exact))[0, 1] > 0.95


def test_the_tails_are_normal_nearby_and_keep_rising_far_off():
    near, far = np.linspace(-3.5, 9, 50), -np.logspace(8, 0, 50)
    assert shortfall(near) == pytest.approx(norm.pdf(near) + near * norm.cdf(near), rel=1e-4)
    assert log_chance(near) == pytest.approx(norm.logcdf(near))
    assert (np.diff(np.log(shortfall(far))) > 0).all()
    assert (np.diff(log_chance(far)) > 0).all()


def test_a_point_that_gives_up_much_for_nothing_does_not_widen_the_front():
    front = np.array([[0.0, 50.0], [1e-6, 1.0], [0.5, 0.5], [1.0, 0.0]])
    assert extent(front, np.ones(2))[1][1] <= 1


@pytest.mark.parametrize("count", [1, 50])
def test_a_front_that_has_shrunk_to_a_spot_leaves_room_to_grow(count):
    spot, rng = 1e-9 * sphere(count, 2), np.random.default_rng(0)
    cells = valued_region(spot, np.zeros(2, bool), np.array([1.0, 30.0]), True, rng)[0]
    assert (cells.levels[:, -1] >= [0.99, 29.9]).all()


def test_a_bold_region_prizes_the_ends_and_neither_prizes_going_below_a_floor():
    front, floors, rng = sphere(10, 2), np.array([True, False]), np.random.default_rng(0)
    calm, bold = (valued_region(front, floors, np.ones(2), bold, rng)[1] for bold in (False, True))
    assert (bold[:, -1] > 3 * calm[:, -1]).all()
    assert calm[0, 0] < calm[1, 0] / 50
    assert bold[0, 0] < bold[1, 0] / 50


@pytest.mark.parametrize("feasible", [False, True])
@pytest.mark.parametrize("derived", [None, COMPUTED])
def test_the_scores_gradient_matches_differences(feasible, derived):
    score = Acquisition(forecast(feasible, derived), False, np.random.default_rng(0))
    point, moves = np.array([0.45, 0.401]), 1e-6 * np.eye(2)
    value, gradient = score.with_gradient(point)
    assert value == pytest.approx(score(point[None])[0])
    assert gradient == pytest.approx((score(point + moves) - score(point - moves)) / 2e-6, rel=1e-2)


@pytest.mark.parametrize("derived", [None, COMPUTED])
def test_the_best_score_is_at_the_constraints_edge_until_a_design_is_in_flight_there(derived):
    known, rng = forecast(derived=derived), np.random.default_rng(0)
    path = np.column_stack([np.full(101, 0.45), np.linspace(0, 1, 101)])
    before = Acquisition(known, False, rng)(path)
    best = path[before.argmax()]
    assert best[1] == pytest.approx(0.4, abs=0.03)
    known.believe([best])
    assert Acquisition(known, False, rng)(best[None])[0] < before.max() - 3
