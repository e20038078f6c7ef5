"""A statistical model of a problem's outputs, and through its formulas of its goals."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from pisa_models.history.history import Cursor, History, State
from pisa_models.history.log import AGAIN
from pisa_models.problem.definition import Problem
from pisa_models.problem.expressions import Name, Node
from pisa_models.surrogate.cascade import LEAST_COMPARED, LEAST_TRUST, Cascade, Process
from pisa_models.surrogate.domain import Domain
from pisa_models.surrogate.fitting import Evidence, fit
from pisa_models.surrogate.forecast import Forecast
from pisa_models.surrogate.gaussian_process import GaussianProcess, Hyperparameters
from pisa_models.surrogate.structure import Structure
from pisa_models.surrogate.training import TrainingSet, finite
from pisa_protocol.roles import Floats, Ints

_MOST_FITTED = 150
_MOST_TRAINED = 300
_ALWAYS_TRAINED = 20
_GAPS_BELIEVED = 30
# More samples around one design would crowd out the other results.
_MOST_SAMPLES = 40
_GROWTH = 0.15
# A formula is given up for a process of its own if that makes only this share of its errors.
_CLEARLY_BETTER = 0.7
_FAILURE = "failure"
#: What a process models: a term at one level, less what is taken from another or the same.
_Key = tuple[Node, int, int]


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
    """Its cost and memory are bounded, however long the history. `more` is as in `Structure`."""

    def __init__(
        self, problem: Problem, rng: np.random.Generator, more: Sequence[str] = ()
    ) -> None:
        self._problem, self._rng = problem, rng
        self.domain, self._structure = Domain(problem, rng), Structure(problem, more)
        self._start_over()

    def _start_over(self) -> None:
        self._cursor, self._fits = Cursor(), dict[_Key, _Fit]()
        #: What it has learnt at each fidelity.
        self.levels = [self._training_set([]) for _ in self._problem.goals_at]
        #: Of the designs that it knows without all their cases, how many calls each had.
        self._partial: dict[int, int] = {}

    @property
    def known(self) -> TrainingSet:
        """What it has learnt at the last fidelity."""
        return self.levels[-1]

    def forget_fits(self) -> None:
        """Find the hyperparameters anew. Otherwise they stay until the log has grown enough."""
        self._fits.clear()

    def fit(self, history: History) -> None:
        """Learn what has ended since the last call. The Gaussian processes follow when needed."""
        rows = history.ended_since(self._cursor).tolist()
        for row in self._cursor.pending.tolist():
            is_partial = history.states[row] == State.INCOMPLETE and row in history.lacking
            if is_partial and self._partial.get(row) != history.calls[row]:
                self._partial[row] = history.calls[row]
                rows.append(row)
        results = zip(rows, history.evaluations(rows), strict=True)
        while some := list(itertools.islice(results, self.known.most_rows // 4)):
            new: list[list[tuple[object, ...]]] = [[] for _ in self.levels]
            for row, found in some:
                genome = self._problem.space.place(found.design)
                is_surplus = found.of and row not in history.checks[found.of][:_MOST_SAMPLES]
                if genome is None or found.origin == AGAIN or is_surplus:
                    continue
                values, state = history.values[row], history.states[row]
                named = {} if state == State.FAILED else history.named_values(found)
                if (terms := self._structure.measure(found.design, named)) is None:
                    self._start_over()
                    return self.fit(history)
                if state == State.FAILED:
                    terms[:] = np.nan
                if is_partial := state == State.INCOMPLETE:
                    goals = self._problem.goals
                    best = goals.best_possible(goals.bounds_of(found.design, found.outputs))
                    values = np.where(np.isfinite(best), best, np.nan)
                facts = genome, values, terms, self._structure.errors(named)
                is_outside = is_partial or not history.is_inside[row]
                new[history.levels[row]].append((*facts, is_outside, history.origins[row], row))
            self.levels = [
                known.extended(self._training_set(own), self._rng) if own else known
                for known, own in zip(self.levels, new, strict=True)
            ]
        return None

    def _training_set(self, rows: Sequence[tuple[object, ...]]) -> TrainingSet:
        goals, structure = self._problem.goals, self._structure
        widths = len(self._problem.space.cells), len(goals.names), structure.width
        columns = [[row[place] for row in rows] for place in range(7)]
        genomes, values, terms, errors = (
            np.array(column, float).reshape(len(rows), width)
            for column, width in zip(columns, [*widths, len(structure.slices)], strict=False)
        )
        points, outside = self.domain.points(genomes), np.array(columns[4], bool)
        points = np.where(outside[:, None], points, points.clip(0.0, 1.0))
        labels = np.array(columns[5], object), np.array(columns[6], np.intp)
        return TrainingSet(goals, points, values, terms, errors, outside, *labels, len(rows))

    def forecast(
        self, known: TrainingSet, is_for_search: bool = True, like: Forecast | None = None
    ) -> Forecast:
        """Of the last fidelity, from a part of `self.known`. Some result must not have failed.

        It models the same terms as the forecast that it is to be `like`.
        """
        levels = [*(one.thinned(self._rng) for one in self.levels[:-1]), known]
        # Which terms serve best shows where there are most results.
        main = int(np.argmax([np.count_nonzero(~one.failed) for one in levels]))
        order = self._by_interest(levels[main])
        chosen = self._processes(levels[main], order, main, [*like.processes] if like else None)
        processes: dict[Node, Process] = dict(chosen)
        if len(levels) > 1:
            processes = {t: self._cascade(t, levels, main, one) for t, one in chosen.items()}
            order = self._by_interest(known)
        for term, process in processes.items() if is_for_search else ():
            # No answer will come from there, so doubt about it is no reason to go back.
            is_gap = known.failed.copy()
            if term in self._structure.slices and not known.goals.cases:
                is_gap |= np.isnan(self.column(term, known)[0]).any(axis=-1)
            for point in known.points[is_gap][-_GAPS_BELIEVED:]:
                process.believe(point)
        failure = self._failure(known, order, len(levels) - 1)
        return Forecast(
            known, self._structure, self.domain, processes, failure, self._problem.noisy
        )

    def coarse_forecast(self, forecast: Forecast, level: int) -> Forecast:
        """For a search at a coarse level, in which its results count as corrected to the last."""
        known = forecast.known
        for coarse in self.levels[-2::-1]:
            if len(known.points) and len(coarse.points):
                nearest = cdist(coarse.points, known.points, "chebyshev").min(axis=1)
                coarse = coarse.only(np.flatnonzero(nearest > 0))
            values, answered = coarse.values.copy(), np.flatnonzero(~coarse.failed)
            corrected = forecast.central(coarse.points[answered])
            values[answered] = np.where(np.isnan(corrected), values[answered], corrected)
            known = known.joined(replace(coarse, values=values))
        known = known.only(known.rows.argsort()).thinned(self._rng)
        own = self.levels[level].thinned(self._rng)
        return forecast.at_level(level, known, self._failure(own, self._by_interest(own), level))

    def _failure(self, known: TrainingSet, order: Ints, level: int) -> GaussianProcess | None:
        if not known.failed[order[:_MOST_TRAINED]].any():
            return None
        signs = np.where(known.failed, 1.0, -1.0)
        trained = self._train(
            (_FAILURE, level, level), known, order, signs[:, None], signs * np.nan
        )
        return trained and trained.process

    def column(self, term: Node, known: TrainingSet) -> tuple[Floats, Floats]:
        """A term's or a goal's values, and the standard errors that were told."""
        if (part := self._structure.slices.get(term)) is not None:
            return known.terms[:, part], known.errors[:, list(self._structure.slices).index(term)]
        assert isinstance(term, Name)
        column = known.values[:, [known.goals.names.index(term.text)]]
        return column, column[:, 0] * np.nan

    def _processes(
        self, known: TrainingSet, order: Ints, level: int, wanted: list[Node] | None
    ) -> dict[Node, GaussianProcess]:
        """For each term that a goal is best computed from, at one level."""
        structure, answered = self._structure, order[~known.failed[order]]

        def train(term: Node) -> _Trained | None:
            return self._train((term, level, level), known, answered, *self.column(term, known))

        trained = {term: found for term in wanted or structure.slices if (found := train(term))}
        if wanted:
            return {term: found.process for term, found in trained.items()}
        processes: dict[Node, GaussianProcess] = {}
        for goal, terms in structure.needs.items():
            # With cases, a goal's own values are often only bounds.
            may_compete = structure.has_curve(goal) or not known.goals.cases
            if terms and terms != [Name(goal)] and may_compete and goal in known.goals.names:
                own = train(Name(goal))
                if own and not self._is_better_computed(goal, known, own, trained):
                    trained[Name(goal)], terms = own, [Name(goal)]
            processes |= {term: trained[term].process for term in terms if term in trained}
        return processes

    def _cascade(
        self, term: Node, levels: list[TrainingSet], main: int, of_main: GaussianProcess
    ) -> Cascade:
        """Each level builds on the coarser one that foretells it best, if any does."""
        cascades: list[tuple[Cascade, Floats]] = []
        for level, known in enumerate(levels):
            (values, errors), order = self.column(term, known), self._by_interest(known)
            rows = order[~known.failed[order] & ~np.isnan(values[order]).any(axis=1)][
                :_MOST_TRAINED
            ]
            if not len(rows):
                continue
            points, own = known.points[rows], _squeezed(finite(values[rows]))
            fits = [cascade.regressed(points, own) for cascade, _ in cascades[::-1]]
            best = max(range(len(fits)), key=lambda place: fits[place][1], default=None)
            if best is not None and (fits[best][1] >= LEAST_TRUST or len(rows) < LEAST_COMPARED):
                (factor, trust, rest), (lower, its_points) = fits[best], cascades[-1 - best]
                left = np.full(values.shape, np.nan)
                left[rows] = rest.reshape(len(rows), -1)
                trained = self._train(
                    (term, level, lower.steps[-1].level), known, rows, left, errors
                )
                assert trained
                # The difference has taken up the coarse level's error at these points.
                for point in points[cdist(points, its_points).min(axis=1) > 0][:_GAPS_BELIEVED]:
                    lower.believe(point)
                cascades.append((lower.corrected(level, factor, trust, trained.process), points))
            else:
                key = term, level, level
                alone = None if level == main else self._train(key, known, rows, values, errors)
                cascades.append((Cascade.alone(level, alone.process if alone else of_main), points))
        return cascades[-1][0]

    def _by_interest(self, known: TrainingSet) -> Ints:
        """All rows in a random order that puts the latest first and favours the leaders."""
        keys = self._rng.random(len(known.points))
        keys[known.leaders] *= 0.7
        keys[-_ALWAYS_TRAINED:] = 0.0
        return np.argsort(keys, kind="stable")

    def _train(
        self, key: _Key, known: TrainingSet, rows: Ints, values: Floats, errors: Floats
    ) -> _Trained | None:
        """On the first of some rows that have a value; None if none has."""
        rows = rows[~np.isnan(values[rows]).any(axis=1)][:_MOST_TRAINED]
        if not len(rows):
            return None
        points, values, logged = known.points[rows], finite(values[rows]), known.logged
        values = _squeezed(values)
        noisiness, last = _noisiness(errors[rows]), self._fits.get(key)
        if last is None or not last.serves(values, logged):
            ends = np.unravel_index([values.argmin(), values.argmax()], values.shape)[0]
            few = np.union1d(np.arange(len(rows))[:_MOST_FITTED], ends)
            noisy = self._problem.noisy or bool((errors > 0).any())
            categorical, parts = self.domain.categorical, self.domain.parts
            is_difference = key[1] != key[2]
            evidence = Evidence(
                points[few], values[few], categorical, noisy, noisiness[few], parts, is_difference
            )
            vector = fit(evidence, last.vector if last else None)
            due = logged + int(_GROWTH * min(logged, _MOST_TRAINED)) + 1
            last = self._fits[key] = _Fit(vector, evidence.hyperparameters(vector), due)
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


def _squeezed(values: Floats) -> Floats:
    return values[:, 0] if values.shape[1] == 1 else values


def _noisiness(errors: Floats) -> Floats:
    """Each result's variance as a share of the usual one, where standard errors were told."""
    if not (told := errors > 0).any():
        return np.ones(len(errors))
    return np.where(told, (errors / np.median(errors[told])) ** 2, 1.0).clip(1e-2, 1e6)
