"""One run in a folder, also where locks do not reach; and runs that are stopped from outside."""

import os
import re
import time
from pathlib import Path

import psutil
import pytest

from helpers import (
    SHELL_VARIATOR,
    family_of,
    finish,
    interrupt,
    log_of,
    need_sh,
    pisa,
    record_of,
    rows_of,
    script,
    text_of,
    wait_for,
    wait_for_turns,
)

MODEL = """
import os, time
from pisa_emo import Problem
def model(x):
    with open("calls", "a") as calls:
        calls.write(".")
    while os.path.getsize("calls") == 15 and not os.path.exists("go"):
        time.sleep(0.01)
    return x, 1 - x
problem = Problem(model, variables={"x": (0, 1)}, objectives=["a", "b"], noisy=True)
"""


def held_run(spawn, folder, *options):
    Path("p.py").write_text(MODEL)
    words = "run", "nsga2", "p.py", "--alpha", 10, "--generations", 4, "--no-plot", *options
    process = spawn("pisa", *words, "--out", folder)
    wait_for(lambda: len(text_of("calls")) == 15)
    return process


@pytest.mark.slow
@pytest.mark.parametrize("options", [[], ["--in-process"]])
def test_a_second_mount_is_refused_and_writes_nothing(spawn, mount, options):
    def files():
        # The owner goes on writing its heartbeats, and what it has in flight.
        names = sorted(name for name in os.listdir("export/o") if "in-flight" not in name)
        paths = [Path("export/o", name) for name in names if not re.search("alive|owner", name)]
        return {path: path.stat().st_mtime_ns for path in paths}, names

    here, there = mount("a") + "/o", mount("b") + "/o"
    first, before = held_run(spawn, here, *options), files()
    for words in (["resume", there], ["run", "spea2", "zdt1", "--force", "--out", there]):
        assert "another run is using" in pisa(*words, status=1)
    assert files() == before
    Path("go").touch()
    assert "40 evaluations" in finish(first)


def test_a_suspended_owner_that_wakes_up_logs_nothing(spawn, mount):
    here, there = mount("a", "-o", "attr_timeout=0,entry_timeout=0") + "/o", mount("b") + "/o"
    first = held_run(spawn, here, "--in-process")
    family = [psutil.Process(first.pid), *family_of(first)]
    for member in family:
        member.suspend()
    pisa("resume", there, "--no-plot")
    for member in family:
        member.resume()
    assert "took it over" in finish(first, 1)
    assert len(log_of("export/o")) == 40 and record_of("export/o")["status"] == "done"


@pytest.mark.slow
@pytest.mark.parametrize("state", [4, 6])
def test_a_run_that_someone_else_stops_has_not_succeeded(spawn, state):
    process = held_run(spawn, "o")
    Path("o/PISA_sta").write_text(f"{state}\n")
    Path("go").touch()
    assert "someone else stopped the run" in finish(process, 1)
    assert record_of("o")["status"] == "failed" and "40 evaluations" in pisa(
        "resume", "o", "--no-plot"
    )


def test_ctrl_c_lets_a_foreign_variator_write_its_output(spawn):
    need_sh()
    words = "spea2", SHELL_VARIATOR, "--alpha", 10, "--generations", 10**6, "--no-plot"
    process = spawn("pisa", "run", *words, "--out", "o")
    wait_for_turns(3, "o/PISA_")
    interrupt(process)
    finish(process, 130)
    written = {line.split()[0] for line in text_of("o/variator_output.txt").splitlines()}
    assert len(written) == 10 and {row["id"] for row in rows_of("o/front.csv")} <= written


def test_a_second_ctrl_c_ends_it_at_once(spawn):
    process = spawn(
        "pisa", "run", "spea2", script("slow", "#!/bin/sh\ntouch up; sleep 999\n"), "--out", "o"
    )
    wait_for(Path("o/up").exists)
    interrupt(process)
    wait_for(lambda: "Ctrl-C again" in process.stdout.readline())
    time.sleep(0.2)
    interrupt(process)
    finish(process, 130)
    assert record_of("o")["status"] == "interrupted"
