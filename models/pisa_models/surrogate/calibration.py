"""Deviations that have been held against results which the surrogate had not seen."""

from typing import NamedTuple

import numpy as np

from pisa_models.surrogate.cascade import Process
from pisa_models.surrogate.gaussian_process import Warp
from pisa_protocol.roles import Floats

#: A normal variable stays within so many deviations nine times in ten.
NINE_IN_TEN = 1.6449
_KNOTS = 7
# Results whose deviations differ by this factor's logarithm count as alike.
_ALIKE = 1.0
# The scale of 1 counts for so many results, and the level of all results for so many.
_PRIOR, _POOLED = 1.0, 5.0
_LEVEL = 0.9
# Held-out results lie where the search went, and overstate both how good a process is and how bad.
# So the scale that they show is heeded by this power, and times this factor.
_HEEDED, _GAIN = 0.8, 0.9


class Calibrated(NamedTuple):
    """A process whose deviations are scaled, more or less by how large they are.

    Among the results a process may be too unsure, and far from them too sure.
    """

    process: Process
    #: The logarithms of some deviations, rising, and the scale at each.
    knots: Floats
    scales: Floats

    @classmethod
    def of(cls, process: Process, errors: Floats, deviations: Floats) -> "Calibrated":
        """From the warped errors that it made on unseen results, and the deviations it gave."""
        if not len(errors):
            return cls(process, np.zeros(1), np.ones(1))
        logs, sizes = np.log(deviations), np.abs(errors) / np.hypot(deviations, process.roughness)
        knots = np.unique(np.quantile(logs, np.linspace(0, 1, _KNOTS)))
        weights = np.exp(-(((knots[:, None] - logs) / _ALIKE) ** 2) / 2) + _POOLED / len(logs)
        order = sizes.argsort()
        shares = weights[:, order].cumsum(axis=1) / (weights.sum(axis=1, keepdims=True) + _PRIOR)
        reached = np.array([np.interp(_LEVEL, own, sizes[order]) for own in shares])
        # So few results may all have been lucky.
        least = np.where(shares[:, -1] < _LEVEL, NINE_IN_TEN, 1e-3)
        return cls(process, knots, _GAIN * (np.maximum(reached, least) / NINE_IN_TEN) ** _HEEDED)

    @property
    def warp(self) -> Warp:
        return self.process.warp

    @property
    def length(self) -> int:
        return int(self.process.length)

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        means, deviations = self.process.predict(points)
        scaled = deviations * np.interp(np.log(deviations), self.knots, self.scales)
        return means, np.hypot(scaled, self.process.roughness)

    def errors(self, count: int, rng: np.random.Generator) -> Floats:
        return self.process.errors(count, rng)
