"""One design among a run's others, and how its outputs respond to its variables."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from pisa_assessment.plots.style import colour, literal, panels
from pisa_assessment.progress import spans_decades
from pisa_models.problem.goals import Constraint
from pisa_models.surrogate.explanation import Response
from pisa_protocol.roles import Floats, Mask
from pisa_support.text.writing import shown

#: How many objectives `place_figure` shows.
MOST_OBJECTIVES = 4
_MOST_MARKERS = 1500
# With fewer values than this, a response is drawn as points.
_FEWEST_FOR_CURVE = 8
# A figure's width in inches, and in letters of its ticks.
_WIDTH, _LETTERS = 7.2, 90
_MOST_LINES = 4
_OTHERS, _INK = "#c3c9cf", "#222"


def place_figure(
    values: Floats, on_front: Mask, marked: Mapping[str, Floats], maximise: Mapping[str, bool]
) -> Figure:
    """The first objective against each of the next; a single one against its rank."""
    labels = [f"{name} ({'max' if up else 'min'})" for name, up in maximise.items()]
    figure, all_axes = panels(max(min(len(labels), MOST_OBJECTIVES) - 1, 1), 2.2)
    figure.set_figwidth(_WIDTH)
    if len(labels) == 1:
        _draw_ranks(all_axes[0], values[:, 0], marked)
        across, upwards = "feasible designs, the best first", labels
    else:
        for column, axes in enumerate(all_axes, 1):
            _draw_front(axes, values, column, on_front, marked)
        across, *upwards = labels
    for axes, label in zip(all_axes, upwards, strict=False):
        axes.set_ylabel(_wrapped(label, 24), size=8)
        _write_ticks(axes, len(all_axes))
    all_axes[0].locator_params("x", integer=len(labels) == 1)
    figure.supxlabel(literal(across, _LETTERS), size=8)
    figure.legend(
        *all_axes[0].get_legend_handles_labels(),
        loc="outside upper left",
        ncols=4,
        frameon=False,
        fontsize=8,
    )
    return figure


def _thinned(points: Floats) -> Floats:
    return points[:: 1 + len(points) // _MOST_MARKERS]


def _draw_ranks(axes: Axes, values: Floats, marked: Mapping[str, Floats]) -> None:
    axes.plot(_thinned(np.arange(1.0, len(values) + 1)), _thinned(values), ".", color=_OTHERS)
    for (name, point), shade in zip(marked.items(), (colour(1), _INK), strict=False):
        axes.axhline(point[0], color=shade, linewidth=1, label=name)
    if spans_decades(np.append(values, [point[0] for point in marked.values()])):
        axes.set_yscale("log")


def _draw_front(
    axes: Axes, values: Floats, column: int, on_front: Mask, marked: Mapping[str, Floats]
) -> None:
    for rows, shade, name in ((~on_front, _OTHERS, "dominated"), (on_front, colour(0), "front")):
        if len(own := _thinned(values[rows])):
            axes.scatter(own[:, 0], own[:, column], 12, shade, linewidths=0, label=name)
    for (name, point), shade, sign in zip(marked.items(), (colour(1), _INK), "Ds", strict=False):
        x, y = point[[0, column]]
        axes.scatter(x, y, 70, "none", marker=sign, edgecolors=shade, linewidths=1.8, label=name)


def response_figure(
    responses: Sequence[Response], outputs: Sequence[str], limits: Mapping[str, Constraint]
) -> Figure:
    """A row for each output and a column for each variable, with the 90% band."""
    figure = Figure(figsize=(_WIDTH, 0.55 + 0.65 * len(outputs)), layout="constrained")
    grid = figure.subplots(len(outputs), len(responses), sharex="col", sharey="row", squeeze=False)
    room = _LETTERS // len(responses)
    for name, row in zip(outputs, grid, strict=True):
        for response, axes in zip(responses, row, strict=True):
            _draw_response(axes, response, name)
            for end in (limits[name].min, limits[name].max) if name in limits else ():
                if end is not None:
                    axes.axhline(end, color=_INK, linewidth=0.7, linestyle="--")
            axes.spines[["top", "right"]].set_visible(False)
        # A row is too low for a name that runs upwards.
        row[0].set_ylabel(_wrapped(name, 18), size=8, rotation=0, ha="right", va="center")
    # Shared axes have their ranges only when all are drawn.
    for axes in grid.flat:
        _write_ticks(axes, len(responses))
    figure.align_ylabels()
    for response, axes in zip(responses, grid[-1], strict=True):
        axes.set_xlabel(_wrapped(response.variable, room), size=8)
        if _is_discrete(response):
            _name_options(axes, response, room)
    if any(axes.get_xticklabels()[0].get_rotation() for axes in grid[-1]):
        figure.set_figheight(figure.get_figheight() + 0.8)
    return figure


def _has_text(response: Response) -> bool:
    return any(isinstance(value, str) for value in response.values)


def _is_discrete(response: Response) -> bool:
    return _has_text(response) or len(response.values) < _FEWEST_FOR_CURVE


def _positions(response: Response) -> tuple[Floats, float]:
    """Along the axis, of its values and of the design's own. Texts stand at 0, 1, 2 and so on."""
    if not _has_text(response):
        return np.array(response.values, float), float(response.own)
    # Of very many options, only some are predicted.
    options = [*response.values, response.own]
    return np.arange(float(len(response.values))), options.index(response.own)


def _draw_response(axes: Axes, response: Response, output: str) -> None:
    (x, own), (mean, low, high) = _positions(response), response.outputs[output]
    if _is_discrete(response):
        axes.errorbar(x, mean, [mean - low, high - mean], fmt="o", color=colour(0), markersize=3)
        axes.margins(x=0.5 / len(x))
    else:
        order = x.argsort()
        axes.fill_between(x[order], low[order], high[order], color=colour(0), alpha=0.2, lw=0)
        axes.plot(x[order], mean[order], color=colour(0))
        # A log-scaled variable's values crowd at the low end.
        axes.set_xscale("log" if 0 < x.min() <= np.median(x) < x.max() / 7 else "linear")
    axes.axvline(own, color=colour(1), linewidth=0.9)


def _name_options(axes: Axes, response: Response, room: int) -> None:
    """Side by side if they fit in `room` letters, and else upright."""
    x, names = _positions(response)[0], list(map(shown, response.values))
    if (max(map(len, names)) + 1) * len(names) <= room:
        axes.set_xticks(x, list(map(literal, names)))
    else:
        axes.set_xticks(x, [_wrapped(name, 16) for name in names], rotation=90)


def _wrapped(name: str, width: int) -> str:
    """A user's name in lines, broken after a space or an underscore where there is one."""
    lines = re.findall(rf"(?s).{{1,{width}}}(?:$|(?<=[ _]))|.{{{width}}}", name)
    if len(lines) > _MOST_LINES:
        lines = [lines[0], "…", *lines[-2:]]
    return "\n".join(literal(line.strip()) for line in lines)


def _write_ticks(axes: Axes, columns: int) -> None:
    """Few, and as the tables write numbers: no factor or offset stands at the end of the axis."""

    def write(axis: Axis, count: int) -> None:
        (low, high), is_linear = axis.get_view_interval(), axis.get_scale() == "linear"

        def text(value: float, _: float) -> str:
            # The tick at 0 may be off by a rounding error.
            is_zero = is_linear and abs(value) < 1e-9 * (high - low)
            return shown(0.0 if is_zero else float(value), 13)

        if is_linear:
            axis.set_major_locator(MaxNLocator(count, steps=[1, 2, 5, 10]))
        else:
            is_short = high / low < 10 ** (count / 2)
            axis.set_major_locator(
                LogLocator(subs=[1, 2, 5] if is_short else [1], numticks=count + 1)
            )
            axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(text)

    write(axes.xaxis, max(8 // columns, 3))
    write(axes.yaxis, 4)
    axes.tick_params(labelsize=7)
