"""What a candidate is worth: its expected improvement times its chance of being feasible."""

import numpy as np
from scipy.special import log_ndtr

from pisa_models.search.surrogate.forecast import Forecast
from pisa_models.search.surrogate.improvement import Improvement
from pisa_models.search.surrogate.region import valued_region
from pisa_protocol.roles import Floats

_STEP = 1e-7
_BOLD_DOUBT = 1.5
_HOPELESS = 5.0
# Bounds the tables of one call, which have a column for each candidate.
_AT_ONCE = 128


def log_chance(z: Floats) -> Floats:
    """log Φ(z), but falling only as a logarithm where it is hopeless, which L-BFGS can follow."""
    excess = np.log(np.maximum(-z / _HOPELESS, 1.0))
    return np.asarray(log_ndtr(np.maximum(z, -_HOPELESS)) - _HOPELESS**2 * excess)


class Acquisition:
    """Scores points, in logarithms. A `bold` one doubts the models and prizes the front's ends.

    Until something is feasible, the score is the chance of feasibility alone.
    """

    def __init__(self, forecast: Forecast, bold: bool, rng: np.random.Generator) -> None:
        self._objectives = len(forecast.objectives) if len(forecast.costs) else 0
        self._processes = forecast.objectives[: self._objectives] + forecast.limits
        self._zeros = np.array([limit.warp(np.zeros(1)) for limit in forecast.limits])
        self._doubt = _BOLD_DOUBT if bold else 1.0
        if self._objectives:
            cells, worth = valued_region(
                forecast.costs, forecast.floors, forecast.spreads, bold, rng
            )
            warps = [process.warp for process in forecast.objectives]
            self._improvement = Improvement(cells, warps, worth)

    def __call__(self, points: Floats) -> Floats:
        scores = np.zeros(len(points))
        for start in range(0, len(points), _AT_ONCE):
            part = slice(start, start + _AT_ONCE)
            moments = np.array([process.predict(points[part]) for process in self._processes])
            scores[part] = self._score(moments[:, 0], moments[:, 1])
        return scores

    def with_gradient(self, point: Floats) -> tuple[float, Floats]:
        """The models' exact slopes are carried through the score by differences."""
        moments = np.zeros((2, len(self._processes), len(point) + 1))
        for place, process in enumerate(self._processes):
            mean, deviation, mean_slope, deviation_slope = process.predict_with_slopes(point)
            moments[:, place, 0] = mean, deviation
            moments[:, place, 1:] = mean_slope, deviation_slope
        moments[:, :, 1:] = moments[:, :, :1] + _STEP * moments[:, :, 1:]
        scores = self._score(moments[0], np.abs(moments[1]))
        return float(scores[0]), (scores[1:] - scores[0]) / _STEP

    def _score(self, means: Floats, deviations: Floats) -> Floats:
        split, score = self._objectives, np.zeros(means.shape[1])
        if split:
            score += self._improvement.log_expected(means[:split], self._doubt * deviations[:split])
        if len(self._zeros):
            score += log_chance((self._zeros - means[split:]) / deviations[split:]).sum(axis=0)
        return score
