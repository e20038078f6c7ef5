"""What a surrogate's proposal costs as the log grows, and the memory that it takes."""

import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from measuring import describe_machine, heading, row
from pisa_emo import Problem, run

LENGTHS = (100, 1000, 10_000)
PROPOSALS = 50


def cost(variables, objectives, logged):
    """Processor seconds a proposal, refits included, and the process's peak in MB."""
    centres, calls = np.random.default_rng(1).random((objectives, variables)), []

    def model(design):
        calls.append(time.process_time())
        return ((np.array(list(design.values())) - centres) ** 2).sum(axis=1).tolist()

    problem = Problem(
        model,
        variables={f"x{k}": (0, 1) for k in range(variables)},
        objectives=[f"f{k}" for k in range(objectives)],
    )
    with tempfile.TemporaryDirectory() as folder:
        run("random", problem, alpha=logged, generations=1, out=folder)
        options = {"warm_start": f"{folder}/evaluations.jsonl", "same_model": True}
        run("auto", problem, evaluations=PROPOSALS + 1, variator_options=options)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return (calls[-1] - calls[-PROPOSALS - 1]) / PROPOSALS, peak


if __name__ == "__main__":
    describe_machine()
    heads = (f"{length:,} logged" for length in LENGTHS)
    heading("A proposal", "variables", "objectives", *heads, "peak memory")
    fresh = {"mp_context": multiprocessing.get_context("spawn"), "max_tasks_per_child": 1}
    with ProcessPoolExecutor(1, **fresh) as pool:
        for shape in ((6, 2), (20, 3), (50, 10), (300, 2)):
            costs = [pool.submit(cost, *shape, length).result() for length in LENGTHS]
            times = (f"{seconds * 1e3:.0f} ms" for seconds, _ in costs)
            row(*shape, *times, f"{max(peak for _, peak in costs):.0f} MB")
