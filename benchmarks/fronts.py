"""Our fronts against pymoo's, algorithm by algorithm, and `auto` against pymoo's best.

usage: fronts.py KNAPSACK_FOLDER [--cache FOLDER]
The first folder holds Zitzler and Thiele's instances. pymoo's fronts take most of the time, and
are kept in the cache.
"""

import argparse
import collections
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import moocore
import numpy as np

from fronts_cases import ALGORITHMS, CASES, with_ours, with_pymoo
from measuring import describe_machine, heading, row
from pisa_assessment import statistics
from pisa_variators.catalog import DTLZ, PROBLEMS

SEEDS = range(1, 12)
LEVEL = 0.05


def peers_front(case, algorithm, seed, instances, cache):
    path = cache / f"{case}-{algorithm}-{seed}.npy"
    if not path.exists():
        np.save(path, with_pymoo(case, algorithm, seed, instances))
    return np.load(path)


def scale(case, peers_fronts):
    """The best and worst values on the true front, or else on that of all pymoo's runs."""
    name = case.problem.upper()
    if name in PROBLEMS:
        front = PROBLEMS[name].make(name, case.dim, DTLZ.resolve()).true_front()
    else:
        front = moocore.filter_dominated(np.concatenate(peers_fronts))
    return front.min(axis=0), front.max(axis=0)


def volume(front, best, worst):
    """The share of the box up to 1.1 that is dominated; estimated above five objectives."""
    points, corner = (front - best) / (worst - best) / 1.1, np.ones(len(best))
    points = points[(points < 1).all(axis=1)]
    if not len(points):
        return 0.0
    if len(best) > 5:
        return moocore.hv_approx(points, corner, nsamples=100_000, method="Rphi-FWE+")
    return moocore.hypervolume(points, corner)


def contest(case, instances, cache):
    """By column: our hypervolumes and pymoo's, and which algorithm is pymoo's best."""
    fronts = {
        name: [peers_front(case, name, seed, instances, cache) for seed in SEEDS]
        for name in case.algorithms
    }
    box = scale(case, [front for runs in fronts.values() for front in runs])
    theirs = {name: [volume(front, *box) for front in runs] for name, runs in fronts.items()}
    best = max(theirs, key=lambda name: np.median(theirs[name]))
    theirs["auto"] = theirs[best]
    return best, {
        name: ([volume(with_ours(case, name, seed, instances), *box) for seed in SEEDS], volumes)
        for name, volumes in theirs.items()
    }


def report(contests):
    columns, tally = [*ALGORITHMS, "auto"], collections.defaultdict(collections.Counter)
    cells = {}
    for name in columns:
        pairs = {case: found[name] for case, (_, found) in contests.items() if name in found}
        adjusted = statistics.holm([statistics.mann_whitney(*pair) for pair in pairs.values()])
        for (case, pair), p in zip(pairs.items(), adjusted, strict=True):
            mark = "=" if p > LEVEL else "+" if statistics.vargha_delaney(*pair) > 0.5 else "−"
            tally[name][mark] += 1
            cells[case, name] = f"{np.median(pair[0]):.4f} {mark} {np.median(pair[1]):.4f}"
    heading("Ours against pymoo's", "problem", "dim", *(f"`{c}`" for c in columns), "pymoo's best")
    for case, (best, _) in contests.items():
        row(*case, *(cells.get((case, name), "") for name in columns), best)
    row(
        "better, level, worse",
        "",
        *(", ".join(str(tally[c][m]) for m in "+=−") for c in columns),
        "",
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", type=Path)
    parser.add_argument("--cache", type=Path, default=Path("runs/pymoo-fronts"))
    given = parser.parse_args()
    given.cache.mkdir(parents=True, exist_ok=True)
    describe_machine("pymoo")
    with ProcessPoolExecutor() as pool:
        futures = {c: pool.submit(contest, c, given.instances, given.cache) for c in CASES}
        report({case: future.result() for case, future in futures.items()})
