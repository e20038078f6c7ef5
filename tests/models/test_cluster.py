"""Evaluations and studies on a real Dask scheduler."""

from pathlib import Path

import psutil

from helpers import finish, is_gone, pisa, rows_of, text_of, wait_for
from pisa_emo import run

MODEL = """
import os, time
import psutil

from pisa_emo import Problem

def model(x):
    time.sleep(0.02 if x > -3.5 else 60)
    if x > 3.5:
        os._exit(1)
    return x**2, (x - 2) ** 2

problem = Problem(model, variables={"x": (-4, 4)}, objectives=["a", "b"], timeout=2)
"""


def test_a_worker_killed_mid_run_changes_nothing(scheduler, spawn):
    address, workers = scheduler
    Path("p.py").write_text(MODEL)
    process = spawn(
        "pisa",
        "run",
        "nsga2",
        "p.py",
        "--alpha",
        30,
        "--generations",
        6,
        "--scheduler",
        address,
        "--no-plot",
        "--out",
        "o",
    )
    wait_for(lambda: text_of("o/evaluations.jsonl").count("\n") > 40 or process.poll() is not None)
    assert process.poll() is None
    workers[0].kill()
    finish(process)
    local = run("nsga2", "p.py", alpha=30, generations=6, workers=2, out="local")
    assert text_of("o/front.csv") == text_of("local/front.csv") and local.failed
    outcomes = [
        [(row["x"], row["error"]) for row in rows_of(f"{name}/evaluations.csv")]
        for name in ("o", "local")
    ]
    assert outcomes[0] == outcomes[1]


def test_killing_the_run_ends_its_evaluations(scheduler, spawn):
    Path("p.toml").write_text(
        '[variables]\nx = [0, 1]\n[objectives]\na = "min"\n[evaluator]\n'
        'command = "echo $$ >pid; exec sleep 99 #"\nshell = true\n'
    )
    process = spawn("pisa", "run", "semo", "p.toml", "--scheduler", scheduler[0], "--out", "o")
    simulator = psutil.Process(int(wait_for(lambda: text_of("o/work/000001/pid"))))
    process.kill()
    wait_for(lambda: is_gone(simulator), 20)


def test_a_study(scheduler):
    Path("s.toml").write_text(
        'selectors = ["spea2", "pisa-nsga2"]\nvariators = ["zdt1"]\nseeds = 2\ngenerations = 3'
    )
    assert "4 runs done now" in pisa("study", "s.toml", "--scheduler", scheduler[0], "--no-report")
