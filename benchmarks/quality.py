"""What the selectors reach: usage: quality.py [selectors] [many] [cma] [examples DATA_FOLDER]"""

import itertools
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

import pisa_selectors
from measuring import heading, row
from pisa_assessment.indicators import hypervolume, igd
from pisa_emo import run
from pisa_selectors.nsga3 import reference_directions
from pisa_variators.problems.dtlz import unit_sphere

SEEDS = range(1, 6)
ROOT = Path(__file__).absolute().parent.parent
WIDE = [("zdt1", 2), ("zdt4", 2), ("dtlz2", 3), ("dtlz2", 5), ("dtlz2", 10)]


def over_seeds(function, *arguments):
    """The results for all seeds, as rows."""
    with ProcessPoolExecutor() as pool:
        return np.array(list(pool.map(function, SEEDS, *map(itertools.repeat, arguments))))


def timed(seed, selector, problem, dim):
    started = time.process_time()
    front = run(selector, problem, dim=dim, seed=seed, evaluations=25_000).objectives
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
    for name in pisa_selectors.names():
        # These keep every nondominated point, which with many objectives is nearly all of them.
        problems = WIDE[:3] if name in ("semo", "femo") else WIDE
        medians = [np.median(over_seeds(timed, name, *problem), axis=0) for problem in problems]
        cells = [f"{volume:.4f}" for volume, _ in medians]
        row(f"`{name}`", *cells, *[""] * (len(WIDE) - len(cells)), f"{medians[2][1]:.1f}")


def against_peer(seed, who, selector, dim):
    size = {3: 92, 5: 212}[dim]
    if who == "pymoo":
        from pymoo.algorithms.moo.nsga3 import NSGA3
        from pymoo.optimize import minimize
        from pymoo.problems import get_problem

        problem, algorithm = (
            get_problem("dtlz2", n_var=dim + 9, n_obj=dim),
            NSGA3(reference_directions(dim, size), size),
        )
        front = minimize(problem, algorithm, ("n_gen", 250), seed=seed).pop.get("F")
    else:
        front = run(who or selector, "dtlz2", dim=dim, alpha=size, seed=seed).objectives
    return hypervolume(front, [1.1] * dim), igd(front, unit_sphere(dim, 5000))


def many():
    from speed import PEERS

    heading(
        "DTLZ2, 250 generations, medians",
        "selector",
        "dim",
        "hypervolume",
        "the peer's",
        "IGD",
        "the peer's",
    )
    peers = {"nsga3": "pymoo"} | ({"ibea": str(PEERS / "ibea")} if PEERS else {})
    for (selector, peer), dim in itertools.product(peers.items(), (3, 5)):
        own, other = (
            np.median(over_seeds(against_peer, who, selector, dim), axis=0) for who in (None, peer)
        )
        row(
            f"`{selector}`",
            dim,
            *(f"{value:.4f}" for value in (own[0], other[0], own[1], other[1])),
        )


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


def knapsack_share(seed, instance):
    result = run(
        "spea2", "knapsack", seed=seed, generations=500, variator_options={"instance": instance}
    )
    return hypervolume(-result.objectives, [0, 0]) / hypervolume(-result.true_front, [0, 0])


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
    shares = over_seeds(knapsack_share, data / "knapsack/knapsack.100.2")
    row("knapsack.100.2", "`spea2`", f"{np.median(shares):.4f}", f"{shares.min():.4f}")


if __name__ == "__main__":
    for part in (selectors, many, cma, examples):
        if part.__name__ in (sys.argv[1:] or ["selectors", "many", "cma"]):
            part()
