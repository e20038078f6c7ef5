"""What a candidate is worth: its expected improvement times its chance of being feasible."""

import numpy as np
from scipy.special import log_ndtr

from pisa_models.search.surrogate.cells import open_cells
from pisa_models.search.surrogate.forecast import Forecast
from pisa_models.search.surrogate.improvement import Improvement
from pisa_models.search.surrogate.knowledge import nondominated
from pisa_protocol.modules import Floats

_STEP = 1e-7
_TRADE = 0.02
_MARGIN = 0.1
_FAR = 1.0
_OUTSIDE = 0.15
_WIDE_OUTSIDE = 1.0
_BOLD = 1.5
_CALM = 1.0
_REACH = 1
_QUANT = 1.0
_TIE = 1e-6
_FLOORED = 1e-7
_BELOW = 0.6
_FB = 0.05
_MANY = 0.1


def extent(costs: Floats, front: Floats) -> tuple[Floats, Floats]:
    """The front's best values and its width, without points that give up much for nothing."""
    ideal = front.min(axis=0)
    spread = np.ptp(costs, axis=0)
    spread = np.where(spread > 0, spread, np.maximum(np.abs(ideal), 1.0))
    scaled = (front - ideal) / np.maximum(np.ptp(front, axis=0), 1e-9 * spread)
    sound = front[nondominated(scaled + _TRADE * scaled.sum(axis=1, keepdims=True))]
    width = (np.quantile(sound, _QUANT, axis=0) if len(ideal) > 3 else sound.max(axis=0)) - ideal
    # A front of a few points says little about how wide the true one is.
    typical = np.median(costs, axis=0) - ideal
    floor = np.maximum(typical / len(sound) ** 2, 1e-6 * np.where(typical > 0, typical, spread))
    return ideal, np.maximum(width, floor)


class Acquisition:
    """Scores points, in logarithms. A `bold` one doubts the models and prizes the front's ends."""

    def __init__(self, forecast: Forecast, bold: bool, rng: np.random.Generator) -> None:
        self._objectives = len(forecast.objectives) if len(forecast.costs) else 0
        self._processes = forecast.objectives[: self._objectives] + forecast.limits
        self._zeros = np.array([limit.warp(np.zeros(1)) for limit in forecast.limits])
        self._doubt = _BOLD if bold else _CALM
        if self._objectives:
            front = forecast.costs[nondominated(forecast.costs)]
            ideal, width = extent(forecast.costs, front)
            edge = 1 + _MARGIN
            places = [-0.3, -0.1, -0.03, 0.0, 0.1, 0.3, 0.5, 0.75, edge, edge + _FAR / 3, edge + _FAR]
            if self._objectives > 3:
                places = [-0.1, edge + (0.5 if bold else _MANY)]
            knots = ideal[:, None] + width[:, None] * places
            if self._objectives > 3 and not bold:
                knots[:, 0] = np.where(forecast.floors, ideal, knots[:, 0])
            if self._objectives <= 3 and _REACH:
                far = np.maximum(forecast.costs.max(axis=0), knots[:, -1] + width)
                knots = np.column_stack([knots, np.minimum(far, ideal + 20 * width)])
            cells = open_cells(front, knots, rng)
            outside = cells.levels[:, :-1] >= (ideal + width * edge)[:, None]
            worth = np.where(outside, _WIDE_OUTSIDE if bold else _OUTSIDE, 1.0) / width[:, None]
            floors = forecast.floors
            below = cells.levels[:, 1:] <= ideal[:, None]
            worth *= np.where(below, np.where(floors, _FB if bold else _FLOORED, 1.0 if bold else _BELOW)[:, None], 1)
            warps = [process.warp for process in forecast.objectives]
            self._improvement = Improvement(cells, warps, worth)

    def __call__(self, points: Floats) -> Floats:
        predictions = np.array([process.predict(points) for process in self._processes])
        return self._score(predictions[:, 0], predictions[:, 1])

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
            z = (self._zeros - means[split:]) / deviations[split:]
            # Far inside the infeasible region a gentler wall is easier for L-BFGS to follow.
            score += (log_ndtr(np.maximum(z, -5.0)) - 25 * np.log(np.maximum(-z / 5, 1.0))).sum(0)
        return score
