"""Asking and telling with load cases and fidelities: each dict or row is one call."""

import csv
import re
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bracket import CALLS, CASES, MESHES, TOML, bracket, check_front, cost_of, model, truth
from helpers import log_of, pisa, rows_of
from pisa_emo import InputError, Optimiser, Result, run

OWN = {"x": 2.0, "y": 2.0}
TWO = {name: CASES[name] for name in ("calm", "gust")}


def told(optimiser):
    return {(row["id"], row.get("fidelity")): row for row in optimiser.result().all_designs}


def tell_all(optimiser, design=OWN):
    for values in CASES.values():
        optimiser.tell(design | values, truth(**design, **values))


@pytest.mark.parametrize("levels", [None, MESHES])
@pytest.mark.parametrize(("count", "reopens"), [(1, False), (4, False), (2, True)])
@pytest.mark.parametrize("selector", ["auto", "nsga2"])
def test_a_whole_run(selector, count, reopens, levels):
    problem, options = bracket(None, fidelities=levels), {"alpha": 4, "lambda_": 1, "out": "r"}
    optimiser = Optimiser(problem, selector=selector, evaluations=18, **options)
    CALLS.clear()
    while calls := optimiser.ask(count):
        assert len(calls) <= count and len(optimiser.pending) == len(calls)
        for call in reversed(calls):
            optimiser = Optimiser(problem, out="r") if reopens else optimiser
            optimiser.tell(call, model(call))
    check_front(result := optimiser.result())
    ended = [line for line in log_of("r") if line["status"] != "pending"]
    assert len(set(CALLS)) == len(CALLS) == len(ended) and 15 < cost_of(ended) <= 18
    assert result.ended == "evaluation budget"


STEPS = ["ask", "ask", "tell", "tell", "tell", "fail", "cancel", "reopen", "add a case"]


@settings(max_examples=8)
@given(
    st.sampled_from(["auto", "nsga2"]),
    st.sampled_from([None, MESHES]),
    st.lists(st.tuples(st.sampled_from(STEPS), st.integers(1, 4)), min_size=10, max_size=30),
)
def test_any_order_of_steps(selector, levels, steps):
    def opened(**options):
        return Optimiser(bracket(None, cases=cases, fidelities=levels), out=out, **options)

    cases, out, asked = TWO, tempfile.mkdtemp(dir="."), []
    optimiser = opened(selector=selector, evaluations=14, alpha=4, lambda_=1)
    for step, count in steps:
        if step == "ask":
            asked += optimiser.ask(count)
        elif step in ("reopen", "add a case"):
            cases = cases if step == "reopen" else CASES
            optimiser = opened()
        elif pending := optimiser.pending:
            call = pending[count % len(pending)]
            if step == "cancel":
                optimiser.cancel(call)
                asked.remove(call)
            else:
                optimiser.tell(call, truth(**call) if step == "tell" else None)
    while True:
        asked += optimiser.ask()
        if not (pending := optimiser.pending):
            break
        optimiser.tell(pending[0], truth(**pending[0]))
    result = optimiser.result()
    assert len({str(call) for call in asked}) == len(asked)
    assert result.ended == "evaluation budget" and 14 - len(cases) < result.evaluations <= 14
    assert Result.load(out).ids == result.ids
    if result.feasible:
        check_front(result, cases)


@pytest.mark.parametrize("way", ["values", "names", "wide"])
def test_the_ways_to_tell_a_design_of_ones_own(way):
    optimiser = Optimiser(bracket(None, fidelities=MESHES))
    answers = {name: truth(**OWN, **values) for name, values in CASES.items()}
    if way == "wide":
        wide = {f"{n}.{case}": value for case, own in answers.items() for n, value in own.items()}
        optimiser.tell(OWN | {"cells": 64}, wide | {"heat.calm": 1})
    for name, outputs in answers.items() if way != "wide" else ():
        assert not optimiser.result().ids
        call = {"case": name, "fidelity": "fine"} if way == "names" else CASES[name] | {"cells": 64}
        optimiser.tell(OWN | call, outputs)
    check_front(result := optimiser.result())
    assert (result.ids, result.evaluations) == ([1], 3)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"cells": 4}, "may be of the case"),
        ({"load": 1}, "may be of the fidelity"),
        ({"load": 7, "cells": 4}, "no case has load = 7"),
        ({"case": "gusty", "cells": 4}, "no case 'gusty'"),
        ({"case": "gust", "load": 1, "cells": 4}, "'gust' does not have load = 1"),
    ],
)
def test_a_call_that_is_in_doubt_is_refused(values, message):
    with pytest.raises(InputError, match=message):
        Optimiser(bracket(None, fidelities=MESHES)).tell(OWN | values, truth(**OWN))


def test_the_only_pending_call_needs_no_name():
    optimiser = Optimiser(bracket(None, fidelities=MESHES))
    [call] = optimiser.ask()
    optimiser.tell({"x": call["x"], "y": call["y"]}, truth(**call))
    assert not optimiser.pending and len(told(optimiser)) <= 1


def test_a_correction_changes_one_case():
    optimiser = Optimiser(bracket(None))
    tell_all(optimiser)
    with pytest.raises(InputError, match="correct"):
        optimiser.tell(OWN | {"load": 1}, {"sag": 9})
    optimiser.tell(OWN | {"load": 1}, {"sag": 9}, correct=True)
    assert (optimiser.result().designs[0]["worst"], optimiser.result().evaluations) == (9, 3)


@pytest.mark.parametrize("selector", ["auto", "nsga2"])
@pytest.mark.parametrize("is_whole", [False, True])
def test_a_cancelled_design_is_not_asked_for_again(selector, is_whole):
    optimiser = Optimiser(bracket(None), selector=selector, evaluations=12, alpha=4)
    [call] = optimiser.ask()
    optimiser.cancel({"x": call["x"], "y": call["y"]} if is_whole else call)
    assert not optimiser.pending
    while calls := optimiser.ask():
        assert calls[0]["x"] != call["x"]
        optimiser.tell(calls[0], truth(**calls[0]))
    assert optimiser.result().evaluations > 9


def test_a_withdrawn_case_takes_its_design_off_the_front_until_it_is_told_again():
    optimiser = Optimiser(bracket(None))
    tell_all(optimiser)
    optimiser.cancel(OWN | {"case": "ice"})
    assert (optimiser.result().ids, optimiser.result().evaluations) == ([], 2)
    tell_all(optimiser)
    assert (optimiser.result().ids, optimiser.result().evaluations) == ([1], 3)


def test_a_failed_case_ends_its_design():
    optimiser = Optimiser(bracket(None), evaluations=9)
    [call] = optimiser.ask()
    optimiser.tell(call, None)
    assert optimiser.ask()[0]["x"] != call["x"] and optimiser.result().failed == 1


def test_a_noisy_design_may_be_told_again_in_all_its_cases():
    optimiser = Optimiser(bracket(None, noisy=True))
    for sag in (1, 3):
        for values in CASES.values():
            optimiser.tell(OWN | values, {"stress": 0.1 * sag, "sag": sag})
    [design] = optimiser.result().designs
    assert (design["worst"], design["count"], optimiser.result().evaluations) == (2, 2, 6)


def test_another_runs_table_with_its_failures_and_dropped_cases():
    def evaluate(design):
        return {} if design["load"] == 1 and design["x"] > 3 else truth(**design)

    Path("p.toml").write_text(TOML)
    first = run("auto", bracket(evaluate, cases=TWO, fidelities=MESHES), evaluations=14, out="a")
    pisa("tell", "r", "a/evaluations.csv", "--problem", "p.toml")
    calls = [sorted((e["case"], e["fidelity"], e["status"]) for e in log_of(out)) for out in "ar"]
    assert first.failed and calls[0] == calls[1]
    assert Optimiser(out="r").result().designs == first.designs


def write_rows(rows):
    with open("told.csv", "w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    return "told.csv"


@pytest.mark.slow
@pytest.mark.parametrize(
    "kept", [["id", "x", "y", "case", "fidelity"], ["x", "y", "load", "cells"]]
)
def test_sheets_across_processes(kept):
    Path("p.toml").write_text(TOML)
    words = ["--problem", "p.toml", "--evaluations", 10]
    while asked := re.search(r"calls? in (.*csv)", pisa("ask", "r", *words, "-n", 6)):
        rows = rows_of(asked[1])
        answers = [truth(*(float(row[n]) for n in ("x", "y", "load", "cells"))) for row in rows]
        sheet = write_rows(
            [{n: r[n] for n in kept} | a for r, a in zip(rows, answers, strict=True)]
        )
        assert f"{len(rows)} result" in pisa("tell", "r", sheet)
        assert "0 results told" in pisa("tell", "r", sheet)
        words = []
    check_front(result := Optimiser(out="r").result(), TWO)
    assert result.evaluations in (9, 10)


def test_a_design_is_as_it_was_made_in_all_its_calls():
    Path("p.toml").write_text(TOML)
    optimiser = Optimiser("p.toml", selector="nsga2", alpha=4, out="r")
    [first] = optimiser.ask()
    pisa("tell", "r", write_rows([{"id": 1, "x": 2, "y": 2, **truth(2, 2, first["load"])}]))
    assert optimiser.ask() == [OWN | {"load": 3, "cells": 64}]
    pisa("tell", "r", write_rows([{"id": 1, "stress.gust": 0.7, "sag.gust": 4}]))
    assert [(d["x"], d["mass"], d["worst"]) for d in optimiser.result().designs] == [(2, 4, 4)]
