"""Fronts in objective space."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pisa_assessment.plots.style import TRUE_FRONT, add_legend, colour, literal, marker, panels
from pisa_protocol.roles import Floats

_MOST_LINES = 400
# More than so many make a PDF slow to write and to open.
_MOST_MARKERS = 5000


def front_figure(
    fronts: Mapping[str, Floats],
    labels: Sequence[str],
    title: str,
    true_front: Floats | None = None,
    numbers: Sequence[int] | None = None,
) -> Figure:
    """A scatter plot for two or three objectives, else parallel coordinates."""
    if len(labels) not in (2, 3):
        figure = parallel_figure(fronts, labels, true_front, numbers)
        figure.suptitle(literal(title, 80))
        return figure
    axes: Any
    if len(labels) == 2:
        figure, (axes,) = panels(1, 4.6)
    else:
        figure = Figure(figsize=(6.4, 5.6), layout="constrained")
        axes = figure.add_subplot(projection="3d", computed_zorder=False)
        axes.view_init(22, 42)
        axes.set_box_aspect(None, zoom=0.88)
        axes.set_zlabel(labels[2])
        axes.locator_params(nbins=4)
        axes.xaxis.labelpad = axes.yaxis.labelpad = axes.zaxis.labelpad = 9
    if true_front is not None:
        # Wider than the points found, so that it still shows behind them.
        size = 60 if len(labels) == 2 else 4
        axes.scatter(
            *true_front.T,
            s=size,
            color=TRUE_FRONT,
            linewidths=0,
            label="true front",
            rasterized=len(true_front) > _MOST_MARKERS,
        )
    for number, (name, points) in zip(numbers or range(len(fronts)), fronts.items(), strict=True):
        size = 16 if len(points) <= 500 else 3
        axes.scatter(
            *points.T,
            s=size,
            color=colour(number),
            marker=marker(number),
            linewidths=0,
            alpha=0.85,
            rasterized=len(points) > _MOST_MARKERS,
            label=literal(name),
        )
    axes.set(xlabel=labels[0], ylabel=labels[1], title=literal(title, 70))
    add_legend(figure, axes, "best" if len(labels) == 2 else "upper left")
    return figure


def parallel_figure(
    fronts: Mapping[str, Floats],
    labels: Sequence[str],
    true_front: Floats | None = None,
    numbers: Sequence[int] | None = None,
) -> Figure:
    """A line per design and a panel per front, each objective scaled to their common range."""
    everything = np.concatenate([*fronts.values(), *([] if true_front is None else [true_front])])
    low, high = everything.min(axis=0), everything.max(axis=0)
    places = np.arange(len(labels))
    figure, all_axes = panels(len(fronts), 3.0 if len(fronts) > 1 else 4.2, columns=1)
    figure.set_figwidth(min(max(7.0, 0.95 * len(labels)), 24))
    for axes, number, (name, points) in zip(
        all_axes, numbers or range(len(fronts)), fronts.items(), strict=True
    ):
        for shown, shade, alpha, label in (
            (true_front, TRUE_FRONT, 0.25, "true front"),
            (points, colour(number), 0.5, name),
        ):
            if shown is not None:
                scaled = (shown[:: 1 + len(shown) // _MOST_LINES] - low) / np.where(
                    high > low, high - low, 1
                )
                axes.plot(
                    places,
                    scaled.T,
                    color=shade,
                    alpha=alpha,
                    linewidth=0.8,
                    marker="o" if len(labels) == 1 else "",
                )
                axes.plot([], [], color=shade, label=literal(label))
        for place in places.tolist():
            axes.text(place, 1.02, f"{high[place]:.4g}", ha="center", va="bottom", fontsize="small")
            axes.text(place, -0.03, f"{low[place]:.4g}", ha="center", va="top", fontsize="small")
        axes.set_xticks(places, labels, fontsize="small")
        axes.set(ylim=(-0.12, 1.12), xlim=(-0.3, len(labels) - 0.7), yticks=[])
        axes.spines["left"].set_visible(False)
        axes.legend(
            fontsize="small", ncols=2, loc="lower left", bbox_to_anchor=(0, 1), frameon=False
        )
    return figure
