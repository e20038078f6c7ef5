"""What a candidate is worth, and the search for the best: a short evolution, then L-BFGS."""

import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any, Protocol

import numpy as np
from scipy.optimize import fmin_l_bfgs_b, minimize
from scipy.special import log_ndtr

from pisa_models.problem.expressions import Name
from pisa_models.surrogate.domain import Domain
from pisa_models.surrogate.forecast import Forecast, Moments
from pisa_models.surrogate.improvement import Improvement, valued_region
from pisa_protocol.encoding import LARGEST
from pisa_protocol.roles import Floats, Mask

_STEP = 1e-7
_BOLD_DOUBT = 1.5
_HOPELESS = 5.0
# Bounds the tables of one call, which have a column for each candidate.
_AT_ONCE = 128
# Draws are so few that a search works on about so many numbers.
_MOST_DRAWS, _WORK = 32, 1e8
# Each draw stands for a narrow normal, which takes over this share of the draws' deviation.
_BLUR = 0.4
# As shares of how much the leaders differ: an objective's greatest blur, and its least.
_MOST_BLUR, _LEAST_BLUR = 1e-2, 1e-5
# The logarithm of what a draw counts for in which a formula fails.
_LOST = -100.0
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
        self._forecast, known = forecast, forecast.known
        self._doubt, size = _BOLD_DOUBT if bold else 1.0, forecast.width
        predicted = {*forecast.modelled, *forecast.computed}
        self._limits = {k: one for k, one in enumerate(known.goals.limits) if one[0] in predicted}
        self._signs = {name: -1.0 if up else 1.0 for name, up in known.goals.maximise.items()}
        if not (len(forecast.costs) and predicted >= self._signs.keys()):
            self._signs = {}
        else:
            spreads = known.spreads()
            cells, worth = valued_region(forecast.costs, known.floors(), spreads, bold, rng)
            warps = [partial(self._warped, name, sign) for name, sign in self._signs.items()]
            self._improvement = Improvement(cells, warps, worth)
            size += self._improvement.size
            self._widths = np.maximum(np.ptp(known.costs[known.leaders], axis=0), 1e-9 * spreads)
        points = _AROUND + _ROUNDS * _BROOD + _POLISH_EVALUATIONS * forecast.domain.dimensions
        pairs = np.clip(_WORK // (2 * points * (size + 1)), 1, _MOST_DRAWS // 2)
        self._draws = forecast.draws(2 * int(pairs), self._doubt, rng)

    def _warped(self, goal: str, sign: float, costs: Floats) -> Floats:
        process = self._forecast.modelled.get(goal)
        return sign * process.warp(sign * costs) if process else costs

    def __call__(self, points: Floats) -> Floats:
        scores, failure = np.zeros(len(points)), self._forecast.failure
        for start in range(0, len(points), _AT_ONCE):
            some = points[part := slice(start, start + _AT_ONCE)]
            failing = failure.predict(some) if failure else None
            scores[part] = self._score(
                some, self._forecast.moments(some), failing, self._forecast.backoffs(some)
            )
        return scores

    def with_gradient(self, point: Floats) -> tuple[float, Floats]:
        """The models' exact slopes are carried through the score by differences."""
        steps, forecast = np.where(point < 0.5, _STEP, -_STEP), self._forecast
        moments = {t: p.predict_nearby(point, steps) for t, p in forecast.processes.items()}
        failing = forecast.failure.predict_nearby(point, steps) if forecast.failure else None
        scores = self._score(
            np.vstack([point, point + np.diag(steps)]),
            moments,
            failing,
            forecast.backoffs(point[None]),
        )
        return float(scores[0]), (scores[1:] - scores[0]) / steps

    def _score(
        self,
        points: Floats,
        moments: Moments,
        failing: tuple[Floats, Floats] | None,
        backoffs: Floats,
    ) -> Floats:
        forecast, scores = self._forecast, np.zeros((self._draws.size, len(points)))
        samples = forecast.samples(points, moments, self._draws)
        if forecast.failure and failing:
            scores += log_chance((forecast.failure.warp(np.zeros(1)) - failing[0]) / failing[1])
        for place, (goal, limit, sign) in self._limits.items():
            unit = forecast.known.goals.constraints[goal].unit(limit)
            level = self._warped(goal, 1.0, limit - sign * unit * backoffs[:, place])
            if goal not in samples:
                means, deviations = moments[Name(goal)]
                scores += log_chance(sign * (level - means) / deviations)
                continue
            means, deviations, is_lost = _blurred(samples[goal], 1e-9 * unit, np.inf)
            chances = log_chance(sign * (level - means) / deviations)
            is_inactive = forecast.structure.is_inactive(goal, forecast.domain.genomes(points))
            is_exact_rule = not (
                forecast.structure.needs[goal] or forecast.domain.tolerances.limits[place]
            )
            scores += np.where(is_lost, _LOST * ~is_inactive, chances) * (not is_exact_rule)
        if self._signs:
            scores += self._log_improvement(samples, moments, scores.shape)
        best = scores.max(axis=0)
        return np.asarray(best + np.log(np.exp(scores - best).mean(axis=0)))

    def _log_improvement(
        self, samples: Mapping[str, Floats], moments: Moments, shape: tuple[int, ...]
    ) -> Floats:
        needs = self._forecast.structure.needs
        is_drawn = any(goal in samples and needs[goal] for goal in self._signs)
        means, deviations = np.empty((2, len(self._signs), shape[0] if is_drawn else 1, shape[1]))
        scores = np.zeros(means.shape[1:])
        for place, (goal, sign) in enumerate(self._signs.items()):
            if goal in samples:
                blurs = self._widths[place] * np.array([_LEAST_BLUR, _MOST_BLUR])
                own = sign * samples[goal][: len(scores)]
                means[place], deviations[place], is_lost = _blurred(own, *blurs)
                scores += _LOST * is_lost
            else:
                own, doubts = moments[Name(goal)]
                means[place], deviations[place] = sign * own, self._doubt * doubts
        means, deviations = (array.reshape(len(array), -1) for array in (means, deviations))
        flat, size = scores.reshape(-1), max(_AT_ONCE, 200_000 // self._improvement.size)
        for start in range(0, len(flat), size):
            part = slice(start, start + size)
            flat[part] += self._improvement.log_expected(means[:, part], deviations[:, part])
        return scores


def _blurred(samples: Floats, least: float, most: float) -> tuple[Floats, Floats, Mask]:
    """Draws as normals whose mixture keeps their variance, and which draws have no value."""
    is_lost = ~(np.abs(samples) < LARGEST)
    counts, samples = np.maximum((~is_lost).sum(axis=0), 1), np.where(is_lost, 0.0, samples)
    centre = samples.sum(axis=0) / counts
    offsets = np.where(is_lost, 0.0, samples - centre)
    spread = np.sqrt((offsets**2).sum(axis=0) / counts) + 1e-100
    blur = np.minimum(_BLUR * spread, most)
    return centre + offsets * np.sqrt(1 - (blur / spread) ** 2), blur + least, is_lost


class Score(Protocol):
    def __call__(self, points: Floats) -> Floats: ...

    def with_gradient(self, point: Floats) -> tuple[float, Floats]: ...


class CandidateSearch:
    """The runners-up of one search start the next, so the effort adds up over a run."""

    def __init__(self, domain: Domain, rng: np.random.Generator) -> None:
        self._rng = rng
        self._kept = np.zeros((0, domain.dimensions))

    def ranked(
        self, score: Score, anchors: Floats, domain: Domain, more: Floats | None = None
    ) -> Floats:
        """Valid points, best first. `anchors` are good designs to search around."""
        anywhere = domain.from_quantiles(self._rng.random((_ANYWHERE, anchors.shape[1])))
        around = self._varied(domain, anchors, anchors, _AROUND)
        if not len(points := domain.valid(np.vstack([self._kept, anywhere, around]))):
            return points
        points = points if more is None else np.vstack([points, more])
        scores = score(points)
        runners_up = points[np.argsort(-scores)[:_RUNNERS_UP]]
        for _ in range(_ROUNDS):
            elite = points[np.argsort(-scores)[:_ELITE]]
            brood = domain.valid(self._varied(domain, elite, anchors, _BROOD))
            points, scores = np.vstack([points, brood]), np.append(scores, score(brood))
        polished = domain.valid(polish(score, points[scores.argmax()], domain)[None])
        points, scores = np.vstack([polished, points]), np.append(score(polished), scores)
        points = points[np.argsort(-scores, kind="stable")]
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
        return np.asarray(children)


def polish(score: Score, point: Floats, domain: Domain) -> Floats:
    """Climb the score in the real variables."""
    if (still := domain.still(point)).all():
        return point
    start, slope = score.with_gradient(point)
    # Within bounds, L-BFGS's first step is the gradient itself.
    scale = _FIRST_STEP / max(float(np.linalg.norm(slope[~still])), 1e-12)

    def loss(moved: Floats) -> tuple[float, Floats]:
        value, gradient = score.with_gradient(domain.snapped(moved))
        return (start - value) * scale, np.where(still, 0.0, -gradient * scale)

    if domain.rules:
        return _along_rules(loss, point, ~still, domain, _ENOUGH * scale)
    found = fmin_l_bfgs_b(
        loss,
        point,
        bounds=np.where(still[:, None], point[:, None], [0.0, 1.0]),
        maxfun=_POLISH_EVALUATIONS,
        maxls=10,
        factr=_ENOUGH * scale / np.finfo(float).eps,
        pgtol=0.0,
    )
    return np.asarray(found[0])


def _along_rules(loss: Any, point: Floats, free: Mask, domain: Domain, enough: float) -> Floats:
    """By SLSQP, in the free coordinates."""

    def placed(moved: Floats) -> Floats:
        points = np.tile(point, (len(moved), 1))
        points[:, free] = moved
        return points

    def margins(moved: Floats, kind: int) -> Floats:
        """At a point, and then their slopes."""
        steps = np.where(moved < 0.5, _STEP, -_STEP)
        nearby = placed(np.vstack([moved, moved + np.diag(steps)]))
        found = domain.rules.margins(domain.genomes(nearby))[kind]
        return np.vstack([found[0], (found[1:] - found[0]) / steps[:, None]])

    def objective(moved: Floats) -> tuple[float, Floats]:
        value, gradient = loss(placed(moved[None])[0])
        return value, gradient[free]

    constraints = []
    for kind, word in enumerate(("ineq", "eq")):
        # One that these coordinates cannot change would make the equations singular.
        own = np.flatnonzero(margins(point[free], kind)[1:].any(axis=0))
        constraints += [
            {
                "type": word,
                "fun": lambda moved, kind=kind, own=own: margins(moved, kind)[0, own],
                "jac": lambda moved, kind=kind, own=own: margins(moved, kind)[1:, own].T,
            }
        ] * bool(len(own))
    with warnings.catch_warnings():
        # It steps over a bound by a rounding error, and says so.
        warnings.simplefilter("ignore", RuntimeWarning)
        found = minimize(
            objective,
            point[free],
            jac=True,
            method="SLSQP",
            bounds=[(0.0, 1.0)] * int(free.sum()),
            constraints=constraints,
            options={"maxiter": _POLISH_EVALUATIONS // 2, "ftol": enough},
        )
    return np.asarray(placed(np.nan_to_num(found.x)[None])[0])
