"""Helpers for the tests."""

import contextlib
import csv
import json
import os
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from hypothesis import strategies as st

import pisa_selectors
from pisa_protocol.config import Config
from pisa_support.process import system
from pisa_support.text.settings import as_settings

ROOT = Path(__file__).absolute().parent.parent
EXAMPLES = ROOT / "examples"
SHELL_VARIATOR = EXAMPLES / "pisa-modules/variator.sh"


def command(*words, status=0):
    """Run a program to its end; its output, which must hold no traceback."""
    done = subprocess.run(
        list(map(str, words)),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        timeout=200,
    )
    assert done.returncode == status and "Traceback" not in done.stdout, done.stdout
    return done.stdout


def pasted(line):
    """Run a line in the system's shell."""
    shell = system.command_line(system.in_shell(line.strip()))
    return subprocess.check_output(shell, text=True, timeout=200)


def pisa(*words, status=0):
    return command("pisa", *words, status=status)


def pisa_run(*words, status=0):
    return pisa("run", *words, "--no-plot", status=status)


def finish(process, status=0):
    output = process.communicate(timeout=90)[0]
    assert process.returncode == status and "Traceback" not in output, output
    return output


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.005)
    return result


def text_of(path):
    with contextlib.suppress(FileNotFoundError):
        return Path(path).read_text("utf-8", "replace")
    return ""


def wait_for_state(state, base="PISA_"):
    wait_for(lambda: text_of(f"{base}sta").strip() == str(state))


def wait_for_turns(count, base):
    """Wait until a variator of ours has sent so many batches."""
    wait_for(lambda: int([*text_of(f"{base}variator.stamp").split(), 0, 0][1]) >= count)


def write_settings(path, **values):
    Path(path).write_text("".join(f"{key.rstrip('_')} {value}\n" for key, value in values.items()))
    return path


def write_cfg(base="PISA_", alpha=10, mu=10, lambda_=10, dim=2):
    write_settings(f"{base}cfg", alpha=alpha, mu=mu, lambda_=lambda_, dim=dim)


def need_sh():
    if os.name == "nt":
        pytest.skip("needs the program /bin/sh")


def need_calamine():
    pytest.importorskip("python_calamine", exc_type=ImportError, reason="Wine 8 cannot load it")


def script(path, text):
    need_sh()
    Path(path).write_text(text)
    Path(path).chmod(0o755)
    return f"./{path}"


def rows_of(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def columns_of(path, *names):
    return np.array([[float(row[name]) for name in names] for row in rows_of(path)])


def record_of(folder):
    return json.loads(Path(folder, "run.json").read_bytes())


def family_of(process):
    with contextlib.suppress(psutil.Error):
        return psutil.Process(process.pid).children(recursive=True)
    return []


def launcher_of(process):
    """On Windows, `pisa` and a virtual environment's `python` only start the real Python."""
    found = psutil.Process(process.pid)
    starters = (Path(process.args[0]).stem != "python") + (sys.prefix != sys.base_prefix)
    for _ in range(starters if os.name == "nt" else 0):
        # An older child is the console's host. Wine cannot tell their names.
        found = max(found.children(), key=psutil.Process.create_time)
    return found


def interrupt(process):
    """As Ctrl-C would."""
    with contextlib.suppress(psutil.NoSuchProcess, ValueError):
        system.interrupt(launcher_of(process).pid)


def kill_family(process):
    if process.poll() is None:
        for member in [*family_of(process), process]:
            with contextlib.suppress(psutil.Error):
                member.kill()


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def make_selector(name, alpha, dim, mu=None, lambda_=None, **options):
    module = pisa_selectors.find(name)
    config = Config(alpha, mu or alpha, lambda_ or alpha, dim)
    return module.build(config, module.resolve(as_settings(options, "test")))


def survivors(name, points, alpha, **options):
    """The rows that a selector keeps of one pool."""
    points = np.array(points, float)
    selector = make_selector(name, alpha, points.shape[1], **options)
    return selector.select(np.arange(len(points)), points).archive.tolist()


def feed(selector, points, batch):
    """Offer points in batches, with their row numbers as IDs; the selection after each."""
    return [
        selector.select(
            np.arange(len(points))[start : start + batch], points[start : start + batch]
        )
        for start in range(0, len(points), batch)
    ]


def bag(points):
    return sorted(map(tuple, np.asarray(points).tolist()))


@st.composite
def point_sets(draw, dims=(1, 4), most=30, ties=True, front=False):
    """Small integers give ties and duplicates, and keep all arithmetic exact."""
    dim, count = draw(st.integers(*dims)), draw(st.integers(2, most))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    reach = draw(st.sampled_from([2, 4, 16, 1024])) if ties else None
    points = (
        rng.integers(-reach, reach + 1, (count, dim)).astype(float)
        if ties
        else rng.normal(size=(count, dim))
    )
    if front or draw(st.booleans()):
        points[:, -1] = -points[:, :-1].sum(axis=1)
        if not front:
            points[:, -1] += rng.integers(0, 2, count) if ties else rng.random(count) * 0.3
    return points


def monitored(spawn, monitor="pisa-monitor", maxgen=100, status=0, **options):
    write_cfg("v_"), write_cfg("s_")
    write_settings("v.txt", seed=1, maxgen=maxgen), write_settings("s.txt", seed=1)
    defaults = {
        "seed": 23,
        "numberOfRuns": 3,
        "numberOfGenerations": 4,
        "outputType": "all",
        "outputSet": 2,
        "debug": 0,
    }
    write_settings("m.txt", **defaults | options)
    halves = spawn("pisa-zdt", "v.txt", "v_", 0.01), spawn("pisa-spea2", "s.txt", "s_", 0.01)
    output = command(monitor, "v.txt", "v_", "s.txt", "s_", "m.txt", "out", 0.01, status=status)
    for half in halves:
        half.wait(30)
    assert status or [finish(half) for half in halves]
    return output


def log_of(folder):
    """A log's lines, without its headers."""
    lines = map(json.loads, text_of(f"{folder}/evaluations.jsonl").splitlines())
    return [line for line in lines if "format" not in line]


def python(code):
    """Run a user's script."""
    Path("script.py").write_text(textwrap.dedent(code))
    return command(sys.executable, "script.py")
