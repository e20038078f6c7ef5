"""The promises that each operating system keeps in its own way. The solvers here are Python's."""

import contextlib
import errno
import os
import shutil
import sys
from pathlib import Path

import psutil
import pytest

from helpers import (
    ROOT,
    finish,
    interrupt,
    is_gone,
    launcher_of,
    log_of,
    pasted,
    pisa,
    pisa_run,
    record_of,
    rows_of,
    text_of,
    wait_for,
)
from pisa_emo import Choice, Command, PisaError, run
from pisa_support.paths import folder_name, is_absolute, relative_path
from pisa_support.process import system
from pisa_support.process.commands import pasteable
from small_models import line, small

PROBLEM = """\
[variables]
x = [0, 1]
[objectives]
a = "min"
b = "min"
[evaluator]
command = "python solver.py {x}"
"""
SLEEPER = """
import os, pathlib, subprocess, sys, time
x, home = float(sys.argv[1]), pathlib.Path(__file__).parent
with open(home / "calls", "a") as calls:
    calls.write(".")
if (home / "calls").stat().st_size == 3:
    apart = {"creationflags": 8} if os.name == "nt" else {"start_new_session": True}
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(200)"], **apart)
    (home / "pids").write_text(f"{os.getpid()} {child.pid} END")
    time.sleep(200)
print("a =", x, "b =", 1 - x)
"""
SIZES = "--alpha", 4, "--generations", 1, "--no-plot", "--out", "o"


def held_run(spawn, more=""):
    """A run whose third call has started a child of its own, and sleeps; and those two."""
    Path("p.toml").write_text(PROBLEM + more), Path("solver.py").write_text(SLEEPER)
    process = spawn("pisa", "run", "nsga2", "p.toml", *SIZES)
    wait_for(lambda: text_of("pids").endswith("END"), 120)
    solvers = []
    for pid in text_of("pids").split()[:2]:
        with contextlib.suppress(psutil.NoSuchProcess):
            solvers.append(psutil.Process(int(pid)))
    return process, solvers


def test_a_time_out_ends_the_solver_and_its_children(spawn):
    process, solvers = held_run(spawn, "timeout = 8\n")
    assert len(solvers) == 2
    finish(process)
    assert all(map(is_gone, solvers))
    assert [line["status"] for line in log_of("o")].count("ok") == 3


def test_a_killed_launcher_ends_the_solver_and_loses_nothing(spawn):
    process, solvers = held_run(spawn)
    assert len(solvers) == 2 and "another run is using" in pisa("resume", "o", status=1)
    launcher_of(process).kill()
    wait_for(lambda: all(map(is_gone, solvers)))
    pisa("resume", "o", "--no-plot")
    assert len(log_of("o")) == 4 and text_of("calls") == "." * 5


def test_ctrl_c_keeps_what_is_finished(spawn):
    process, solvers = held_run(spawn)
    interrupt(process)
    wait_for(lambda: "Ctrl-C again" in process.stdout.readline() or process.poll() is not None)
    wait_for(lambda: interrupt(process) or process.poll() is not None)
    finish(process, 130)
    assert len(solvers) == 2 and wait_for(lambda: all(map(is_gone, solvers)))
    assert record_of("o")["status"] == "interrupted" and len(log_of("o")) == 2


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_steps_may_print_in_any_encoding_and_with_crlf(encoding):
    Path("say.py").write_text(
        "import sys\n"
        f"sys.stdout.buffer.write(f'20 \\xb0C\\r\\n{{sys.argv[1]}}\\r\\n'.encode({encoding!r}))\n"
    )
    command = Command(steps=["python say.py a={x}", "python say.py b=2"])
    found = small(line(command), alpha=1, generations=1).designs[0]
    assert (found["a"], found["b"]) == (found["x"], 2)


def test_a_program_and_its_files_may_lie_in_a_folder_with_spaces():
    folder = Path("My Models (2) é")
    folder.mkdir()
    (folder / "my solver.py").write_text("import sys\nprint('a =', len(sys.argv[1]), 'b = 1')\n")
    text = 'a "b" & %PATH% \\'
    command = Command(pasteable(sys.executable, folder / "my solver.py") + " {kind}")
    found = run("semo", line(command, variables={"kind": Choice([text, text + "\\"])}), alpha=4)
    assert {(row["kind"], row["a"]) for row in found.designs} == {(text, len(text))}


def test_a_console_that_lacks_a_character_shows_the_rest(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    Path("p.py").write_text(
        "from pisa_emo import Problem\n"
        "problem = Problem(lambda x: (x, -x), variables={'x': (0, 1)}, objectives=['Δp', 'b'])\n",
        encoding="utf-8",
    )
    assert "\\u0394p" in pisa_run("nsga2", "p.py", "--alpha", 4, "--generations", 1, "--out", "o")
    assert "Δp" in rows_of("o/front.csv")[0]


def test_a_quoted_command_arrives_whole_through_the_shell():
    words = ["mass<=30", "two words", "", "a,b", "it's", "C:\\my runs\\", "(x)", "a&b"]
    Path("echo.py").write_text("import sys; print(sys.argv[1:])")
    assert pasted(pasteable(sys.executable, "echo.py", *words)).strip() == repr(words)


@pytest.mark.parametrize(
    ("text", "name"),
    [("a:b*c?", "a-b-c"), ("NUL", "NUL_"), ("com1.5", "com1_.5"), ("x. ", "x"), ("..", "unnamed")],
)
def test_a_folders_name_is_one_that_windows_allows(text, name):
    assert folder_name(text, 40) == name


@pytest.mark.parametrize(
    ("path", "start", "relative"),
    [
        ("C:\\work\\p.toml", "C:\\work\\runs\\o", "../../p.toml"),
        ("D:\\work\\p.toml", "C:\\work", "D:/work/p.toml"),
        ("\\\\host\\share\\p.toml", "\\\\host\\share\\o", "../p.toml"),
        ("/work/p.toml", "/work/o", "../p.toml"),
        ("/work/p.toml", "C:\\work", "/work/p.toml"),
    ],
)
def test_either_systems_paths_are_understood(path, start, relative):
    assert is_absolute(path) and relative_path(path, start) == relative


@pytest.mark.parametrize("system_name", ["linux", "windows"])
def test_a_run_of_either_system_goes_on_here(system_name):
    shutil.copytree(ROOT / "tests" / f"format_3_{system_name}", "moved")
    before = log_of("moved/o")
    pisa("resume", "moved/o", "--evaluations", 6, "--no-plot")
    assert log_of("moved/o")[:4] == before and len(log_of("moved/o")) == 6
    assert text_of("moved/calls") == ".." and os.listdir("moved/o/work") == []


def test_a_missing_program_is_named():
    with pytest.raises(PisaError, match="there is no program 'no-such-solver'"):
        Command("no-such-solver {x}")


def test_a_step_may_delete_the_files_that_hold_what_was_printed():
    if os.name == "nt":
        pytest.skip("Windows does not let an open file be deleted")
    steps = ["rm -f *.txt", "echo a = {x} b = 1"]
    found = small(line(Command(steps=steps, shell=True)), alpha=1, generations=1).designs[0]
    assert found["a"] == found["x"]


def test_a_models_own_busy_device_fails_only_that_design():
    def model(x):
        if x > 0.5:
            raise OSError(errno.EBUSY, "Device or resource busy")
        return x, -x

    found = small(line(model, variables={"x": (0, 1)}))
    assert 0 < found.failed < found.evaluations


def test_a_shown_command_runs_with_its_environment():
    Path("show.py").write_text("import os, sys; print(os.environ['LOAD'], sys.argv[1])")
    shown = system.pasteable_line([sys.executable, "show.py", "c d"], {"LOAD": "a b"})
    assert pasted(shown).strip() == "a b c d"
