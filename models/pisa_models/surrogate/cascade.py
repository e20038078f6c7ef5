"""An output over several fidelities: each is a multiple of a coarser one, plus a difference.

That is the model of Kennedy and O'Hagan (2000), fitted one level after the other.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from pisa_models.surrogate.gaussian_process import GaussianProcess, Warp
from pisa_protocol.roles import Floats

#: With fewer results at a level, nothing can be said of how it follows a coarser one.
LEAST_COMPARED = 3
#: Below this trust, a coarse level is of no use.
LEAST_TRUST = 0.25
# The multiple is taken to be 1, give or take this.
_FACTOR_DOUBT = 0.5
_FACTORS = np.linspace(-3, 5, 801)
_PRIOR = np.exp(-(((_FACTORS - 1) / _FACTOR_DOUBT) ** 2) / 2) + 0.01
# What is not explained is rated so high that it is higher only with this chance.
_CAUTION = 0.2
# The share of its deviation that is left to a level which an evaluation would not reach.
_UNREACHED = 0.01


class _Step(NamedTuple):
    level: int
    weight: float
    process: GaussianProcess
    #: The share of this level's variation that the steps before it explain.
    trust: float = 1.0
    #: Few results tend to understate a deviation, so it is widened.
    doubt: float = 1.0


@dataclass(frozen=True)
class Cascade:
    """It answers as a `GaussianProcess` does, in the warp of its first step.

    Its deviations are those that an evaluation at the level `reach` would remove.
    """

    steps: list[_Step]
    #: Of its warped values' variance, the part that it foretells, and that as a share.
    variation: float
    skill: float
    reach: float = np.inf

    @classmethod
    def alone(cls, level: int, process: GaussianProcess) -> "Cascade":
        """A level that learns from no other."""
        warped = process.warp(process.values)
        missed = np.mean((process.warp(process.left_out()) - warped) ** 2)
        learnt = max(float(warped.var(axis=0).mean() - missed), 0.0)
        return cls([_Step(level, 1.0, process)], learnt, learnt / (learnt + missed + 1e-300))

    def regressed(self, points: Floats, values: Floats) -> tuple[float, float, Floats]:
        """For a finer level's results: the multiple, the trust, and what is left of them."""
        coarse, fine, count = self.predict(points)[0], self.warp(values), len(points)
        x, y = coarse - coarse.mean(axis=0), fine - fine.mean(axis=0)
        xx, xy, yy = (float(np.sum(a * b)) / self.length for a, b in ((x, x), (x, y), (y, y)))
        noise = (yy - 2 * xy + xx) / max(count - 1, 1)
        if count > LEAST_COMPARED:
            noise = min(noise, (yy - xy**2 / (xx + 1e-300)) / (count - 2))
        pull = max(noise, 1e-12) / _FACTOR_DOUBT**2
        factor = (xy + pull) / (xx + pull)
        left = max(yy - 2 * factor * xy + factor**2 * xx, 0.0) * _caution(count)
        explained = factor**2 * self.variation + 1e-20
        trust = explained / (explained + left) * _chance_related(xx, xy, yy, count)
        # A coarse model that points the wrong way is not believed, however faithfully it does.
        trust *= count >= LEAST_COMPARED and factor > 0
        return factor, trust, fine - factor * coarse

    def corrected(
        self, level: int, factor: float, trust: float, difference: GaussianProcess
    ) -> "Cascade":
        """With a finer level on top. The warp of `difference` must be straight."""
        count = len(difference.values)
        doubt = (count * _caution(count)) ** 0.5
        steps = [step._replace(weight=step.weight * factor) for step in self.steps]
        return Cascade(
            [*steps, _Step(level, 1.0, difference, trust, doubt)],
            factor**2 * self.variation,
            self.skill,
        )

    def up_to(self, level: int) -> "Cascade":
        """The same means, for choosing an evaluation at a coarse level."""
        return replace(self, reach=level)

    def trust_in(self, level: int) -> float:
        """From 0 to 1, how well a coarse level has been seen to foretell the finest."""
        if level not in (step.level for step in self.steps):
            return 0.0
        return float(np.prod([step.trust for step in self.steps if step.level > level]))

    def reached_share(self, points: Floats) -> Floats:
        """Of the variance at each point, the part within `reach`."""
        return np.asarray(
            (self.predict(points)[1] / replace(self, reach=np.inf).predict(points)[1]) ** 2
        )

    @property
    def warp(self) -> Warp:
        return self.steps[0].process.warp

    @property
    def length(self) -> int:
        return int(self.steps[0].process.length)

    @property
    def roughness(self) -> float:
        first, *others = self.steps
        later = (step.weight * step.process.roughness * step.process.warp.span for step in others)
        return math.hypot(first.weight * first.process.roughness, *later)

    def _summed(
        self, predict: Callable[[GaussianProcess], tuple[Floats, Floats]]
    ) -> tuple[Floats, Floats]:
        means, variances = [], []
        for place, (level, weight, process, _, doubt) in enumerate(self.steps):
            mean, deviation = predict(process)
            if place:
                mean, deviation = process.warp.inverse(mean), deviation * process.warp.span * doubt
            means.append(weight * mean)
            variances.append((weight * deviation * (1 if level <= self.reach else _UNREACHED)) ** 2)
        return np.sum(means, axis=0), np.sqrt(np.sum(variances, axis=0) + 1e-30)

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        return self._summed(lambda process: process.predict(points))

    def predict_nearby(self, point: Floats, steps: Floats) -> tuple[Floats, Floats]:
        return self._summed(lambda process: process.predict_nearby(point, steps))

    def errors(self, count: int, rng: np.random.Generator) -> Floats:
        return self.steps[0].process.errors(count, rng)

    def believe(self, point: Floats) -> None:
        for step in self.steps:
            if step.level <= self.reach:
                step.process.believe(point)


def _caution(count: int) -> float:
    """From what a regression leaves as a sum of squares, to a variance that is seldom too low."""
    return float(1 / chdtri(max(count - 2, 1), 1 - _CAUTION))


def _chance_related(xx: float, xy: float, yy: float, count: int) -> float:
    """From even odds, the chance that the multiple is not 0, given these sums of products."""
    factors = np.append(0.0, _FACTORS)
    squares = yy - 2 * factors * xy + factors**2 * xx + 1e-4 * xx + 1e-30
    logs = -(count - 1) / 2 * np.log(squares)
    likelihoods = np.exp(logs - logs.max())
    related = likelihoods[1:] @ _PRIOR / _PRIOR.sum()
    return float(related / (related + likelihoods[0]))


Process = GaussianProcess | Cascade
