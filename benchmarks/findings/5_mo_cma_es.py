"""Two notions of success, and MO-CMA-ES against SBX (Voß, Hansen and Igel 2010).

usage: 5_mo_cma_es.py [--evaluations N] [--steady PROBLEM ...] [--cache FOLDER]
`--steady` limits the steady-state variants to the problems after it, if any.
A steady-state run takes about twenty times as long as a generational one. Each front is kept in
the cache, so an interrupted experiment goes on where it was.
"""

import argparse
from collections import Counter
from functools import partial
from itertools import combinations
from pathlib import Path

import moocore
import numpy as np
from common import AS_PUBLISHED, heading, in_parallel, row, selection

from pisa_assessment import indicators, statistics
from pisa_emo import run

SEEDS = range(1, 26)
LEVEL = 0.001
PROBLEMS = [
    *(f"zdt{k}" for k in (1, 2, 3, 4, 6)),
    *(f"ihr{k}" for k in (1, 2, 3, 4, 6)),
    *("elli1", "elli2", "cigtab1", "cigtab2"),
    *(f"dtlz{k}" for k in range(1, 8)),
    "gelli",
]
PARENT, POPULATION = {"variation": "cma", "success": "parent"}, {"variation": "cma"}
#: By the paper's numerals: lambda, and the variator's keys.
VARIANTS = {
    "I": (100, PARENT),
    "II": (100, POPULATION),
    "III": (1, PARENT),
    "IV": (1, POPULATION),
    "V": (100, AS_PUBLISHED["real"]),
}
GENERATIONAL = ["I", "II", "V"]


def solve(problem, variant, seed, evaluations, history=None):
    lambda_, options = VARIANTS[variant]
    variables = {"number_decision_variables": 30} if problem[:3] in ("zdt", "dtl") else {}
    return run(
        "hypervolume",
        problem,
        seed=seed,
        evaluations=evaluations,
        lambda_=lambda_,
        history=history,
        selector_options=selection("hypervolume"),
        variator_options=options | variables,
    )


def front(evaluations, cache, problem, variant, seed):
    path = cache / f"{problem}-{variant}-{evaluations}-{seed}.npy"
    if not path.exists():
        np.save(path, solve(problem, variant, seed, evaluations).objectives)
    return np.load(path)


def losses(runs, references):
    """The share of the references' joint hypervolume that each run lacks. Both are by variant.

    The paper's reference point is their nondominated set's worst values plus 1.
    """
    pooled = np.concatenate([f for own in references.values() for f in own])
    pooled = moocore.filter_dominated(pooled)
    corner = pooled.max(axis=0) + 1
    best = indicators.hypervolume(pooled, corner)
    return {v: [1 - indicators.hypervolume(f, corner) / best for f in runs[v]] for v in runs}


def beaten(own, missing):
    return [
        name
        for name, other in missing.items()
        if statistics.vargha_delaney(own, other) < 0.5
        and statistics.mann_whitney(own, other) < LEVEL
    ]


def report(fronts, problems, variants):
    heading("Median share of hypervolume missing, and who is beaten", "problem", *variants)
    medians, wins = [], Counter()
    for problem in problems:
        runs = {name: [fronts[problem, name, seed] for seed in SEEDS] for name in variants}
        missing = losses(runs, runs)
        medians.append([np.median(own) for own in missing.values()])
        losers = {name: beaten(own, missing) for name, own in missing.items()}
        wins.update((name, loser) for name in variants for loser in losers[name])
        cells = [" ".join([f"{np.median(missing[name]):.2e}", *losers[name]]) for name in variants]
        row(problem.upper(), *cells)
    overall = statistics.friedman(medians)
    row("mean rank", *(f"{rank:.2f}" for rank in overall.ranks))
    heading(f"Pairs (Friedman p {overall.p:.1g})", "pair", "wins", "losses", "Bergmann-Hommel p")
    for (one, other), p in zip(combinations(variants, 2), overall.bergmann_hommel, strict=True):
        row(f"{one} against {other}", wins[one, other], wins[other, one], f"{p:.1g}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evaluations", type=int, default=25_000)
    parser.add_argument("--steady", nargs="*", choices=PROBLEMS, default=PROBLEMS)
    parser.add_argument("--cache", type=Path, default=Path("runs/mo-cma-es"))
    given = parser.parse_args()
    given.cache.mkdir(parents=True, exist_ok=True)
    jobs = [
        (problem, variant, seed)
        for problem in PROBLEMS
        for variant in (VARIANTS if problem in given.steady else GENERATIONAL)
        for seed in SEEDS
    ]
    fronts = in_parallel(partial(front, given.evaluations, given.cache), jobs)
    if set(given.steady) != set(PROBLEMS):
        report(fronts, PROBLEMS, GENERATIONAL)
    if given.steady:
        report(fronts, given.steady, list(VARIANTS))
