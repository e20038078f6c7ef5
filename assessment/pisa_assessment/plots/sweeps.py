"""The score against a swept key."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pisa_assessment.comparison import Comparison, Sweep
from pisa_assessment.frame import INDICATORS
from pisa_assessment.plots.style import add_legend, colour, literal, marker, panels
from pisa_assessment.progress import spans_decades
from pisa_assessment.statistics import quartiles
from pisa_protocol.roles import Floats


def sweep_figure(comparison: Comparison, sweep: Sweep, key: str) -> Figure | None:
    """A panel for each problem and a line for each algorithm, as named without this key."""
    # Scores by panel, line and value. An algorithm outside the sweep has the value None.
    found: dict[str, dict[str, dict[str | None, Floats]]] = {}
    for problem in comparison.problems:
        for algorithm, scores in problem.scores[comparison.indicator].items():
            names = {"problem": problem.name, "algorithm": algorithm}
            if values := sweep.members.get(names[sweep.kind]):
                rest = (f"{other}={value}" for other, value in values.items() if other != key)
                names[sweep.kind] = " ".join([sweep.name, *rest])
            elif sweep.kind == "problem":
                continue
            line = found.setdefault(names["problem"], {}).setdefault(names["algorithm"], {})
            line[values[key] if values else None] = scores
    lines = list(dict.fromkeys(name for panel in found.values() for name in panel))
    if all(None in line for panel in found.values() for line in panel.values()):
        return None
    figure, all_axes = panels(len(found))
    for axes, (title, panel) in zip(all_axes, found.items(), strict=True):
        places = _mark_values(axes, [values[key] for values in sweep.members.values()])
        for name, line in panel.items():
            shade, label = colour(number := lines.index(name)), literal(name, 30)
            if None in line:
                axes.axhline(np.median(line[None]), color=shade, ls="--", lw=1, label=label)
                continue
            shown = [value for value in places if value in line]
            x = [places[value] for value in shown]
            bands = [quartiles(line[value]) for value in shown]
            medians = [np.median(line[value]) for value in shown]
            axes.plot(x, medians, color=shade, marker=marker(number), markersize=4, label=label)
            axes.fill_between(x, *np.transpose(bands), color=shade, alpha=0.2, linewidth=0)
        measure = INDICATORS[comparison.indicator].title
        axes.set(xlabel=literal(key), ylabel=measure, title=literal(title, 36))
    add_legend(figure, all_axes[0], None)
    return figure


def _mark_values(axes: Axes, values: list[str]) -> dict[str, float]:
    """Where each value stands: numbers at their places, anything else evenly."""
    try:
        places = {value: float(value) for value in sorted(values, key=float)}
        axes.set_xscale("log" if spans_decades(np.array([*places.values()])) else "linear")
    except ValueError:
        places = {value: place for place, value in enumerate(dict.fromkeys(values))}
    if len(places) <= 8 or not all(value[-1:].isdigit() for value in places):
        axes.set_xticks([*places.values()], [literal(value, 12) for value in places])
        axes.minorticks_off()
    return places
