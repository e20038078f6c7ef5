"""What declaring a problem's structure gains, against the same problem as a black box.

    structured.py targets spheres tuning set-aside
    structured.py ringing --seeds 10 --ways declared

The black box computes the formulas itself, and repairs a recipe before it evaluates it. One
objective scores its best value, and several the share of few_evaluations.py.
"""

import argparse
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import moocore
import numpy as np

from few_shares import volume
from measuring import describe_machine, heading, row
from pisa_emo import Problem, run
from pisa_models.problem.goals import as_answer
from structured_cases import SET_ASIDE, SPHERES, TARGETS, TUNING

SETS = {"targets": TARGETS, "spheres": SPHERES, "tuning": TUNING, "set-aside": SET_ASIDE}
CASES = TARGETS | SPHERES | TUNING | SET_ASIDE


def declared(case, model):
    return Problem(model, **case.keys)


def black_box(case, model):
    inner, rng = declared(case, model), np.random.default_rng(0)
    space, goals = inner.space, inner.goals

    def outer(design):
        design = space.read(design)
        if space.mixtures:
            genome = inner.rules.repair(np.array([space.place(design)]), {}, rng)
            design = space.named(space.decode(genome))[0]
            if inner.rules.refusal(design) is not None:
                raise ValueError("no recipe")
        values = goals.judge(design, as_answer(inner.model.evaluator(design, 1))).values
        return {name: values[name] for name in goals.names}

    kept = ("variables", "objectives", "constraints")
    return Problem(outer, **{key: case.keys[key] for key in kept if key in case.keys})


WAYS = {"declared": declared, "black-box": black_box}


def costs_of(result):
    costs = result.objectives * np.where(result.maximise, -1, 1)
    return costs if result.feasible else costs[:0]


def measure(name, way, seed):
    """The front's costs, the slowest proposal in processor seconds, and the peak in MB."""
    case, times = CASES[name], []

    def model(design):
        times.append(time.process_time())
        return case.model(**design)

    result = run("auto", WAYS[way](case, model), evaluations=case.budget, seed=seed)
    assert not [note for note in result.notes if "numerically" in note], result.notes
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return costs_of(result), np.diff(times).max(), peak


def scorer(case):
    if len(case.keys["objectives"]) == 1:
        return lambda costs: costs.min(initial=np.inf)
    ideal, nadir, best = case.ideal, case.nadir, case.best
    if best is None:
        long = run("nsga2", declared(case, case.model), evaluations=15_000, seed=1)
        front = moocore.filter_dominated(costs_of(long))
        ideal, nadir = front.min(axis=0), front.max(axis=0)
        best = volume(front, ideal, nadir)
    return lambda costs: volume(costs, ideal, nadir) / best


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("problems", nargs="+", choices=[*SETS, *CASES], metavar="NAME")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--ways", nargs="+", choices=WAYS, default=list(WAYS))
    arguments = parser.parse_args()
    describe_machine()
    heading("Median, and range", "problem", "budget", *arguments.ways, "slowest proposal", "memory")
    for name in (name for given in arguments.problems for name in SETS.get(given, [given])):
        score, cells, runs = scorer(CASES[name]), [], []
        for way in arguments.ways:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                seeds = range(1, arguments.seeds + 1)
                runs.append([pool.submit(measure, name, way, seed).result() for seed in seeds])
            low, middle, high = np.quantile([score(r[0]) for r in runs[-1]], [0, 0.5, 1])
            cells.append(f"{middle:.4g} ({low:.3g} to {high:.3g})")
        slowest, peak = np.max([found[1:] for found in runs[0]], axis=0)
        row(name, CASES[name].budget, *cells, f"{slowest:.2f} s", f"{peak:.0f} MB")


if __name__ == "__main__":
    main()
