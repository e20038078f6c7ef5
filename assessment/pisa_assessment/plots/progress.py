"""A run with one objective: its progress, and a fit's curve over the data."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pisa_assessment.fits import Fit
from pisa_assessment.plots.style import axis_labels, colour, literal, panels
from pisa_assessment.progress import ObjectiveTrace, best_label, spans_decades
from pisa_support.penalties import penalised
from pisa_variators.result import Result

_MOST_MARKERS = 5000


def progress_figure(
    best: Result, trace: ObjectiveTrace, fits: Sequence[Fit], title: str, noisy: bool = False
) -> Figure:
    """A panel for each fit, and one for the progress; while none is feasible, in violation."""
    figure, (*others, axes) = panels(1 + len(fits), 3.6 if fits else 4.6, columns=1)
    design = f"{'best' if best.feasible else 'least violating'} design"
    for own, fit in zip(others, fits, strict=True):
        _draw_fit(own, fit, design)
    shown = np.isfinite(trace.values)
    shown[shown] = ~penalised(trace.values[shown] * (-1 if trace.maximise else 1))
    is_all_feasible = trace.feasible[shown].all()
    for rows, label, shade, marker in (
        (shown & trace.feasible, "evaluated" if is_all_feasible else "feasible", "#a9b0b8", "o"),
        (shown & ~trace.feasible, "infeasible", "#e3a893", "x"),
    ):
        if rows.any():
            x, y, many = trace.counts[rows], trace.values[rows], bool(rows.sum() > _MOST_MARKERS)
            axes.scatter(
                x, y, 2 if many else 12, shade, marker=marker, label=label, rasterized=many
            )
    if steps := [(n, v) for n, v in trace.best_so_far() if v in trace.values[shown]]:
        axes.step(*zip(*steps, strict=True), where="post", color=colour(0), label=best_label(noisy))
    if best.feasible:
        label = f"{design}{', mean' * noisy}: {best.objectives[0, 0]:.6g}"
        axes.axhline(best.objectives[0, 0], color=colour(1), linewidth=0.8, ls="--", label=label)
    [objective] = axis_labels(best.objective_names, best.maximise)
    axes.set(
        xlabel="evaluations",
        ylabel=objective if best.feasible else "violation (no design is feasible)",
        yscale="log" if spans_decades(trace.values[shown]) else "linear",
    )
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    axes.legend(fontsize="small", loc="lower right" if trace.maximise else "upper right")
    figure.suptitle(literal(title, 70))
    return figure


def fit_figure(fits: Sequence[Fit], design: str) -> Figure:
    """The curves alone, side by side."""
    figure, all_axes = panels(len(fits), 2.3, columns=2)
    figure.set_figwidth(7.2)
    for axes, fit in zip(all_axes, fits, strict=True):
        _draw_fit(axes, fit, design)
    return figure


def _draw_fit(axes: Axes, fit: Fit, design: str) -> None:
    size = 12 if fit.data.shape[1] < 500 else 3
    axes.scatter(fit.data[0], fit.data[1], size, "#444444", linewidths=0, label="data")
    axes.plot(*fit.model, color=colour(0), label=design)
    x, y = ("log" if is_log else "linear" for is_log in fit.log_axes)
    axes.set(xlabel=literal(fit.x_label), ylabel=literal(fit.y_label, 40), xscale=x, yscale=y)
    if x == "linear":
        axes.locator_params("x", nbins=6)  # Times such as 0.00025 are wide.
    axes.legend(fontsize="small")
