"""A Gaussian process for each output, and the costs known or expected so far."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pisa_models.surrogate.fitting import Evidence, fit
from pisa_models.surrogate.gaussian_process import GaussianProcess, Hyperparameters
from pisa_models.surrogate.training import Domain, TrainingSet
from pisa_protocol.roles import Floats, Ints, Mask

_MOST_FITTED = 150
_MOST_TRAINED = 300
_ALWAYS_TRAINED = 20
_FAILURES_BELIEVED = 30
_GROWTH = 0.15


def _predicted(processes: list[GaussianProcess], points: Floats) -> Floats:
    columns = [process.warp.inverse(process.predict(points)[0]) for process in processes]
    return np.array(columns).T


def _noisiness(errors: Floats) -> Floats:
    """Each result's variance as a share of the usual one, where standard errors were told."""
    if not (told := errors > 0).any():
        return np.ones(len(errors))
    return np.where(told, (errors / np.median(errors[told])) ** 2, 1.0).clip(1e-2, 1e6)


@dataclass
class Forecast:
    objectives: list[GaussianProcess]
    #: Feasible at or below 0. Once something has failed, the last is for failure.
    limits: list[GaussianProcess]
    #: Of feasible designs, observed or believed.
    costs: Floats
    #: As `TrainingSet` gives them.
    floors: Mask
    spreads: Floats

    def believe(self, point: Floats) -> None:
        """Take a point in flight to turn out as predicted, so that the next goes elsewhere."""
        if (_predicted(self.limits, point[None]) <= 0).all():
            self.costs = np.vstack([self.costs, _predicted(self.objectives, point[None])])
        for process in self.objectives + self.limits:
            process.believe(point)


class _Fit(NamedTuple):
    vector: Floats
    hyperparameters: Hyperparameters
    #: The length of the log at which to fit again.
    due: int

    def serves(self, values: Floats, logged: int) -> bool:
        """A value far outside the range of the warp calls for a new one at once."""
        warped = self.hyperparameters.warp(values)
        return logged < self.due and bool(np.abs(warped - 0.5).max() < 1.5)


class Forecaster:
    """Builds forecasts, and keeps the hyperparameters until the log has grown enough."""

    def __init__(self, domain: Domain, noisy: bool, rng: np.random.Generator) -> None:
        self.domain, self.noisy, self._rng = domain, noisy, rng
        self._fits: dict[int, _Fit] = {}

    def forget(self) -> None:
        self._fits.clear()

    def __call__(self, known: TrainingSet) -> Forecast:
        """At least one row must not have failed."""
        order, logged = self._by_interest(known), known.logged
        rows = order[~known.failed[order]][:_MOST_TRAINED]
        processes = [
            self._process(output, known.points[rows], values, known.errors[rows, output], logged)
            for output, values in enumerate(np.hstack([known.costs, known.margins])[rows].T)
        ]
        split = known.costs.shape[1]
        objectives, limits = processes[:split], processes[split:]
        rows = order[:_MOST_TRAINED]
        if known.failed[rows].any():
            signs = np.where(known.failed[rows], 1.0, -1.0)
            limits.append(
                self._process(len(processes), known.points[rows], signs, signs * np.nan, logged)
            )
            # No answer will come from there, so doubt about it is no reason to go back.
            for point in known.points[known.failed][-_FAILURES_BELIEVED:]:
                for process in processes:
                    process.believe(point)
        costs = self._costs(known, objectives)
        return Forecast(objectives, limits, costs, known.floors(), known.spreads())

    def _costs(self, known: TrainingSet, objectives: list[GaussianProcess]) -> Floats:
        if self.noisy:
            # A lucky draw would pass for a front that nothing can improve.
            return _predicted(objectives, known.points[known.feasible])
        # Where a model smooths over a bad result, it would promise the same gain again and again.
        leaders = known.points[known.leaders[known.feasible[known.leaders]]]
        return np.vstack([known.costs[known.feasible], _predicted(objectives, leaders)])

    def _by_interest(self, known: TrainingSet) -> Ints:
        """All rows in a random order that puts the latest first and favours the leaders."""
        keys = self._rng.random(len(known.points))
        keys[known.leaders] *= 0.7
        keys[-_ALWAYS_TRAINED:] = 0.0
        return np.argsort(keys, kind="stable")

    def _process(
        self, output: int, points: Floats, values: Floats, errors: Floats, logged: int
    ) -> GaussianProcess:
        noisiness, noisy = _noisiness(errors), self.noisy or bool((errors > 0).any())
        last = self._fits.get(output)
        if last is None or not last.serves(values, logged):
            ends = [values.argmin(), values.argmax()]
            rows = np.union1d(np.arange(len(values))[:_MOST_FITTED], ends)
            evidence = Evidence(
                points[rows], values[rows], self.domain.categorical, noisy, noisiness[rows]
            )
            vector = fit(evidence, last.vector if last else None)
            due = logged + int(_GROWTH * min(logged, _MOST_TRAINED)) + 1
            last = self._fits[output] = _Fit(vector, evidence.hyperparameters(vector), due)
        return GaussianProcess(points, values, last.hyperparameters, noisiness)
