"""The report's tables, each as text, HTML, CSV and LaTeX."""

import html
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pisa_assessment.comparison import Comparison, ProblemComparison
from pisa_assessment.convergence import ScoreCurve
from pisa_assessment.frame import INDICATORS
from pisa_assessment.report import latex
from pisa_assessment.statistics import quartiles
from pisa_support.text.stored import write_whole
from pisa_support.text.writing import write_csv

_MOST_COLUMNS = 4


class Number(NamedTuple):
    """A value in full for CSV, and as people should see it."""

    value: float
    text: str
    bold: bool = False


Cell = str | Number


def _text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else cell.text


@dataclass(frozen=True)
class Table:
    """A captioned table."""

    caption: str
    header: list[str]
    rows: list[list[Cell]]
    totals: list[Cell] = field(default_factory=list)
    #: Whether its LaTeX is a whole `table` with the caption, and not just a `tabular`.
    is_float: bool = False

    @property
    def _body(self) -> list[list[Cell]]:
        return [*self.rows, self.totals] if self.totals else self.rows

    def as_text(self) -> str:
        """Aligned columns."""
        lines = [self.header, *([_text(cell) for cell in row] for row in self._body)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join("  " + "  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)

    def as_html(self) -> str:
        """It scrolls sideways on a narrow screen."""

        def cells(tag: str, row: Sequence[Cell]) -> str:
            parts = []
            for cell, first in zip(row, self.rows[0], strict=True):
                bold = " best" * (isinstance(cell, Number) and cell.bold)
                kind = "" if isinstance(first, str) else f' class="number{bold}"'
                parts.append(f"<{tag}{kind}>{html.escape(_text(cell))}</{tag}>")
            return f"<tr>{''.join(parts)}</tr>"

        head, body = cells("th", self.header), "".join(cells("td", row) for row in self._body)
        return (
            f'<p class="caption">{html.escape(self.caption)}</p><div class="scroll"><table>'
            f"<thead>{head}</thead><tbody>{body}</tbody></table></div>"
        )

    def save(self, stem: Path) -> None:
        """Write STEM.csv and STEM.tex."""
        values = [[c if isinstance(c, str) else c.value for c in row] for row in self.rows]
        write_csv(Path(f"{stem}.csv"), self.header, values)
        places = range(len(self.header))
        if self.is_float:
            blocks = np.array_split(places[1:], -(-len(places[1:]) // _MOST_COLUMNS))
            text = latex.floating(self.caption, stem.name, [self._tabular([0, *b]) for b in blocks])
        else:
            text = self._tabular(places)
        write_whole(Path(f"{stem}.tex"), text)

    def _tabular(self, places: Sequence[int]) -> str:
        def one(cell: Cell) -> str:
            text = latex.escape(_text(cell))
            return rf"\textbf{{{text}}}" if isinstance(cell, Number) and cell.bold else text

        number = "c" if self.is_float else "r"
        columns = "".join("l" if isinstance(self.rows[0][k], str) else number for k in places)
        parts = [self.header], self.rows, [self.totals] * bool(self.totals)
        return latex.tabular(
            columns, *([[one(row[k]) for k in places] for row in p] for p in parts)
        )


def p_text(p: float) -> str:
    """A p-value in two digits."""
    return f"{p:.2g}"


def _share(value: float) -> Number:
    return Number(value, f"{value:.0%}")


def digits_apart(values: Sequence[float], least: int, most: int) -> int:
    """As many significant digits as tell these values apart."""
    enough = (
        n for n in range(least, most) if len({f"{v:.{n}g}" for v in values}) == len({*values})
    )
    return next(enough, most)


def scores_table(
    comparison: Comparison, problem: ProblemComparison, *, medians_only: bool = False
) -> Table:
    """Medians of all indicators, and the quartiles of the deciding one."""
    indicator, best = comparison.indicator, comparison.best(problem)
    keys = list(dict.fromkeys([indicator, *INDICATORS]))[: 4 if medians_only else None]
    digits = digits_apart([float(np.median(s)) for s in problem.scores[indicator].values()], 5, 12)
    rows: list[list[Cell]] = []
    for name in problem.ranking(indicator):
        medians = {key: float(np.median(problem.scores[key][name])) for key in keys}
        cells = [
            Number(
                m, f"{m:#.{digits if key == indicator else 4}g}", key == indicator and name in best
            )
            for key, m in medians.items()
        ]
        ends = quartiles(problem.scores[indicator][name]).tolist()
        cells[1:1] = (
            [] if medians_only else [Number(value, f"{value:#.{digits}g}") for value in ends]
        )
        rows.append([name, Number(len(problem.runs[name]), str(len(problem.runs[name]))), *cells])
    titles = [INDICATORS[key].title for key in keys]
    titles[1:1] = [] if medians_only else ["25%", "75%"]
    caption = (
        "Medians over the runs, in bold as in the first table. Higher is better for hypervolume, "
        "lower for all others."
    )
    return Table(caption, ["algorithm", "runs", *titles], rows)


def runs_table(problem: ProblemComparison) -> Table:
    """Every score of every run."""
    rows: list[list[Cell]] = [
        [
            name,
            Number(run + 1, str(run + 1)),
            *(Number(s := float(problem.scores[key][name][run]), f"{s:.5g}") for key in INDICATORS),
        ]
        for name, runs in problem.runs.items()
        for run in range(len(runs))
    ]
    return Table(
        "Every run.",
        ["algorithm", "run", *(measure.title for measure in INDICATORS.values())],
        rows,
    )


def convergence_table(curves: dict[str, list[ScoreCurve]]) -> Table:
    """The deciding indicator for every recorded moment of every run."""
    rows: list[list[Cell]] = [
        [name, *("" if n is None else Number(n, f"{n:.6g}") for n in (curve.run, *moment))]
        for name, own in curves.items()
        for curve in own
        for moment in itertools.zip_longest(curve.evaluations, curve.archive, curve.all_time)
    ]
    return Table("", ["algorithm", "run", "evaluations", "archive", "everything found"], rows)


def dominance_table(problem: ProblemComparison) -> Table:
    """The binary indicators."""
    rows: list[list[Cell]] = [
        [
            *pair,
            _share(d.better),
            _share(d.coverage),
            *(Number(value, f"{value:#.4g}") for value in d[2:]),
        ]
        for pair, d in problem.dominance.items()
    ]
    caption = (
        f"Over {'all' if problem.paired == 1 else 'a sample of the'} pairs of runs: how often A's "
        "whole front dominates B's, the mean share of B's "
        "points that A covers, and the median ε by which A falls short of covering all of B."
    )
    return Table(
        caption, ["A", "B", "A dominates B", "coverage", "additive ε", "multiplicative ε"], rows
    )


def tests_table(comparison: Comparison, problem: ProblemComparison) -> Table:
    """The pairwise tests."""
    rows: list[list[Cell]] = [
        [
            d.first,
            d.second,
            _share(d.effect),
            *(Number(p, p_text(p), p <= comparison.level) for p in d.p.values()),
            *(Number(p, p_text(p)) for p in d.unadjusted.values()),
            "A is better" if comparison.significant(d) else "not shown to differ",
        ]
        for d in problem.differences
    ]
    caption = (
        f"Tests on {INDICATORS[comparison.indicator].title}, with Holm-adjusted p-values and "
        "unadjusted ones. The effect size "
        "(Vargha-Delaney) is the chance that a run of A beats a run of B. Kruskal-Wallis over all "
        f"algorithms: p = {p_text(problem.kruskal_wallis)}."
    )
    tests = ["Mann-Whitney p", "randomisation p"]
    header = ["A", "B", "effect size", *tests, *(f"unadjusted {test}" for test in tests), "verdict"]
    return Table(caption, header, rows)


def ranks_table(comparison: Comparison) -> Table | None:
    """The Friedman test's post-hoc comparisons."""
    if (friedman := comparison.friedman) is None:
        return None
    adjusted = {"Holm p": friedman.holm, "Bergmann-Hommel p": friedman.bergmann_hommel}
    columns = {title: values.tolist() for title, values in adjusted.items() if values is not None}
    pairs = itertools.combinations(zip(comparison.ranked, friedman.ranks.tolist(), strict=True), 2)
    rows: list[list[Cell]] = [
        [
            *(name for name, _ in pair),
            *(Number(rank, f"{rank:.2f}") for _, rank in pair),
            *(
                Number(p[place], p_text(p[place]), p[place] <= comparison.level)
                for p in columns.values()
            ),
        ]
        for place, pair in enumerate(pairs)
    ]
    caption = "Post-hoc tests on the mean ranks over all problems; rank 1 is the best median."
    return Table(caption, ["A", "B", "rank of A", "rank of B", *columns], rows)
