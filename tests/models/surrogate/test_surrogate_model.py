"""The Gaussian process and its fit, against naive formulas and finite differences."""

import numpy as np
import pytest

from pisa_models.surrogate.fitting import Evidence, fit
from pisa_models.surrogate.gaussian_process import (
    GaussianProcess,
    Hyperparameters,
    Kernel,
    Warp,
    bent,
)

CATEGORICAL = np.array([False, False, True])
NONE = np.zeros(3, bool)
FITTED = Hyperparameters(
    Kernel(np.array([0.4, 0.9, 1.5]), np.array([1.0, -0.5, 0.0]), CATEGORICAL),
    nugget=1e-4,
    warp=Warp(0.0, 6.0, 1.5),
)


def sample(count, seed=0):
    points = np.random.default_rng(seed).random((count, 3))
    points[:, 2] = np.rint(points[:, 2] * 3) / 3
    return points, 2 + np.sin(5 * points[:, 0]) + points[:, 1] ** 2 + (points[:, 2] == 1 / 3)


def naive_kernel(one, other):
    kernel = FITTED.kernel
    gaps = bent(one, kernel.bends)[:, None] - bent(other, kernel.bends)
    r = np.linalg.norm(np.where(CATEGORICAL, gaps != 0, gaps) / kernel.lengths, axis=2)
    return (1 + np.sqrt(5) * r + 5 * r**2 / 3) * np.exp(-np.sqrt(5) * r)


def differences(function, at, step=1e-5):
    moves = step * np.eye(len(at))
    return np.array([(function(at + move) - function(at - move)) / (2 * step) for move in moves])


def fitted_to(points, values, noisy=False):
    evidence = Evidence(points, values, NONE, noisy)
    return evidence.hyperparameters(fit(evidence, None))


def test_the_posterior_is_that_of_a_naive_solve():
    (points, values), (new, _) = sample(25), sample(10, seed=1)
    inverse = np.linalg.inv(naive_kernel(points, points) + FITTED.nugget * np.eye(25))
    targets, cross = FITTED.warp(values), naive_kernel(new, points)
    level = (inverse @ targets).sum() / inverse.sum()
    variance = (targets - level) @ inverse @ (targets - level) / 25
    means, deviations = GaussianProcess(points, values, FITTED).predict(new)
    assert means == pytest.approx(level + cross @ inverse @ (targets - level))
    assert deviations**2 == pytest.approx(variance * (1 - np.diag(cross @ inverse @ cross.T)))


def test_the_posteriors_slopes_match_differences():
    process, point = GaussianProcess(*sample(25), FITTED), np.array([0.3, 0.6, 1.0])
    steps = np.array([1e-3, -1e-3, 1e-3])
    found = np.array(process.predict_nearby(point, steps))
    slopes = (found[:, 1:] - found[:, :1]) / steps

    def moments(ordered):
        return np.ravel(process.predict(np.append(ordered, 1.0)[None]))

    assert found[:, 0] == pytest.approx(moments(point[:2]))
    assert slopes[:, :2] == pytest.approx(differences(moments, point[:2]).T, rel=1e-5)
    assert not slopes[:, 2].any()


def test_believing_keeps_the_mean_and_shrinks_the_doubt_as_an_observation_would():
    (points, values), (new, _) = sample(20), sample(10, seed=1)
    believer = GaussianProcess(points, values, FITTED)
    means, before = believer.predict(new)
    believer.believe(new[0])
    told = np.append(values, FITTED.warp.inverse(means[:1]))
    observer = GaussianProcess(np.vstack([points, new[0]]), told, FITTED)
    assert believer.predict(new)[0] == pytest.approx(means)
    assert believer.predict(new)[1] == pytest.approx(observer.predict(new)[1] * np.sqrt(21 / 20))
    assert believer.predict(new)[1][0] < before[0] / 5


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("spread", [0.0, 0.5])
def test_the_evidences_gradient_matches_differences(noisy, spread):
    evidence = Evidence(*sample(25), CATEGORICAL, noisy)
    vector = evidence.centre + spread * np.random.default_rng(2).normal(size=8)
    expected = differences(lambda at: evidence(at)[0], vector, step=1e-4)
    assert evidence(vector)[1] == pytest.approx(expected, rel=1e-3, abs=1e-4)


def test_a_fit_finds_the_variable_that_matters():
    points = sample(40)[0]
    lengths = fitted_to(points, np.sin(6 * points[:, 1])).kernel.lengths
    assert lengths[1] < min(lengths[0], lengths[2]) / 5


@pytest.mark.parametrize("sign", [1, -1])
def test_a_fit_predicts_an_output_that_spans_decades(sign):
    points, new = sample(50)[0], 0.2 + 0.6 * sample(20, seed=1)[0]
    values = sign * 100 ** points.sum(axis=1)
    process = GaussianProcess(points, values, fitted_to(points, values))
    predicted = process.warp.inverse(process.predict(new)[0])
    assert predicted == pytest.approx(sign * 100 ** new.sum(axis=1), rel=0.1)


def test_a_fit_smooths_noise_away():
    points = sample(80)[0]
    values = points[:, 0] + np.random.default_rng(3).normal(0, 0.1, 80)
    process = GaussianProcess(points, values, fitted_to(points, values, noisy=True))
    assert np.std(process.warp.inverse(process.predict(points)[0]) - points[:, 0]) < 0.05


def test_a_constant_output_is_predicted_with_some_doubt():
    points, values = sample(10)[0], np.full(10, -3.0)
    process = GaussianProcess(points, values, fitted_to(points, values))
    means, deviations = process.predict(sample(5, seed=1)[0])
    assert process.warp.inverse(means) == pytest.approx(-3.0)
    assert (deviations > 1e-6).all()
