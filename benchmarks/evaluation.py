"""How well evaluations run in parallel, and what each costs on top of the model."""

import json
import logging
import statistics
import tempfile
from pathlib import Path

from measuring import PISA, describe_machine, heading, measure, row

MODEL = """
import time
from pisa_emo import Command, Problem

def model(x):
    time.sleep({pause})
    return x * x, (x - 2) ** 2

evaluate = Command("echo a={{x}} b=1") if {command} else model
problem = Problem(evaluate, variables={{"x": (-4, 4)}}, objectives=["a", "b"], noisy=True)
"""


def seconds(pause, generations, *options, command=False):
    """The whole command's wall time and its evaluations; a noisy model is paid for every time."""
    with tempfile.TemporaryDirectory(dir=".") as folder:
        Path(folder, "model.py").write_text(MODEL.format(pause=pause, command=command))
        arguments = ["nsga2", "model.py", "--alpha", 96, "--generations", generations, *options]
        cost = measure([[PISA, "run", *arguments, "--no-plot", "--out", "run"]], folder, every=5)
        return cost.seconds, json.loads(Path(folder, "run/run.json").read_text())["evaluations"]


def efficiency(*options):
    runs = [seconds(0.1, 20, *options) for _ in range(3)]
    return f"{statistics.median(count * 0.1 / 8 / wall for wall, count in runs):.1%}"


def overhead(*options, **kind):
    """Start-up is taken out by subtracting a shorter run."""
    pairs = [(seconds(0, 2, *options, **kind), seconds(0, 22, *options, **kind)) for _ in range(3)]
    each = [(long[0] - short[0]) / (long[1] - short[1]) for short, long in pairs]
    return f"{statistics.median(each) * 1e3:.2f} ms"


if __name__ == "__main__":
    from distributed import LocalCluster

    describe_machine("distributed")
    heading(
        "Lambda 96",
        "where",
        "efficiency: 100 ms model, 8 workers",
        "wall time per evaluation of an empty model",
    )
    row("local processes", efficiency("--workers", 8), overhead("--workers", 1))
    row("local, as a command", "", overhead("--workers", 1, command=True))
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": logging.ERROR}
    with LocalCluster(n_workers=2, threads_per_worker=4, **local) as cluster:
        address = "--scheduler", cluster.scheduler_address
        row("Dask on loopback", efficiency(*address), overhead(*address))
