"""SPEA2 against SPEA, PESA and NSGA-II, over time (Zitzler, Laumanns and Thiele 2001).

usage: 1_spea2.py [FOLDER with knapsack.750.2, .3 and .4]; without it, instances are generated.
"""

import sys

import numpy as np
from common import AS_PUBLISHED, draw, heading, in_parallel, row, selection, tested

from pisa_assessment import indicators
from pisa_emo import run

SEEDS = range(1, 11)
SELECTORS = {"SPEA2": "spea2", "SPEA": "spea", "PESA": "pesa", "NSGA-II": "nsga2"}
REAL_EVALUATIONS, KNAPSACK_GENERATIONS = 200_000, 500
SNAPSHOTS = 20
MOMENTS = {"after a twentieth of the run": 1, "at the end": SNAPSHOTS}
REAL = {
    "SPH-2": ("sphere", 2),
    "SPH-3": ("sphere", 3),
    "ZDT6": ("zdt6", 2),
    "QV": ("qv", 2),
    "KUR": ("kur", 2),
}
KNAPSACKS = {"KP-750-2": (2, 250), "KP-750-3": (3, 300), "KP-750-4": (4, 400)}


def budget(problem):
    return REAL_EVALUATIONS if problem in REAL else KNAPSACKS[problem][1] * KNAPSACK_GENERATIONS


def fronts_over_time(problem, selector, seed):
    """Minimised, from the first population on."""
    if problem in REAL:
        (name, dim), size = REAL[problem], 100
        options = AS_PUBLISHED["real"] | {"number_decision_variables": 100}
    else:
        name, (dim, size) = "knapsack", KNAPSACKS[problem]
        options = {"length": 750, "recombination_type": 1, "bit_turn_probability": 0.006}
        options |= AS_PUBLISHED["bits"]
        options |= {"instance": f"{sys.argv[1]}/knapsack.750.{dim}"} if sys.argv[1:] else {}
    result = run(
        SELECTORS[selector],
        name,
        dim=dim,
        alpha=size,
        seed=seed,
        evaluations=budget(problem),
        history=budget(problem) // SNAPSHOTS,
        selector_options=selection(SELECTORS[selector]),
        variator_options=options,
    )
    return [snapshot.archive * np.where(result.maximise, -1, 1) for snapshot in result.history]


def missing_volumes(fronts, problem):
    """By selector, seed and snapshot: the share that is missing of all last fronts' volume.

    It is measured from the origin on knapsacks, and else from the first fronts' worst values.
    """
    runs = {name: [fronts[problem, name, seed] for seed in SEEDS] for name in SELECTORS}
    first, last = (
        np.concatenate([fronts[place] for own in runs.values() for fronts in own])
        for place in (0, -1)
    )
    corner = first.max(axis=0) if problem in REAL else np.zeros(first.shape[1])
    whole = indicators.hypervolume(last, corner)
    return {
        name: 1 - np.array([[indicators.hypervolume(f, corner) for f in r] for r in own]) / whole
        for name, own in runs.items()
    }


if __name__ == "__main__":
    problems, rivals = [*REAL, *KNAPSACKS], list(SELECTORS)[1:]
    fronts = in_parallel(
        fronts_over_time,
        [(problem, name, seed) for problem in problems for name in SELECTORS for seed in SEEDS],
    )
    missing = {problem: missing_volumes(fronts, problem) for problem in problems}
    for moment, place in MOMENTS.items():
        heading(f"Median share missing {moment}; how SPEA2 fares", "problem", *SELECTORS)
        for problem in problems:
            now = {name: own[:, place] for name, own in missing[problem].items()}
            verdicts = tested({name: (now["SPEA2"], now[name]) for name in rivals}, 0.05)
            cells = (f"{np.median(now[name]):.2g} {verdicts.get(name, '')}" for name in now)
            row(problem, *map(str.strip, cells))
    heading("Mean coverage, from the same first population", "problem", "rival", "SPEA2's", "its")
    for problem in KNAPSACKS:
        for rival in ("PESA", "NSGA-II"):
            pairs = [[fronts[problem, name, s][-1] for name in ("SPEA2", rival)] for s in SEEDS]
            shares = [[indicators.coverage(*pair[::way]) for pair in pairs] for way in (1, -1)]
            ranges = (f"{np.mean(s):.1%} ({min(s):.0%} to {max(s):.0%})" for s in shares)
            row(problem, rival, *ranges)
    panels = {
        (problem, "share of hypervolume missing"): {
            name: (np.linspace(0, budget(problem), SNAPSHOTS + 1), np.median(own, axis=0))
            for name, own in missing[problem].items()
        }
        for problem in problems
    }
    draw("spea2.png", panels, columns=4)
