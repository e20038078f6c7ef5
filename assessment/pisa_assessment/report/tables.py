"""The report's tables, each as text, HTML, CSV and LaTeX."""

import html
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pisa_assessment.comparison import Comparison, ProblemComparison
from pisa_assessment.frame import INDICATORS
from pisa_support.text.stored import write_whole
from pisa_support.text.writing import write_csv

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "ε": r"$\varepsilon$"}
_LATEX |= {"[": "{[}", "*": "{*}", **{character: "\\" + character for character in "&%$#_{}"}}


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

    def as_text(self) -> str:
        """Aligned columns."""
        lines = [self.header, *([_text(cell) for cell in row] for row in self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join("  " + "  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)

    def as_html(self) -> str:
        """It scrolls sideways on a narrow screen."""

        def kind(cell: Cell) -> str:
            return "" if isinstance(cell, str) else f' class="number{" best" * cell.bold}"'

        head = "".join(
            f"<th{'' if isinstance(cell, str) else ' class=number'}>{html.escape(name)}</th>"
            for name, cell in zip(self.header, self.rows[0], strict=True)
        )
        body = "".join(
            "<tr>"
            + "".join(f"<td{kind(cell)}>{html.escape(_text(cell))}</td>" for cell in row)
            + "</tr>"
            for row in self.rows
        )
        return (
            f'<p class="caption">{html.escape(self.caption)}</p><div class="scroll"><table>'
            f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>"
        )

    def save(self, stem: Path) -> None:
        """Write STEM.csv and STEM.tex."""

        def latex(cell: Cell) -> str:
            text = re.sub(".", lambda match: _LATEX.get(match[0], match[0]), _text(cell))
            return rf"\textbf{{{text}}}" if isinstance(cell, Number) and cell.bold else text

        def line(cells: Sequence[Cell]) -> str:
            return " & ".join(map(latex, cells)) + r" \\"

        values = [
            [cell if isinstance(cell, str) else cell.value for cell in row] for row in self.rows
        ]
        write_csv(Path(f"{stem}.csv"), self.header, values)
        columns = "".join("l" if isinstance(cell, str) else "r" for cell in self.rows[0])
        lines = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", line(self.header), r"\hline"]
        lines += [*map(line, self.rows), r"\hline", r"\end{tabular}", ""]
        write_whole(Path(f"{stem}.tex"), "\n".join(lines))


def p_text(p: float) -> str:
    """A p-value in two digits."""
    return f"{p:.2g}"


def _share(value: float) -> Number:
    return Number(value, f"{value:.0%}")


def _digits(problem: ProblemComparison, indicator: str) -> int:
    """Five significant digits, or as many as tell the medians apart."""
    medians = {float(np.median(scores)) for scores in problem.scores[indicator].values()}
    enough = (n for n in range(5, 12) if len({f"{m:.{n}g}" for m in medians}) == len(medians))
    return next(enough, 12)


def scores_table(
    problem: ProblemComparison, indicator: str, *, medians_only: bool = False
) -> Table:
    """Medians of all indicators, and the quartiles of the deciding one."""
    keys = list(dict.fromkeys([indicator, *INDICATORS]))[: 4 if medians_only else None]
    leaders = {key: float(np.median(problem.scores[key][problem.ranking(key)[0]])) for key in keys}
    digits = _digits(problem, indicator)
    rows: list[list[Cell]] = []
    for name in problem.ranking(indicator):
        medians = {key: float(np.median(problem.scores[key][name])) for key in keys}
        cells = [
            Number(m, f"{m:#.{digits if key == indicator else 4}g}", m == leaders[key])
            for key, m in medians.items()
        ]
        quartiles = np.quantile(
            problem.scores[indicator][name], [0.25, 0.75], method="nearest"
        ).tolist()
        cells[1:1] = (
            [] if medians_only else [Number(value, f"{value:#.{digits}g}") for value in quartiles]
        )
        rows.append([name, Number(len(problem.runs[name]), str(len(problem.runs[name]))), *cells])
    titles = [INDICATORS[key].title for key in keys]
    titles[1:1] = [] if medians_only else ["25%", "75%"]
    caption = (
        "Medians over the runs, the best in bold. Higher is better for hypervolume, lower "
        "for all others."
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
            "A is better" if comparison.significant(d) else "not shown to differ",
        ]
        for d in problem.differences
    ]
    caption = (
        f"Tests on {INDICATORS[comparison.indicator].title}, with Holm-adjusted p-values. "
        "The effect size "
        "(Vargha-Delaney) is the chance that a run of A beats a run of B. Kruskal-Wallis over all "
        f"algorithms: p = {p_text(problem.kruskal_wallis)}."
    )
    return Table(
        caption, ["A", "B", "effect size", "Mann-Whitney p", "randomisation p", "verdict"], rows
    )


def overview_table(comparison: Comparison) -> Table:
    """The deciding indicator's median for every algorithm on every problem."""
    rows: list[list[Cell]] = [[name] for name in comparison.algorithms]
    for problem in comparison.problems:
        beaten = {d.second for d in problem.differences if comparison.significant(d)}
        scores = problem.scores[comparison.indicator]
        digits = _digits(problem, comparison.indicator)
        for name, row in zip(comparison.algorithms, rows, strict=True):
            median = float(np.median(scores.get(name, np.nan)))
            row.append(
                Number(median, f"{median:#.{digits}g}", name not in beaten)
                if name in scores
                else Number(median, "-")
            )
    measure = INDICATORS[comparison.indicator]
    caption = (
        f"Median {measure.title} ({'higher' if measure.higher_is_better else 'lower'} is better). "
        "Bold: no other algorithm is significantly better."
    )
    return Table(caption, ["algorithm", *(problem.name for problem in comparison.problems)], rows)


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
