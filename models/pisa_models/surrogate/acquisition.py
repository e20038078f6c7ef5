"""What a candidate is worth, and the search for the best: a short evolution, then L-BFGS."""

from typing import Protocol

import numpy as np
from scipy.optimize import fmin_l_bfgs_b
from scipy.special import log_ndtr

from pisa_models.surrogate.forecast import Forecast
from pisa_models.surrogate.improvement import Improvement, valued_region
from pisa_models.surrogate.training import Domain
from pisa_protocol.roles import Floats

_STEP = 1e-7
_BOLD_DOUBT = 1.5
_HOPELESS = 5.0
# Bounds the tables of one call, which have a column for each candidate.
_AT_ONCE = 128
_AROUND = 300
_ANYWHERE = 44
_RUNNERS_UP = 28
_ELITE = 12
_ROUNDS = 3
_BROOD = 80
_POLISH_EVALUATIONS = 30
_FIRST_STEP = 0.02
# A step that raises the score by less than this ends the polish.
_ENOUGH = 1e-4


def log_chance(z: Floats) -> Floats:
    """log Φ(z), but falling only as a logarithm where it is hopeless, which L-BFGS can follow."""
    excess = np.log(np.maximum(-z / _HOPELESS, 1.0))
    return np.asarray(log_ndtr(np.maximum(z, -_HOPELESS)) - _HOPELESS**2 * excess)


class Acquisition:
    """The logarithm of a point's expected improvement times its chance of being feasible.

    Until something is feasible, it is that chance alone. A `bold` one doubts the models and prizes
    the front's ends.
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


class Score(Protocol):
    def __call__(self, points: Floats) -> Floats: ...

    def with_gradient(self, point: Floats) -> tuple[float, Floats]: ...


class CandidateSearch:
    """The runners-up of one search start the next, so the effort adds up over a run."""

    def __init__(self, domain: Domain, rng: np.random.Generator) -> None:
        self._rng = rng
        self._kept = np.zeros((0, domain.dimensions))

    def ranked(self, score: Score, anchors: Floats, domain: Domain) -> Floats:
        """Valid points, best first. `anchors` are good designs to search around."""
        anywhere = domain.from_quantiles(self._rng.random((_ANYWHERE, anchors.shape[1])))
        points = np.vstack(
            [domain.held(self._kept), anywhere, self._varied(domain, anchors, anchors, _AROUND)]
        )
        scores = score(points)
        runners_up = points[np.argsort(-scores)[:_RUNNERS_UP]]
        for _ in range(_ROUNDS):
            brood = self._varied(domain, points[np.argsort(-scores)[:_ELITE]], anchors, _BROOD)
            points, scores = np.vstack([points, brood]), np.append(scores, score(brood))
        points = points[np.argsort(-scores)]
        points = np.vstack([polish(score, points[0], domain), points])
        self._kept = np.vstack([runners_up, points[:_ELITE]])
        return points

    def _varied(self, domain: Domain, parents: Floats, anchors: Floats, count: int) -> Floats:
        rng = self._rng
        shape = (count, domain.dimensions)
        bases = parents[rng.integers(len(parents), size=count)]
        one, other = anchors[rng.integers(len(anchors), size=(2, count))]
        kind, size, rate = rng.random((3, count, 1))
        # From one variable to all of them: few at a time is what works in many dimensions.
        chosen = rng.random(shape) < float(domain.dimensions) ** -rate
        chosen[np.arange(count), rng.integers(domain.dimensions, size=count)] = True
        nudged = bases + chosen * rng.normal(size=shape) * np.maximum(0.4 * 0.02**size, domain.step)
        # The draw is wider than the range, since many optima lie on a bound.
        redrawn = np.where(chosen, rng.uniform(-0.3, 1.3, shape), bases)
        crossed = np.where(chosen, one, bases)
        # Lines through good designs run along the front, and along the constraints that hold it.
        blended = bases + (1.4 * size - 0.4) * (one - bases)
        shifted = bases + size**2 * (one - other)
        kinds = [kind < 0.3, kind < 0.5, kind < 0.6, kind < 0.8]
        children = np.select(kinds, [nudged, redrawn, crossed, blended], shifted)
        if domain.unordered.any():
            options = np.where(kind < 0.5, domain.from_quantiles(rng.random(shape)), one)
            switched = chosen & (rng.random(shape) < 0.6)
            children = np.where(domain.unordered, np.where(switched, options, bases), children)
        return domain.snapped(children)


def polish(score: Score, point: Floats, domain: Domain) -> Floats:
    """Climb the score in the real variables."""
    still = domain.whole | ~np.isnan(domain.fixed)
    if still.all():
        return point

    start, slope = score.with_gradient(point)
    # Within bounds, L-BFGS's first step is the gradient itself.
    scale = _FIRST_STEP / max(float(np.linalg.norm(slope[~still])), 1e-12)

    def loss(moved: Floats) -> tuple[float, Floats]:
        value, gradient = score.with_gradient(domain.snapped(moved))
        return (start - value) * scale, np.where(still, 0.0, -gradient * scale)

    found = fmin_l_bfgs_b(
        loss,
        point,
        bounds=np.where(still[:, None], point[:, None], [0.0, 1.0]),
        maxfun=_POLISH_EVALUATIONS,
        maxls=10,
        factr=_ENOUGH * scale / np.finfo(float).eps,
        pgtol=0.0,
    )
    return domain.snapped(found[0])
