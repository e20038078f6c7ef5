"""What a run's results say of designs that have not been evaluated. docs/choosing.md has more."""

import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from pisa_models.designs import Design
from pisa_models.history.history import History, State
from pisa_models.history.log import SAMPLE
from pisa_models.problem.expressions import Name, Node
from pisa_models.problem.goals import as_number
from pisa_models.surrogate.calibration import NINE_IN_TEN, Calibrated
from pisa_models.surrogate.forecast import Forecast
from pisa_models.surrogate.scatter import Scatter, made_shares
from pisa_models.surrogate.surrogate import Surrogate
from pisa_protocol.roles import Floats
from pisa_support.errors import InputError
from pisa_support.text.phrases import listed
from pisa_support.text.writing import shown

DRAWS, _PARTS = 400, 1024
_FOLDS = 10
_MOST_EXTRAS = 40
# With fewer results, nothing can be held out.
_LEAST_TESTED = 5


class Prediction(NamedTuple):
    """The central estimate and the ends of a 90% interval; for a curve, each is a list."""

    mean: Any
    low: Any
    high: Any


class Accuracy(NamedTuple):
    """How an output was predicted for results that were held out."""

    #: The share of its variance that was foretold; it may be below 0.
    explained: float
    #: The median size of the errors, in its own units.
    error: float
    results: int

    @property
    def word(self) -> str:
        """good, fair or poor."""
        return "good" if self.explained >= 0.9 else "fair" if self.explained >= 0.5 else "poor"

    def __str__(self) -> str:
        return f"{self.word}, usually off by {shown(self.error, 2)}"


class Predictions(dict[str, Prediction]):
    """By output, for one design. None of it has been evaluated."""

    #: The chance that the design meets every constraint, and that the model does not fail on it.
    feasibility: float
    #: The share of made parts that are expected to; None unless a tolerance bears on that.
    predicted_yield: float | None
    #: By output; a formula of variables is exact, and has none.
    accuracy: dict[str, Accuracy]
    notes: list[str]


class Predictor:
    """A surrogate of every output in a history. Building it takes up to a few seconds."""

    def __init__(self, history: History) -> None:
        self.history, self.problem = history, history.problem
        if self.problem.space.has_permutations:
            raise InputError("a surrogate cannot model permutations, so nothing can be predicted")
        self._surrogate = Surrogate(self.problem, np.random.default_rng(0), _numbers_in(history))
        self._surrogate.fit(history)
        if all(known.failed.all() for known in self._surrogate.levels):
            raise InputError("there is no result to predict from yet; evaluate some designs first")
        self.domain = self._surrogate.domain
        self._known = self._surrogate.known.thinned(np.random.default_rng(0))
        plain = self._surrogate.forecast(self._known, is_for_search=False)
        held_out, self.accuracy = self._cross_validated(plain)
        #: With calibrated deviations.
        self.forecast = plain.with_processes(
            {t: Calibrated.of(one, *held_out[t]) for t, one in plain.processes.items()}
        )
        #: All that it predicts as a number.
        self.names = list(self.central(self._known.points[:0]))

    def _cross_validated(
        self, whole: Forecast
    ) -> tuple[dict[Node, tuple[Floats, Floats]], dict[str, Accuracy]]:
        """For each term its errors and deviations, and each output's accuracy."""
        known, history = self._known, self.history
        # Samples lie so close together that they would flatter it.
        places = np.flatnonzero(~known.failed & (known.origins != SAMPLE))
        errors: dict[Node, list[Floats]] = {term: [np.empty((2, 0))] for term in whole.processes}
        pairs: dict[str, list[tuple[float, float]]] = {}
        for fold in range(min(_FOLDS, len(places)) if len(places) >= _LEAST_TESTED else 0):
            own = places[fold::_FOLDS]
            rest = known.only(np.delete(np.arange(len(known.points)), own))
            forecast = self._surrogate.forecast(rest, is_for_search=False, like=whole)
            for term, (means, deviations) in forecast.moments(known.points[own]).items():
                true = self._surrogate.column(term, known)[0][own]
                gaps = forecast.processes[term].warp(true) - means.reshape(true.shape)
                found = np.array([np.sqrt((gaps**2).mean(axis=1)), deviations])
                errors[term].append(found[:, np.isfinite(found[0])])
            predicted = forecast.by_name(known.points[own], is_exact=True)
            for place, logged in enumerate(history.evaluations(known.rows[own].tolist())):
                for name, value in history.named_values(logged).items():
                    if name in predicted and (number := as_number(value)) is not None:
                        pairs.setdefault(name, []).append((number, predicted[name][place]))
        early = self.problem.goals.formulas.early
        accuracy = {name: _accuracy(own) for name, own in pairs.items() if name not in early}
        return (
            {term: tuple(np.hstack(own)) for term, own in errors.items()},
            {name: own for name, own in accuracy.items() if own},
        )

    def points(self, designs: Sequence[Design]) -> Floats:
        """They may lie outside the ranges."""
        space = self.problem.space
        if None in (genomes := [space.place(design) for design in designs]):
            raise InputError(
                f"nothing can be predicted: {space.misfit(designs[genomes.index(None)])}"
            )
        return self.domain.points(np.array(genomes))

    def central(self, points: Floats) -> dict[str, Floats]:
        """By name, the value at each point if each raw output turns out as predicted."""
        return self.forecast.by_name(points, is_exact=True)

    def _drawn(self, points: Floats) -> dict[str, Floats]:
        """By name, as (draws, points)."""
        forecast, rng = self.forecast, np.random.default_rng(0)
        moments, draws = forecast.moments(points), forecast.draws(DRAWS, 1.0, rng)
        found = forecast.samples(points, moments, draws, is_exact=True)
        for term, process in forecast.processes.items():
            if isinstance(term, Name) and process.length == 1:
                errors = draws.errors[term][:, 0] if term in draws.errors else None
                errors = process.errors(DRAWS, rng) if errors is None else errors
                found[term.text] = process.warp.inverse(
                    moments[term][0] + moments[term][1] * errors
                )
        return {n: np.broadcast_to(own, (DRAWS, len(points))) for n, own in found.items()}

    def intervals(self, points: Floats) -> dict[str, Prediction]:
        """By name, with an array for the points."""
        found = {}
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            for name, drawn in self._drawn(points).items():
                # A draw may lie where a formula has no value, as under a root.
                own = np.where(np.isfinite(drawn), drawn, np.nan)
                quantile = np.nanquantile if np.isnan(own).any() else np.quantile
                found[name] = Prediction(*quantile(own, [0.5, 0.05, 0.95], axis=0))
        return found

    def _goal_values(self, by_name: Mapping[str, Floats], shape: tuple[int, ...]) -> Floats:
        unknown = np.full(shape, np.nan)
        return np.stack([by_name.get(name, unknown) for name in self.problem.goals.names], axis=-1)

    def _chance_of_an_answer(self, points: Floats) -> Floats:
        if not (failure := self.forecast.failure):
            return np.ones(len(points))
        means, deviations = failure.predict(points)
        return np.asarray(ndtr((failure.warp(np.zeros(1)) - means) / deviations))

    def predict(self, design: Design) -> Predictions:
        """Every output of one design, whose values are as the log holds them."""
        point, goals = self.points([design]), self.problem.goals
        numbers = {
            n: Prediction(*(end.item() for end in own)) for n, own in self.intervals(point).items()
        }
        # These are exact, also for a text or a vector.
        early = self.problem.rules.early_values(design)
        numbers |= {n: Prediction(v, v, v) for n, v in early.items() if as_number(v) is not None}
        order = dict.fromkeys([*goals.names, *numbers])
        found = Predictions(
            {n: numbers[n] for n in order if n in numbers and numbers[n].mean == numbers[n].mean}
        )
        found |= self._curves(point)
        values = self._goal_values(self._drawn(point), (DRAWS, 1))[:, 0]
        is_met = ~(goals.margins(values) > 0).any(axis=1)
        is_allowed = self.problem.rules.refusal(design) is None
        found.feasibility = float(is_met.mean() * self._chance_of_an_answer(point)[0] * is_allowed)
        row = self.history.row_for(design)
        logged = None if row is None or self.problem.noisy else self.history.values[[row]]
        found.predicted_yield = None
        if self.problem.tolerances.can_predict_yield:
            found.predicted_yield = float(self.yields(point, logged)[0])
        found.accuracy, found.notes = self.accuracy, self._cautions(design, point[0], found)
        return found

    def _curves(self, point: Floats) -> dict[str, Prediction]:
        found = {}
        for term, process in self.forecast.processes.items():
            if isinstance(term, Name) and process.length > 1:
                means, deviations = process.predict(point)
                spread = deviations * process.errors(DRAWS, np.random.default_rng(0)).std(axis=0)
                ends = means + NINE_IN_TEN * spread * np.array([[0], [-1], [1]])
                found[term.text] = Prediction(*process.warp.inverse(ends).tolist())
        return found

    def yields(self, points: Floats, logged: Floats | None = None) -> Floats:
        """The share of made parts that keep every limit. `logged` are the designs' own values."""
        goals, tolerances = self.problem.goals, self.problem.tolerances
        shares = made_shares(tolerances, _PARTS)
        errors = np.random.default_rng(0).normal(size=(_PARTS, len(goals.limits)))
        found = np.empty(len(points))
        for start in range(0, len(points), 64):
            genomes = self.domain.unbounded(points[part := slice(start, start + 64)])
            scatter = Scatter.of(genomes, tolerances, self.forecast.margins_as_made)
            centre, doubt = scatter.centre, self._doubt(genomes, logged is not None)
            if logged is not None:
                centre = np.where(np.isnan(own := goals.margins(logged[part])), centre, own)
            made = centre + np.tensordot(shares, scatter.slopes, 1) + errors[:, None] * doubt
            made += np.tensordot(shares**2, scatter.bends, 1)
            found[part] = (~(made[..., tolerances.limits] > 0).any(axis=2)).mean(axis=0)
        return found

    def _doubt(self, genomes: Floats, is_logged: bool) -> Floats:
        """The deviation of a made part's margins about what `Scatter` says of them."""
        tolerances, goals = self.problem.tolerances, self.problem.goals
        # A usual part is off by 1 / √3 of each tolerance.
        signs = np.resize([1.0, -1.0], (1, len(tolerances.columns))) / 3**0.5
        moved = tolerances.shifted(genomes, signs)[0] if is_logged else genomes
        drawn = self._drawn(self.domain.points(moved))
        values = self._goal_values(drawn, (DRAWS, len(genomes)))
        margins = goals.margins(values.reshape(-1, values.shape[-1])).reshape(
            DRAWS, len(genomes), -1
        )
        return np.asarray(np.nan_to_num(margins, posinf=0, neginf=0).std(axis=0))

    @cached_property
    def spacing(self) -> tuple[Floats, float]:
        """All results' points, and the furthest that one lies from its nearest other."""
        points = np.unique(
            np.vstack([one.points[~one.failed] for one in self._surrogate.levels]), axis=0
        )
        gaps = self._distances(points, points)
        np.fill_diagonal(gaps, np.inf)
        return points, float(gaps.min(axis=1).max()) if len(points) > 1 else 0.0

    def _distances(self, points: Floats, others: Floats) -> Floats:
        ordered = ~self.domain.unordered
        squares = (
            cdist(points[:, ordered], others[:, ordered], "sqeuclidean") if ordered.any() else 0
        )
        for column in np.flatnonzero(~ordered):
            squares = squares + (points[:, column, None] != others[:, column])
        return np.asarray(np.sqrt(squares))

    def _cautions(self, design: Design, point: Floats, found: Predictions) -> list[str]:
        (points, widest), notes = self.spacing, []
        beyond = (point < points.min(axis=0) - 0.05) | (point > points.max(axis=0) + 0.05)
        beyond |= self.domain.unordered & ~(points == point).any(axis=0)
        slices = self.problem.space.slices.items()
        if names := [
            name for name, part in slices if design[name] is not None and beyond[part].any()
        ]:
            notes.append(f"no result has such a value of {listed(names)}, so this is a guess")
        elif self._distances(point[None], points).min() > widest:
            notes.append("the design lies far from all results, so this is a guess")
        if not self.problem.space.holds(design, between_steps=True):
            notes.append("the design lies outside the problem's ranges or mixtures")
        if not self.accuracy and found.keys() - self.problem.goals.formulas.early:
            notes.append(f"with fewer than {_LEAST_TESTED} results, the intervals are untested")
        if lacking := [name for name in self.problem.goals.names if name not in found]:
            notes.append(f"nothing can be predicted of {listed(lacking)}")
        if found.predicted_yield is not None:
            notes += self.problem.tolerances.cautions()
        if self.problem.noisy:
            notes.append("the intervals are for a single result, with its noise")
        return notes


def _accuracy(pairs: list[tuple[float, float]]) -> Accuracy | None:
    true, predicted = np.array(pairs)[np.isfinite(pairs).all(axis=1)].reshape(-1, 2).T
    if len(true) < _LEAST_TESTED or not np.ptp(true):
        return None
    # One wild result would make up all the variance.
    ends = np.quantile(true, [0.05, 0.95])
    ends = ends if np.ptp(ends) else np.array([-np.inf, np.inf])
    missed = np.mean((true.clip(*ends) - predicted.clip(*ends)) ** 2) / true.clip(*ends).var()
    return Accuracy(float(1 - missed), float(np.median(np.abs(true - predicted))), len(true))


def _numbers_in(history: History) -> list[str]:
    """The outputs and formulas that are single numbers, as the latest results show."""
    names: dict[str, None] = dict.fromkeys(history.problem.goals.names)
    for found in history.evaluations(history.rows(State.OK)[-20:]):
        for name, value in history.named_values(found).items():
            is_ours = name in found.design or name.endswith("_se")
            if not is_ours and as_number(value) is not None and len(names) < _MOST_EXTRAS:
                names[name] = None
    return list(names)
