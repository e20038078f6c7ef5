"""What happens on Windows alone: batch files, cmd.exe, and files that others hold open."""

import os
import threading
from glob import glob
from pathlib import Path

import pytest

from helpers import log_of, pisa, rows_of
from pisa_emo import Choice, Command, PisaError, resume, run
from pisa_support import retrying
from pisa_support.process import system
from pisa_support.text import stored
from small_models import line, schaffer, small

pytestmark = pytest.mark.skipif(os.name != "nt", reason="needs Windows; see .ci/wine")


def batch_file(path, *lines):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text("\n".join(["@echo off", *lines, ""]))
    return Path(path).absolute()


@pytest.mark.parametrize(
    ("words", "shell"),
    [
        (r'"my tools\solve.bat" {x} --b=2', False),
        (r'"my tools\solve" {x} --b=2', False),
        ('"{whole}" {x} --b=2', False),
        (r'call "{whole}" {x} "--b=2"', True),
    ],
)
def test_a_batch_file_gets_its_arguments(words, shell):
    whole = batch_file("my tools/solve.bat", "echo a = %~1", 'if "%~2"=="--b=2" echo b = 2')
    command = Command(words.replace("{whole}", str(whole)), shell=shell)
    found = small(line(command), alpha=1, generations=1).designs[0]
    assert (found["a"], found["b"]) == (found["x"], 2)


@pytest.mark.parametrize("shell", [False, True])
@pytest.mark.parametrize("text", ["x & echo>made", '" & echo>made', "%CD%", "x\necho>made"])
def test_a_value_that_cmd_could_run_is_refused(text, shell):
    whole = batch_file("solve.bat", "echo %~1", "echo a=1 b=2")
    command = Command(f'"{whole}" {{kind}}', shell=shell, keep=True)
    with pytest.raises(PisaError, match=r"cmd\.exe could take its .* pass it in a template"):
        run("semo", line(command, variables={"kind": Choice([text, f"{text}2"])}), alpha=1, out="o")
    assert not list(Path().rglob("made")) and not log_of("o")


def test_a_file_that_is_held_for_a_moment_is_tried_again():
    def model(x):
        if not held:
            held.append(open("o/front.csv", "w"))  # noqa: SIM115
            threading.Timer(2, held[0].close).start()
        return schaffer(x)

    held = []
    found = small(line(model), out="o")
    assert held[0].closed and len(rows_of("o/front.csv")) == len(found.designs)


def test_a_file_that_stays_open_loses_nothing(monkeypatch):
    for module in (retrying, stored):
        monkeypatch.setattr(module, "HELD_SECONDS", 0.2)
    small(line(), out="o")
    with open("o/front.csv"), pytest.raises(PisaError, match=r"front\.csv.*Nothing is lost"):
        resume("o", line(), generations=5)
    logged = log_of("o")
    assert resume("o", line(), generations=5).evaluations == 50 and log_of("o") == logged


def test_force_moves_a_run_aside_whole_or_not_at_all(monkeypatch):
    monkeypatch.setattr(retrying, "HELD_SECONDS", 0.2)
    small(line(), out="o")
    before = sorted(glob("o/*"))
    with open("o/front.csv"), pytest.raises((PisaError, OSError), match="holds it open"):
        small(line(), out="o", force=True)
    assert sorted(glob("o/*")) == before


def test_only_the_steps_that_cmd_runs_refuse_a_value():
    Path("solve.py").write_text("import sys; print('b =', len(sys.argv[1]))")
    steps = [f'"{batch_file("mesh.bat", "echo a = 1")}"', "solve.py {kind}"]
    problem = line(Command(steps=steps), variables={"kind": Choice(["a&b", "c&d"])})
    assert run("semo", problem, alpha=1, generations=1).designs[0]["b"] == 3


def test_cmd_is_kept_out_of_a_share_without_a_drive_letter():
    share = Path(r"\\server\share\run")
    assert "drive letter" in system.folder_objection("solve.bat", share)
    assert not system.folder_objection("solve.exe", share)
    assert not system.folder_objection("solve.bat", Path(r"S:\run"))


def test_advice_can_be_pasted_into_cmd():
    assert pisa("new", "truss", "my truss").splitlines()[-2].split(None, 2)[2][0] == '"'
