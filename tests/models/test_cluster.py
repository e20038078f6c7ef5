"""Evaluations and studies on a real Dask scheduler."""

import contextlib
import os
import subprocess
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

from helpers import family_of, finish, is_gone, log_of, pisa, pisa_run, rows_of, text_of, wait_for
from pisa_emo import run
from small_models import line, small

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


def start(spawn, model, address, *options):
    Path("p.py").write_text(model)
    return spawn("pisa", "run", "nsga2", "p.py", *options, "--scheduler", address, "--out", "o")


@pytest.mark.slow
def test_a_worker_killed_mid_run_changes_nothing(scheduler, spawn):
    address, workers = scheduler
    process = start(spawn, MODEL, address, "--alpha", 30, "--generations", 6, "--no-plot")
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


@pytest.mark.slow
def test_killing_the_run_ends_its_evaluations(scheduler, spawn):
    Path("p.toml").write_text(
        '[variables]\nx = [0, 1]\n[objectives]\na = "min"\n[evaluator]\n'
        'command = "echo $$ >pid; exec sleep 99 #"\nshell = true\n'
    )
    process = spawn("pisa", "run", "semo", "p.toml", "--scheduler", scheduler[0], "--out", "o")
    simulator = psutil.Process(int(wait_for(lambda: text_of("o/work/000001/pid"))))
    process.kill()
    wait_for(lambda: is_gone(simulator), 20)


@pytest.mark.slow
def test_a_study(scheduler):
    Path("s.toml").write_text(
        'selectors = ["spea2", "pisa-nsga2"]\nvariators = ["zdt1"]\nseeds = 2\ngenerations = 3'
    )
    assert "4 runs done now" in pisa("study", "s.toml", "--scheduler", scheduler[0], "--no-report")


def test_the_model_is_sent_once_and_async_keeps_the_budget(scheduler):
    table = np.random.default_rng(1).random(500_000)
    problem = line(lambda x: (x, table[0] - x))
    distributed = pytest.importorskip("distributed")
    sent = []
    scatter = distributed.Client.scatter
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            distributed.Client,
            "scatter",
            lambda *a, **k: sent.append(k["workers"][0]) or scatter(*a, **k),
        )
        result = small(
            problem, generations=None, evaluations=60, scheduler=scheduler[0], asynchronous=True
        )
    assert 50 < result.evaluations <= 60 and result.objectives.sum(axis=1) == pytest.approx(
        table[0]
    )
    assert len(sent) == len(set(sent)) >= 1


SLOW = MODEL.replace("0.02 if x > -3.5 else 60", "0.03").replace("x > 3.5", "False")


@pytest.mark.slow
def test_workers_leave_and_join_and_a_killed_run_leaves_no_child(scheduler, spawn):
    address, workers = scheduler
    process = start(spawn, SLOW, address, "--alpha", 10, "--async")
    wait_for(lambda: text_of("o/evaluations.jsonl").count("\n") > 20)
    workers[0].terminate(), workers[1].kill()
    for worker in workers:
        worker.wait(60)
    logged = text_of("o/evaluations.jsonl").count("\n")
    late = spawn(*workers[0].args, stdout=subprocess.DEVNULL)
    wait_for(lambda: text_of("o/evaluations.jsonl").count("\n") > logged + 20)
    assert family_of(late)
    process.kill()
    wait_for(lambda: all(map(is_gone, family_of(late))), 20)
    assert {record["status"] for record in log_of("o")} == {"ok"}


@pytest.mark.slow
def test_a_design_that_kills_worker_after_worker_fails_alone(scheduler, spawn):
    address, workers = scheduler
    Path("known.csv").write_text("x\n4\n")
    Path("p.py").write_text(
        SLOW.replace("False", "x == 4").replace(
            "os._exit(1)", "os.kill(os.getppid(), 9), time.sleep(9)"
        )
    )
    options = "--alpha", 6, "--generations", 1, "-v", "initial=known.csv", "--scheduler", address
    process = spawn("pisa", "run", "nsga2", "p.py", *options, "--no-plot", "--out", "o")
    while process.poll() is None:
        workers = [
            w if w.poll() is None else spawn(*w.args, stdout=subprocess.DEVNULL) for w in workers
        ]
        time.sleep(0.1)
    finish(process)
    (failed,) = (record for record in log_of("o") if record["status"] != "ok")
    assert failed["design"] == {"x": 4} and "one Dask worker after another" in failed["error"]


@pytest.mark.slow
def test_a_file_whose_data_is_not_on_the_cluster(scheduler):
    os.mkdir("here")
    Path("here/scale").write_text("3")
    Path("here/p.py").write_text(
        SLOW.replace("x**2", "SCALE") + "SCALE = float(open('scale').read())"
    )
    with contextlib.chdir("here"):
        pisa_run(
            "nsga2",
            "p.py",
            "--alpha",
            4,
            "--generations",
            1,
            "--scheduler",
            scheduler[0],
            "--out",
            "o",
        )
    assert [record["outputs"]["a"] for record in log_of("here/o")] == [3] * 4
