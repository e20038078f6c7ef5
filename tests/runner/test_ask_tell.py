"""`Optimiser`, `pisa ask` and `pisa tell`."""

import csv
import json
import re
import sys
from pathlib import Path

import moocore
import numpy as np
import pytest

import pisa_selectors
from helpers import finish, log_of, pisa, record_of, rows_of, text_of
from pisa_emo import Choice, InputError, Integer, Optimiser, Problem, Real, resume, run

CUBE = Problem(variables=dict.fromkeys("xyz", (0, 1)), objectives=["a", "b"])
LAB = """
[variables]
heat = [20, 90]
dose = { low = 0.001, high = 10, log = true }
stir = { options = ["off", "=slow", "fast, then off"] }
[objectives]
yield = "max"
cost = "min"
[constraints]
acid = "<= 7"
"""


def valley(x, y, z):
    """The front is the line from (0, 1) to (1, 0), with a volume of 0.5."""
    miss = 4 * ((y - 0.6) ** 2 + (z - 0.6) ** 2)
    return x + miss, 1 - x + miss


def spend(opening, count=4):
    asked = []
    while designs := opening().ask(count):
        for design in reversed(designs):
            opening().tell(design, valley(**design))
        asked += designs
    return asked


def volume(result):
    return moocore.hypervolume(result.objectives, ref=[1, 1])


@pytest.mark.slow
@pytest.mark.parametrize("is_reopened", [False, True])
def test_the_front_is_about_as_good_as_a_runs(is_reopened):
    first = Optimiser(CUBE, evaluations=42, out="o" if is_reopened else None)
    asked = spend(lambda: Optimiser(CUBE, out="o") if is_reopened else first, 6)
    result = first.result()
    assert len({tuple(design.values()) for design in asked}) == len(asked) == 42
    assert (result.evaluations, result.ended) == (42, "evaluation budget")
    assert [{k: d[k] for k in "xyz"} for d in result.designs] == [asked[n - 1] for n in result.ids]
    whole = Problem(valley, variables=CUBE.variables, objectives=["a", "b"])
    assert volume(result) > volume(run("auto", whole, evaluations=42)) - 0.02


@pytest.mark.parametrize("selector", pisa_selectors.names())
def test_every_selector(selector):
    optimiser = Optimiser(CUBE, evaluations=37, selector=selector, alpha=6)
    asked = spend(lambda: optimiser, 5)
    best = moocore.filter_dominated(np.array([valley(**design) for design in asked]))
    assert len(asked) == 37 and optimiser.result().objectives.tolist() == sorted(best.tolist())


def test_a_named_selector_evolves():
    optimiser = Optimiser(CUBE, evaluations=400, selector="nsga2", alpha=10)
    misses = [sum(valley(**design)) - 1 for design in spend(lambda: optimiser)]
    assert np.median(misses[-100:]) < np.median(misses[:10]) / 20


@pytest.mark.parametrize("noisy", [False, True])
def test_pending_designs_are_remembered_and_not_proposed_again(noisy):
    problem = Problem(variables=CUBE.variables, objectives=["a", "b"], noisy=noisy)
    asked = [d for _ in range(5) for d in Optimiser(problem, evaluations=9, out="o").ask(2)]
    later = Optimiser(problem, out="o")
    assert later.pending == asked and len({d["x"] for d in asked}) == 9 and not later.ask(1)
    later.tell(json.loads(json.dumps(asked[3])), {"a": 1, "b": 2, "remark": "fine"})
    assert later.pending == asked[:3] + asked[4:] and later.result().ids == [4]
    assert later.result().all_designs[0]["remark"] == "fine"
    assert len(Optimiser(problem, evaluations=12, out="o").ask(9)) == 3


def test_failures_even_of_everything_at_first():
    optimiser = Optimiser(CUBE, evaluations=40, out="o")
    for told in [None, OSError("spilt"), (np.nan, 1)] * 9:
        optimiser.tell(optimiser.ask()[0], told)
    spend(lambda: optimiser)
    assert Optimiser(CUBE, out="o").result().failed == 27 and optimiser.result().feasible
    errors = [row["error"] for row in rows_of("o/evaluations.csv")[:3]]
    assert errors[0] == "told as failed" and "spilt" in errors[1] and "not a number" in errors[2]


def test_designs_that_were_never_asked_for_teach_it_and_are_told_once():
    optimiser, rng = Optimiser(CUBE, evaluations=30, out="o"), np.random.default_rng(0)
    own = [dict(zip("xyz", row, strict=True)) for row in rng.random((20, 3))]
    for design in own * 2:
        optimiser.tell(design, valley(**design))
    with pytest.raises(InputError, match="design 1 was told"):
        optimiser.tell(own[0], (5, 5))
    assert len(spend(lambda: optimiser)) == 10
    assert "start" not in [line.get("origin") for line in log_of("o")]


@pytest.mark.parametrize(
    ("design", "outputs", "message"),
    [
        ({"x": "wide", "y": 0, "z": 0}, (1, 1), "'x' cannot be 'wide'"),
        ({"x": 1, "y": 0}, (1, 1), "lacks 'z'"),
        ({"x": 1, "y": 0, "z": 0}, (1,), "expected a, b"),
        ({"x": 1, "y": 0, "z": 0}, {"a": 1, "c": 1}, "no value for 'b'"),
    ],
)
def test_a_wrong_call_stores_nothing(design, outputs, message):
    with pytest.raises(InputError, match=message):
        Optimiser(CUBE, out="o").tell(design, outputs)
    assert not log_of("o")


def test_a_small_space_runs_out():
    space = {"n": Integer(1, 3), "k": Choice(["a", "b"])}
    optimiser = Optimiser(Problem(variables=space, objectives=["a"]))
    asked = optimiser.ask(4) + optimiser.ask(4)
    assert len({tuple(design.values()) for design in asked}) == len(asked) == 6


def test_a_folder_of_another_run_is_refused():
    first = Optimiser(CUBE, out="o", seed=3)
    first.tell(first.ask(3)[0], (1, 1))
    other = Problem(variables={"x": Real(0, 2)}, objectives=["a", "b"])
    run("random", "zdt1", generations=1, out="plain")
    for call, message in [
        (lambda: Optimiser(CUBE, out="o", seed=4), "seed 3, not 4"),
        (lambda: Optimiser(CUBE, out="o", selector="spea2"), "selector auto"),
        (lambda: Optimiser(other, out="o"), "'[yz]' is no variable any more"),
        (lambda: Optimiser(out="o"), "started from Python"),
        (lambda: Optimiser(CUBE, out="plain"), "pisa resume"),
        (lambda: resume("o"), "pisa ask"),
        (lambda: run("auto", CUBE, evaluations=5), "no model"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
    assert len(Optimiser(CUBE, out="o", seed=3).pending) == 2


@pytest.mark.slow
def test_two_processes_at_once_lose_nothing(spawn):
    Path("p.toml").write_text('variables = { x = [0, 1] }\nobjectives = { a = "min", b = "min" }')
    code = """
from pisa_emo import Optimiser
optimiser = Optimiser("p.toml", evaluations=40, selector="nsga2", alpha=6, out="o")
while designs := optimiser.ask(2):
    for design in designs:
        optimiser.tell(design, (design["x"], -design["x"]))
        print(design["x"])
"""
    outputs = [finish(p) for p in [spawn(sys.executable, "-c", code) for _ in range(2)]]
    told = " ".join(outputs).split()
    assert sorted(row["x"] for row in rows_of("o/evaluations.csv")) == sorted(told)
    assert len(set(told)) == 40 and record_of("o")["status"] == "done"


def ask(count, *words):
    return Path(re.search(r" in (\S+csv)", pisa("ask", "lab", "-n", count, *words))[1])


def save(rows, name="filled.csv"):
    """As a German spreadsheet does: semicolons, decimal commas, four digits, Windows-1252."""

    def cell(value):
        try:
            return f"{float(value):.4g}".replace(".", ",").upper()
        except ValueError:
            return value

    with open(name, "w", newline="", encoding="cp1252") as file:
        csv.writer(file, delimiter=";").writerows([rows[0], *(map(cell, r.values()) for r in rows)])
    return name


@pytest.mark.slow
def test_a_laboratorys_round_trip():
    Path("lab").mkdir(), Path("lab/problem.toml").write_text(LAB)
    rows = rows_of(ask(6, "--evaluations", 9))
    assert list(rows[0]) == ["id", "heat", "dose", "stir", "yield", "cost", "acid", "error"]
    rows[0] |= {"yield": 0.75, "cost": 12.5, "acid": 3}
    rows[1] |= {"yield": "failed"}
    rows[2] |= {"error": "Gefäß zerbrochen"}
    rows[4] |= {"acid": 9}
    own = {"id": "", "heat": 55.5, "dose": 0.25, "stir": "off", "yield": 0.9, "cost": 20, "acid": 1}
    assert "5 results told, 2 of them as failed, 2 rows still empty" in pisa(
        "tell", "lab", save([*rows, own])
    )
    told = {row["id"]: row for row in rows_of("lab/evaluations.csv")}
    assert told["1"]["heat"] == rows[0]["heat"] and told["3"]["error"] == "Gefäß zerbrochen"
    assert told["5"]["status"] == "infeasible" and told["7"]["dose"] == "0.25"
    assert [row["id"] for row in rows_of("lab/nondominated.csv")] == ["1", "7"]
    log = text_of("lab/evaluations.jsonl")
    assert "0 results told, 5 known already" in pisa("tell", "lab", "filled.csv")

    rows[3] |= {"yield": 0.1, "cost": 1, "acid": 1}
    for line, change, message in [
        (2, {"cost": 12.7}, "design 1 was told"),
        (7, rows[1] | {"id": 6, "yield": 1}, "the values of design 2, not 6"),
        (7, {"yield": "high"}, "not a finite number"),
        (7, {"id": 99, "yield": 1}, "no design has the id 99"),
    ]:
        changed = [row | change if k == line - 2 else row for k, row in enumerate(rows)]
        output = pisa("tell", "lab", save(changed), status=2)
        assert f"filled.csv, line {line}: " in output and message in output
    assert text_of("lab/evaluations.jsonl") == log

    without_ids = [{key: value for key, value in rows[3].items() if key != "id"}]
    assert "1 result told" in pisa("tell", "lab", save(without_ids))
    assert [row["id"] for row in rows_of(ask(5))] == ["8", "9"]
    assert [row["id"] for row in rows_of(ask(1, "--pending"))] == ["6", "8", "9"]
    assert "--evaluations" in pisa("ask", "lab")
    assert [job["id"] for job in json.loads(pisa("status", "lab", "--json"))["in_flight"]] == [
        6,
        8,
        9,
    ]
