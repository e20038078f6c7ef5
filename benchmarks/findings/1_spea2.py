"""SPEA2 against SPEA and NSGA-II (Zitzler, Laumanns and Thiele 2001).

usage: 1_spea2.py [FOLDER with knapsack.750.2, .3 and .4]; without it, instances are generated.
"""

import sys

import numpy as np
from common import AS_PUBLISHED, heading, in_parallel, row, selection, tested

from pisa_assessment import Run, compare, indicators
from pisa_emo import run

SEEDS = range(1, 11)
REAL_EVALUATIONS, KNAPSACK_GENERATIONS = 200_000, 500
REAL = {
    "SPH-2": ("sphere", 2),
    "SPH-3": ("sphere", 3),
    "ZDT6": ("zdt6", 2),
    "QV": ("qv", 2),
    "KUR": ("kur", 2),
}
KNAPSACKS = {"KP-750-2": (2, 250), "KP-750-3": (3, 300), "KP-750-4": (4, 400)}


def front(problem, selector, seed):
    """Minimised."""
    if problem in REAL:
        name, dim = REAL[problem]
        options = AS_PUBLISHED["real"] | {"number_decision_variables": 100}
        return run(
            selector,
            name,
            dim=dim,
            seed=seed,
            evaluations=REAL_EVALUATIONS,
            selector_options=selection(selector),
            variator_options=options,
        ).objectives
    dim, size = KNAPSACKS[problem]
    options = {"length": 750, "recombination_type": 1, "bit_turn_probability": 0.006}
    options |= AS_PUBLISHED["bits"]
    options |= {"instance": f"{sys.argv[1]}/knapsack.750.{dim}"} if sys.argv[1:] else {}
    sizes = {"dim": dim, "alpha": size, "generations": KNAPSACK_GENERATIONS}
    keys = {"selector_options": selection(selector), "variator_options": options}
    return -run(selector, "knapsack", seed=seed, **keys, **sizes).objectives


def volumes(fronts, problem):
    if problem in KNAPSACKS:
        # From the origin, as in the paper; shown as a share of the best run's.
        found = [
            [
                indicators.hypervolume(f := fronts[problem, name, seed], np.zeros(f.shape[1]))
                for seed in SEEDS
            ]
            for name in ("spea2", "spea")
        ]
        return np.array(found) / np.max(found)
    runs = [Run(name, fronts[problem, name, seed]) for name in ("spea2", "spea") for seed in SEEDS]
    return np.array(list(compare(runs, bounds="all").problems[0].scores["hypervolume"].values()))


if __name__ == "__main__":
    jobs = [
        (problem, name, seed)
        for problem in [*KNAPSACKS, *REAL]
        for name in ("spea2", "spea")
        for seed in SEEDS
    ]
    fronts = in_parallel(
        front, jobs + [(problem, "nsga2", seed) for problem in KNAPSACKS for seed in SEEDS]
    )
    scores = {problem: volumes(fronts, problem) for problem in [*REAL, *KNAPSACKS]}
    verdicts = tested({problem: -pair for problem, pair in scores.items()}, 0.05)
    heading("Median hypervolume", "problem", "SPEA2", "SPEA", "SPEA2 is")
    for problem, pair in scores.items():
        row(problem, *(f"{np.median(own):.3f}" for own in pair), verdicts[problem])
    heading(
        "Mean coverage, from the same initial population",
        "problem",
        "SPEA2 covers",
        "NSGA-II covers",
    )
    for problem in KNAPSACKS:
        pairs = [(fronts[problem, "spea2", seed], fronts[problem, "nsga2", seed]) for seed in SEEDS]
        shares = [[indicators.coverage(*pair[::way]) for pair in pairs] for way in (1, -1)]
        row(problem, *(f"{np.mean(s):.1%} ({min(s):.0%} to {max(s):.0%})" for s in shares))
