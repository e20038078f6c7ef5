"""One design among a run's others, and how its outputs respond to its variables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pisa_assessment.plots.style import colour, literal, panels
from pisa_models.problem.goals import Constraint
from pisa_models.surrogate.explanation import Response
from pisa_protocol.roles import Floats, Mask

_MOST_MARKERS, _MOST_PANELS = 1500, 3
_OTHERS = "#c3c9cf"


def place_figure(
    values: Floats, on_front: Mask, marked: Mapping[str, Floats], labels: Sequence[str]
) -> Figure:
    """The first objective against each of the next; a single one against its rank."""
    figure, all_axes = panels(min(max(len(labels) - 1, 1), _MOST_PANELS), 2.2)
    figure.set_figwidth(7.2)
    thinned = slice(None, None, 1 + len(values) // _MOST_MARKERS)
    for column, axes in enumerate(all_axes, 1):
        if len(labels) == 1:
            axes.plot(
                np.arange(1, len(values) + 1)[thinned], values[thinned, 0], ".", color=_OTHERS
            )
            axes.set(xlabel="feasible designs, the best first", ylabel=labels[0])
            axes.locator_params("x", integer=True)
        else:
            for rows, shade, name in (
                (~on_front, _OTHERS, "dominated"),
                (on_front, colour(0), "front"),
            ):
                if len(own := values[rows][thinned]):
                    axes.scatter(own[:, 0], own[:, column], 12, shade, linewidths=0, label=name)
            axes.set(xlabel=labels[0], ylabel=labels[column])
        for (name, point), shade, sign in zip(
            marked.items(), (colour(1), "#222"), "Ds", strict=False
        ):
            if len(labels) == 1:
                axes.axhline(point[0], color=shade, linewidth=1, label=name)
            else:
                axes.scatter(
                    point[0],
                    point[column],
                    70,
                    "none",
                    marker=sign,
                    edgecolors=shade,
                    linewidths=1.8,
                    label=name,
                )
    figure.legend(
        *all_axes[0].get_legend_handles_labels(),
        loc="outside upper left",
        ncols=4,
        frameon=False,
        fontsize="small",
    )
    return figure


def response_figure(
    responses: Sequence[Response], outputs: Sequence[str], limits: Mapping[str, Constraint]
) -> Figure:
    """A row for each output and a column for each variable, with the 90% band."""
    figure = Figure(figsize=(7.2, 0.35 + 0.85 * len(outputs)), layout="constrained")
    grid = figure.subplots(len(outputs), len(responses), sharex="col", sharey="row", squeeze=False)
    for name, row in zip(outputs, grid, strict=True):
        for response, axes in zip(responses, row, strict=True):
            is_text = any(isinstance(value, str) for value in response.values)
            x: list[Any] = (
                [literal(str(v), 10) for v in response.values] if is_text else response.values
            )
            mean, low, high = response.outputs[name]
            if is_text or len(x) < 8:
                axes.errorbar(
                    x, mean, [mean - low, high - mean], fmt="o", color=colour(0), markersize=3
                )
                axes.margins(x=0.25)
            else:
                axes.fill_between(x, low, high, color=colour(0), alpha=0.2, linewidth=0)
                axes.plot(x, mean, color=colour(0))
                # A log-scaled variable's values crowd at the low end.
                axes.set_xscale("log" if 0 < min(x) <= np.median(x) < max(x) / 7 else "linear")
            own = literal(str(response.own), 10) if is_text else response.own
            axes.axvline(own, color=colour(1), linewidth=0.9)
            for end in (limits[name].min, limits[name].max) if name in limits else ():
                if end is not None:
                    axes.axhline(end, color="#222", linewidth=0.7, linestyle="--")
            axes.spines[["top", "right"]].set_visible(False)
            axes.tick_params(labelsize=7)
            axes.yaxis.get_offset_text().set_size(7)
            axes.set_xlabel(literal(response.variable, 22) * (name == outputs[-1]), size=8)
        row[0].set_ylabel(literal(name, 14), size=8)
    return figure
