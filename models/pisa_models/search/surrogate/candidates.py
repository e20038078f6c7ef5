"""The search for the best-scoring point: a short evolution from the front, then L-BFGS."""

from typing import Protocol

import numpy as np
from scipy.optimize import fmin_l_bfgs_b

from pisa_models.search.surrogate.domain import Domain
from pisa_protocol.roles import Floats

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
        anywhere = self._domain.from_quantiles(self._rng.random((_ANYWHERE, anchors.shape[1])))
        points = np.vstack([self._kept, anywhere, self._varied(anchors, anchors, _AROUND)])
        scores = score(points)
        runners_up = points[np.argsort(-scores)[:_RUNNERS_UP]]
        for _ in range(_ROUNDS):
            brood = self._varied(points[np.argsort(-scores)[:_ELITE]], anchors, _BROOD)
            points, scores = np.vstack([points, brood]), np.append(scores, score(brood))
        points = points[np.argsort(-scores)]
        points = np.vstack([polish(score, points[0], self._domain), points])
        self._kept = np.vstack([runners_up, points[:_ELITE]])
        return points

    def _varied(self, parents: Floats, anchors: Floats, count: int) -> Floats:
        rng, domain = self._rng, self._domain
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
    if domain.whole.all():
        return point

    start, slope = score.with_gradient(point)
    # Within bounds, L-BFGS's first step is the gradient itself.
    scale = _FIRST_STEP / max(float(np.linalg.norm(slope[~domain.whole])), 1e-12)

    def loss(moved: Floats) -> tuple[float, Floats]:
        value, gradient = score.with_gradient(domain.snapped(moved))
        return (start - value) * scale, np.where(domain.whole, 0.0, -gradient * scale)

    found = fmin_l_bfgs_b(
        loss,
        point,
        bounds=np.where(domain.whole[:, None], point[:, None], [0.0, 1.0]),
        maxfun=_POLISH_EVALUATIONS,
        maxls=10,
        factr=_ENOUGH * scale / np.finfo(float).eps,
        pgtol=0.0,
    )
    return domain.snapped(found[0])
