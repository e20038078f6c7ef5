"""The search for the best-scoring point: a short evolution from the front, then L-BFGS."""

from typing import Protocol

import numpy as np
from scipy.optimize import fmin_l_bfgs_b

from pisa_models.search.surrogate.domain import Domain
from pisa_protocol.modules import Floats

_FIRST = 350
_ROUNDS = 3
_FACTR = 1e12
_BROOD = 80
_ELITE = 12
_POLISH = 15
_STARTS = 1
_KEPT = 40
_RADIUS = 0.25


class Score(Protocol):
    def __call__(self, points: Floats) -> Floats: ...

    def with_gradient(self, point: Floats) -> tuple[float, Floats]: ...


class CandidateSearch:
    """The runners-up of one search start the next, so the effort adds up over a run."""

    def __init__(self, domain: Domain, rng: np.random.Generator) -> None:
        self._domain, self._rng = domain, rng
        self._kept = np.zeros((0, domain.dimensions))

    def ranked(self, score: Score, anchors: Floats) -> Floats:
        """Valid points, best first. `anchors` are good designs to search around."""
        anywhere = self._domain.from_quantiles(self._rng.random((_FIRST // 8, anchors.shape[1])))
        points = np.vstack([self._kept, anywhere, self._varied(anchors, anchors, _FIRST)])
        scores = score(points)
        first = points[np.argsort(-scores)[:_KEPT - _ELITE]]
        for _ in range(_ROUNDS):
            brood = self._varied(points[np.argsort(-scores)[:_ELITE]], anchors, _BROOD)
            points, scores = np.vstack([points, brood]), np.append(scores, score(brood))
        best = points[np.argsort(-scores)[:_STARTS]]
        polished = np.array([polish(score, point, self._domain) for point in best])
        points, scores = np.vstack([points, polished]), np.append(scores, score(polished))
        points = points[np.argsort(-scores)]
        self._kept = np.vstack([first, points[:_ELITE]])
        return points

    def _varied(self, parents: Floats, anchors: Floats, count: int) -> Floats:
        return self._children(parents[self._rng.integers(len(parents), size=count)], anchors)

    def _children(self, bases: Floats, anchors: Floats) -> Floats:
        rng, domain, shape, count = self._rng, self._domain, bases.shape, len(bases)
        one, other = anchors[rng.integers(len(anchors), size=(2, count))]
        kind, size, rate = rng.random((3, count, 1))
        # From one variable to all of them: few at a time is what works in many dimensions.
        chosen = rng.random(shape) < float(domain.dimensions) ** -rate
        chosen[np.arange(count), rng.integers(domain.dimensions, size=count)] = True
        nudges = rng.standard_normal(shape) * np.maximum(0.4 * 0.02**size, domain.step)
        # The draw is wider than the range, since many optima lie on a bound.
        fresh = rng.uniform(-0.3, 1.3, shape)
        children = np.select(
            [kind < 0.3, kind < 0.5, kind < 0.6, kind < 0.8],
            [
                bases + chosen * nudges,
                np.where(chosen, fresh, bases),
                np.where(chosen, one, bases),
                bases + (1.4 * size - 0.4) * (one - bases),
            ],
            bases + size**2 * (one - other),
        )
        if domain.unordered.any():
            options = np.where(kind < 0.5, domain.from_quantiles(rng.random(shape)), one)
            switched = chosen & (rng.random(shape) < 0.6)
            children = np.where(domain.unordered, np.where(switched, options, bases), children)
        return domain.snapped(children)


def polish(score: Score, point: Floats, domain: Domain, low=0.0, high=1.0) -> Floats:
    """Climb the score in the real variables."""
    if domain.whole.all():
        return point
    unit = 0.03

    def loss(scaled: Floats) -> tuple[float, Floats]:
        value, gradient = score.with_gradient(scaled * unit)
        return -value, -gradient * unit

    bounds = np.column_stack([np.where(domain.whole, point, end) for end in (low, high)]) / unit
    found = fmin_l_bfgs_b(loss, point / unit, bounds=bounds, maxfun=_POLISH, factr=_FACTR, maxls=10)
    return domain.snapped(found[0] * unit)
