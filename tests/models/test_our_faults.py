"""What the machine or a signal does is never recorded against a design."""

import contextlib
import time
from pathlib import Path

import psutil
import pytest

from helpers import (
    family_of,
    finish,
    log_of,
    need_sh,
    pisa,
    pisa_run,
    record_of,
    script,
    text_of,
    wait_for,
)
from pisa_emo import Command, resume
from small_models import line, schaffer, small

TOML = '[variables]\nx = [0, 1]\n[objectives]\na = "min"\n[evaluator]\ncommand = "./solver {x}"\n'
RUN = "nsga2", "p.toml", "--alpha", 4, "--generations", 2


def assert_all_right(folder):
    assert all(r["outputs"].get("a") == r["design"]["x"] for r in log_of(folder))


@pytest.mark.slow
@pytest.mark.parametrize("freed", ["", "rm ../../../filler"])
@pytest.mark.parametrize("target", ["&1", ">result"])
def test_a_disk_that_fills_during_an_evaluation(small_disk, target, freed):
    script(
        "solver",
        f"#!/bin/sh\nexec >{target} 2>/dev/null; echo a = 99\n"
        f"if [ ${{PWD##*0}} = 3 ] && mkdir {Path.cwd()}/once; then cat /dev/zero >../../../filler\n"
        f"seq 9000; echo a = $1; sleep 0.3; {freed or ':'}; exit 0; fi; echo a = $1\n",
    )
    Path("p.toml").write_text(TOML + 'output = "result"' * (target != "&1"))
    assert "the disk is full" in pisa_run(*RUN, "--out", "disk/o", status=1)
    (small_disk / "filler").unlink(missing_ok=True)
    pisa("resume", "disk/o", "--no-plot")
    assert_all_right("disk/o")
    assert record_of("disk/o")["evaluations"] == len(log_of("disk/o")) > 4


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("echo a = 99; echo 'write: Disk quota exceeded' >&2", "quota is used up"),
        ("echo 'fopen: Too many open files'; exit 2", "too many open files"),
        ("ulimit -f 1; echo a = 99; exec seq 99999 >big", "limit on its size"),
    ],
)
def test_a_command_that_is_short_of_something(body, message):
    script("solver", f"#!/bin/sh\n{body}\n")
    Path("p.toml").write_text(TOML)
    assert message in pisa_run(*RUN, "--out", "o", status=1) and not log_of("o")


def test_a_function_that_leaks_its_files():
    pytest.importorskip("resource")
    Path("p.py").write_text(
        "import os, resource\nfrom pisa_emo import Problem\n"
        "resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))\n"
        "def model(x):\n    try:\n        os.open(os.devnull, os.O_RDONLY)\n"
        "    except OSError as error:\n        raise RuntimeError('no mesh') from error\n"
        "    return x\n"
        "problem = Problem(model, variables={'x': (0, 1)}, objectives=['a'])\n"
    )
    assert "too many open files" in pisa_run("nsga2", "p.py", "--out", "o", status=1)
    assert log_of("o")
    assert_all_right("o")


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["kill -TERM $$", "exit 143", "kill -KILL $PPID"])
def test_one_signal_costs_no_design_and_many_do(ending):
    script("solver", f"#!/bin/sh\nmkdir {Path.cwd()}/once 2>&- && {ending}\necho a = $1\n")
    Path("p.toml").write_text(TOML)
    pisa_run(*RUN, "--out", "o")
    assert_all_right("o")
    script("solver", f"#!/bin/sh\necho >>{Path.cwd()}/calls; {ending}\n")
    assert "first population failed" in pisa_run(*RUN, status=1)
    assert len(text_of("calls")) == 4 * 3


@pytest.mark.slow
@pytest.mark.parametrize("status", [0, 1])
def test_a_simulator_that_answers_the_jobs_end_with_half_a_result(spawn, status):
    script(
        "solver", f"#!/bin/sh\ntrap 'echo a = 99; exit {status}' TERM; touch up; sleep 99 & wait\n"
    )
    Path("p.toml").write_text(TOML)
    process = spawn("pisa", "run", *RUN, "--out", "o")
    wait_for(Path("o/work/000001/up").exists)
    time.sleep(4)
    for member in [*family_of(process)[::-1], process]:
        with contextlib.suppress(psutil.Error):
            member.terminate()
    finish(process, 130)
    assert not log_of("o")


def test_a_daemon_that_holds_the_output_open_does_not_hang_the_evaluation():
    need_sh()
    assert not small(
        line(Command("sleep 99 & echo a={x} b=1", shell=True)), alpha=2, generations=1, workers=1
    ).failed


def test_a_raising_batch_is_paid_for_and_the_budget_holds():
    rows = []

    def batch(x):
        rows.extend(x)
        assert (x < 1.9).all()
        return schaffer(x)

    result = small(line(batch, batch=True), generations=None, evaluations=150, out="o")
    assert (
        len(set(rows)) < len(rows) == result.evaluations <= 150 and "return NaN" in result.notes[0]
    )
    assert resume("o", line(batch, batch=True)).evaluations == len(rows)
