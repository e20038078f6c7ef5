"""What the selectors reach.

usage: quality.py [selectors] [cma] [examples DATA_FOLDER] [mating DATA_FOLDER]
"""

import itertools
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

import pisa_selectors
from measuring import heading, row
from pisa_assessment.indicators import hypervolume
from pisa_emo import run

SEEDS = range(1, 6)
ROOT = Path(__file__).absolute().parent.parent
WIDE = [("zdt1", 2), ("zdt4", 2), ("dtlz2", 3), ("dtlz2", 5), ("dtlz2", 10)]


def over_seeds(function, *arguments):
    """The results for all seeds, as rows."""
    with ProcessPoolExecutor() as pool:
        return np.array(list(pool.map(function, SEEDS, *map(itertools.repeat, arguments))))


def label(name, keys):
    return "`" + " ".join([name, *(f"-s {key}={value}" for key, value in keys.items())]) + "`"


def timed(seed, selector, keys, problem, dim):
    started = time.process_time()
    options = {"dim": dim, "seed": seed, "evaluations": 25_000, "selector_options": keys}
    front = run(selector, problem, **options).objectives
    seconds = time.process_time() - started
    return hypervolume(front, [1.1] * dim), seconds


def selectors():
    columns = [f"{problem.upper()}, {dim}" for problem, dim in WIDE]
    heading(
        "Median hypervolume from 1.1 after 25,000 evaluations",
        "selector",
        *columns,
        "seconds on DTLZ2, 3",
    )
    contestants = [(name, {}) for name in pisa_selectors.names()] + [("spea2", {"sde": 1})]
    for name, keys in sorted(contestants, key=lambda pair: pair[0]):
        # These keep every nondominated point, which with many objectives is nearly all of them.
        problems = WIDE[:3] if name in ("semo", "femo") else WIDE
        medians = [np.median(over_seeds(timed, name, keys, *each), axis=0) for each in problems]
        cells = [f"{volume:.4f}" for volume, _ in medians]
        row(label(name, keys), *cells, *[""] * (len(WIDE) - len(cells)), f"{medians[2][1]:.1f}")


def best_of_100_on_a_convex_front():
    """ELLI1's and CIGTAB1's fronts are both (t², (1 - t)²) once scaled."""

    def loss(t):
        return -1e4 * (np.diff(t**2, append=1.1) * (1.1 - (1 - t) ** 2)).sum()

    return (
        -minimize(
            loss,
            np.linspace(0, 1, 100),
            bounds=[(0, 1)] * 100,
            options={"maxfun": 10**6, "ftol": 1e-14},
        ).fun
        / 1e4
    )


def volume_with(seed, problem, variation, lambda_):
    options = {
        "lambda_": lambda_,
        "evaluations": 50_000,
        "variator_options": {"variation": variation},
    }
    result = run("hypervolume", problem, seed=seed, **options)
    if problem.startswith("zdt"):
        return hypervolume(result.objectives, [11, 11])
    return hypervolume(result.objectives / result.true_front.max(axis=0), [1.1, 1.1])


def cma():
    convex = best_of_100_on_a_convex_front()
    variants = {
        "CMA, steady state": ("cma", 1),
        "CMA, generational": ("cma", 100),
        "SBX, steady state": ("sbx", 1),
        "SBX, generational": ("sbx", 100),
    }
    heading(
        "Hypervolume short of the best for 100 points: median (least to most)", "problem", *variants
    )
    for problem, best in {
        "zdt1": 120.662137,
        "zdt2": 120.328881,
        "elli1": convex,
        "cigtab1": convex,
    }.items():
        gaps = [best - over_seeds(volume_with, problem, *variant) for variant in variants.values()]
        row(
            problem.upper(),
            *(f"{np.median(gap):.5f} ({gap.min():.5f} to {gap.max():.5f})" for gap in gaps),
        )


def example_front(seed, selector, file, known):
    best = np.loadtxt(known)
    found = run(selector, ROOT / "examples" / file, seed=seed, evaluations=10_000).objectives
    own, whole = (
        hypervolume((front - best.min(0)) / np.ptp(best, axis=0), [1.1] * best.shape[1])
        for front in (found, best)
    )
    return own / whole


def knapsack_share(seed, selector, instance, corner, distinct):
    result = run(
        selector,
        "knapsack",
        seed=seed,
        selector_options={"copies_last": distinct},
        variator_options={"instance": instance, "distinct_offspring": distinct},
    )
    own, whole = (hypervolume(-f, [-corner] * 2) for f in (result.objectives, result.true_front))
    return own / whole


def examples():
    data = Path(sys.argv[sys.argv.index("examples") + 1])
    heading("Share of the known front's hypervolume", "problem", "selector", "median", "least")
    for selector, file, known in (
        ("spea2", "truss/truss.toml", "RE21"),
        ("hypervolume", "crash/crash.py", "RE34"),
    ):
        shares = over_seeds(
            example_front, selector, file, data / f"engineering/reference_points_{known}.dat"
        )
        row(file, f"`{selector}`", f"{np.median(shares):.4f}", f"{shares.min():.4f}")
    heading(
        "Median share of the exact front's hypervolume",
        "problem",
        "selector",
        "default",
        "with copies",
    )
    for name, corner in (("knapsack.100.2", 3000), ("knapsack.250.2", 7000)):
        for selector in ("spea2", "nsga2", "hypervolume"):
            case = selector, data / "knapsack" / name, corner
            shares = (over_seeds(knapsack_share, *case, distinct) for distinct in (True, False))
            row(name, f"`{selector}`", *(f"{np.median(own):.3f}" for own in shares))


def share_and_span(seed, selector, keys, instance):
    result = run(
        selector,
        "knapsack",
        seed=seed,
        selector_options=keys,
        variator_options={"instance": instance},
    )
    own, whole = result.objectives, result.true_front
    share = hypervolume(-own, [-7000] * 2) / hypervolume(-whole, [-7000] * 2)
    return share, np.mean(np.ptp(own, axis=0) / np.ptp(whole, axis=0))


def mating():
    instance = Path(sys.argv[sys.argv.index("mating") + 1]) / "knapsack" / "knapsack.250.2"
    heading("Medians on knapsack.250.2", "selector", "share of hypervolume", "share of range")
    for name, keys in (
        ("hypervolume", {}),
        ("hypervolume", {"compare": "dominance"}),
        ("nsga2", {}),
    ):
        runs = [share_and_span(seed, name, keys, instance) for seed in range(1, 11)]
        share, span = np.median(runs, axis=0)
        row(label(name, keys), f"{share:.3f}", f"{span:.0%}")


if __name__ == "__main__":
    for part in (selectors, cma, examples, mating):
        if part.__name__ in (sys.argv[1:] or ["selectors", "cma"]):
            part()
