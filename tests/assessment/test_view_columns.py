"""Limits on elements, tables with further columns, and text that must stay readable."""

from pathlib import Path

import pytest
from test_view_support import browser as browser
from test_view_support import called, chosen, picked, viewed
from test_view_support import visit as visit

from pisa_assessment.view.sources import Sources
from pisa_emo import Optimiser, Problem, Vector, pick
from pisa_emo.cli import assess
from pisa_support.errors import InputError


def told(mass="mass", gain="gain"):
    """Design 1 beats the others, and 2 beats 3."""
    problem = Problem(variables={"h": Vector((0, 9), 2)}, objectives={mass: "min", gain: "max"})
    optimiser = Optimiser(problem, evaluations=9, out="o")
    for h in ([1, 8], [2, 4], [3, 1]):
        optimiser.tell({"h": h}, {mass: h[0], gain: h[1]})
    return optimiser.result()


def problems(table):
    Path("t.csv").write_text(table)
    return Sources([Path("o"), Path("t.csv")]).data()["problems"]


def test_a_limit_may_name_an_element_of_a_vector():
    assert told().pick(limits=["h[1]<=5"])["id"] == 2
    assert pick("o", limits=["h[1]<=5", "h[0]>2"]).designs[0]["id"] == "3"
    with pytest.raises(InputError, match=r"no column 'h\[2\]'.* h\[0\], h\[1\]"):
        pick("o", limits=["h[2]<=5"])


def test_a_lone_candidate_is_not_called_a_compromise():
    told()
    printed = called(assess.pick, "o")
    assert printed.startswith("The only nondominated candidate:") and "of the way" not in printed


def test_a_plain_table_joins_a_run_by_the_runs_objectives():
    told()
    [problem] = problems("price,Gain,Mass (kg)\n70,9,5\n80,2,6\n")
    columns = {column["name"]: column["values"][3:] for column in problem["columns"]}
    assert (columns["mass"], columns["gain"], columns["price"]) == ([5, 6], [9, 2], [70, 80])
    assert sum(note.startswith("t: its directions") for note in problem["notes"]) == 1
    flags = problem["sources"][1]["pick"]
    assert "  price      70\n" in called(assess.pick, *flags)


def test_a_note_names_its_run_where_there_are_several():
    meshes = {"coarse": {"cells": 1, "relative_cost": 0.1}, "fine": {"cells": 9}}
    for out, more in {"plain": {}, "meshed": {"fidelities": meshes}}.items():
        problem = Problem(variables={"x": (0, 1)}, objectives=["f"], **more)
        design = {"x": 0.5} | ({"cells": 1} if more else {})
        Optimiser(problem, evaluations=9, out=out).tell(design, {"f": 1})
    notes = Sources([Path("plain"), Path("meshed")]).data()["problems"][0]["notes"]
    assert {note.partition(": ")[0] for note in notes} == {"meshed"}


def test_a_table_that_does_not_join_is_pointed_out():
    told()
    first, _ = problems("mass,price,noise\n5,70,1\n6,60,2\n")
    assert any("t.csv is listed at the top as another problem" in note for note in first["notes"])


@pytest.mark.slow
def test_long_names_hide_nothing_and_a_limit_on_an_element_reaches_the_command(visit):
    names = [f"peak_von_mises_stress_in_the_bracket_at_load_step_{k}" for k in range(2)]
    told(*names)
    page = visit(viewed("o"))
    page.fill("#limits", "h[1]<=5")
    assert page.inner_text("#command code") == 'pisa pick o --limit "h[1]<=5"'
    assert chosen(page) == picked(page)["id"] == "2"
    room = page.locator("#predictions").evaluate("e => e.parentNode.clientWidth - e.clientWidth")
    assert room >= 0
    title, plot = (page.locator(own).bounding_box() for own in ("#scatter .ytitle", "#scatter"))
    assert plot["y"] <= title["y"] and title["height"] < plot["height"] - 60
    lines = page.locator("#scatter .ytitle .line").all_text_contents()
    assert len(lines) == 2 and lines[0].endswith("_") and "".join(lines) == f"{names[1]} (max)"


@pytest.mark.slow
def test_an_interval_is_in_sight_on_a_phone_and_never_has_equal_ends(visit):
    problem = Problem(variables={"x": (0, 1)}, objectives=["DisplacementMagnitude"])
    optimiser = Optimiser(problem, evaluations=20, out="o")
    for k in range(15):
        optimiser.tell({"x": k / 14}, {"DisplacementMagnitude": 1.234567e-7 * (1 + k)})
    page = visit(viewed("o"))
    assert page.evaluate("intervalText({ low: 999.98, high: 1000.02 }, shown)") == "± 0.02"
    page.set_viewport_size({"width": 340, "height": 800})
    box = page.locator("#predictions .interval").bounding_box()
    assert box["x"] + box["width"] <= 340
