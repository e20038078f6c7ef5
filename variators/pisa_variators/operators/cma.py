"""The variator's half of MO-CMA-ES (Voß, Hansen and Igel 2010, Algorithm 1).

Strategies are updated one turn late: only the next archive tells which offspring succeeded.
Search points are held in units of the box, so unequal ranges start out equally treated.
"""

import math
from typing import Any

import numpy as np

from pisa_protocol.config import Config
from pisa_protocol.program import Module
from pisa_protocol.roles import Floats, Ints
from pisa_support.parameters import Values, choice
from pisa_variators.operators.base import SIGMA, Box, Genomes, Variation, with_room

TARGET_RATE = 1 / (5 + math.sqrt(0.5))
RATE_THRESHOLD = 0.44
PENALTY = 1e-6
# On a plateau every step succeeds, and the step size would overflow.
_LARGEST_STEP = 1e6
_FIRST_STEP = 0.6
_NO_PARENT = -1


def rank_one_update(
    factor: Floats, inverse: Floats, keep: Floats, add: float, direction: Floats
) -> tuple[Floats, Floats]:
    """From A and its inverse for each C = A Aᵀ, those for keep C + add v vᵀ, in O(n²) each."""
    w = np.einsum("bij,bj->bi", inverse, direction)
    root = np.sqrt(1 + add / keep * np.einsum("bi,bi->b", w, w))
    # (root - 1) / |w|², in a form that is safe for w = 0.
    gain = add / keep / (root + 1)
    scale = np.sqrt(keep)[:, None, None]
    factor = factor + np.einsum("b,bi,bj->bij", gain, direction, w)
    inverse = inverse - np.einsum(
        "b,bi,bj->bij", gain / root, w, np.einsum("bi,bij->bj", w, inverse)
    )
    return factor * scale, inverse / scale


class Cma(Variation):
    """One strategy per ID: search point, success rate, step size, path and Cholesky factor."""

    first_step = SIGMA
    success = choice(
        "success",
        "population",
        "cma: an offspring succeeds if it survives, or if it ranks before its parent",
        ("population", "parent"),
    )

    def __init__(self, config: Config, values: Values, box: Box) -> None:
        n = len(box.lower)
        super().__init__(config, values, 2 * n * n)
        self._box, self._width = box, box.upper - box.lower
        self._damping = 1 + n / 2
        self._rate_weight = TARGET_RATE / (2 + TARGET_RATE)
        self._path_weight = 2 / (n + 2)
        self._covariance_weight = 2 / (n**2 + 6)
        self._children: Ints = np.empty(0, np.intp)

    @classmethod
    def default_mu(cls, alpha: int, lambda_: int) -> int:
        return lambda_

    @classmethod
    def selector_defaults(cls, config: Config, values: Values) -> Values:
        """Lines 4a and 4b."""
        return {
            "mating": "each" if config.lambda_ == config.alpha else "nondominated",
            "ranked": cls.success.get(values) == "parent",
        }

    @classmethod
    def cautions(cls, values: Values, name: str, selector: Module[Any] | None) -> list[str]:
        """Success is read off arc, which only some selectors make meaningful."""
        if cls.success.get(values) == "parent" and not (selector and selector.ranks):
            return [f"parent-based success needs arc listed best first, which {name} may not do"]
        if selector and not selector.elitist:
            return [
                f"{name} keeps offspring whatever their quality, so MO-CMA-ES takes nearly "
                "every step for a success and does not converge; use an elitist selector"
            ]
        if cls.success.get(values) == "population" and selector and selector.ranks:
            return [
                "MO-CMA-ES counts every survivor as a success, which shrinks its steps slowly; "
                "on a small budget, -v success=parent usually gets closer to the front"
            ]
        return []

    def create(self, count: int) -> Genomes:
        return self.rng.uniform(self._box.lower, self._box.upper, (count, len(self._width)))

    def welcome(self, genomes: Genomes) -> None:
        count, n = genomes.shape
        self.point = (genomes - self._box.lower) / self._width
        self.rate = np.full(count, TARGET_RATE)
        self.sigma = np.full(count, self.first_step or _FIRST_STEP)
        self.path = np.zeros((count, n))
        self.factor = np.tile(np.eye(n), (count, 1, 1))
        self.inverse = self.factor.copy()
        self.parent, self.step = np.full(count, _NO_PARENT), np.zeros((count, n))

    def step_sizes(self, ids: Ints) -> Floats:
        return self.sigma[ids]

    def _make_room(self, ids: Ints) -> None:
        if (last := ids.max()) >= len(self.point):
            for name in ("point", "rate", "sigma", "path", "factor", "inverse", "parent", "step"):
                setattr(self, name, with_room(getattr(self, name), last))

    def adopt(self, ids: Ints, genomes: Genomes, archive: Ints) -> None:
        """Their strategies are lost. The distance to the nearest survivor gives a step."""
        self._make_room(ids)
        n, points = genomes.shape[1], (genomes - self._box.lower) / self._width
        self.sigma[ids] = self.first_step or _FIRST_STEP
        for identity, point in zip(ids.tolist(), points, strict=True) if len(archive) else ():
            distances = np.linalg.norm(self.point[archive] - point, axis=1)
            if distances.any():
                self.sigma[identity] = distances[distances > 0].min() / math.sqrt(n)
        self.point[ids], self.parent[ids], self.rate[ids] = points, _NO_PARENT, TARGET_RATE
        self.path[ids], self.factor[ids], self.inverse[ids] = 0.0, np.eye(n), np.eye(n)

    def breed(
        self, genomes: Genomes, parents: Ints, ids: Ints, elapsed: float
    ) -> tuple[Genomes, Floats | None]:
        """Lines 5 and 6, and equation 5."""
        self._make_room(ids)
        parents = parents[np.arange(len(ids)) % len(parents)]
        normal = self.rng.standard_normal((len(ids), len(self._width)))
        self.step[ids] = steps = np.einsum("bij,bj->bi", self.factor[parents], normal)
        self.parent[ids], self._children = parents, ids
        self.point[ids] = points = self.point[parents] + self.sigma[parents, None] * steps
        children = self._box.lower + points * self._width
        if not self._box.bounded:
            return children, None
        feasible = np.minimum(np.maximum(children, self._box.lower), self._box.upper)
        outside = (children - feasible) / (self._width if self._box.relative else 1.0)
        return feasible, PENALTY * np.einsum("bi,bi->b", outside, outside)

    def learn(self, archive: Ints, judged: Ints | None = None) -> None:
        children = self._children if judged is None else judged
        children = children[self.parent[children] != _NO_PARENT]
        if not len(children):
            return
        place = np.full(len(self.point), len(archive))
        place[archive] = np.arange(len(archive))
        parents, steps = self.parent[children], self.step[children]
        survived = place[children] < len(archive)
        by_parent = self.success == "parent"
        success = place[children] < place[parents] if by_parent else survived
        if survived.any():
            self._inherit(parents[survived], children[survived], success[survived], steps[survived])
        # Lines 17 and 18. A parent of several offspring is updated once for each.
        for parent, succeeded in zip(parents.tolist(), success.tolist(), strict=True):
            self._adapt_step(parent, parent, succeeded)

    def _adapt_step(self, source: int, target: int, succeeded: bool) -> None:
        """Equations 6 and 7."""
        rate = (1 - self._rate_weight) * self.rate.item(source) + self._rate_weight * succeeded
        change = math.exp((rate - TARGET_RATE) / (1 - TARGET_RATE) / self._damping)
        self.rate[target] = rate
        self.sigma[target] = min(self.sigma.item(source) * change, _LARGEST_STEP)

    def _inherit(self, parents: Ints, children: Ints, success: Genomes, steps: Floats) -> None:
        """Lines 9 to 16, for the offspring that survived."""
        for parent, child, succeeded in zip(
            parents.tolist(), children.tolist(), success.tolist(), strict=True
        ):
            self._adapt_step(parent, child, succeeded)
        c_c, c_cov = self._path_weight, self._covariance_weight
        calm = self.rate[children] < RATE_THRESHOLD
        path = (1 - c_c) * self.path[parents] + math.sqrt(c_c * (2 - c_c)) * steps * calm[:, None]
        keep = 1 - c_cov + c_cov * c_c * (2 - c_c) * ~calm
        self.path[children] = path
        self.factor[children], self.inverse[children] = rank_one_update(
            self.factor[parents], self.inverse[parents], keep, c_cov, path
        )
