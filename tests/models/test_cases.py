"""Runs with load cases and fidelities."""

import json
import math
import re
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bracket import CALLS, CASES, MESHES, TOML, audit, bracket, check_front, cost_of, model, truth
from helpers import kill_family, log_of, pisa, pisa_run, rows_of, script, text_of, wait_for
from pisa_emo import Choice, InputError, Integer, Optimiser, PisaError, Real, Result, resume, run

PLAIN = {"alpha": 4, "mu": 4, "lambda_": 4}
THREE = {"coarse": MESHES["coarse"], "medium": {"cells": 16, "relative_cost": 0.5}} | MESHES
PEAK = {
    "derived": {"mass": "x + y", "worst": "max(sag)", "peak": "max(stress)"},
    "constraints": {"peak": "<= 0.9"},
}
SOLVER = """#!/bin/sh
cat deck >>"${0%/*}/calls"
awk -v OFMT=%.17g '{ print "stress =", $3/($1*$2) * (1-$4); print "sag =", $3/$1 + 1/$2 + $4 }' deck
"""
TWO = {name: CASES[name] for name in ("calm", "gust")}


@pytest.fixture(autouse=True)
def no_calls_yet():
    CALLS.clear()


def write_solver():
    """Its template has a case's value, and a formula of a fidelity's."""
    script("solver", SOLVER)
    Path("deck.tpl").write_text("{x} {y} {load} {size}\n")
    Path("p.toml").write_text(
        TOML.replace("[derived]", '[derived]\nsize = "1 / cells"')
        + '[evaluator]\ncommand = "{dir}/solver"\ntemplate = "deck.tpl"\nkeep = true'
    )


def interrupting(count):
    def evaluate(design):
        if len(CALLS) == count and not Path("interrupted").exists():
            Path("interrupted").touch()
            raise KeyboardInterrupt
        return model(design)

    return evaluate


def cases_by_design(lines):
    return Counter((line["number"], line.get("fidelity")) for line in lines)


# Describing


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"objectives": ["mass", "sag"]}, r"max\(sag\)"),
        ({"derived": {"mass": "x", "worst": "sag.gusts"}}, "no case 'gusts'.*gust"),
        ({"cases": {"a": {"load": 1}, "b": {"force": 2}}}, "same keys"),
        ({"cases": {"a": {"load": 1}, "b": {"load": 1.0}}}, "same name or values"),
        ({"cases": {"a": {"x": 1}}}, "name of something else"),
        ({"cases": {"a": {"load": math.nan}}}, "finite"),
        ({"cases": {"a": {"load": 1, "relative_cost": 0.5}}}, "only a fidelity"),
        ({"cases": ["calm", "gust"]}, "give a dict"),
        ({"fidelities": dict(reversed(MESHES.items()))}, "list it last"),
        ({"fidelities": {"a": {"relative_cost": 2}, "b": {}}}, "between 0 and 1"),
        ({"fidelities": {"a": {"relative_cost": "low"}, "b": {}}}, "between 0 and 1"),
    ],
)
def test_a_wrong_description(changes, message):
    with pytest.raises(InputError, match=message):
        bracket(**changes)


def test_formulas_see_all_cases_or_one_and_their_values():
    derived = {"per_load": "sag / load", "mass": "sum(per_load) + cells", "worst": "per_load.ice"}
    goals = bracket(derived=derived, constraints={"per_load": "<= 9"}, fidelities=MESHES).goals
    values = goals.judge({"x": 1, "y": 1}, {"sag.calm": 5, "sag.gust": 6, "sag.ice": 8}).values
    assert {name: values[name] for name in goals.names} == {
        "mass": 75,
        "worst": 4,
        "per_load.calm": 5,
        "per_load.gust": 2,
        "per_load.ice": 4,
    }


def test_either_branch_has_a_value_for_each_case():
    derived = {"mass": "x", "own": "sag if x > 2 else 1", "worst": "sum(own)"}
    goals = bracket(derived=derived, constraints={"own": "<= 2"}).goals
    assert goals.row(goals.judge({"x": 1, "y": 1}, {}).values) == [1, 3, 1, 1, 1]


def test_values_come_in_one_order():
    cases = bracket(cases={"a": {"load": 1, "wind": 2}, "b": {"wind": 3, "load": 4}}).cases
    assert list(cases.values["b"].values()) == [4, 3]


def test_entries_without_values_give_their_names():
    def evaluate(x, y, case, fidelity):
        return truth(x, y, CASES[case]["load"], MESHES[fidelity]["cells"])

    levels = {"coarse": {"relative_cost": 0.25}, "fine": {}}
    problem = bracket(evaluate, cases={name: {} for name in CASES}, fidelities=levels)
    check_front(run("nsga2", problem, generations=2, **PLAIN))


@pytest.mark.parametrize(
    "text", ["case,load\ncalm,1\ngust,3.5\n", "Name;load\r\ncalm;1\r\ngust;3,5\r\n"]
)
def test_cases_from_a_table(text):
    Path("loads.csv").write_text(text)
    assert bracket(cases="loads.csv").cases.values == {"calm": {"load": 1}, "gust": {"load": 3.5}}


# Running


@settings(max_examples=8)
@given(
    st.sampled_from(["auto", "nsga2"]),
    st.sampled_from([None, MESHES, THREE]),
    st.sampled_from([{}, PEAK, {"objectives": ["worst"]}]),
    st.booleans(),
    st.integers(0, 14),
)
def test_the_front_is_true_and_no_call_is_paid_twice(selector, levels, goals, is_async, stop):
    CALLS.clear()
    Path("interrupted").unlink(missing_ok=True)
    shutil.rmtree("r", ignore_errors=True)
    problem = bracket(interrupting(stop), fidelities=levels, **goals)
    sizes = {"alpha": 4, "lambda_": 1}
    with pytest.raises(KeyboardInterrupt):
        run(selector, problem, evaluations=18, asynchronous=is_async, out="r", **sizes)
    assert resume("r", problem).evaluations > 15
    audit("r", 18)


def test_cases_are_dropped_only_where_they_cannot_matter():
    Path("first.csv").write_text("x,y\n2,2\n1,1\n1,1.5\n1.2,2\n1.5,3.5\n1.4,4\n")
    result = run("auto", bracket(), evaluations=24, initial="first.csv", out="r")
    lines = audit("r", 24)
    counts = cases_by_design(lines)
    dropped = [line for line in lines if counts[line["number"], None] < 3]
    assert [counts[number, None] for number in (1, 2, 3, 6)] == [3, 1, 1, 1]
    assert {line["case"] for line in dropped[-2:]} == {"gust"}
    for design in (line["design"] for line in dropped):
        true = truth(**design)
        is_beaten = (result.objectives <= [sum(design.values()), true["sag"]]).all(axis=1).any()
        assert is_beaten or true["stress"] > 0.9


@pytest.mark.parametrize(("selector", "noisy"), [("nsga2", False), ("auto", True)])
def test_plain_variation_and_noisy_models_call_all_cases(selector, noisy):
    problem = bracket(noisy=noisy, fidelities=None if noisy else MESHES)
    check_front(run(selector, problem, evaluations=36, out="r", **PLAIN))
    assert list(cases_by_design(log_of("r")).values()) == [3] * 12
    assert len({line["seed"] for line in log_of("r")}) == 36


@pytest.mark.parametrize("stop", [1, 12, 17, 35])
def test_an_interrupted_plain_run_ends_as_a_whole_one(stop):
    problem = bracket(interrupting(stop), fidelities=MESHES)
    with pytest.raises(KeyboardInterrupt):
        run("nsga2", problem, generations=4, out="r", **PLAIN)
    resumed = resume("r", problem)
    audit("r", 48)
    whole = run("nsga2", problem, generations=4, **PLAIN)
    assert (resumed.ids, resumed.designs, resumed.notes) == (whole.ids, whole.designs, whole.notes)


@pytest.mark.parametrize("seed", [1, 3])
def test_what_dropped_cases_save_at_the_end_is_spent(seed):
    optimiser = Optimiser(
        bracket(None, constraints={"stress": "<= 0.01"}), evaluations=12, seed=seed
    )
    while calls := optimiser.ask(12):
        for call in calls:
            optimiser.tell(call, model(call))
    assert len(CALLS) == 10


@pytest.mark.parametrize("budget", [3, 4, 7])
@pytest.mark.parametrize("levels", [None, MESHES])
def test_a_tiny_budget_buys_a_whole_design(budget, levels):
    run(
        "auto",
        bracket(fidelities=levels, variables={"x": (2, 4), "y": (2, 4)}),
        evaluations=budget,
        out="r",
    )
    audit("r", budget)


def test_a_budget_that_is_too_small():
    with pytest.raises(InputError, match="a design needs 3"):
        run("auto", bracket(), evaluations=2)
    with pytest.raises(InputError, match="population of 4, in 3 cases each"):
        run("nsga2", bracket(), evaluations=11, **PLAIN)


@pytest.mark.parametrize("levels", [None, MESHES])
def test_a_small_space_runs_out(levels):
    variables = {"x": Integer(1, 3), "y": Choice([2, 3])}
    result = run("auto", bracket(variables=variables, fidelities=levels), evaluations=60, out="r")
    audit("r", 30)
    assert result.ended == "every design has been evaluated"
    assert [(d["x"], d["y"]) for d in result.designs] == [(2, 2), (3, 2), (3, 3)]


@pytest.mark.parametrize("selector", ["auto", "nsga2"])
def test_a_batch_function_gets_a_column_of_each_value(selector):
    sizes = []

    def batch(x, y, load, cells):
        sizes.append(len(load))
        return truth(x, y, load, cells)

    run(selector, bracket(batch, fidelities=MESHES, batch=True), evaluations=24, out="r", **PLAIN)
    assert sum(sizes) == len(audit("r", 24)) and (selector == "auto" or max(sizes) == 4)


def test_curves_conditions_and_mixtures():
    def evaluate(x, y, rest, rib, height, load, cells):
        true = truth(x, y, load, cells)
        return true | {"sag": [share * true["sag"] for share in (0.2, 1, 0.5)]}

    variables = {"x": (1, 4), "y": (1, 4), "rest": (0, 4), "rib": Choice(["no", "yes"])}
    variables["height"] = Real(0, 1, when={"rib": "yes"})
    mixtures = {"all": {"of": ["x", "y", "rest"], "total": 6}}
    problem = bracket(evaluate, variables=variables, mixtures=mixtures, fidelities=MESHES)
    run("auto", problem, evaluations=18, out="r")
    audit("r", 18)


def test_costs_that_are_not_given_are_measured():
    levels = {"coarse": {"cells": 4}, "fine": {"cells": 64}}
    result = run("auto", bracket(fidelities=levels, cases=None), evaluations=8, out="r")
    check_front(result, {"": {}})
    assert result.evaluations <= 8 and "not reproducible" in str(result.notes)


def test_a_run_that_is_out_of_time_makes_one_design_of_the_last_fidelity():
    result = run("auto", bracket(fidelities=MESHES), evaluations=900, time_limit=1e-9)
    assert (result.ended, result.ids, {call[3] for call in CALLS}) == ("time limit", [1], {64})


# Failures


@pytest.mark.parametrize("selector", ["auto", "nsga2"])
def test_only_the_case_that_failed_is_tried_again(selector):
    def evaluate(design):
        found = model(design)
        if design["load"] == 2 and design["x"] > 3 and not Path("mended").exists():
            raise ValueError("iced up")
        return found

    problem = bracket(evaluate, retries=1)
    result = run(selector, problem, evaluations=36, out="r", **PLAIN)
    failed = [row for row in result.all_designs if row["status"] == "failed"]
    assert failed and all("iced up (in the case 'ice')" in row["error"] for row in failed)
    assert Counter(Counter(CALLS).values())[2] == len(failed) == result.failed
    Path("mended").touch()
    CALLS.clear()
    result = resume("r", problem, retry_failed=True)
    assert CALLS[: len(failed)] == [(row["x"], row["y"], 2) for row in failed]
    assert not result.failed and result.evaluations <= 36
    check_front(result)


@pytest.mark.parametrize("cases", [None, CASES])
def test_a_coarse_model_that_always_fails_is_given_up(cases):
    def evaluate(design):
        return {} if design["cells"] == 4 else model(design)

    result = run("auto", bracket(evaluate, cases=cases, fidelities=MESHES), evaluations=24)
    check_front(result, cases or {"": {}})
    assert len(CALLS) >= 19


def test_a_fine_model_that_always_fails_stops_the_run():
    def evaluate(design):
        return model(design) if design["cells"] == 4 else {}

    with pytest.raises(PisaError, match=r"failed.*\(fine\)"):
        run("auto", bracket(evaluate, cases=None, fidelities=MESHES), evaluations=12)


def test_a_case_that_always_fails_stops_the_run():
    def evaluate(design):
        return {} if design["load"] == 2 else model(design)

    with pytest.raises(PisaError, match=r"failed.*\(ice\)"):
        run("auto", bracket(evaluate), evaluations=90)


def test_a_formula_that_fails_for_all_designs_stops_the_run():
    problem = bracket(derived={"mass": "x", "worst": "sqrt(-max(sag))"}, constraints={})
    with pytest.raises(PisaError, match=r"all 4 .* failed.*'worst' = .* cannot be computed"):
        run("nsga2", problem, evaluations=90, **PLAIN)


@pytest.mark.parametrize("stop", [3, 9, 20])
def test_the_repeats_of_a_failed_batch_are_counted_once(stop):
    def batch(x, y, load):
        rows = [one({"x": a, "y": b, "load": c}) for a, b, c in zip(x, y, load, strict=True)]
        if load[0] > 1 and (x > 3).any():
            raise ValueError
        return {name: [row[name] for row in rows] for name in rows[0]}

    one, problem = interrupting(stop), bracket(batch, batch=True)
    with pytest.raises(KeyboardInterrupt):
        run("nsga2", problem, evaluations=36, out="r", **PLAIN)
    assert resume("r", problem).evaluations == cost_of(log_of("r")) <= 36


# What users see


def test_no_bound_is_shown_as_a_value():
    problem = bracket(**PEAK | {"constraints": {"peak": "<= 0.01"}})
    result = run("auto", problem, evaluations=9, out="r", variator_options={"outputfile": "o.txt"})
    assert len(CALLS) > 4 and not result.feasible
    shown = [*result.designs, *result.all_designs, *Result.load("r").designs]
    assert (
        all(design["peak"] is None for design in shown) and np.isnan(result.objectives[:, 1]).all()
    )
    stresses = [f"{truth(*call)['stress']:.6f}"[:6] for call in CALLS]
    for text in map(text_of, ["r/front.csv", "r/nondominated.csv", *Path().rglob("o.txt")]):
        assert not any(stress in text for stress in stresses)


def test_a_command_with_a_template_and_what_reads_its_run():
    write_solver()
    output = pisa_run("auto", "p.toml", "--evaluations", 16, "--workers", 2, "--out", "r")
    lines, front = audit("r", 16, TWO), Result.load("r")
    assert len(text_of("calls").splitlines()) == len(lines) == len([*Path("r/work").iterdir()])
    assert re.search(r"'coarse' gives worst off by \+", output)
    rows = rows_of("r/evaluations.csv")
    assert {(row["fidelity"], row["status"] == "coarse") for row in rows} <= {
        ("fine", False),
        ("coarse", True),
        ("coarse", False),
    }
    assert len(rows) == len(cases_by_design(lines))
    status = json.loads(pisa("status", "r", "--json"))
    assert (status["front"], status["evaluations"]) == (len(front.ids), front.evaluations)


@pytest.mark.slow
def test_the_page_and_the_plot_of_one_objective():
    problem = bracket(fidelities=MESHES, objectives=["worst"], constraints={"mass": "<= 5"})
    result = run("auto", problem, evaluations=16, out="r", plot=True)
    pisa("view", "r")
    assert f"(id {result.ids[0]})" in pisa("status", "r") and Path("r/view.html").exists()


@pytest.mark.slow
def test_a_call_that_outlasts_its_time_fails_alone():
    write_solver()
    script("solver", SOLVER.replace("cat deck", "grep -q '^3.0 3.0 3' deck && sleep 60\ncat deck"))
    Path("p.toml").write_text(text_of("p.toml") + "\ntimeout = 2")
    Path("first.csv").write_text("x,y\n3,3\n2,2\n")
    run("nsga2", "p.toml", generations=1, alpha=2, initial="first.csv", workers=2, out="r")
    failed = [(e["number"], e["case"]) for e in log_of("r") if e["status"] == "failed"]
    assert failed == [(1, "gust")] and Result.load("r").ids == [2]


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["--async", "--no-async"])
def test_a_killed_run_pays_only_for_what_was_in_flight(spawn, mode):
    write_solver()
    words = "auto", "p.toml", "--evaluations", 30, "--workers", 2, mode, "--out", "r"
    process = spawn("pisa", "run", *words)
    wait_for(lambda: len(text_of("calls").splitlines()) > 20)
    kill_family(process)
    pisa("resume", "r", "--no-plot")
    assert len(text_of("calls").splitlines()) - len(audit("r", 30, TWO)) in (0, 1, 2)


@pytest.mark.slow
def test_on_a_cluster(scheduler):
    write_solver()
    pisa_run("auto", "p.toml", "--evaluations", 20, "--scheduler", scheduler[0], "--out", "r")
    assert len(text_of("calls").splitlines()) == len(audit("r", 20, TWO))


@pytest.mark.slow
@pytest.mark.parametrize("variation", ["sbx", "surrogate"])
def test_with_a_foreign_selector(c_selector, variation):
    write_solver()
    words = "--evaluations", 24, "--alpha", 4, "-v", f"variation={variation}", "--out", "r"
    pisa_run(c_selector, "p.toml", *words)
    assert len(text_of("calls").splitlines()) == len(audit("r", 24, TWO))
