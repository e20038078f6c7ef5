"""A statistical model of a problem's outputs, and through its formulas of its goals."""

import itertools
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pisa_models.designs import Design
from pisa_models.history.history import Cursor, History
from pisa_models.problem.definition import Problem
from pisa_models.problem.expressions import Name, Node
from pisa_models.surrogate.domain import Domain
from pisa_models.surrogate.fitting import Evidence, fit
from pisa_models.surrogate.forecast import Forecast
from pisa_models.surrogate.gaussian_process import GaussianProcess, Hyperparameters
from pisa_models.surrogate.structure import Structure
from pisa_models.surrogate.training import TrainingSet, finite
from pisa_protocol.roles import Floats, Ints
from pisa_support.errors import InputError

_MOST_FITTED = 150
_MOST_TRAINED = 300
_ALWAYS_TRAINED = 20
_GAPS_BELIEVED = 30
_GROWTH = 0.15
# A formula is given up for a process of its own if that makes only this share of its errors.
_CLEARLY_BETTER = 0.7
_FAILURE = "failure"
# A normal variable stays within so many deviations nine times in ten.
_NINE_IN_TEN = 1.6449
_PREDICTION_DRAWS = 400


class Prediction(NamedTuple):
    """For each design, the central estimate and the ends of a 90% interval."""

    mean: Floats
    low: Floats
    high: Floats


class _Fit(NamedTuple):
    vector: Floats
    hyperparameters: Hyperparameters
    #: The length of the log at which to fit again.
    due: int

    def serves(self, values: Floats, logged: int) -> bool:
        """A value far outside the range of the warp calls for a new one at once."""
        warped = self.hyperparameters.warp(values)
        return logged < self.due and bool(np.abs(warped - 0.5).max() < 1.5)


class _Trained(NamedTuple):
    process: GaussianProcess
    rows: Ints


class Surrogate:
    """Its cost and memory are bounded, however long the history."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._rng = problem, rng
        self.domain, self._structure = Domain(problem, rng), Structure(problem)
        self._start_over()

    def _start_over(self) -> None:
        self._cursor, self._fits = Cursor(), dict[Node, _Fit]()
        #: What it has learnt.
        self.known = self._training_set([])

    def forget_fits(self) -> None:
        """Find the hyperparameters anew. Otherwise they stay until the log has grown enough."""
        self._fits.clear()

    def fit(self, history: History) -> None:
        """Learn what has ended since the last call. The Gaussian processes follow when needed."""
        rows = history.ended_since(self._cursor).tolist()
        results = zip(rows, history.evaluations(rows), strict=True)
        while some := list(itertools.islice(results, self.known.most_rows // 4)):
            new = []
            for row, found in some:
                if (genome := self._problem.space.place(found.design)) is None:
                    continue
                named = history.named_values(found)
                if (terms := self._structure.measure(found.design, named)) is None:
                    self._start_over()
                    return self.fit(history)
                facts = history.values[row], terms, self._structure.errors(named)
                new.append((genome, *facts, not history.is_inside[row], history.origins[row]))
            self.known = self.known.extended(self._training_set(new), self._rng)
        return None

    def _training_set(self, rows: Sequence[tuple[object, ...]]) -> TrainingSet:
        goals, structure = self._problem.goals, self._structure
        widths = len(self._problem.space.cells), len(goals.names), structure.width
        columns = [[row[place] for row in rows] for place in range(6)]
        genomes, values, terms, errors = (
            np.array(column, float).reshape(len(rows), width)
            for column, width in zip(columns, [*widths, len(structure.slices)], strict=False)
        )
        points, outside = self.domain.points(genomes), np.array(columns[4], bool)
        points = np.where(outside[:, None], points, points.clip(0.0, 1.0))
        origins = np.array(columns[5], object)
        return TrainingSet(goals, points, values, terms, errors, outside, origins, len(rows))

    def forecast(self, known: TrainingSet) -> Forecast:
        """From a part of `self.known`, of which at least one row must not have failed."""
        structure, order = self._structure, self._by_interest(known)
        answered, trained = order[~known.failed[order]], dict[Node, _Trained]()
        for errors, (term, part) in zip(known.errors.T, structure.slices.items(), strict=True):
            if found := self._train(term, known, answered, known.terms[:, part], errors):
                trained[term] = found
        processes: dict[Node, GaussianProcess] = {}
        for goal, terms in structure.needs.items():
            if terms and terms != [Name(goal)]:
                column = known.values[:, [known.goals.names.index(goal)]]
                own = self._train(Name(goal), known, answered, column, column[:, 0] * np.nan)
                if own and not self._is_better_computed(goal, known, own, trained):
                    trained[Name(goal)], terms = own, [Name(goal)]
            processes |= {term: trained[term].process for term in terms if term in trained}
        for term, process in processes.items():
            # No answer will come from there, so doubt about it is no reason to go back.
            own_values = known.terms[:, structure.slices[term]] if term in structure.slices else 0
            is_gap = known.failed | np.isnan(own_values).any(axis=-1)
            for point in known.points[is_gap][-_GAPS_BELIEVED:]:
                process.believe(point)
        failure = None
        if known.failed[order[:_MOST_TRAINED]].any():
            signs = np.where(known.failed, 1.0, -1.0)
            failure = self._train(_FAILURE, known, order, signs[:, None], signs * np.nan)
        return Forecast(
            known,
            structure,
            self.domain,
            processes,
            failure and failure.process,
            self._problem.noisy,
        )

    def _by_interest(self, known: TrainingSet) -> Ints:
        """All rows in a random order that puts the latest first and favours the leaders."""
        keys = self._rng.random(len(known.points))
        keys[known.leaders] *= 0.7
        keys[-_ALWAYS_TRAINED:] = 0.0
        return np.argsort(keys, kind="stable")

    def _train(
        self, term: Node, known: TrainingSet, rows: Ints, values: Floats, errors: Floats
    ) -> _Trained | None:
        """On the first of some rows that have a value; None if none has."""
        rows = rows[~np.isnan(values[rows]).any(axis=1)][:_MOST_TRAINED]
        if not len(rows):
            return None
        points, values, logged = known.points[rows], finite(values[rows]), known.logged
        values = values[:, 0] if values.shape[1] == 1 else values
        noisiness, last = _noisiness(errors[rows]), self._fits.get(term)
        if last is None or not last.serves(values, logged):
            ends = np.unravel_index([values.argmin(), values.argmax()], values.shape)[0]
            few = np.union1d(np.arange(len(rows))[:_MOST_FITTED], ends)
            noisy = self._problem.noisy or bool((errors > 0).any())
            categorical, parts = self.domain.categorical, self.domain.parts
            evidence = Evidence(points[few], values[few], categorical, noisy, noisiness[few], parts)
            vector = fit(evidence, last.vector if last else None)
            due = logged + int(_GROWTH * min(logged, _MOST_TRAINED)) + 1
            last = self._fits[term] = _Fit(vector, evidence.hyperparameters(vector), due)
        return _Trained(GaussianProcess(points, values, last.hyperparameters, noisiness), rows)

    def _is_better_computed(
        self, goal: str, known: TrainingSet, own: _Trained, trained: dict[Node, _Trained]
    ) -> bool:
        """By how well each way predicts a result from all the others.

        A sharp peak that moves is hard to predict as a curve, while its height may be easy.
        """
        terms = self._structure.needs[goal]
        if not trained.keys() >= set(terms):
            return False
        rows = own.rows
        for term in terms:
            rows = rows[np.isin(rows, trained[term].rows)]
        if 2 * len(rows) < len(own.rows):
            return False

        def left_out(found: _Trained) -> Floats:
            places = np.argsort(found.rows)[np.sort(found.rows).searchsorted(rows)]
            return found.process.left_out()[places].reshape(len(rows), -1)

        genomes = self.domain.genomes(known.points[rows])
        computed = self._structure.compute(
            [goal], genomes, {t: left_out(trained[t]) for t in terms}
        )
        true = finite(known.values[rows, known.goals.names.index(goal)])
        ranks = np.sort(true).searchsorted([true, computed[0], left_out(own)[:, 0]])
        by_formula, by_itself = np.abs(ranks[1:] - ranks[0]).mean(axis=1) + 0.5
        return bool(by_itself > _CLEARLY_BETTER * by_formula)

    def predict(self, designs: Sequence[Design]) -> dict[str, Prediction]:
        """Each objective and constrained value, and each number that those are computed from."""
        if self.known.failed.all():
            raise InputError("there is no result to predict from yet")
        if None in (genomes := [self._problem.space.place(design) for design in designs]):
            raise InputError(f"{designs[genomes.index(None)]} is no design of this problem")
        forecast = self.forecast(self.known.thinned(self._rng))
        moments = forecast.moments(points := self.domain.points(np.array(genomes)))
        found: dict[str, Prediction] = {}
        for term, process in forecast.processes.items():
            if isinstance(term, Name) and process.length == 1:
                means, deviations = moments[term]
                warped = means + _NINE_IN_TEN * deviations * np.array([[0], [-1], [1]])
                found[term.text] = Prediction(*process.warp.inverse(warped))
        draws = forecast.draws(_PREDICTION_DRAWS, 1.0, self._rng)
        for goal, samples in forecast.samples(points, moments, draws).items():
            # A draw may lie where a formula has no value, as under a root.
            samples[~np.isfinite(samples)] = np.nan
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                found[goal] = Prediction(*np.nanquantile(samples, [0.5, 0.05, 0.95], axis=0))
        return found


def _noisiness(errors: Floats) -> Floats:
    """Each result's variance as a share of the usual one, where standard errors were told."""
    if not (told := errors > 0).any():
        return np.ones(len(errors))
    return np.where(told, (errors / np.median(errors[told])) ** 2, 1.0).clip(1e-2, 1e6)
