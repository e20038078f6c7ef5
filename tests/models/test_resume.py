"""No evaluation is lost: the log, replay, and warm starts."""

import json
import random
import shutil
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from helpers import (
    ROOT,
    family_of,
    is_gone,
    kill_family,
    log_of,
    pisa,
    pisa_run,
    record_of,
    rows_of,
    script,
    text_of,
    wait_for,
)
from pisa_emo import Command, PisaError, Problem, resume, run
from pisa_models.problem.variables import Integer

MODEL = """
import time
from pathlib import Path

from pisa_emo import Integer, Problem

def model(x, n):
    with Path(__file__).with_name("calls").open("a") as calls:
        calls.write(f"{x} {n}\\n")
    time.sleep(PAUSE)
    return x + n, (1 - x) / n if x < 0.95 else None

problem = Problem(model, variables={"x": (0, 1), "n": Integer(1, 9)}, objectives=["a", "b"])
"""
SMALL = "p.py", "--alpha", 10


@pytest.fixture(autouse=True)
def model():
    Path("p.py").write_text(MODEL.replace("PAUSE", "0"))


def calls():
    return text_of("calls").splitlines()


def logged():
    return text_of("o/evaluations.jsonl").count("\n")


@pytest.mark.slow
def test_killed_at_20_random_moments(spawn):
    expected = run("spea2", "p.py", alpha=20, generations=50, out="whole").evaluations
    Path("calls").unlink()
    Path("p.py").write_text(MODEL.replace("PAUSE", "0.01"))
    words, rng = (
        ["run", "spea2", "p.py", "--alpha", 20, "--generations", 50, "--out", "o"],
        random.Random(1),
    )
    for kill in range(20):
        before, repeated = logged(), len(calls()) - len(set(calls()))
        process = spawn("pisa", *words, "--workers", 2, "--no-plot")
        if kill % 5 == 4:
            time.sleep(rng.random() * 0.6)  # During start-up or replay.
        else:
            target = before + rng.randint(1, 30)
            wait_for(lambda target=target: logged() >= target)
            time.sleep(rng.random() * 0.01)
        family = family_of(process)
        assert process.poll() is None
        kill_family(process) if kill % 2 else process.kill()
        wait_for(lambda family=family: all(map(is_gone, family)), 10)
        assert len(calls()) - len(set(calls())) - repeated <= 2
        words = ["resume", "o"]
    pisa("resume", "o", "--no-plot")
    assert text_of("o/front.csv") == text_of("whole/front.csv")
    assert len(set(calls())) == expected == logged() - 1 and len(calls()) <= expected + 2 * 20


@pytest.mark.slow
@pytest.mark.parametrize("foreign", [False, True])
def test_extending_a_finished_run_after_a_move_and_a_torn_line(c_selector, foreign):
    selector = c_selector if foreign else "spea2"
    pisa_run(selector, *SMALL, "--generations", 8, "--out", "whole")
    pisa_run(selector, *SMALL, "--generations", 4, "--out", "short")
    early, _ = text_of("short/front.csv"), shutil.move("short", "o")
    assert "is finished" in pisa("resume", "o")
    Path("o/evaluations.jsonl").write_text(text_of("o/evaluations.jsonl")[:-20])
    Path("calls").unlink()
    spent = record_of("o")["evaluations"]
    pisa("resume", "o", "--generations", 8, "--no-plot")
    assert (
        text_of("o/front.csv") == text_of("whole/front.csv")
        and text_of(f"o/front-{spent}.csv") == early
    )
    assert len(calls()) == record_of("whole")["evaluations"] - spent + 1


def test_a_built_in_problem_can_be_extended():
    run("nsga2", "zdt1", generations=3, out="o")
    assert resume("o", generations=6).designs == run("nsga2", "zdt1", generations=6).designs


def test_from_python_with_a_noisy_lambda():
    problem = Problem(
        lambda x: (x + random.random(), -x),
        variables={"x": (0, 1)},
        objectives=["a", "b"],
        noisy=True,
    )
    first = run("spea2", problem, alpha=10, generations=4, out="o")
    assert resume("o", problem).designs == first.designs
    with pytest.raises(PisaError, match="started from Python"):
        resume("o")


def test_a_changed_model_is_named_and_can_be_vouched_for():
    pisa_run("spea2", *SMALL, "--generations", 3, "--out", "o")
    before = text_of("o/run.json"), text_of("o/front.csv"), calls()
    Path("p.py").write_text(text_of("p.py") + "# a comment\n")
    output = pisa("resume", "o", "--generations", 5, status=1)
    assert "--same-model" in output and "--warm-start" in output
    assert (text_of("o/run.json"), text_of("o/front.csv"), calls()) == before
    pisa("resume", "o", "--generations", 5, "--same-model", "--no-plot")
    pisa("resume", "o", "--generations", 6, "--no-plot")
    assert len(calls()) == len(set(calls())) > len(before[2])


def test_another_function_in_the_same_file_is_another_model():
    Path("m.py").write_text("coarse = lambda x: (x, -x)\nfine = lambda x: (9 * x, -x)\n")
    header = '[variables]\nx = [0, 1]\n[objectives]\na = "min"\nb = "min"\n[evaluator]\n'
    Path("m.toml").write_text(header + 'python = "m.py:coarse"')
    run("spea2", "m.toml", alpha=4, generations=2, out="o")
    Path("m.toml").write_text(header + 'python = "m.py:fine"')
    with pytest.raises(PisaError, match="model's code"):
        resume("o", generations=3)


def test_a_file_in_an_option_and_a_list_attribute_are_part_of_the_model():
    class Beam:
        def __init__(self, loads):
            self.loads = loads

        def __call__(self, x):
            return x * self.loads[0]

    def fingerprint(model):
        return Problem(model, variables={"x": (0, 1)}, objectives=["a"]).model.fingerprints()

    assert fingerprint(Beam([1, 2])) == fingerprint(Beam([1, 2])) != fingerprint(Beam([1, 3]))
    Path("deck").write_text("1")
    before = fingerprint(Command("echo --deck={dir}/deck"))
    Path("deck").write_text("2")
    assert fingerprint(Command("echo --deck={dir}/deck")) != before


def test_an_unseeded_selector_goes_on_or_starts_warm_and_pays_for_nothing_twice():
    unseeded = script("unseeded", '#!/bin/sh\necho "seed $$" >own; exec pisa-spea2 own "$2" "$3"\n')
    pisa_run(unseeded, *SMALL, "--generations", 5, "--out", "o")
    assert "went on from all logged results" in pisa("resume", "o", "--generations", 9, "--no-plot")
    assert len(calls()) == len(set(calls())) == record_of("o")["evaluations"] > 50
    pisa("resume", "o", "--warm-start", "--no-plot")
    ok = [row for row in rows_of("o/evaluations.csv") if row["status"] == "ok"]
    assert all(calls().count(f"{row['x']} {row['n']}") == 1 for row in ok)
    best = [
        min(float(row["a"]) for row in rows_of(f"{folder}/front.csv")) for folder in ("o", "o-warm")
    ]
    assert best[1] <= best[0]


def test_a_model_that_never_worked_is_tried_afresh():
    Path("p.py").write_text(MODEL)
    assert "NameError" in pisa_run("spea2", *SMALL, "--generations", 2, "--out", "o", status=1)
    Path("p.py").write_text(MODEL.replace("PAUSE", "0"))
    assert resume("o").feasible and "NameError" not in text_of("o/evaluations.csv")


def test_an_outage_stops_the_run_and_is_tried_again():
    licences = [10**6]

    def model(x):
        licences[0] -= 1
        assert licences[0] >= 0, "no licence"
        return x, 1 - x

    problem = Problem(model, variables={"x": (0, 1)}, objectives=["a", "b"])
    expected = run("nsga2", problem, alpha=10, generations=30).designs
    licences[0] = 25
    with pytest.raises(PisaError, match="looks like an outage") as caught:
        run("nsga2", problem, alpha=10, generations=30, out="o")
    assert caught.value.result.ids
    licences[0] = 10**6
    assert resume("o", problem).designs == expected


def test_an_outage_may_have_used_more_evaluations_than_the_finished_run():
    licences = [0]

    def model(x):
        licences[0] -= 1
        assert licences[0] >= 0, "no licence"
        return x, 1 - x

    problem = Problem(model, variables={"x": (0, 1)}, objectives=["a", "b"], noisy=True)
    licences[0] = 10
    with pytest.raises(PisaError, match="looks like an outage"):
        run("nsga2", problem, alpha=10, generations=30, out="o")
    with pytest.raises(PisaError, match="looks like an outage"):
        resume("o", problem)
    licences[0] = 100
    assert resume("o", problem, generations=3).evaluations == 30
    assert {row["status"] for row in rows_of("o/evaluations.csv")} == {"ok"}


def test_a_smaller_limit_does_not_roll_the_result_back():
    run("nsga2", "p.py", alpha=10, generations=5, out="o")
    before = text_of("o/front.csv"), text_of("o/run.json")
    assert "limits count from its start" in pisa("resume", "o", "--evaluations", 10, status=2)
    assert (text_of("o/front.csv"), text_of("o/run.json")) == before


def test_another_pymoo_problem_is_another_model():
    problems = pytest.importorskip("pymoo.problems")
    run("nsga2", problems.get_problem("zdt1"), alpha=10, generations=2, out="o")
    resume("o", problems.get_problem("zdt1"), generations=3)
    with pytest.raises(PisaError, match="model's code"):
        resume("o", problems.get_problem("zdt2"), generations=4)


def test_a_damaged_line_is_named_and_the_log_exports_at_any_time():
    run("spea2", "p.py", alpha=10, generations=1, out="o")
    lines = text_of("o/evaluations.jsonl").splitlines(keepends=True)
    Path("o/evaluations.jsonl").write_text("".join([*lines[:3], "garbage\n", *lines[4:]]))
    assert "line 4: damaged" in pisa("export", "o", status=2)
    Path("o/evaluations.jsonl").write_text("".join(lines[:3] + lines[4:]))
    pisa("export", "o")
    assert len(rows_of("o/evaluations.csv")) == 9


@pytest.mark.slow
def test_a_run_stored_in_format_1_still_opens():
    shutil.copytree(ROOT / "tests/format_1", "o")
    stored = rows_of("o/evaluations.csv")
    pisa("export", "o")
    assert rows_of("o/evaluations.csv") == stored
    assert "the best of all runs" in pisa("compare", "o") and "cost" in pisa("pick", "o")
    assert resume(
        "o", ROOT / "examples/vessel/vessel.toml", same_model=True, warm_start_in="warm"
    ).feasible


def test_format_1_is_extended_whole_with_any_operators():
    shutil.copytree(ROOT / "tests/format_1", "o")
    stored, vessel = log_of("o"), ROOT / "examples/vessel/vessel.toml"
    Path("o/run.json").write_text(text_of("o/run.json").replace('"seed": 1', '"seed": 2'))
    assert resume("o", vessel, same_model=True, evaluations=40).evaluations == len(log_of("o")) > 34
    assert log_of("o")[: len(stored)] == stored and record_of("o")["format"] == 3


@pytest.mark.slow
def test_a_run_stored_in_format_2_still_opens_and_is_extended_whole():
    shutil.copytree(ROOT / "tests/format_2", "o")
    stored, table = log_of("o"), rows_of("o/evaluations.csv")
    pisa("export", "o")
    assert rows_of("o/evaluations.csv") == table
    assert "the best of all runs" in pisa("compare", "o") and "cost" in pisa("pick", "o")
    result = resume("o", Path("o/model.py"), evaluations=30)
    assert result.evaluations == len(rows_of("o/evaluations.csv")) == 30
    assert rows_of("o/evaluations.csv")[:22] == table
    assert log_of("o")[: len(stored)] == stored and record_of("o")["labels"]["algorithm"] == "auto"


def alter(**values):
    """As if a later release bred other designs."""
    record = record_of("o")
    record["variator"]["parameters"] |= values
    Path("o/run.json").write_text(json.dumps(record))


@pytest.mark.slow
@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("change", [{"seed": 9}, {"eta_mutation": 3}, {"async": True}])
def test_after_any_change_the_selector_sees_every_logged_result(change, asynchronous):
    first = run("semo", "p.py", alpha=6, evaluations=100, asynchronous=asynchronous, out="o")
    lines = text_of("o/evaluations.jsonl").splitlines(keepends=True)
    alter(**change)
    again = resume("o", evaluations=first.evaluations)
    assert again.designs == first.designs and len(calls()) == first.evaluations == again.evaluations
    Path("o/evaluations.jsonl").write_text("".join(lines[:20] + lines[:22:-1]))
    last = resume("o", evaluations=200)
    assert sorted(r["number"] for r in log_of("o")) == list(range(1, last.evaluations + 1))
    assert (
        len({str(r["design"]) for r in log_of("o")}) == last.evaluations == len(calls()) - 3 > 194
    )
    assert resume("o", evaluations=last.evaluations).designs == last.designs


@pytest.mark.parametrize("asynchronous", [False, True])
def test_generations_spent_on_known_designs_stay_spent(asynchronous):
    problem = Problem(lambda x: (x, -x), variables={"x": Integer(1, 500)}, objectives=["a", "b"])
    first = run("nsga2", problem, alpha=10, generations=40, asynchronous=asynchronous, out="o")
    alter(seed=5)
    again = resume("o", problem)
    assert first.evaluations < 300 and again.generations == 40
    assert again.evaluations - first.evaluations < 10


def test_cma_goes_on_with_steps_that_suit_its_front():
    def model(design):
        x = np.array(list(design.values()))
        return (x**2).sum(), ((x - np.eye(4)[0]) ** 2).sum()

    problem = Problem(model, variables=dict.fromkeys("pqrs", (-1e3, 1e3)), objectives=["a", "b"])
    spent = run(
        "hypervolume",
        problem,
        alpha=5,
        evaluations=2000,
        variator_options={"variation": "cma"},
        out="o",
    ).evaluations
    alter(seed=5)
    resume("o", problem, evaluations=2050)
    assert np.median([record["outputs"]["a"] for record in log_of("o")[spent:]]) < 100


def test_failed_designs_are_tried_again_on_request():
    Path("p.py").write_text(
        text_of("p.py").replace("x < 0.95", "x < 0.6 or Path('mended').exists()")
    )
    first = run("nsga2", "p.py", alpha=10, evaluations=60, out="o")
    Path("mended").touch()
    assert first.failed and "is finished" in pisa("resume", "o")
    pisa("resume", "o", "--retry-failed", "--no-plot")
    rows = rows_of("o/evaluations.csv")
    assert {row["status"] for row in rows} == {"ok"} and record_of("o")["failed_evaluations"] == 0
    assert len(calls()) == len(rows) + first.failed and len(rows) <= 60
    assert max(float(row["x"]) for row in rows_of("o/front.csv")) > 0.6


def test_a_study_of_format_1_is_not_run_again():
    Path("s.toml").write_text(
        'selectors = ["nsga2"]\nvariators = ["p.py"]\nseeds = 1\ngenerations = 1'
    )
    pisa("study", "s.toml", "--no-report")
    record = record_of(folder := "studies/s/runs/p/nsga2/seed-1")
    for younger in ("async", "retry_failed"):
        del record["variator"]["parameters"][younger]
    Path(folder, "run.json").write_text(json.dumps(record | {"format": 1}))
    assert "0 runs done now, 1 earlier" in pisa("study", "s.toml", "--no-report")


def test_no_design_is_held_in_memory():
    held = []

    def model(design):
        held.append(sys.getallocatedblocks())
        return design["x0"], design["x1"]

    variables = {f"x{k}": (0, 1) for k in range(200)}
    problem = Problem(model, variables=variables, objectives=["a", "b"], batch=True)
    run("nsga2", problem, alpha=20, generations=50, out="o")
    resume("o", problem, generations=51)
    # The thousand designs are 200,000 floats.
    assert len(held) >= 51 and max(held) - held[1] < 30_000
