"""Logged calls are matched to today's cases and fidelities by their values."""

from pathlib import Path

import pytest

from bracket import CALLS, CASES, MESHES, bracket, check_front, cost_of
from helpers import log_of
from pisa_emo import InputError, PisaError, Result, resume, run

PLAIN = {"alpha": 4, "mu": 4, "lambda_": 2}
TWO = {name: CASES[name] for name in ("calm", "ice")}
both_searches = pytest.mark.parametrize("selector", ["auto", "nsga2"])


def first_run(selector, problem, budget=24, **options):
    """Its result and its calls."""
    CALLS.clear()
    result, calls = run(selector, problem, evaluations=budget, out="r", **PLAIN | options), [*CALLS]
    CALLS.clear()
    return result, calls


@both_searches
def test_renaming_and_reordering_is_free(selector):
    before, calls = first_run(selector, bracket(fidelities=MESHES))
    cases = {"frost": CASES["ice"], "calm": CASES["gust"], "gust": CASES["calm"]}
    problem = bracket(cases=cases, fidelities=dict(zip("ab", MESHES.values(), strict=True)))
    after = resume("r", problem)
    assert not CALLS and (after.best.ids, after.evaluations) == (
        before.best.ids,
        before.evaluations,
    )
    check_front(resume("r", problem, evaluations=32), cases)
    assert CALLS and set(calls).isdisjoint(CALLS)


@both_searches
def test_a_new_case_is_called_for_the_best_designs_first(selector):
    before, calls = first_run(selector, bracket(cases=TWO, constraints={"stress": "<= 0.9"}))
    best = {(design["x"], design["y"], 3.0) for design in before.best.designs}
    result = resume("r", bracket(), evaluations=24 + len(best))
    assert set(CALLS) >= best and result.evaluations == len(calls + CALLS) <= 24 + len(best)
    check_front(result)
    check_front(resume("r", bracket(), evaluations=50))
    assert len(set(calls + CALLS)) == len(calls + CALLS) == len(log_of("r")) > 44


@both_searches
def test_a_new_case_without_a_new_budget_leaves_no_false_front(selector):
    first_run(selector, bracket(cases=TWO))
    result = resume("r", bracket())
    assert len(CALLS) <= 1 and len(result.ids) * result.feasible <= len(CALLS)
    assert "lack" in str(result.notes)


@both_searches
def test_a_case_that_is_removed_counts_again_when_it_is_back(selector):
    calls = first_run(selector, bracket())[1]
    result = resume("r", bracket(cases=TWO))
    check_front(result, TWO)
    assert "'gust' has been removed" in str(result.notes)
    check_front(resume("r", bracket(), evaluations=50))
    assert len(set(calls + CALLS)) == len(calls + CALLS) == len(log_of("r"))


@pytest.mark.parametrize(
    "changes",
    [
        {"cases": CASES | {"gust": {"load": 4}}},
        {"fidelities": MESHES | {"fine": {"cells": 99}}},
    ],
)
def test_other_values_under_the_same_name_stop_the_run(changes):
    first_run("nsga2", bracket(fidelities=MESHES))
    with pytest.raises(PisaError, match="has other values now"):
        resume("r", bracket(**{"fidelities": MESHES} | changes), evaluations=40)
    assert not CALLS


def test_an_eased_limit_finishes_the_designs_that_were_dropped():
    calls = first_run("auto", bracket(constraints={"stress": "<= 0.3"}))[1]
    check_front(resume("r", bracket(), evaluations=36))
    assert set(calls).isdisjoint(CALLS) and CALLS[0][:2] in {call[:2] for call in calls}


@both_searches
@pytest.mark.parametrize(
    ("fixed", "marked"), [({"cells": 4}, {}), ({}, {}), ({}, {"was": True})], ids=str
)
def test_a_run_gains_a_finer_level(selector, fixed, marked):
    before, calls = first_run(selector, bracket(variables={"x": (1, 4), "y": (1, 4)} | fixed))
    levels = MESHES | {"coarse": MESHES["coarse"] | marked}
    result = resume("r", bracket(fidelities=levels))
    check_front(result)
    coarse = [row["id"] for row in result.all_designs if row["fidelity"] == "coarse"]
    assert set(before.best.ids) <= set(coarse) and 18 <= result.evaluations <= 24
    assert {call[:2] for call in CALLS if call[3] == 64} & {call[:2] for call in calls}


def test_a_run_gains_a_coarser_level_and_cases():
    before = first_run("auto", bracket(cases=None), 10)[0]
    cases = {"gust": {"load": 3, "was": True}, "calm": {"load": 1}}
    with pytest.raises(PisaError, match="was = true"):
        resume("r", bracket(cases=CASES), evaluations=20)
    levels = MESHES | {"fine": {"cells": 64, "was": True}}
    result = resume("r", bracket(cases=cases, fidelities=levels), evaluations=20)
    assert set(CALLS) >= {(design["x"], design["y"], 1, 64) for design in before.designs}
    check_front(result, {"gust": CASES["gust"], "calm": CASES["calm"]})


@both_searches
@pytest.mark.parametrize("cases", [TWO, CASES])
def test_a_warm_start_pays_for_no_known_call(selector, cases):
    calls = first_run(selector, bracket(cases=cases, fidelities=MESHES))[1]
    result = resume("r", bracket(fidelities=MESHES), warm_start_in="next")
    check_front(result)
    assert set(calls).isdisjoint(CALLS) and 18 < cost_of(log_of("next")) <= 24
    assert len(log_of("next")) == len(calls + CALLS)


LONG = "x,y,case,fidelity,stress,sag\n" + "".join(
    f"2,2,{name},{level},{own['load'] / 4 * (1 - 1 / cells)},{own['load'] / 2 + 0.5 + 1 / cells}\n"
    for level, cells in (("coarse", 4), ("fine", 64))
    for name, own in CASES.items()
)


def trusting(table, selector="auto", **changes):
    options = {"initial": table, "variator_options": {"trust_initial": True}} | PLAIN
    CALLS.clear()
    return run(selector, bracket(**changes), evaluations=12, out="next", **options)


@both_searches
def test_a_trusted_table_with_a_row_a_call(selector):
    Path("known.csv").write_text(LONG)
    check_front(result := trusting("known.csv", selector, fidelities=MESHES))
    given = [(row["id"], row["status"]) for row in result.all_designs if row["given"]]
    assert given == [(1, "coarse"), (1, "ok")] and (2, 2) not in {call[:2] for call in CALLS}


@both_searches
def test_a_trusted_design_is_called_only_in_the_case_that_it_lacks(selector):
    Path("known.csv").write_text(LONG[: LONG.index("2,2,ice,fine")])
    check_front(trusting("known.csv", selector, fidelities=MESHES))
    assert [call for call in CALLS if call[:2] == (2, 2)] == [(2, 2, 2, 64)]


def test_a_trusted_table_must_name_the_fidelity():
    Path("known.csv").write_text("x,y,load,stress,sag\n2,2,1,0.1,0.2\n")
    with pytest.raises(InputError, match="line 2: name its fidelity"):
        trusting("known.csv", fidelities=MESHES)


@pytest.mark.parametrize("levels", [None, MESHES])
def test_a_runs_own_table_can_be_trusted(levels):
    calls = first_run("auto", bracket(fidelities=levels))[1]
    result = trusting("r/evaluations.csv", fidelities=levels)
    check_front(result)
    assert set(calls).isdisjoint(CALLS) and sum(e.get("given", 0) for e in log_of("next")) == len(
        calls
    )
    assert Result.load("next").ids == result.ids


def test_a_runs_own_table_gives_its_best_designs():
    best = first_run("auto", bracket(fidelities=MESHES))[0].designs
    run("nsga2", bracket(), generations=1, initial="r/evaluations.csv", **PLAIN)
    assert len(set(CALLS)) == 12 and {(d["x"], d["y"], 3) for d in best} & set(CALLS)


def test_a_single_fidelity_is_not_assumed_for_earlier_results():
    first_run("nsga2", bracket())
    with pytest.raises(PisaError, match="was = true"):
        resume("r", bracket(fidelities={"fine": {"cells": 500}}))


@pytest.mark.parametrize("load", [1.0, 3.0])
def test_the_cases_give_way_to_a_fixed_value(load):
    calls = first_run("nsga2", bracket())[1]
    problem = bracket(cases=None, variables={"x": (1, 4), "y": (1, 4), "load": load})
    result = resume("r", problem)
    check_front(result, {"": {"load": load}})
    assert set(calls).isdisjoint(CALLS) and {row["load"] for row in result.all_designs} == {load}


def test_a_fidelity_is_removed():
    calls = first_run("auto", bracket(fidelities=MESHES))[1]
    check_front(resume("r", bracket(fidelities={"fine": MESHES["fine"]}), evaluations=30))
    assert CALLS and set(calls).isdisjoint(CALLS)
