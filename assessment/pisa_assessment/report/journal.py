"""The tables over all problems, as journals print them."""

import numpy as np

from pisa_assessment.comparison import MARKS, Comparison, ProblemComparison
from pisa_assessment.frame import INDICATORS
from pisa_assessment.report.tables import Cell, Number, Table, digits_apart
from pisa_assessment.report.wording import has_too_few_runs, method
from pisa_assessment.statistics import quartiles
from pisa_protocol.roles import Floats


def _summary(scores: Floats, means: bool) -> tuple[float, float]:
    """The median and the interquartile range, or the mean and the sample's standard deviation."""
    centre = float(np.mean(scores) if means else np.median(scores))
    if len(scores) < 2 or not np.isfinite(scores).all():
        return centre, np.nan
    return centre, float(scores.std(ddof=1) if means else np.ptp(quartiles(scores)))


def _row(
    comparison: Comparison, problem: ProblemComparison, names: list[str], means: bool
) -> list[Cell]:
    found = {n: _summary(s, means) for n, s in problem.scores[comparison.indicator].items()}
    digits = digits_apart([centre for centre, _ in found.values()], 4, 6)
    marks, best = comparison.marks(problem), comparison.best(problem)
    row: list[Cell] = [problem.name]
    for name in names:
        centre, spread = found.get(name, (np.nan, np.nan))
        text = f"{centre:.{digits - 1}e}" + f" ({spread:.1e})" * bool(np.isfinite(spread))
        text += f" {marks[name]}" if name in marks else ""
        row.append(Number(centre, text if name in found else "no runs", name in best))
    return row


def _reference_points(comparison: Comparison) -> str:
    """A hypervolume means nothing without its reference point."""
    problems_by_point: dict[str, list[str]] = {}
    for problem in comparison.problems:
        frame = problem.frame
        corner = frame.reference_point if frame.is_unscaled else frame.corner
        values = [f"{value:.6g}" for value in corner]
        is_even = len(set(values)) == 1
        point = f"{values[0]} in every objective" if is_even else f"({', '.join(values)})"
        problems_by_point.setdefault(point, []).append(problem.name)
    if len(problems_by_point) == 1:
        return f"The reference point is {next(iter(problems_by_point))}."
    parts = (f"{point} on {', '.join(names)}" for point, names in problems_by_point.items())
    return f"The reference point is {'; '.join(parts)}."


def journal_table(comparison: Comparison, *, means: bool = False) -> Table:
    """A row for each problem. A control stands last, and the others have marks and totals."""
    control, measure = comparison.control, INDICATORS[comparison.indicator]
    names = sorted(comparison.algorithms, key=lambda name: name == control)
    counts = sorted({len(runs) for p in comparison.problems for runs in p.runs.values()})
    runs = f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else str(counts[0])
    is_unscaled = comparison.problems[0].frame.is_unscaled and measure.has_units
    caption = (
        f"{'Mean (standard deviation)' if means else 'Median (interquartile range)'} of "
        f"{measure.title} over {runs} run{'s' * (counts != [1])}, on "
        f"{'unscaled' if is_unscaled else 'normalised'} objectives; "
        f"{'higher' if measure.higher_is_better else 'lower'} is better."
    )
    if comparison.indicator == "hypervolume":
        caption += f" {_reference_points(comparison)}"
    totals: list[Cell] = []
    if control and comparison.tests:
        caption += (
            f" +, − and ≈: better than, worse than, and not shown to differ from {control}. Bold: "
            f"the best median, if it is better than {control}, or {control} if it is better than "
            "all."
        )
        counted = comparison.totals()
        totals = [
            "/".join(MARKS),
            *("/".join(map(str, counted[name])) if name in counted else "" for name in names),
        ]
    elif comparison.tests:
        caption += " Bold: better than another in its row, and worse than none."
    if comparison.tests:
        caption += f" {method(comparison)}"
        caption += " With so few runs, no test could succeed." * has_too_few_runs(comparison)
    rows = [_row(comparison, problem, names, means) for problem in comparison.problems]
    return Table(caption, ["problem", *names], rows, totals, is_float=True)


def overview_table(comparison: Comparison) -> Table:
    """The numbers of both journal tables, one to a cell."""
    rows: list[list[Cell]] = []
    for problem in comparison.problems:
        marks = comparison.marks(problem)
        for name, scores in problem.scores[comparison.indicator].items():
            numbers = len(scores), *_summary(scores, False), *_summary(scores, True)
            cells = (Number(number, f"{number:.5g}") for number in numbers)
            verdict = [MARKS.get(marks.get(name, ""), "")] * bool(comparison.control)
            rows.append([problem.name, name, *cells, *verdict])
    header = ["problem", "algorithm", "runs", "median", "IQR", "mean", "sd"]
    return Table("", header + ["against the control"] * bool(comparison.control), rows)
