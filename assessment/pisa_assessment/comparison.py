"""Scoring runs and testing their differences."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import moocore
import numpy as np

from pisa_assessment import indicators, statistics
from pisa_assessment.frame import BOUNDS, INDICATORS, Frame, aligned, make_frame
from pisa_assessment.runs import Run
from pisa_protocol.roles import Floats
from pisa_support.errors import InputError, suggest
from pisa_support.text.phrases import counted

TESTS = {"mann-whitney": "Mann-Whitney", "randomisation": "randomisation"}
#: How an algorithm fares against the control.
MARKS = {"+": "better", "−": "worse", "≈": "not shown to differ"}
# Work is counted in points and objectives, and a pair of fronts costs some however small they are.
_MOST_PAIR_WORK, _WORK_OF_A_PAIR = 2e7, 600


class Dominance(NamedTuple):
    """One algorithm's fronts against another's, over all pairs of runs."""

    #: The share of pairs in which its front covers the other and is not equal to it.
    better: float
    coverage: float
    epsilon: float
    epsilon_multiplicative: float


class Difference(NamedTuple):
    """Two algorithms on the deciding indicator. `first` is the one that tends to score better."""

    first: str
    second: str
    #: The chance that a run of `first` beats a run of `second`.
    effect: float
    randomisation: statistics.Randomisation
    #: By test, adjusted by Holm's method over the tested pairs on all problems.
    p: dict[str, float]
    unadjusted: dict[str, float]


class Sweep(NamedTuple):
    """Algorithms, or problems, that differ only in the values of some keys."""

    #: "algorithm" or "problem".
    kind: str
    name: str
    #: By the name of each, its values as text.
    members: dict[str, dict[str, str]]


@dataclass(frozen=True)
class ProblemComparison:
    """Everything measured on one problem. Algorithms are in the order of the input."""

    name: str
    frame: Frame
    runs: dict[str, list[Run]]
    #: Scaled fronts by algorithm, and scores by indicator and algorithm; one per run.
    fronts: dict[str, list[Floats]]
    scores: dict[str, dict[str, Floats]]
    dominance: dict[tuple[str, str], Dominance]
    kruskal_wallis: float
    differences: list[Difference]
    #: The share of all pairs of runs that `dominance` rests on.
    paired: float = 1.0

    def losses(self, indicator: str) -> dict[str, Floats]:
        """Scores turned so that lower is better."""
        sign = -1 if INDICATORS[indicator].higher_is_better else 1
        return {algorithm: sign * values for algorithm, values in self.scores[indicator].items()}

    def ranking(self, indicator: str) -> list[str]:
        """Algorithms by their median, best first."""
        losses = self.losses(indicator)
        return sorted(losses, key=lambda algorithm: float(np.median(losses[algorithm])))


@dataclass(frozen=True)
class Comparison:
    """What `compare` found."""

    problems: list[ProblemComparison]
    algorithms: list[str]
    indicator: str
    test: str
    level: float
    #: Over all problems, for the algorithms that ran on each; None with fewer than two of either.
    friedman: statistics.Friedman | None
    ranked: list[str]
    notes: list[str]
    #: If there is one, only the pairs with this algorithm are tested.
    control: str | None = None
    sweeps: Sequence[Sweep] = ()

    def significant(self, difference: Difference) -> bool:
        """Whether the deciding test finds it at the chosen level."""
        return difference.p[self.test] <= self.level

    def marks(self, problem: ProblemComparison) -> dict[str, str]:
        """For each algorithm that met the control, one of `MARKS`."""
        marks = {}
        for d in problem.differences if self.control else ():
            name, mark = (d.second, "−") if d.first == self.control else (d.first, "+")
            marks[name] = mark if self.significant(d) else "≈"
        return marks

    def totals(self) -> dict[str, list[int]]:
        """For each algorithm that met the control, how often it has each of `MARKS`."""
        found = [pair for problem in self.problems for pair in self.marks(problem).items()]
        names = [name for name in self.algorithms if name in dict(found)]
        return {name: [found.count((name, mark)) for mark in MARKS] for name in names}

    def best(self, problem: ProblemComparison) -> set[str]:
        """The algorithms whose lead a test supports."""
        shown = [d for d in problem.differences if self.significant(d)]
        ahead = {d.first for d in shown} - {d.second for d in shown}
        if self.control is None:
            return ahead
        if self.control in ahead:
            return ahead if len(shown) == len(problem.differences) else set()
        medians = {name: np.median(own) for name, own in problem.losses(self.indicator).items()}
        return {name for name in ahead if medians[name] == min(medians.values())}

    @property
    def tests(self) -> int:
        """How many pairwise tests the correction covers."""
        return sum(len(problem.differences) for problem in self.problems)


def compare(
    runs: Sequence[Run],
    *,
    indicator: str = "hypervolume",
    test: str = "mann-whitney",
    level: float = 0.05,
    reference_point: Sequence[float] | Mapping[str, Sequence[float]] | None = None,
    bounds: str = "auto",
    control: str | None = None,
    sweeps: Sequence[Sweep] = (),
) -> Comparison:
    """Compare algorithms on each problem, and over all of them.

    All indicators are computed; `indicator` and `test` are the ones that decide. `bounds` is
    "all" to scale over all fronts, or "reference" to scale over the reference set; "auto" takes
    the latter where poor points would stretch the scale, and "none" leaves the scores unscaled.
    `reference_point` may be a dict by problem. With a `control`, the other algorithms are tested
    only against that one.
    """
    indicator = indicator.lower()
    for kind, name, known in (
        ("indicator", indicator, INDICATORS),
        ("test", test, TESTS),
        ("choice of bounds", bounds, BOUNDS),
    ):
        if name not in known:
            raise InputError(f"there is no {kind} '{name}'; {suggest(name, known)}")
    if not runs:
        raise InputError("there are no runs to compare")
    algorithms = list(dict.fromkeys(run.algorithm for run in runs))
    names = list(dict.fromkeys(run.problem for run in runs))
    if control is not None and control not in algorithms:
        raise InputError(f"the control '{control}' has no runs; {suggest(control, algorithms)}")
    problems = [
        _compare_on(
            aligned([run for run in runs if run.problem == name]),
            indicator,
            reference_point.get(name) if isinstance(reference_point, Mapping) else reference_point,
            bounds,
            control,
        )
        for name in names
    ]
    differences = [difference for problem in problems for difference in problem.differences]
    for name in TESTS:
        adjusted = statistics.holm([difference.p[name] for difference in differences])
        for difference, p in zip(differences, adjusted.tolist(), strict=True):
            difference.p[name] = p
    everywhere = [name for name in algorithms if all(name in problem.runs for problem in problems)]
    friedman = None
    if len(problems) > 1 and len(everywhere) > 1:
        medians = [
            [np.median(problem.losses(indicator)[name]) for name in everywhere]
            for problem in problems
        ]
        friedman = statistics.friedman(medians)
    notes = [*dict.fromkeys(note for run in runs for note in run.notes)]
    notes += [note for problem in problems for note in _cautions(problem)]
    if test == "randomisation" and 2 / statistics.RANDOMISATIONS * len(differences) > level:
        raise InputError(
            f"the randomisation test cannot reach the level {level:g} after correcting for "
            f"{len(differences)} comparisons; use Mann-Whitney, or compare fewer algorithms"
        )
    return Comparison(
        problems, algorithms, indicator, test, level, friedman, everywhere, notes, control, sweeps
    )


def _compare_on(
    runs: list[Run],
    indicator: str,
    reference_point: Sequence[float] | None,
    bounds: str,
    control: str | None,
) -> ProblemComparison:
    frame = make_frame(runs, reference_point, bounds)
    grouped = {
        name: [run for run in runs if run.algorithm == name]
        for name in dict.fromkeys(r.algorithm for r in runs)
    }
    fronts = {name: [frame.front(run.points) for run in own] for name, own in grouped.items()}
    scores = {
        key: {
            name: np.array([measure.score(front, frame) for front in own])
            for name, own in fronts.items()
        }
        for key, measure in INDICATORS.items()
    }
    dominance, paired = _all_dominance(fronts, frame)
    problem = ProblemComparison(runs[0].problem, frame, grouped, fronts, scores, dominance, 1.0, [])
    losses = _finite(problem.losses(indicator))
    pairs = itertools.combinations(problem.ranking(indicator), 2)
    return replace(
        problem,
        paired=paired,
        kruskal_wallis=statistics.kruskal_wallis(*losses.values()),
        differences=[
            _difference(one, other, losses) for one, other in pairs if control in (None, one, other)
        ],
    )


def _finite(losses: dict[str, Floats]) -> dict[str, Floats]:
    """Means need a number for a run without a front: one clearly behind all others."""
    finite = np.concatenate([values[np.isfinite(values)] for values in losses.values()])
    behind = finite.max() + (np.ptp(finite) or 1.0)
    return {name: np.minimum(values, behind) for name, values in losses.items()}


def _difference(one: str, other: str, losses: dict[str, Floats]) -> Difference:
    if statistics.vargha_delaney(losses[other], losses[one]) < 0.5:
        one, other = other, one
    shuffle = statistics.randomisation_test(losses[other], losses[one])
    p = {
        "mann-whitney": statistics.mann_whitney(losses[one], losses[other]),
        "randomisation": shuffle.p,
    }
    return Difference(
        one, other, statistics.vargha_delaney(losses[other], losses[one]), shuffle, p, dict(p)
    )


def _all_dominance(
    fronts: dict[str, list[Floats]], frame: Frame
) -> tuple[dict[tuple[str, str], Dominance], float]:
    """Pairs of runs grow with the square of their number, so of very many a share is taken."""
    dim, unit = len(frame.names), frame.widths if frame.is_unscaled else np.ones(1)
    # moocore needs two objectives; a repeated one changes neither dominance nor ε.
    ready = {
        name: [np.tile(indicators.scattered(front), 1 + (dim == 1)) for front in own]
        for name, own in fronts.items()
    }
    algorithm_pairs = list(itertools.combinations(ready, 2))
    sizes = {name: sum(map(len, own)) / len(own) for name, own in ready.items()}
    counts = [len(ready[one]) * len(ready[other]) for one, other in algorithm_pairs]
    work = sum(
        count * (_WORK_OF_A_PAIR + (sizes[one] + sizes[other]) * (dim - 1) ** 1.5)
        for count, (one, other) in zip(counts, algorithm_pairs, strict=True)
    )
    dominance, taken = {}, 0
    for one, other in algorithm_pairs:
        ones, others = ready[one], ready[other]
        few, many = sorted([len(ones), len(others)])
        # Each run of the larger group meets equally many of the smaller, in turn.
        steps = np.linspace(0, few, min(few, math.ceil(few * _MOST_PAIR_WORK / work)), False)
        places = [(k, (k + int(step)) % few) for k in range(many) for step in steps]
        pairs = [
            (ones[a], others[b]) if len(ones) == many else (ones[b], others[a]) for a, b in places
        ]
        dominance[one, other], dominance[other, one] = _dominance(pairs, unit)
        taken += len(pairs)
    return dominance, taken / sum(counts) if algorithm_pairs else 1.0


def _binary(one: Floats, other: Floats, unit: Floats) -> tuple[float, float, float]:
    if not len(one) or not len(other):
        return float(not len(other)), np.nan, np.nan
    if one.shape[1] == 3:
        # No point of a front covers another of it, and of equal points the first is kept.
        share = 1 - moocore.is_nondominated(np.concatenate([one, other]))[len(one) :].mean()
    else:
        share = indicators.covered(one, other) / len(other)
    additive = moocore.epsilon_additive(one * unit, other * unit)
    return share, additive, moocore.epsilon_mult(one + 1, other + 1)


def _dominance(pairs: list[tuple[Floats, Floats]], unit: Floats) -> tuple[Dominance, Dominance]:
    forward = np.array([_binary(one, other, unit) for one, other in pairs])
    backward = np.array([_binary(other, one, unit) for one, other in pairs])

    def summary(own: Floats, reverse: Floats) -> Dominance:
        known = own[~np.isnan(own[:, 1]), 1:]
        medians = np.median(known, axis=0).tolist() if len(known) else [np.nan, np.nan]
        return Dominance(
            float(((own[:, 0] == 1) & (reverse[:, 0] < 1)).mean()),
            float(own[:, 0].mean()),
            *medians,
        )

    return summary(forward, backward), summary(backward, forward)


def _cautions(problem: ProblemComparison) -> list[str]:
    notes, frame = [], problem.frame
    runs = [run for own in problem.runs.values() for run in own]
    budgets = [run.evaluations for run in runs if run.evaluations]
    if budgets and max(budgets) > 1.1 * min(budgets):
        notes.append(
            f"{problem.name}: the runs used from {min(budgets):,} to {max(budgets):,} evaluations, "
            "so the comparison may be unfair"
        )
    if empty := sum(not len(run.points) for run in runs):
        notes.append(
            f"{problem.name}: {counted(empty, 'run')} found nothing feasible, which gets the worst "
            "scores"
        )
    fronts = [front for own in problem.fronts.values() for front in own if len(front)]
    if beyond := sum(not (front < problem.frame.corner).all(axis=1).any() for front in fronts):
        notes.append(
            f"{problem.name}: {counted(beyond, 'front')} ended beyond the reference point, with no "
            "hypervolume"
            + "; --bounds all takes them in"
            * (frame.is_narrow and not frame.is_unscaled)
        )
    if frame.is_unscaled and not frame.is_true:
        notes.append(
            f"{problem.name}: no true front is known, so ε, IGD, IGD+ and GD depend on the rivals, "
            "as does the hypervolume unless its reference point is given"
        )
    if len({tuple(map(str.lower, run.names)) for run in runs}) > 1:
        notes.append(f"{problem.name}: objectives with different names were matched by position")
    if problem.paired < 1:
        notes.append(
            f"{problem.name}: with so many runs, dominance is judged on an even "
            f"{problem.paired:.1%} of their pairs; the scores and tests use every run"
        )
    if problem.frame.sample_size:
        notes.append(
            f"{problem.name}: with so many points, ε, IGD and IGD+ are measured to an even sample "
            f"of {len(problem.frame.targets):,} of the reference set"
        )
    if problem.frame.rays:
        notes.append(
            f"{problem.name}: with so many objectives and points the hypervolume is an estimate; "
            "check a difference below 1% with --indicator igd+"
        )
    return notes
