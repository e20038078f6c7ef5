"""Third parties' programs: running them, checking them, and monitoring."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import pisa_selectors
from helpers import (
    ROOT,
    SHELL_VARIATOR,
    columns_of,
    family_of,
    is_gone,
    monitored,
    need_sh,
    pisa,
    pisa_run,
    record_of,
    rows_of,
    script,
    text_of,
    wait_for,
    write_settings,
)
from pisa_assessment import load
from pisa_emo.third_party.commands import in_folder, resolve_command

FAULTY = f"'{sys.executable}' '{ROOT}/tests/faulty_module.py'"
AWKWARD = Path("a folder with spaces", "x" * 150, "it's $(here)")


def test_the_c_example_with_our_variator_in_an_awkward_folder(c_selector):
    parameters = write_settings("p.txt", seed=1)
    pisa_run(
        c_selector,
        "lotz",
        "--selector-param",
        parameters,
        "--seed",
        7,
        "--generations",
        30,
        "--out",
        AWKWARD,
    )
    assert columns_of(AWKWARD / "front.csv", "f1", "f2").sum(axis=1).max() >= 16
    assert (text_of("p.txt"), text_of(AWKWARD / "selector_param.txt")) == ("seed 1\n", "seed 7\n")


def test_sample_parameters_are_found_without_a_windows_programs_suffix():
    need_sh()
    shutil.copy(SHELL_VARIATOR, "solver.exe")
    Path("solver_param.txt").write_text(text_of(f"{SHELL_VARIATOR}_param.txt") + "colour blue\n")
    pisa_run("spea2", "./solver.exe", "--alpha", 4, "--generations", 2, "--out", "o")
    assert "colour blue" in text_of("o/variator_param.txt")


def test_the_shell_example_with_our_selector():
    need_sh()
    before = text_of(f"{SHELL_VARIATOR}_param.txt")
    output = pisa_run("spea2", SHELL_VARIATOR, "--alpha", 10, "--generations", 12, "--out", AWKWARD)
    assert "as sent on the wire" in output and text_of(f"{SHELL_VARIATOR}_param.txt") == before
    front, own = (
        columns_of(AWKWARD / "front.csv", "id", "f1", "f2"),
        np.loadtxt(AWKWARD / "variator_output.txt"),
    )
    assert np.sqrt(front[:, 1:]).sum(axis=1) == pytest.approx(2, abs=0.2)
    assert {*map(tuple, front)} <= {*map(tuple, own[:, :3])} and record_of(AWKWARD)[
        "generations"
    ] == 12


def test_two_foreign_programs_one_with_arguments(c_selector):
    need_sh()
    shutil.copy(SHELL_VARIATOR, "v.sh")
    pisa_run(c_selector, "sh v.sh", "--alpha", 10, "--evaluations", 59, "--out", "o")
    assert record_of("o")["evaluations"] == 50 and rows_of("o/front.csv")


def test_our_programs_as_commands_give_the_same_front():
    common = "--alpha", 10, "--generations", 8, "--seed", 5
    pisa_run("spea2", "dtlz2", *common, "--out", "named")
    pisa_run("pisa-spea2", "pisa-dtlz", *common, "--dim", 3, "--out", "commands")
    assert (
        columns_of("named/front.csv", "id", "f1", "f3")
        == columns_of("commands/front.csv", "id", "f1", "f3")
    ).all()


def test_ssh_changes_to_the_runs_folder(c_selector, monkeypatch):
    os.mkdir("bin")
    script("bin/ssh", '#!/bin/sh\nshift 4; cd /; exec sh -c "$*"\n')
    monkeypatch.setenv("PATH", f"{Path('bin').absolute()}:{os.environ['PATH']}")
    pisa_run(f"ssh -p 22 node {c_selector}", "zdt1", "--generations", 3, "--out", AWKWARD)
    words = resolve_command("ssh -T node 'cd /mnt/run && spea2'", Path())
    assert in_folder(words, AWKWARD)[2:] == words[1:]


@pytest.mark.parametrize(
    ("says", "options", "cause"),
    [
        ("Assertion failed", ["--poll", 0.001], "raise --poll"),
        ("cannot handle alpha != 1", [], "cannot work with alpha 100"),
        ("always selects two parent individuals", [], "pass --mu 2"),
        ("strcmp(str, seed) failed", [], "by position"),
    ],
)
def test_a_dead_selector_is_diagnosed(says, options, cause):
    output = pisa_run(
        script("dies", f"#!/bin/sh\necho '{says}'; exit 1\n"), "zdt1", *options, status=1
    )
    assert f"| {says}" in output and cause in output


def test_a_negative_value_is_named_as_the_likely_cause():
    variator = script(
        "v", '#!/bin/sh\nprintf "3\\n0 -1 1\\nEND" >$2ini; printf 1 >$2sta; sleep 60\n'
    )
    selector = script("s", "#!/bin/sh\nuntil grep -q END $2ini; do sleep 0.05; done; exit 1\n")
    assert "sent a negative objective" in pisa_run(selector, variator, "--alpha", 1, status=1)


@pytest.mark.parametrize("pair", [("true", "zdt1"), ("spea2", "true")])
def test_a_program_that_just_exits_does_not_hang_the_run(pair):
    assert "exited with status 0 before the run ended" in pisa_run(*pair, status=1)


def test_the_users_parameter_file_is_safe_in_the_runs_folder(c_selector):
    write_settings("selector_param.txt", seed=1)
    arguments = "--selector-param", "selector_param.txt", "--seed", 7, "--out", "."
    assert "would overwrite" in pisa_run(c_selector, "zdt1", *arguments, status=2)
    assert text_of("selector_param.txt") == "seed 1\n"


def test_a_silent_program_times_out():
    silent = script("silent", "#!/bin/sh\nsleep 60\n")
    assert "did not take its turn" in pisa_run(silent, "zdt1", "--partner-timeout", 0.3, status=1)


def test_sigkill_leaves_no_foreign_grandchild(spawn):
    process = spawn(
        "pisa",
        "run",
        script("wrapper", "#!/bin/sh\ntimeout 100 sleep 100 & touch up; wait\n"),
        "zdt1",
        "--out",
        "o",
    )
    wait_for(Path("o/up").exists)
    family = family_of(process)
    process.kill()
    wait_for(lambda: all(map(is_gone, family)), 10)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("role", "name"),
    [("selector", name) for name in pisa_selectors.names()]
    + [
        ("variator", name)
        for name in ("zdt1", "dtlz2", "elli1", "knapsack", "lotz", SHELL_VARIATOR)
    ]
    + [("variator", ROOT / "examples/crash/crash.py"), ("selector", f"{FAULTY} selector none")],
    ids=lambda value: Path(value).name,
)
def test_sound_programs_pass_the_check(role, name):
    assert "follows the protocol" in pisa("check", role, name)


def test_the_c_example_passes_the_check(c_selector):
    assert "follows the protocol" in pisa("check", "selector", c_selector)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("role", "fault", "rule", "message"),
    [
        ("selector", "count", "start", "the count is 7"),
        ("selector", "unknown", "start", "ID 999 is unknown"),
        ("selector", "repeat", "start", "is repeated"),
        ("selector", "state-first", "start", "must write it before the state"),
        ("selector", "no-clear", "start", "replace this file's content by 0"),
        ("selector", "wrong-state", "start", "answered state 1 with 8"),
        ("selector", "crash", "start", "| assertion failed"),
        ("selector", "no-reset", "reset", "did not answer state 10"),
        ("variator", "no-end", "generations", "without END"),
        ("variator", "nan", "generations", "not a finite number"),
        ("variator", "reuse", "generations", "must not be reused"),
        ("variator", "no-exit", "stop", "still running"),
    ],
)
def test_the_check_names_the_broken_rule(role, fault, rule, message):
    output = pisa("check", role, f"{FAULTY} {role} {fault}", "--timeout", 6, status=1)
    assert f"BROKEN {rule}" in output and message in output


def test_the_monitor(spawn):
    monitored(spawn)
    assert sorted(path.name for path in Path().glob("out.*")) == [
        "out.0",
        "out.2",
        "out.4",
        "out.txt",
    ]
    *runs, rest = text_of("out.4").split("\n\n")
    assert [len(block.splitlines()) for block in set(runs)] == [10] * 3 and rest == ""
    assert "start commandLine\nv.txt v_ s.txt s_ m.txt out 0.01\nend commandLine" in text_of(
        "out.txt"
    )
    assert [[moment.evaluations for moment in run.history] for run in load(["out"])] == [
        [10, 30, 50]
    ] * 3


@pytest.mark.slow
def test_the_monitors_offline_front_covers_the_online_one(spawn):
    fronts = []
    for kind in ("online", "offline"):
        monitored(spawn, outputType=kind, outputSet=0, numberOfRuns=1, numberOfGenerations=60)
        fronts.append(np.loadtxt("out.60"))
    assert len(fronts[0]) <= 10 < len(fronts[1])
    assert all((fronts[1] <= point).all(axis=1).any() for point in fronts[0])


def test_the_monitor_does_not_wait_for_a_variator_that_finished_early(spawn):
    assert "raise its 'maxgen'" in monitored(spawn, maxgen=2, status=1)
