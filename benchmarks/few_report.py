"""Tables and a plot from the runs that few_evaluations.py has saved."""

import math

import numpy as np

from few_contestants import CONTESTANTS

_COLOURS = {
    "auto": "#0b57b5",
    "gp": "#d9730d",
    "tpe": "#1b9e77",
    "nsga2": "#9467bd",
    "plain": "#8a8a8a",
    "auto8": "#6fa3e0",
    "asked": "#17becf",
    "hypervolume": "#444444",
}


def _matching(runs, **wanted):
    return [run for run in runs if all(run[key] == value for key, value in wanted.items())]


def _distinct(runs, key):
    return list(dict.fromkeys(run[key] for run in runs))


def _cell(runs):
    if not runs:
        return ""
    shares, seconds = [run["share"] for run in runs], [run["seconds"] for run in runs]
    return f"{np.median(shares):.3f}, {min(shares):.3f} ({np.median(seconds):.1f} s)"


def print_tables(runs):
    for budget in sorted(_distinct(runs, "budget")):
        these = _matching(runs, budget=budget)
        names = [name for name in CONTESTANTS if _matching(these, contestant=name)]
        seeds = [len(_distinct(_matching(these, contestant=name), "seed")) for name in names]
        print(f"\n## {budget} evaluations: median share, worst share (processor time)\n")
        heads = [f"{name}, {count} seeds" for name, count in zip(names, seeds, strict=True)]
        lines = [["problem", *heads], ["---"] * (len(names) + 1)]
        for problem in _distinct(these, "problem"):
            cells = [_cell(_matching(these, problem=problem, contestant=name)) for name in names]
            lines.append([problem, *cells])
        print("\n".join("| " + " | ".join(line) + " |" for line in lines))


def plot(runs, path):
    """A panel a problem, with each contestant's median and quartiles at its largest budget."""
    from matplotlib.figure import Figure

    problems = _distinct(runs, "problem")
    columns = min(len(problems), 3 if len(problems) <= 9 else 5)
    rows = math.ceil(len(problems) / columns)
    figure = Figure(figsize=(max(3.2 * columns, 7), 2.3 * rows + 0.7), layout="constrained")
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    lines = {}
    for panel, problem in zip(panels, problems, strict=False):
        for place, (name, (label, _)) in enumerate(CONTESTANTS.items()):
            if own := _matching(runs, problem=problem, contestant=name):
                own = _matching(own, budget=max(_distinct(own, "budget")))
                spent, colour = own[0]["checkpoints"], _COLOURS[name]
                low, median, high = np.percentile([run["curve"] for run in own], [25, 50, 75], 0)
                panel.fill_between(spent, low, high, color=colour, alpha=0.15, linewidth=0)
                style = {"linewidth": 2.2 if name == "auto" else 1.3, "zorder": 10 - place}
                lines[label] = panel.plot(spent, median, color=colour, **style)[0]
        panel.set_title(problem, fontsize=10)
        panel.set_ylim(0, 1.03)
        panel.margins(x=0)
        panel.grid(axis="y", color="#e6e6e6")
        panel.spines[["top", "right"]].set_visible(False)
    for panel in panels[len(problems) :]:
        panel.remove()
    figure.supxlabel("evaluations", fontsize=10)
    figure.supylabel("share of the best known hypervolume", fontsize=10)
    figure.legend(lines.values(), lines, loc="outside upper center", ncols=5, frameon=False)
    figure.savefig(path, dpi=130)
