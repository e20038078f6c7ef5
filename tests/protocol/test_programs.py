"""The stand-alone programs, as real processes on real files."""

import os
import shutil
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

import pisa_selectors
from helpers import (
    command,
    family_of,
    finish,
    interrupt,
    kill_family,
    launcher_of,
    text_of,
    wait_for,
    wait_for_state,
    wait_for_turns,
    write_cfg,
    write_settings,
)
from pisa_emo.plan.plan import VARIATORS
from pisa_protocol.channel import Channel
from pisa_protocol.config import Config
from pisa_protocol.roles import Batch
from pisa_support.errors import PisaError


@pytest.fixture
def halves(spawn):
    write_cfg()
    write_settings("selector.txt", seed=3)
    write_settings("variator.txt", seed=3, maxgen=20, outputfile="out.txt")

    def start(role, poll=0.05):
        return spawn(
            "pisa-spea2" if role == "selector" else "pisa-zdt", f"{role}.txt", "PISA_", poll
        )

    return start


def endless(**more):
    write_settings("variator.txt", maxgen=10**9, outputfile="out.txt", **more)


def test_every_module_is_a_program():
    assert all(shutil.which(f"pisa-{name}") for name in [*pisa_selectors.names(), *VARIATORS])
    assert "tournament" in command("pisa-spea2", "--help")
    assert "usage" in command("pisa-zdt", status=2)


def test_either_half_may_start_first(halves):
    outputs = []
    for first, second in (("selector", "variator"), ("variator", "selector")):
        early = halves(first)
        wait_for(lambda role=first: "running" in text_of(f"PISA_{role}.alive"))
        late = halves(second)
        finish(early), finish(late)
        outputs.append(text_of("out.txt"))
        assert text_of("PISA_sta").strip() == "7"
    assert outputs[0] == outputs[1]
    assert [len(line.split()) for line in outputs[0].splitlines()] == [33] * 10


def test_a_negative_seed_is_a_seed_of_its_own(halves):
    outputs = set()
    for seed in (1208706419, -1208706419):
        write_settings("selector.txt", seed=seed)
        selector = halves("selector")
        finish(halves("variator")), finish(selector)
        outputs.add(text_of("out.txt"))
    assert len(outputs) == 2


@pytest.mark.slow
@pytest.mark.parametrize("stale", [1, 3, 5, 7])
def test_a_stale_state_is_reported_and_waited_out(halves, stale):
    Path("PISA_sta").write_text(str(stale))
    selector = halves("selector")
    assert f"stale {stale}" in selector.stdout.readline()
    finish(halves("variator")), finish(selector)
    assert len(text_of("out.txt").splitlines()) == 10


@pytest.mark.parametrize("request_", [4, 6])
def test_a_stop_at_any_moment(halves, request_):
    endless()
    both = halves("selector"), halves("variator")
    wait_for_turns(5, "PISA_")

    def stopped():
        # Between a half's last look and its write there is a gap that no file protocol can close.
        if text_of("PISA_sta").strip() in ("2", "3"):
            Path("PISA_sta").write_text(f"{request_}\n")
            time.sleep(0.2)
        return all(half.poll() is not None for half in both)

    wait_for(stopped)
    assert [half.returncode for half in both] == [0, 0]
    assert len(text_of("out.txt").splitlines()) == 10


@pytest.mark.parametrize(
    ("first", "other", "request_"), [("variator", "selector", 4), ("selector", "variator", 6)]
)
def test_a_stop_that_is_asked_again_over_its_answer_ends_both(halves, first, other, request_):
    endless()
    started = {role: halves(role) for role in (first, other)}
    wait_for_turns(5, "PISA_")
    launcher_of(started[other]).suspend()

    def ask():
        Path("PISA_sta").write_text(f"{request_}\n")
        time.sleep(0.2)
        return started[first].poll() is not None

    wait_for(ask)
    ask()
    launcher_of(started[other]).resume()
    assert started[other].wait(30) == 0


@pytest.mark.parametrize("request_", [8, 10])
def test_a_reset_starts_again_with_new_parameters(halves, request_):
    endless()
    selector, variator = halves("selector"), halves("variator")
    wait_for_turns(5, "PISA_")
    write_settings("variator.txt", maxgen=3, number_decision_variables=4, outputfile="new.txt")

    def reset():
        if not Path("out.txt").exists():
            Path("PISA_sta").write_text(f"{request_}\n")
            time.sleep(0.5)
        return variator.poll() is not None

    wait_for(reset)
    finish(selector), finish(variator)
    assert len(text_of("new.txt").splitlines()[0].split()) == 7


def test_a_stop_before_the_first_run(halves):
    Path("PISA_sta").write_text("6")
    finish(halves("selector"))
    assert text_of("PISA_sta").strip() == "7"


@pytest.mark.skipif(os.name == "nt", reason="Wine does not count a process's wake-ups")
def test_an_idle_half_uses_next_to_no_processor(halves):
    variator = halves("variator", poll=1)
    wait_for_state(1)
    time.sleep(2.5)
    process = launcher_of(variator)
    before = process.num_ctx_switches().voluntary
    time.sleep(1)
    assert process.num_ctx_switches().voluntary - before < 40
    assert wait_for(lambda: process.status() == psutil.STATUS_SLEEPING)


@pytest.mark.parametrize(
    ("victim", "survivor"), [("selector", "variator"), ("variator", "selector")]
)
def test_a_killed_partner_is_noticed(halves, victim, survivor):
    endless()
    started = {role: halves(role) for role in (victim, survivor)}
    wait_for_turns(5, "PISA_")
    started[victim].kill()
    assert f"the {victim} on PISA_ has died" in finish(started[survivor], 1)


def test_a_partner_that_fails_before_its_first_beat_is_noticed():
    with Channel("PISA_", "variator", 0.01) as variator:
        variator.send_batch("ini", Batch(np.array([0]), np.zeros((1, 1))))
        variator.write_state(1)
        selector = Channel("PISA_", "selector", 0.01).__enter__()
        selector.take_batch("ini", Config(1, 1, 1, 1))
        variator.__exit__(None, PisaError("oops"), None)
        with pytest.raises(PisaError, match="gave up: oops"):
            selector.partner.check()
        selector.__exit__(None, None, None)


def test_a_dead_machine_is_noticed_by_its_silence(halves):
    endless(patience=3)
    selector, variator = halves("selector"), halves("variator")
    wait_for_turns(5, "PISA_")
    for guardian in launcher_of(selector).children():
        guardian.kill()
    kill_family(selector)
    assert "no sign of life" in finish(variator, 1)
    assert text_of("out.txt")


@pytest.mark.slow
def test_a_partner_that_takes_very_long_is_not_dead(halves):
    write_settings("selector.txt", patience=3, partner_timeout=3)
    endless()
    variator = halves("variator")
    wait_for_state(1)
    selector = halves("selector")
    wait_for_turns(5, "PISA_")
    # Stopped, it can no more run a thread than one that holds the interpreter lock.
    launcher_of(variator).suspend()
    os.utime("PISA_variator.alive", (0, 0))
    time.sleep(5)
    assert selector.poll() is None and family_of(variator)
    launcher_of(variator).resume()
    interrupt(variator)
    finish(variator, 130)
    assert "gave up: interrupted" in finish(selector, 1)


def test_a_foreign_partner_can_time_out(halves):
    endless(partner_timeout=0.3)
    assert "did not take its turn within 0.3 s" in finish(halves("variator"), 1)
    assert text_of("PISA_sta").strip() == "5"


def test_a_second_run_on_the_base_is_refused_and_does_no_harm(halves):
    variator = halves("variator")
    wait_for_state(1)
    assert "another variator is already running" in finish(halves("variator"), 1)
    finish(halves("selector")), finish(variator)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("3\n0 1 1\nEND", "PISA_ini, line 1: the count is 3"),
        ("1000000000000\n", "past the limit"),
        ("30\n" + "1 1 1\n" * 10 + "END", "line 3: ID 1 is repeated"),
        ("30\n" + "".join(f"{k} inf 1\n" for k in range(10)) + "END", "not a finite number"),
    ],
)
def test_a_foreign_partners_mistakes(halves, content, message):
    Path("PISA_ini").write_text(content)
    Path("PISA_sta").write_text("1")
    assert message in finish(halves("selector"), 1)
    assert text_of("PISA_sta").strip() == "7"


def test_a_variator_that_creates_neither_sel_nor_arc(halves):
    Path("PISA_ini").write_text(
        "30\r\n" + "".join(f"{k} {k}.0E-5 {-k}\r\n" for k in range(10)) + "END\r\n"
    )
    Path("PISA_sta").write_text("1\r\n")
    selector = halves("selector")
    wait_for_state(2)
    assert text_of("PISA_ini") == "0" and text_of("PISA_arc").startswith("10\n")
    Path("PISA_sta").write_text("5")
    finish(selector)


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's /dev/full")
def test_a_full_disk(halves):
    os.symlink("/dev/full", "PISA_ini")
    assert "PISA_ini: the disk is full" in finish(halves("variator"), 1)


def test_a_missing_folder_or_cfg():
    write_settings("variator.txt", seed=1)
    assert "no such file or folder" in command(
        "pisa-zdt", "variator.txt", "nowhere/PISA_", 1, status=1
    )
    assert "PISA_cfg: no such file" in command("pisa-zdt", "variator.txt", "PISA_", 1, status=2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("selector", "variator", "file", "words"),
    [
        ("spea2", "dtlz", "dtlz", 5),
        ("nsga2", "knapsack", "knapsack", 4),
        ("ibea", "lotz", "lotz2", 4),
        ("femo", "lotz", "lotz", 4),
        ("semo", "lotz", "lotz", 4),
    ],
)
def test_the_original_parameter_files_work_unchanged(
    spawn, shared_data, selector, variator, file, words
):
    samples = shared_data / "pisa-params"
    shutil.copyfile(samples / "PISA_cfg", "PISA_cfg")
    other = spawn(f"pisa-{selector}", samples / f"{selector}_param.txt", "PISA_", 0.01)
    command(f"pisa-{variator}", samples / f"{file}_param.txt", "PISA_", 0.01)
    finish(other)
    assert {len(line.split()) for line in text_of(f"{variator}_output.txt").splitlines()} == {words}
