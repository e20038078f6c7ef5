"""The tables and figures of a paper, and scores that can be set beside the literature's."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_rgba_array
from scipy import stats

from helpers import rows_of
from pisa_assessment import Run, compare, statistics, write_report
from pisa_assessment.comparison import Sweep
from pisa_assessment.plots.attainment import differences_figure
from pisa_assessment.plots.ranks import alike
from pisa_assessment.plots.style import colour
from pisa_assessment.plots.sweeps import sweep_figure
from pisa_assessment.report.journal import journal_table
from pisa_assessment.runs import Moment

LINE = np.array([[0, 10], [0.5, 5], [1, 0]])
SHIFTS = {"base": 1, "good": 0.5, "best": 0, "same": 1.0005, "bad": 2}


def runs_of(shifts, count, problems=("p",)):
    return [
        Run(
            name,
            front := LINE + shift + 0.001 * k,
            problem,
            true_front=LINE,
            history=[Moment(10, front + 1), Moment(20, front)],
        )
        for problem in problems
        for name, shift in shifts.items()
        for k in range(count)
    ]


def bold(table):
    return [n for n, cell in zip(table.header[1:], table.rows[0][1:], strict=True) if cell.bold]


def test_holm_covers_only_the_comparisons_with_the_control():
    comparison = compare(runs_of(SHIFTS, 6), control="base", indicator="epsilon", bounds="none")
    (problem,), table = comparison.problems, journal_table(comparison)
    scores = problem.scores["epsilon"]
    raw = [
        stats.mannwhitneyu(scores[d.first], scores[d.second]).pvalue for d in problem.differences
    ]
    assert [d.unadjusted["mann-whitney"] for d in problem.differences] == pytest.approx(raw)
    assert min(d.p["mann-whitney"] for d in problem.differences) == pytest.approx(4 * min(raw))
    assert table.header == ["problem", "good", "best", "same", "bad", "base"]
    assert table.totals == ["+/−/≈", "1/0/0", "1/0/0", "0/0/1", "0/1/0", ""]
    assert table.rows[0][1].text == f"5.0250e-01 ({stats.iqr(scores['good']):.1e}) +"
    means = journal_table(comparison, means=True)
    assert f"({stats.tstd(scores['good']):.1e})" in means.rows[0][1].text
    assert bold(table) == ["best"]


def test_bold_needs_a_test():
    shifts = {"a": 0, "b": 0.0005, "c": 1}
    few = journal_table(compare(runs_of(shifts, 3)))
    assert bold(few) == [] and "no test could succeed" in few.caption
    assert bold(journal_table(compare(runs_of(shifts, 6)))) == ["a", "b"]
    assert bold(journal_table(compare(runs_of(shifts, 6), control="a"))) == []


def test_the_critical_difference():
    # For two algorithms, the range of two normal values is √2 times one's size.
    assert statistics.critical_difference(2, 9, 0.05) == pytest.approx(stats.norm.isf(0.025) / 3)
    draws = np.random.default_rng(1).normal(size=(200_000, 5)) * np.sqrt(5 * 6 / (12 * 14))
    simulated = np.quantile(np.ptp(draws, axis=1), 0.95)
    assert statistics.critical_difference(5, 14, 0.05) == pytest.approx(simulated, rel=0.01)
    assert alike([1, 1.5, 2, 2.8, 5], 1.1) == [(1, 2), (2, 2.8)]


@pytest.mark.parametrize("sign", [1, -1])
def test_unscaled_scores_are_pymoos_whatever_the_rivals(sign):
    hv, igd = (pytest.importorskip(f"pymoo.indicators.{name}") for name in ("hv", "igd"))
    own = Run(
        "a", sign * (LINE * [1.3, 0.9] + 0.2), true_front=sign * LINE, maximise=[sign < 0] * 2
    )
    rival = Run("b", sign * (LINE * 7 + [-0.1, 3]), maximise=own.maximise)
    for point, corner in ((None, [1.1, 11]), ({"problem": [sign * 2, sign * 20]}, [2, 20])):
        for runs in ([own], [own, rival]):
            scores = compare(runs, bounds="none", reference_point=point).problems[0].scores
            assert scores["igd"]["a"] == pytest.approx([igd.IGD(LINE)(sign * own.points)])
            assert scores["hypervolume"]["a"] == pytest.approx([hv.HV(corner)(sign * own.points)])


def test_the_epsilon_between_two_algorithms_is_unscaled_too():
    (problem,) = compare(runs_of({"good": 0.5, "bad": 2}, 1), bounds="none").problems
    assert problem.dominance["bad", "good"].epsilon == pytest.approx(1.5)


def test_attainment_differences_have_each_algorithms_own_colour():
    comparison = compare(runs_of({"spea2 k=1 eta_mutation=5": 2, "base": 1, "good": 0.5}, 1))
    figure = differences_figure(comparison.problems[0], comparison.algorithms, "good")
    shades = figure.axes[0].images[0].cmap([0.0, 1.0])
    assert shades == pytest.approx(to_rgba_array([colour(0), colour(2)]))
    assert "k=1" in figure.axes[0].images[0].colorbar.ax.get_yticklabels()[0].get_text()


def test_a_sweep_is_drawn_in_the_order_of_its_values():
    sweep = Sweep("algorithm", "s", {"good": {"k": "10"}, "bad": {"k": "2"}})
    runs = runs_of({"good": 0.5, "bad": 2, "base": 1}, 1)
    figure = sweep_figure(compare(runs, indicator="epsilon", bounds="none"), sweep, "k")
    swept, level = figure.axes[0].lines
    assert swept.get_xydata() == pytest.approx(np.array([[2, 2], [10, 0.5]]))
    assert level.get_ydata() == pytest.approx([1, 1])


@pytest.mark.slow
def test_the_report_is_fit_for_a_paper():
    name = '[a]_1 & 5% \\x {#} "ε-λΣ" Zoë 图\n$^~'
    runs = runs_of({name: 0, "b": 1}, 2, ("[p]", "*q"))
    write_report(compare(runs, control="b", indicator="epsilon", bounds="none"), "r")
    first, second, *_ = rows_of("r/tables/01-p-convergence.csv")
    assert (first["algorithm"], first["evaluations"], second["evaluations"]) == (name, "10", "20")
    assert [float(row["archive"]) for row in (first, second)] == pytest.approx([1, 0])
    assert Path("r/figures/critical-difference.pdf").exists()
    assert not any(b"/Type3" in file.read_bytes() for file in Path("r/figures").glob("*.pdf"))
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex")
    command = ["pdflatex", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(command, cwd="r/tables", capture_output=True, check=False)
    assert done.returncode == 0 and b"Overfull" not in done.stdout, done.stdout
