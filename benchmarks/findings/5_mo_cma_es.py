"""Two notions of success, and MO-CMA-ES against SBX (Voß, Hansen and Igel 2010)."""

import itertools

import moocore
import numpy as np
from common import heading, in_parallel, row, tested

from pisa_assessment import indicators, statistics
from pisa_emo import run

SEEDS = range(1, 9)
EVALUATIONS = 50_000
PROBLEMS = [
    *(f"zdt{k}" for k in (1, 2, 3, 4, 6)),
    *(f"ihr{k}" for k in (1, 2, 3, 4, 6)),
    *("elli1", "elli2", "cigtab1", "cigtab2"),
    *(f"dtlz{k}" for k in range(1, 8)),
    "gelli",
]
VARIANTS = {
    "population": {"variation": "cma"},
    "parent": {"variation": "cma", "success": "parent"},
    "SBX": {},
}


def front(problem, variant, seed):
    options = VARIANTS[variant] | (
        {"number_decision_variables": 30} if problem[:3] in ("zdt", "dtl") else {}
    )
    return run(
        "hypervolume", problem, seed=seed, evaluations=EVALUATIONS, variator_options=options
    ).objectives


def losses(fronts, problem):
    """The hypervolume missing from that of all runs together.

    The paper's reference point is their nondominated set's worst values plus 1.
    """
    pooled = moocore.filter_dominated(
        np.concatenate([f for key, f in fronts.items() if key[0] == problem])
    )
    corner = pooled.max(axis=0) + 1
    best = indicators.hypervolume(pooled, corner)
    return {
        v: [1 - indicators.hypervolume(fronts[problem, v, seed], corner) / best for seed in SEEDS]
        for v in VARIANTS
    }


if __name__ == "__main__":
    fronts = in_parallel(front, list(itertools.product(PROBLEMS[::-1], VARIANTS, SEEDS)))
    missing = {problem: losses(fronts, problem) for problem in PROBLEMS}
    verdicts = [
        tested({p: (missing[p]["population"], missing[p][rival]) for p in PROBLEMS}, 0.05)
        for rival in ("parent", "SBX")
    ]
    heading(
        "Median share of hypervolume missing", "problem", *VARIANTS, "against parent", "against SBX"
    )
    medians = [[np.median(own) for own in missing[problem].values()] for problem in PROBLEMS]
    for problem, own in zip(PROBLEMS, medians, strict=True):
        row(
            problem.upper(),
            *(f"{value:.1e}" for value in own),
            *(v[problem].split(" (")[0] for v in verdicts),
        )
    overall = statistics.friedman(medians)
    print(
        f"\nMean ranks {overall.ranks.round(2)}, Friedman p {overall.p:.2g}; Bergmann-Hommel "
        f"p for the pairs {overall.bergmann_hommel}"
    )
