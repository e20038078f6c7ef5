"""What the scripts share."""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from pisa_assessment import statistics
from pisa_assessment.plots import style

sys.path.append(str(Path(__file__).absolute().parent.parent))
from measuring import heading, row

__all__ = ["AS_PUBLISHED", "draw", "heading", "in_parallel", "row", "selection", "tested"]

#: The variator's keys for the papers' operators: SBX as in the original PISA module.
AS_PUBLISHED = {
    "real": {
        "distinct_offspring": False,
        "variable_swap_probability": 0.5,
        "eta_recombination": 20,
    },
    "bits": {"distinct_offspring": False, "recombination_probability": 0.8},
}


def selection(name):
    """A selector's keys for its published behaviour."""
    keys = {"copies_last": False} if name in ("spea2", "nsga2", "hypervolume") else {}
    return keys | ({"compare": "fronts"} if name == "nsga2" else {})


def in_parallel(function, jobs):
    """`function(*job)` for each job, by job, on all processors."""
    started = time.monotonic()
    with ProcessPoolExecutor() as pool:
        results = dict(zip(jobs, pool.map(function, *zip(*jobs, strict=True)), strict=True))
    print(f"\n{len(jobs)} runs in {time.monotonic() - started:.0f} s")
    return results


def draw(name, panels, columns):
    """Save a figure beside the scripts. A panel, by title and measure, has (x, y) by label."""
    figure, all_axes = style.panels(len(panels), 2.9, columns=columns)
    for axes, ((title, measure), curves) in zip(all_axes, panels.items(), strict=True):
        for number, (label, (x, y)) in enumerate(curves.items()):
            axes.semilogy(np.divide(x, 1000), y, label=label, color=style.colour(number))
        axes.set(title=title, xlabel="thousands of evaluations", ylabel=measure)
    style.add_legend(figure, all_axes[0], None)
    style.save(figure, Path(__file__).with_name(name))


def tested(pairs, level, test=statistics.mann_whitney):
    """For each (first, second) of losses: "better" or "worse" for `first`, or "" if not shown.

    Holm's correction covers all the pairs.
    """
    adjusted = statistics.holm([test(*pair) for pair in pairs.values()])
    verdicts = {}
    for (key, pair), p in zip(pairs.items(), adjusted, strict=True):
        ahead = (
            np.mean(pair[0]) < np.mean(pair[1])
            if test is not statistics.mann_whitney
            else statistics.vargha_delaney(*pair) < 0.5
        )
        verdicts[key] = "" if p > level else "better" if ahead else "worse"
    return verdicts
