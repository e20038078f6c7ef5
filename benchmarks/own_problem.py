"""ZDT1 as a user's own function against pymoo, and what resuming and telling cost."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.problem import Problem as BatchProblem
from pymoo.optimize import minimize

from measuring import describe_machine, heading, row
from pisa_emo import Problem, resume, run

REPEATS = 7
PISA = str(Path(sys.executable).with_name("pisa"))


def zdt1(x):
    """Of one design, or of a row for each."""
    first, g = x[..., 0], 1 + 9 * x[..., 1:].mean(axis=-1)
    return first, g * (1 - np.sqrt(first / g))


class Batch(BatchProblem):
    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = np.column_stack(zdt1(x))


class Elementwise(ElementwiseProblem):
    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = list(zdt1(x))


def problem(batch, variables=30):
    return Problem(
        lambda design: zdt1(np.array(list(design.values())).T),
        variables={f"x{k}": (0, 1) for k in range(variables)},
        objectives=["f1", "f2"],
        batch=batch,
    )


def ours(batch, stored):
    with tempfile.TemporaryDirectory() as folder:
        run("nsga2", problem(batch), out=folder if stored else None)


def theirs(kind):
    minimize(kind(n_var=30, n_obj=2, xl=0, xu=1), NSGA2(100), ("n_gen", 250), seed=1)


def seconds(action, *arguments):
    started = time.perf_counter()
    action(*arguments)
    return time.perf_counter() - started


def first_new_evaluation():
    """Seconds until an extended surrogate run of 1,000 evaluations calls its model."""
    calls, plain = [], problem(False, 5)
    noted = Problem(
        lambda design: calls.append(time.perf_counter()) or zdt1(np.array(list(design.values()))),
        variables=plain.variables,
        objectives=["f1", "f2"],
    )
    with tempfile.TemporaryDirectory() as folder:
        run("auto", noted, evaluations=1000, variator_options={"handover": 2000}, out=folder)
        started = time.perf_counter()
        resume(folder, noted, evaluations=1001)
    return calls[-1] - started


def telling(rows):
    with tempfile.TemporaryDirectory() as folder:
        text = 'variables = { x = [0, 1], y = [0, 1] }\nobjectives = { a = "min", b = "min" }'
        Path(folder, "problem.toml").write_text(text)
        table = np.random.default_rng(1).random((rows, 4))
        np.savetxt(f"{folder}/t.csv", table, delimiter=",", header="x,y,a,b", comments="")
        command = [PISA, "tell", folder, f"{folder}/t.csv"]
        return seconds(lambda: subprocess.run(command, check=True, capture_output=True))


if __name__ == "__main__":
    describe_machine()
    heading("NSGA-II, 100 × 250", "ours", "pymoo", "ratio")
    for label, batch, stored in (
        ("batch function", True, False),
        ("batch function, with `out`", True, True),
        ("plain function", False, False),
        ("plain function, with `out`", False, True),
    ):
        pairs = [
            (seconds(ours, batch, stored), seconds(theirs, Batch if batch else Elementwise))
            for _ in range(REPEATS)
        ]
        own, peer = map(statistics.median, zip(*pairs, strict=True))
        row(label, f"{own:.2f} s", f"{peer:.2f} s", f"{peer / own:.2f}×")
    heading("work", "time")
    row("extending 1,000 evaluations of `auto`", f"{first_new_evaluation():.2f} s")
    for rows in (1000, 4000, 16_000):
        row(f"`pisa tell` of {rows:,} rows", f"{telling(rows):.2f} s")
