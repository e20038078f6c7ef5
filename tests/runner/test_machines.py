"""What a machine does to a run: pauses, SMB's locks, folders in use, and no inotify watches."""

import contextlib
import errno
import os
import shutil
import time
from pathlib import Path

import psutil
import pytest
from watchdog.observers import Observer

from helpers import family_of, finish, log_of, text_of, wait_for, wait_for_turns
from pisa_emo import Command, Problem, run
from pisa_protocol.channel import Channel
from pisa_protocol.waiting import Waiter
from pisa_support.process import watching
from pisa_support.process.clock import awake_seconds
from pisa_support.process.locks import try_lock

SLOW = """
import time
from pisa_emo import Problem
def model(x):
    open({started!r}, "a").write(".")
    for _ in range(10):
        time.sleep(0.05)
    return x, 1 - x
problem = Problem(model, variables={{"x": (0, 1)}}, objectives=["a", "b"], timeout=4)
"""


def pause(processes, seconds):
    family = [m for p in processes for m in (psutil.Process(p.pid), *family_of(p))]
    for act in (psutil.Process.suspend, lambda _: time.sleep(seconds / len(family))):
        for member in family:
            with contextlib.suppress(psutil.NoSuchProcess):
                act(member)
    for member in family:
        with contextlib.suppress(psutil.NoSuchProcess):
            member.resume()


@pytest.mark.slow
def test_a_pause_times_no_design_out(spawn):
    Path("p.py").write_text(SLOW.format(started=os.path.abspath("started")))
    words = "nsga2", "p.py", "--alpha", 2, "--evaluations", 2, "--workers", 2, "--no-plot"
    process = spawn("pisa", "run", *words, "--out", "o")
    wait_for(lambda: text_of("started"))
    pause([process], 5)
    finish(process)
    assert [line["status"] for line in log_of("o")] == ["ok", "ok"]


@pytest.mark.slow
def test_a_pause_of_both_halves_is_not_silence(spawn):
    words = "spea2", "zdt1", "--remote-selector", "--time-limit", 12, "--patience", 3, "--no-plot"
    both = spawn("pisa", "run", *words, "--out", "o"), spawn("pisa", "join", "o")
    wait_for_turns(50, "o/PISA_")
    pause(both, 5)
    finish(both[1])
    assert "time limit" in finish(both[0])


def test_no_file_with_content_is_locked():
    """On SMB a locked file cannot be read or written through another descriptor."""
    with Channel("PISA_", "selector", 0.01):
        locks = {name: try_lock(name) for name in os.listdir()}
    locked = [name for name, lock in locks.items() if lock is None]
    for lock in filter(None, locks.values()):
        os.close(lock)
    assert [os.path.getsize(name) for name in locked] == [0]


def test_a_folder_that_cannot_be_emptied_fails_no_design(monkeypatch):
    left = Path("o/work/000001/deep/.nfs0001")
    left.parent.mkdir(parents=True), left.touch()
    remove = shutil.rmtree

    def leaving_open_files(path, **options):
        if not list(Path(path).rglob(".nfs*")):
            remove(path, **options)

    monkeypatch.setattr(shutil, "rmtree", leaving_open_files)
    problem = Problem(Command("echo a = {x}"), variables={"x": (0, 1)}, objectives=["a"])
    assert run("semo", problem, generations=1, out="o", in_process=True).failed == 0


def test_without_watches_only_one_is_ever_tried(monkeypatch):
    tried = []

    def start(self):
        tried.append(self)
        raise OSError(errno.ENOSPC, "inotify watch limit reached")

    monkeypatch.setattr(Observer, "start", start)
    monkeypatch.setattr(watching, "_has_failed", False)
    waiter = Waiter("sta", 0.001)
    for _ in range(5):
        waiter.pause(2.0)
        waiter.rest()
    assert len(tried) == 1


@pytest.mark.slow
@pytest.mark.parametrize("works", [False, True])
def test_the_clock_counts_work_but_no_pause(works):
    started, until = awake_seconds(), time.process_time() + 2
    while works and time.process_time() < until:
        pass
    time.sleep(0 if works else 2)
    assert (awake_seconds() - started > 1.9) == works
