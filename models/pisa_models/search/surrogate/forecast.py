"""A Gaussian process for each output, and the costs known or expected so far."""

import numpy as np

from pisa_models.search.surrogate.fitting import Evidence, fit
from pisa_models.search.surrogate.knowledge import Knowledge
from pisa_models.search.surrogate.process import Hyperparameters, Process
from pisa_protocol.modules import Floats, Ints, Mask

_MOST_FITTED = 150
_MOST_TRAINED = 300
_GROWTH = 0.15
_UNION = 1


class Forecast:
    """`limits` are feasible at or below 0. Once something has failed, the last is for failure."""

    def __init__(self, objectives: list[Process], limits: list[Process], costs: Floats, floors) -> None:
        self.floors = floors
        self.objectives, self.limits, self.costs = objectives, limits, costs

    def believe(self, point: Floats) -> None:
        """Take a point in flight to turn out as predicted, so that the next goes elsewhere."""
        if all(_predicted(limit, point[None]) <= 0 for limit in self.limits):
            costs = np.hstack([_predicted(process, point[None]) for process in self.objectives])
            self.costs = np.vstack([self.costs, costs])
        for process in self.objectives + self.limits:
            process.believe(point)


def _predicted(process: Process, points: Floats) -> Floats:
    return process.warp.inverse(process.predict(points)[0])


class Forecaster:
    """Builds forecasts, and keeps the hyperparameters until the log has grown enough."""

    def __init__(self, unordered: Mask, noisy: bool, rng: np.random.Generator) -> None:
        self._unordered, self._noisy, self._rng = unordered, noisy, rng
        self._fits: dict[int, tuple[int, Floats, Hyperparameters]] = {}

    def forget(self) -> None:
        self._fits.clear()

    def __call__(self, known: Knowledge) -> Forecast:
        order, logged = self._by_interest(known), known.logged
        rows = order[~known.failed[order]][:_MOST_TRAINED]
        outputs = np.hstack([known.costs, known.margins])[rows].T
        processes = [
            self._process(place, known.points[rows], values, logged)
            for place, values in enumerate(outputs)
        ]
        split = known.costs.shape[1]
        objectives, limits = processes[:split], processes[split:]
        costs = known.costs[known.feasible]
        if self._noisy and len(costs):
            # A lucky draw would otherwise pass for a front that nothing can improve.
            points = known.points[known.feasible]
            costs = np.column_stack([_predicted(process, points) for process in objectives])
        elif len(costs) and _UNION:
            points = known.points[known.leaders[known.feasible[known.leaders]]]
            costs = np.vstack([costs, np.column_stack([_predicted(p, points) for p in objectives])])
        rows = order[:_MOST_TRAINED]
        if known.failed[rows].any():
            signs = np.where(known.failed[rows], 1.0, -1.0)
            limits.append(self._process(len(outputs), known.points[rows], signs, logged))
            # No answer will come from there, so doubt about it is no reason to go back.
            for point in known.points[known.failed][-30:]:
                for process in processes:
                    process.believe(point)
        best = known.costs[known.feasible]
        floors = (best <= best.min(axis=0, initial=np.inf) + 1e-9 * np.ptp(known.costs[known.leaders], axis=0)).sum(axis=0) >= 2
        return Forecast(objectives, limits, costs, floors)

    def _by_interest(self, known: Knowledge) -> Ints:
        """All rows, in an order whose every beginning is a fair training set."""
        keys = self._rng.random(len(known.points))
        keys[known.leaders] *= 0.7
        keys[-20:] = 0.0
        return np.argsort(keys, kind="stable")

    def _process(self, place: int, points: Floats, values: Floats, logged: int) -> Process:
        due, vector, fitted = self._fits.get(place, (0, None, None))
        if fitted is None or vector is None or logged >= due:
            some = slice(_MOST_FITTED)
            evidence = Evidence(points[some], values[some], self._unordered, self._noisy)
            vector = fit(evidence, vector)
            fitted = evidence.hyperparameters(vector)
            self._fits[place] = logged + int(_GROWTH * min(logged, _MOST_TRAINED)) + 1, vector, fitted
        return Process(points, values, fitted)
