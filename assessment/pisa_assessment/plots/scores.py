"""Indicator values: their spread, their course over a run, and their tests."""

import numpy as np
from matplotlib.figure import Figure

from pisa_assessment.comparison import ProblemComparison
from pisa_assessment.convergence import ScoreCurve
from pisa_assessment.frame import INDICATORS
from pisa_assessment.plots.style import add_legend, colour, literal, marker, panels
from pisa_assessment.statistics import quartiles


def box_figure(problem: ProblemComparison, algorithms: list[str], indicator: str) -> Figure:
    """The deciding indicator and three others; the dots are the runs."""
    shown = list(dict.fromkeys([indicator, "hypervolume", "epsilon", "igd+", "spread"]))[:4]
    figure, all_axes = panels(len(shown), 1.1 + 0.35 * len(problem.runs), columns=2)
    figure.set_figwidth(10)
    for axes, key in zip(all_axes, shown, strict=True):
        for place, (name, scores) in enumerate(problem.scores[key].items()):
            finite, shade = scores[np.isfinite(scores)], colour(algorithms.index(name))
            axes.boxplot(
                finite,
                positions=[place],
                orientation="horizontal",
                widths=0.6,
                showfliers=False,
                medianprops={"color": "black"},
            )
            axes.scatter(
                finite, place + np.linspace(-0.18, 0.18, len(finite)), s=10, color=shade, zorder=3
            )
        axes.set_yticks(range(len(problem.runs)), [literal(name, 28) for name in problem.runs])
        axes.invert_yaxis()
        axes.locator_params(axis="x", nbins=5)
        measure = INDICATORS[key]
        axes.set_xlabel(
            f"{measure.title} ({'higher' if measure.higher_is_better else 'lower'} is better)"
        )
    return figure


def convergence_figure(
    recorded: dict[str, list[ScoreCurve]], algorithms: list[str], indicator: str
) -> Figure | None:
    """Median and quartiles over the runs, for the archive and for everything found."""
    if not recorded:
        return None
    has_all_time = all(run.all_time for runs in recorded.values() for run in runs)
    figure, all_axes = panels(1 + has_all_time, 3.6, share=True)
    figure.set_figwidth(10 if has_all_time else 6.5)
    for axes, title in zip(all_axes, ("archive", "everything found"), strict=False):
        for name, runs in recorded.items():
            counts = runs[0].evaluations
            scores = [
                np.interp(
                    counts, run.evaluations, run.archive if title == "archive" else run.all_time
                )
                for run in runs
            ]
            low, high = quartiles(scores)
            shade = colour(algorithms.index(name))
            axes.plot(
                counts,
                np.median(scores, axis=0),
                color=shade,
                marker=marker(algorithms.index(name)),
                markersize=3,
                label=literal(name),
            )
            axes.fill_between(counts, low, high, color=shade, alpha=0.2, linewidth=0)
        axes.set(xlabel="evaluations", ylabel=INDICATORS[indicator].title, title=title)
        axes.locator_params(axis="x", nbins=5)
    add_legend(figure, all_axes[0])
    return figure


def randomisation_figure(problem: ProblemComparison, indicator: str, leader: str) -> Figure | None:
    """The leader against each other algorithm; a dot outside the histogram is no accident."""
    tests = [
        d
        for d in problem.differences
        if leader in (d.first, d.second) and len(d.randomisation.shuffled)
    ]
    if not tests:
        return None
    figure, all_axes = panels(len(tests), 2.5, columns=2)
    figure.set_figwidth(5 * min(len(tests), 2))
    for axes, test in zip(all_axes, tests, strict=True):
        # Rounding keeps differences that are only floating-point noise in one bin.
        axes.hist(test.randomisation.shuffled.round(12), bins=40, color="#a0a0a0")
        axes.plot(
            test.randomisation.observed,
            0,
            "o",
            color="black",
            markersize=9,
            clip_on=False,
            zorder=3,
        )
        axes.locator_params(axis="x", nbins=5)
        axes.set(xlabel=f"lead in mean {INDICATORS[indicator].title}", ylabel="labellings")
        axes.set_title(
            f"{literal(test.first, 24)} over {literal(test.second, 24)}", fontsize="medium"
        )
    return figure
