"""The page's choice, and its command, against `pisa pick`."""

import shlex
from pathlib import Path

import numpy as np
import pytest
from test_view_support import browser as browser
from test_view_support import brush, chosen, picked, stored_run, viewed
from test_view_support import visit as visit

from helpers import pisa
from pisa_assessment.view import payload
from pisa_emo import Choice, Optimiser, Problem, pick

pytestmark = pytest.mark.slow

PLATE = """\
[variables]
t = { low = 1, high = 5, tolerance = 0.2 }
[derived]
mass = "2 * t"
[objectives]
mass = "min"
[constraints]
load = ">= 3"
[evaluator]
command = "echo load = {t}"
"""


@pytest.mark.parametrize("path", ["o", "table.csv"])
def test_the_page_chooses_what_pick_does(visit, path):
    stored_run(5)
    rng = np.random.default_rng(1)
    rows = np.column_stack(
        [np.arange(300), rng.integers(0, 12, (300, 3)), rng.random(300).round(1)]
    )
    rows[7, 1:3] = -1, 1e10
    np.savetxt("table.csv", rows, "%g", ",", header="id,a,gain,c,x", comments="")
    names = {"objectives": ["a", "gain", "c"]} if path == "table.csv" else {}
    pisa("view", path, "--out", "v.html", *["--objectives", "a,gain,c"] * bool(names))
    page = visit("v.html")
    for limits in ([], ["x<=0.2"], ["x>0.5", "x!=0.7"]):
        page.fill("#limits", "\n".join(limits))
        for weight in (1, 0, 4):
            page.locator("#weights input").nth(1).fill(str(weight))
            weights = {"gain": weight} if weight != 1 else None
            expected = pick(path, weights=weights, limits=limits, **names)
            assert chosen(page) == expected.designs[0]["id"] == picked(page)["id"]
            assert page.evaluate("candidates.length") == len(expected.designs)
    page.fill("#limits", "nothing<3")
    assert "no 'nothing'" in page.inner_text("#limit-error")


def test_the_page_takes_no_corner_for_a_knee(visit):
    Path("t.csv").write_text(
        "id,f1,f2,f3\n1,0,.7,.7\n2,.7,0,.7\n3,.7,.7,0\n4,1,.001,.001\n5,.58,.58,.58\n"
    )
    pisa("view", "t.csv", "--out", "v.html")
    assert chosen(visit("v.html")) == pick("t.csv").designs[0]["id"] == "5"


def told(*rows):
    variables = {"material": Choice(["steel", "titanium", "a,b"]), "t": (1, 5)}
    problem = Problem(variables=variables, objectives=["mass", "sag"], constraints={"c": "<= 1"})
    optimiser = Optimiser(problem, evaluations=9, out="o")
    for material, t, *outputs in rows:
        optimiser.tell(
            {"material": material, "t": t}, dict(zip(["mass", "sag", "c"], outputs, strict=True))
        )
    return optimiser


def test_a_limit_finds_a_design_off_the_front_though_the_first_is_infeasible(visit):
    told(
        ("steel", 1, 1, 1, 2),
        ("titanium", 2, 4, 1, 0),
        ("steel", 2, 7, 1.1, 0),
        ("a,b", 2, 9, 9, 0),
    )
    page = visit(viewed("o", "--limit", "material==steel"))
    assert chosen(page) == picked(page)["id"] == "3"
    page.fill("#limits", ""), brush(page, "material", 0.65, 0.9)
    assert chosen(page) == picked(page)["id"] == "4"


def test_a_result_after_the_tables_were_written_is_chosen(visit):
    optimiser = told(("steel", 1, 5, 5, 0))
    optimiser.result()
    optimiser.tell({"material": "steel", "t": 2}, {"mass": 0, "sag": 0, "c": 0})
    page = visit(viewed("o"))
    assert chosen(page) == picked(page)["id"] == "2"


def test_a_sample_of_a_large_run_says_so(visit, monkeypatch):
    stored_run(10)
    monkeypatch.setattr(payload, "_MOST_OTHERS", 30)
    page = visit(viewed("o"))
    assert page.inner_text("#command code") == "pisa pick o" and picked(page)["id"] == chosen(page)
    page.fill("#limits", "y>0.1")
    assert "sample" in page.inner_text("#command") and picked(page)["id"] == chosen(page)


def test_the_limits_given_to_view_reach_the_command(visit):
    Path("t.csv").write_text("f1,f2,s\n0,0,9\n1,2,1\n2,1,2\n")
    page = visit(viewed("t.csv", "--objectives", "f1,f2", "--limit", "s<=5"))
    page.fill("#limits", "s>1")
    assert page.inner_text("#choice").startswith("Line 4") and picked(page)["s"] == "2"


def test_yields_are_predicted_then_measured_and_checks_are_no_designs(visit):
    Path("p.toml").write_text(PLATE)
    pisa("run", "auto", "p.toml", "--evaluations", 14, "--out", "o", "--no-plot")
    page = visit(viewed("o"))
    assert chosen(page) == pick("o").designs[0]["id"] and float(picked(page)["t"]) > 3.15
    command, states = shlex.split(page.inner_text("#yield code")), page.inner_text("#states")
    assert "Predicted" in page.inner_text("#yield") and command[3] == chosen(page)
    pisa(*command[1:-1], 5)
    page = visit(viewed("o"))
    assert page.inner_text("#states") == states and picked(page)["id"] == chosen(page)
    page.evaluate("id => select(problem.id.indexOf(id))", int(command[3]))
    assert "of 5 samples" in page.inner_text("#yield")
