"""Us and the peers in turn, as whole processes: medians, ratios, peak memory and hypervolume.

usage: speed.py [--repeats N] [--limit SECONDS] [peers] [handshake] [growth]
Needs the extra `bench`; the original C programs are used if PISA_PEERS names their folder.
"""

import argparse
import compileall
import os
import statistics
import sys
import tempfile
from pathlib import Path

import numpy as np

import growth
import handshake
from measuring import PISA, describe_machine, heading, measure, row
from pisa_assessment.indicators import hypervolume

HERE = Path(__file__).absolute().parent
PEERS = Path(os.environ["PISA_PEERS"]).absolute() if os.environ.get("PISA_PEERS") else None
OURS, IN_PROCESS = "pisa-emo", "pisa-emo --in-process"
# A contestant is not run again once it has taken this long in all. Short runs vary most.
_SECONDS_EACH = 25
# Selector, problem, population, generations, peers.
WORK = [
    ("spea2", "zdt1", 100, 250, ["pymoo", "C pair"]),
    ("spea2", "dtlz2", 1000, 100, ["pymoo", "C pair"]),
    ("nsga2", "zdt1", 100, 250, [IN_PROCESS, "pygmo", "pymoors", "pymoo", "C pair"]),
    ("nsga2", "dtlz2", 1000, 100, ["pygmo", "pymoors", "pymoo"]),
    ("hypervolume", "dtlz2", 100, 250, ["pymoo"]),
    ("hypervolume", "dtlz2", 1000, 100, ["pymoo"]),
]


def _c_pair(folder, selector, problem, population, generations, seed):
    dim, variables = (2, 30) if problem == "zdt1" else (3, 12)
    files = {
        "PISA_cfg": {"alpha": population, "mu": population, "lambda": population, "dim": dim},
        "selector.txt": {"seed": seed, "tournament": 2},
        "variator.txt": {
            "problem": problem.upper(),
            "seed": seed,
            "number_decision_variables": variables,
            "maxgen": generations,
            "outputfile": "front.txt",
            "individual_mutation_probability": 1,
            "individual_recombination_probability": 1,
            "variable_mutation_probability": 1 / variables,
            "variable_swap_probability": 0.5,
            "variable_recombination_probability": 0.5,
            "eta_mutation": 20,
            "eta_recombination": 15,
            "use_symmetric_recombination": 0,
        },
    }
    for name, values in files.items():
        (folder / name).write_text("".join(f"{key} {value}\n" for key, value in values.items()))
    return [
        [PEERS / selector, "selector.txt", "PISA_", 0.01],
        [PEERS / "dtlz", "variator.txt", "PISA_", 0.01],
    ]


def one_run(who, work, seed, limit):
    """The cost, and the hypervolume from 1.1 unless the run was cut short."""
    selector, problem, population, generations = work
    objectives = range(1, 3 if problem == "zdt1" else 4)
    with tempfile.TemporaryDirectory(dir=".") as scratch:
        folder = Path(scratch).absolute()
        if who in (OURS, IN_PROCESS):
            sizes = ["--alpha", population, "--generations", generations, "--seed", seed]
            sizes += who.split()[1:]
            commands = [[PISA, "run", selector, problem, *sizes, "--no-plot", "--out", "."]]
            front = "front.csv", {"delimiter": ",", "skiprows": 1, "usecols": objectives}
        elif who == "C pair":
            commands, front = _c_pair(folder, *work, seed), ("front.txt", {"usecols": objectives})
        else:
            commands = [[sys.executable, HERE / "peer.py", who, *work, seed, "front.txt"]]
            front = "front.txt", {}
        cost = measure(commands, folder, limit, every=0.25)
        if cost.cut:
            return cost, None
        return cost, hypervolume(np.loadtxt(folder / front[0], **front[1]), [1.1] * len(objectives))


def against_peers(repeats, limit):
    heading(
        "Against the peers",
        "work",
        "who",
        "runs",
        "median",
        "ours is faster by",
        "peak memory",
        "hypervolume",
    )
    for *work, peers in WORK:
        runs = {who: [] for who in [OURS, *peers] if who != "C pair" or PEERS}
        for seed in range(1, repeats + 1):
            for who, results in runs.items():
                if sum(cost.seconds for cost, _ in results) < min(_SECONDS_EACH, limit):
                    results.append(one_run(who, work, seed, limit))
        ours = statistics.median(cost.seconds for cost, _ in runs[OURS])
        for who, results in runs.items():
            seconds = statistics.median(cost.seconds for cost, _ in results)
            over = "over " * any(cost.cut for cost, _ in results)
            volumes = [volume for _, volume in results if volume is not None]
            row(
                "{}, {}, {} × {}".format(*work) if who == OURS else "",
                who,
                len(results),
                f"{over}{seconds:.2f} s",
                "" if who == OURS else f"{over}{seconds / ours:.2f}×",
                f"{max(cost.megabytes for cost, _ in results):.0f} MB",
                f"{statistics.median(volumes):.4f}" if volumes else "",
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["peers", "handshake", "growth"])
    parser.add_argument("--repeats", type=int, default=15)
    parser.add_argument(
        "--limit", type=float, default=100, help="seconds after which a peer is stopped"
    )
    arguments = parser.parse_args()
    # pip compiles the peers when it installs them; an editable install of ours is not compiled.
    for package in HERE.parent.glob("*/pisa_*"):
        compileall.compile_dir(package, quiet=1)
    describe_machine("orjson", "pymoo", "pygmo", "pymoors")
    if "peers" in arguments.parts:
        against_peers(arguments.repeats, arguments.limit)
    if "handshake" in arguments.parts:
        handshake.main(min(arguments.repeats, 5))
    if "growth" in arguments.parts:
        growth.main(min(arguments.repeats, 5))
