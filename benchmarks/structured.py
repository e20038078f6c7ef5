"""What declaring a problem's structure gains, against the same problem as a black box.

    structured.py targets spheres tuning set-aside staged staged-set-aside
    structured.py ringing --seeds 10 --ways declared

The black box computes the formulas itself, and repairs a recipe before it evaluates it. It calls
all load cases of every design, at the last fidelity. One
objective scores its best value, and several the share of few_evaluations.py.
"""

import argparse
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import moocore
import numpy as np

import load_and_mesh_cases as staged
from few_shares import volume
from measuring import describe_machine, heading, row
from pisa_emo import Problem, run
from pisa_models.designs import in_case
from pisa_models.problem.goals import as_answer
from pisa_models.problem.setups import Setup
from structured_cases import SET_ASIDE, SPHERES, TARGETS, TUNING

SETS = {"targets": TARGETS, "spheres": SPHERES, "tuning": TUNING, "set-aside": SET_ASIDE}
SETS |= {"staged": staged.TARGETS | staged.TUNING, "staged-set-aside": staged.SET_ASIDE}
CASES = {name: case for cases in SETS.values() for name, case in cases.items()}


def declared(case, model):
    return Problem(model, **case.keys)


def black_box(case, model):
    inner, rng = declared(case, model), np.random.default_rng(0)
    space, goals = inner.space, inner.goals
    setups = [Setup(name, [*inner.goals_at][-1]) for name in inner.cases.names or [""]]

    def outer(design):
        design = space.read(design)
        if space.mixtures:
            genome = inner.rules.repair(np.array([space.place(design)]), {}, rng)
            design = space.named(space.decode(genome))[0]
            if inner.rules.refusal(design) is not None:
                raise ValueError("no recipe")
        outputs = {}
        for setup in setups:
            answer = as_answer(inner.model.evaluator(design | inner.model.values_of(setup), 1))
            outputs |= in_case(answer, setup.case) if setup.case else answer
        values = goals.judge(design, outputs).values
        return {name: values[name] for name in goals.names}

    keys = {"objectives": case.keys["objectives"], "constraints": goals.constraints}
    return Problem(outer, variables=case.keys["variables"], **keys)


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

    calls = len(case.keys.get("cases", [""])) if way == "black-box" else 1
    result = run("auto", WAYS[way](case, model), evaluations=case.budget // calls, seed=seed)
    assert not [note for note in result.notes if "numerically" in note], result.notes
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return costs_of(result), np.diff(times).max(), peak


def scorer(case):
    if len(case.keys["objectives"]) == 1:
        return lambda costs: costs.min(initial=np.inf)
    ideal, nadir, best = case.ideal, case.nadir, case.best
    if best is None:
        long = run("nsga2", black_box(case, case.model), evaluations=15_000, seed=1)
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
