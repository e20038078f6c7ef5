"""How busy eight workers are when run times vary, and what that does for the front.

busy.py [busy] [front] [bias]; all three by default. The models sleep, so two cores are enough.
"""

import json
import logging
import math
import random
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from measuring import describe_machine, heading, row
from pisa_emo import Problem, indicators, run
from pisa_emo import statistics as tests

WORKERS, VARIABLES, EVALUATIONS = 8, 6, 1200
NAMES = [f"x{number}" for number in range(VARIABLES)]


def zdt1(x):
    g = 1 + 9 * statistics.fmean(x[1:])
    return {"a": x[0], "b": g * (1 - math.sqrt(x[0] / g))}


def timed(x, seconds):
    started = time.time()
    time.sleep(seconds)
    return zdt1(x) | {"started": started, "ended": time.time()}


def lognormal(design, seed):
    return timed(list(design.values()), random.Random(seed).lognormvariate(math.log(0.2), 1))


def slow_end(design):
    x = list(design.values())
    return timed(x, 0.01 * (1 + 9 * x[0]))


def slow_anywhere(design, seed):
    """The same spread of run times, whatever the design."""
    return timed(list(design.values()), 0.01 * (1 + 9 * random.Random(seed).random()))


def ours(model, **options):
    """The outputs of every evaluation, and the front."""
    problem = Problem(model, variables=dict.fromkeys(NAMES, (0, 1)), objectives=["a", "b"])
    with tempfile.TemporaryDirectory() as folder:
        result = run("nsga2", problem, out=folder, **{"workers": WORKERS, "alpha": 24} | options)
        lines = Path(folder, "evaluations.jsonl").read_text().splitlines()[1:]
    return [json.loads(line)["outputs"] for line in lines], result.objectives


def optuna_threads(seed, **limit):
    import optuna

    optuna.logging.set_verbosity(logging.ERROR)
    sampler = optuna.samplers.NSGAIISampler(population_size=24, seed=seed)
    study, outputs = optuna.create_study(directions=["minimize"] * 2, sampler=sampler), []

    def objective(trial):
        design = {name: trial.suggest_float(name, 0, 1) for name in NAMES}
        outputs.append(answer := lognormal(design, f"{seed} {trial.number}"))
        return answer["a"], answer["b"]

    study.optimize(objective, n_jobs=WORKERS, **limit)
    return outputs


def busy(outputs):
    """From the first start to the last end, by the model's own clock."""
    wall = max(o["ended"] for o in outputs) - min(o["started"] for o in outputs)
    return (
        f"{sum(o['ended'] - o['started'] for o in outputs) / (WORKERS * wall):.1%}",
        f"{wall:.0f} s",
    )


def how_busy():
    from distributed import LocalCluster

    heading(f"{EVALUATIONS} evaluations, lognormal run times", "who", "busy", "wall time")
    row("local, by generations", *busy(ours(lognormal, evaluations=EVALUATIONS)[0]))
    row("local, async", *busy(ours(lognormal, evaluations=EVALUATIONS, asynchronous=True)[0]))
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": logging.ERROR}
    for workers in (8, 2):
        with LocalCluster(
            n_workers=workers, threads_per_worker=WORKERS // workers, **local
        ) as cluster:
            outputs = ours(
                lognormal,
                evaluations=EVALUATIONS,
                asynchronous=True,
                scheduler=cluster.scheduler_address,
            )[0]
        row(f"Dask, async, {workers} workers of {WORKERS // workers} threads", *busy(outputs))
    row("Optuna, 8 threads", *busy(optuna_threads(1, n_trials=EVALUATIONS)))


def volume(points):
    return indicators.hypervolume(points, [1.1, 1.1])


def front_in_equal_time(seconds=20, seeds=range(1, 6)):
    limit = {"variator_options": {"time_limit": seconds + 1}}
    ways = {
        "by generations": lambda seed: ours(lognormal, seed=seed, **limit)[0],
        "async": lambda seed: ours(lognormal, seed=seed, asynchronous=True, **limit)[0],
        "Optuna's NSGA-II, 8 threads": lambda seed: optuna_threads(seed, timeout=seconds + 1),
    }
    heading(f"What has ended after {seconds} s", "who", "evaluations", "hypervolume", "its range")
    for name, way in ways.items():
        counts, volumes = [], []
        for outputs in map(way, seeds):
            cut = min(o["started"] for o in outputs) + seconds
            points = [(o["a"], o["b"]) for o in outputs if o["ended"] <= cut]
            counts.append(len(points)), volumes.append(volume(points))
        row(
            name,
            statistics.median(counts),
            f"{statistics.median(volumes):.3f}",
            f"{min(volumes):.3f} to {max(volumes):.3f}",
        )


def bias(seeds=range(1, 61)):
    def measures(outputs, front):
        return (
            np.mean([o["a"] > 0.5 for o in outputs]),
            np.mean(front[:, 0] > 0.5),
            front[:, 0].max(),
            volume(front),
        )

    found = {
        name: [measures(*ours(model, seed=s, evaluations=800, asynchronous=True)) for s in seeds]
        for name, model in (("slow at random", slow_anywhere), ("slow at one end", slow_end))
    }
    columns = (
        "evaluations in the slow half",
        "front in the slow half",
        "slowest end reached",
        "hypervolume",
    )
    heading("Async, up to ten times slower: medians", "designs are", *columns)
    for name, values in found.items():
        row(name, *(f"{median:.3f}" for median in np.median(values, axis=0)))
    pairs = zip(*(np.transpose(values) for values in found.values()), strict=True)
    row("p, Mann-Whitney", *(f"{tests.mann_whitney(*pair):.2f}" for pair in pairs))


if __name__ == "__main__":
    describe_machine("distributed", "optuna")
    parts = {"busy": how_busy, "front": front_in_equal_time, "bias": bias}
    for part in sys.argv[1:] or parts:
        parts[part]()
