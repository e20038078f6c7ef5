"""A comparison's answer in plain words."""

import itertools
from collections.abc import Sequence

import numpy as np

from pisa_assessment import statistics
from pisa_assessment.comparison import MARKS, TESTS, Comparison, Difference, ProblemComparison
from pisa_assessment.frame import INDICATORS
from pisa_assessment.report.tables import p_text, scores_table

_FEW_PROBLEMS = 6


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _runs_needed(comparison: Comparison) -> int:
    counts = itertools.count(2)
    return next(
        n for n in counts if statistics.least_p(n, n) * comparison.tests <= comparison.level
    )


def _too_few(comparison: Comparison, problem: ProblemComparison, pair: Difference) -> bool:
    least = statistics.least_p(len(problem.runs[pair.first]), len(problem.runs[pair.second]))
    return least * comparison.tests > comparison.level and not comparison.significant(pair)


def has_too_few_runs(comparison: Comparison) -> bool:
    """Whether none of its tests could have succeeded."""
    pairs = ((problem, d) for problem in comparison.problems for d in problem.differences)
    return all(_too_few(comparison, *pair) for pair in pairs)


def winner(comparison: Comparison, problem: ProblemComparison) -> str | None:
    """The algorithm that is significantly better than every other, if there is one."""
    leader = problem.ranking(comparison.indicator)[0]
    wins = sum(d.first == leader and comparison.significant(d) for d in problem.differences)
    return leader if 0 < wins == len(problem.runs) - 1 else None


def dominance_sentence(problem: ProblemComparison) -> str:
    """What can be said without any indicator."""
    place = {name: number for number, name in enumerate(problem.ranking("hypervolume"))}
    shares = [(d.better, *pair) for pair, d in problem.dominance.items() if d.better]
    shares.sort(key=lambda entry: (-entry[0], place[entry[1]], place[entry[2]]))
    if not shares:
        return (
            "No front dominates another algorithm's outright, so any ranking depends on the "
            "indicator."
        )
    parts = [
        f"{one}'s front dominates {other}'s in {share:.0%}" for share, one, other in shares[:3]
    ]
    over = "all" if problem.paired == 1 else "a sample of the"
    return (
        f"Over {over} pairs of runs, {_listed(parts)}{'; the table has more' * (len(shares) > 3)}."
    )


def _against_control(comparison: Comparison, problem: ProblemComparison) -> str:
    marks, control = comparison.marks(problem), comparison.control
    if not marks:
        return f"The control, {control}, did not run here."
    groups = {word: [name for name in marks if marks[name] == mark] for mark, word in MARKS.items()}
    parts = [
        f"{_listed(names)} {'are' if len(names) > 1 else 'is'} {word}"
        for word, names in groups.items()
        if names
    ]
    few = all(_too_few(comparison, problem, pair) for pair in problem.differences)
    rest = f": no test could, with fewer than {_runs_needed(comparison)} runs each" * few
    title = INDICATORS[comparison.indicator].title
    return f"Against {control} on the {title} indicator, {'; '.join(parts)}{rest}."


def verdict(comparison: Comparison, problem: ProblemComparison) -> str:
    """Who is better on one problem, by the deciding indicator."""
    title = INDICATORS[comparison.indicator].title
    leader, *others = problem.ranking(comparison.indicator)
    if not others:
        return f"Only {leader} ran here, so there is nothing to compare it with."
    if comparison.control:
        return _against_control(comparison, problem)
    pairs = {
        d.second if d.first == leader else d.first: d
        for d in problem.differences
        if leader in d[:2]
    }
    beaten = [
        name
        for name in others
        if pairs[name].first == leader and comparison.significant(pairs[name])
    ]
    unclear = [name for name in others if name not in beaten]
    if not unclear:
        least = min(pairs[name].effect for name in beaten)
        return (
            f"On the {title} indicator, {leader} is better than {_listed(beaten)}: its run wins in "
            f"{'at least ' * (len(beaten) > 1 and least < 1)}{least:.0%} of pairs."
        )
    medians = {name: np.median(own) for name, own in problem.scores[comparison.indicator].items()}
    if tied := [name for name in unclear if medians[name] == medians[leader]]:
        return f"{_listed([leader, *tied])} share the best median {title}."
    text = f"{leader} has the best median {title}"
    text += f" and is better than {_listed(beaten)}, but" if beaten else ", but"
    if all(_too_few(comparison, problem, pairs[name]) for name in unclear):
        return (
            f"{text} there are too few runs to tell it from {_listed(unclear)}: no test "
            "could, with "
            f"fewer than {_runs_needed(comparison)} runs each."
        )
    return f"{text} its difference from {_listed(unclear)} could be chance."


def headline(comparison: Comparison) -> str:
    """The answer in one sentence."""
    title, count = INDICATORS[comparison.indicator].title, len(comparison.problems)
    if not comparison.tests:
        return "There is nothing to compare: no problem has runs of two algorithms."
    judged = f"judged by the {title} indicator"
    winners = [winner(comparison, problem) for problem in comparison.problems]
    if has_too_few_runs(comparison):
        return (
            "There are too few runs to say which is better; it takes at least "
            f"{_runs_needed(comparison)} of each."
        )
    if comparison.control:
        totals = comparison.totals().items()
        parts = [f"{name} ({'/'.join(map(str, counts))})" for name, counts in totals]
        return (
            f"Problems won, lost and undecided against {comparison.control}, {judged}: "
            f"{', '.join(parts)}."
        )
    if not any(winners):
        return f"No algorithm is clearly the best, {judged}."
    if len(set(winners)) == 1:
        return f"{winners[0]} is the best{f' on all {count} problems' * (count > 1)}, {judged}."
    names = sorted(dict.fromkeys(filter(None, winners)), key=winners.count, reverse=True)
    parts = [f"{name} is the best on {winners.count(name)}" for name in names]
    rest = f"; on the other {winners.count(None)}, none is clearly ahead" * (None in winners)
    return f"Of {count} problems, {_listed(parts)}, {judged}{rest}."


def overall(comparison: Comparison) -> str | None:
    """What the Friedman test says across problems."""
    if comparison.friedman is None:
        return None
    ranks = sorted(zip(comparison.friedman.ranks.tolist(), comparison.ranked, strict=True))
    found = "differ" if comparison.friedman.p <= comparison.level else "could be chance"
    test = "Friedman" if len(ranks) > 2 else "sign"
    caution = " So few problems say little about others." * (
        len(comparison.problems) < _FEW_PROBLEMS
    )
    return (
        f"Mean ranks over the problems: {', '.join(f'{name} {rank:.2f}' for rank, name in ranks)}. "
        f"They {found} ({test} test, p = {p_text(comparison.friedman.p)}).{caution}"
    )


def method(comparison: Comparison) -> str:
    """How 'better' was decided."""
    return (
        f"‘Better’ means significant at the {comparison.level * 100:g}% level in a two-sided "
        f"{TESTS[comparison.test]} test, after Holm's correction for {comparison.tests} "
        f"comparison{'s' * (comparison.tests != 1)}"
        f"{f' with {comparison.control}' if comparison.control else ''}."
    )


def scale_sentence(problem: ProblemComparison) -> str:
    """The bounds, directions and references that all runs share."""
    frame = problem.frame
    bounds = zip(frame.names, frame.maximise, frame.best, frame.worst, strict=True)
    ranges = ", ".join(
        f"{name} ({'max' if up else 'min'}) {best:.6g} to {worst:.6g}"
        for name, up, best, worst in bounds
    )
    corner = ", ".join(f"{value:.6g}" for value in frame.reference_point)
    reference = "the true front" if frame.is_true else "the best of all runs"
    over = "the reference set" if frame.is_narrow else "all fronts"
    start = "Hypervolume, additive ε, IGD, IGD+ and GD are unscaled. All else is scaled"
    return (
        f"{start if frame.is_unscaled else 'Scaled'} to 0 (best) and 1 (worst) "
        f"over {over}: {ranges}. Reference point ({corner}). "
        f"Reference set: {reference}, {len(frame.reference):,} points."
    )


def terminal_text(comparison: Comparison) -> str:
    """The answer, and each problem's medians."""
    lines = [headline(comparison), *filter(None, [overall(comparison)])]
    lines += [method(comparison)] if comparison.tests else []
    for problem in comparison.problems:
        table = scores_table(comparison, problem, medians_only=True)
        lines += ["", problem.name, *([dominance_sentence(problem)] if problem.dominance else [])]
        lines += [verdict(comparison, problem), table.as_text(), scale_sentence(problem)]
    return "\n".join(lines + [f"\nNote: {note}." for note in comparison.notes])
