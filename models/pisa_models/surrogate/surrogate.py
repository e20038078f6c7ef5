"""A statistical model of a problem's objectives and constraint values."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pisa_models.designs import Design
from pisa_models.history.history import Cursor, History
from pisa_models.problem.definition import Problem
from pisa_models.problem.goals import has_failed
from pisa_models.surrogate.forecast import Forecaster
from pisa_models.surrogate.training import Domain, Observations, TrainingSet, filled_in
from pisa_protocol.roles import Floats, Mask
from pisa_support.errors import InputError

# A normal variable stays within so many deviations nine times in ten.
_NINE_IN_TEN = 1.6449


class Prediction(NamedTuple):
    """For each design, the central estimate and the ends of a 90% interval."""

    mean: Floats
    low: Floats
    high: Floats


class Surrogate:
    """Its cost and memory are bounded, however long the history."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._space, self._goals, self._rng = problem.space, problem.goals, rng
        self.forecaster = Forecaster(Domain(*problem.space.bounds), problem.noisy, rng)
        none = np.empty((0, len(problem.goals.names)))
        self._seen = self._observed(np.empty((0, len(problem.space.bounds.lower))), none, [])
        self._cursor = Cursor()

    def fit(self, history: History) -> None:
        """Learn what has ended since the last call. The Gaussian processes follow when needed."""
        rows = history.ended_since(self._cursor)
        placed = (self._space.place(found.design) for found in history.evaluations(rows))
        genomes = {row: g for row, g in zip(rows.tolist(), placed, strict=True) if g is not None}
        if kept := list(genomes):
            unknown = [np.nan] * len(self._goals.names)
            self.learn(
                np.array(list(genomes.values())),
                history.values[kept],
                [history.origins[row] for row in kept],
                ~history.is_inside[kept],
                np.array([history.standard_errors.get(row, unknown) for row in kept]),
            )

    def learn(
        self,
        genomes: Floats,
        values: Floats,
        origins: list[str],
        outside: Mask | None = None,
        errors: Floats | None = None,
    ) -> None:
        """Take in results, which need not be in a history."""
        new = self._observed(genomes, values, origins, outside, errors)
        self._seen = self._seen.extended(new, self.forecaster.domain, self._rng)

    def _observed(
        self,
        genomes: Floats,
        values: Floats,
        origins: list[str],
        outside: Mask | None = None,
        errors: Floats | None = None,
    ) -> Observations:
        goals = self._goals
        errors = values * np.nan if errors is None else errors
        # Only their ratios count, so a margin has the errors of its value.
        columns = [*goals.maximise, *(name for name, _, _ in goals.limits)]
        return Observations(
            genomes.astype(float),
            goals.score(values)[0],
            goals.margins(values),
            has_failed(values),
            np.zeros(len(values), bool) if outside is None else outside,
            errors[:, [goals.names.index(name) for name in columns]],
            origins,
        )

    def observations(self) -> Observations:
        """What it has learnt, with every gap filled."""
        return filled_in(self._seen)

    def predict(self, designs: Sequence[Design]) -> dict[str, Prediction]:
        """Each objective and constrained value, by name."""
        goals, domain = self._goals, self.forecaster.domain
        known = TrainingSet.of(self.observations(), domain, self._rng)
        if known.failed.all():
            raise InputError("there is no result to predict from yet")
        if None in (genomes := [self._space.place(design) for design in designs]):
            raise InputError(f"{designs[genomes.index(None)]} is no design of this problem")
        forecast, points = self.forecaster(known), domain.points(np.array(genomes))
        # Each process models a multiple of a value's excess over some level.
        scales = [(name, -1.0 if up else 1.0, 0.0) for name, up in goals.maximise.items()]
        scales += [(n, sign * goals.constraints[n].unit(end), end) for n, end, sign in goals.limits]
        found: dict[str, Prediction] = {}
        processes = forecast.objectives + forecast.limits
        for (name, scale, level), process in zip(scales, processes, strict=False):
            mean, deviation = process.predict(points)
            warped = mean + _NINE_IN_TEN * deviation * np.array([[0], [-1], [1]])
            middle, *ends = level + scale * process.warp.inverse(warped)
            found.setdefault(name, Prediction(middle, np.minimum(*ends), np.maximum(*ends)))
        return found
