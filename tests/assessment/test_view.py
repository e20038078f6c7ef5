"""What the page of `pisa view` shows, in a real browser where there is one."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from test_view_support import (
    NAME,
    TEXT,
    brush,
    chosen,
    downloaded,
    figure,
    picked,
    point_at,
    stored_run,
    viewed,
)
from test_view_support import browser as browser
from test_view_support import visit as visit

from helpers import pisa, rows_of
from pisa_assessment.view import payload
from pisa_assessment.view.sources import Sources
from pisa_emo import Optimiser, Problem, Vector, run


@pytest.mark.slow
def test_one_objective_shows_the_fit_and_no_front(visit):
    problem = Problem(
        lambda design: {"y": [design["a"], 2 * design["a"], 3 * design["a"]]},
        variables={"a": (0, 3)},
        data={"m": {NAME: [1, 2, 3]}},
        derived={"misfit": f"rms(y - m['{NAME}'])"},
        objectives=["misfit"],
    )
    result = run("nsga2", problem, alpha=10, generations=4, out="o")
    pisa("view", "o")
    page = visit("o/view.html")
    assert int(chosen(page)) == result.pick()["id"] and NAME in page.inner_text("#fits")
    assert not re.search("(?i)knee|front|hypervolume|dominated|weight", page.inner_text("body"))
    drawn = page.evaluate("document.getElementById('curve').data[0].y")
    assert drawn[-1] == result.pick()["misfit"] and drawn == sorted(drawn, reverse=True)


@pytest.mark.slow
def test_click_sort_brush_download_and_keyboard(visit):
    result = stored_run(4)
    page, every = visit(viewed("o")), rows_of("o/evaluations.csv")
    assert figure(page, "Designs") == str(len(every))
    assert figure(page, "On the front") == str(len(result.best.ids))
    assert "</script><img src=x onerror=alert(1)> at 0.9" in page.inner_text("#failures")
    assert page.text_content("#scatter .xtitle") == f"{NAME} (min)"
    assert not page.query_selector("main b, main img, .modebar-btn")
    assert NAME in page.inner_text("#parallel") and "<i>plain</i>" in page.inner_text("#parallel")
    assert page.inner_text("#parallel .label.constraint").startswith("heat")
    assert page.locator("#parallel .missing").count() == 3

    worst = min((row for row in every if row["status"] == "ok"), key=lambda r: float(r["gain"]))
    point_at(page, float(worst[NAME]), float(worst["gain"]))
    page.wait_for_selector(f".hovertext:has-text('Design {worst['id']} ')")
    page.mouse.down(), page.mouse.up()
    page.wait_for_selector(f"#design-title:text-is('Design {worst['id']}')")
    assert not re.search(r"\d{9}", page.inner_text("#design"))

    page.click("#table th:has-text('heat') button"), page.keyboard.press("Enter")
    hottest = sorted((row for row in every if row["heat"]), key=lambda row: -float(row["heat"]))
    page.focus("#table tbody tr")
    for key in ("ArrowDown", "PageDown", "Enter"):
        page.keyboard.press(key)
    assert page.inner_text("#design-title") == f"Design {hottest[13]['id']}"
    assert page.inner_text("#table tr:focus td") == hottest[13]["id"]
    whole = downloaded(page)
    assert {(r["id"], r["x"], r["kind"]) for r in whole} == {
        (r["id"], r["x"], r["kind"]) for r in every
    }
    assert f"'{TEXT}" in {row["kind"] for row in whole}

    brush(page, "x", 0.3, 0.7)
    command = shlex.split(page.inner_text("#command code"))
    low, high = (float(word[3:]) for word in command if word.startswith(("x>=", "x<=")))
    inside = {row["id"] for row in every if low <= float(row["x"]) <= high}
    assert {row["id"] for row in downloaded(page)} == inside and 0 < len(inside) < len(every)
    assert picked(page)["id"] == chosen(page)
    # The range stays in sight, even when no line is left to draw.
    page.fill("#limits", "x>5")
    page.click(f"#brushes button:has-text('x: {low} to {high}')"), page.fill("#limits", "")
    assert len(downloaded(page)) == len(every)

    page.check("#log-y")
    dropped = sum(float(row["gain"]) <= 0 for row in every if row["gain"])
    assert f"{dropped} designs with a value of 0 or less" in page.inner_text("#omitted")


@pytest.mark.slow
def test_ticks_are_plain_and_distinct_and_names_are_whole(visit):
    names = [f"{'a long name that goes on ' * 3}{k}" for k in range(32)]
    rows = [[1e5 * k, 1000 - 1e-4 * k, *[k] * 30, f"{'z' * 60}{k}"] for k in range(2)]
    Path("t.csv").write_text(
        "\n".join(",".join(map(str, row)) for row in [[*names, "kind"], *rows])
    )
    page = visit(viewed("t.csv", "--objectives", ",".join(names)))
    assert "20,000" in page.locator("#scatter .xtick").all_text_contents()
    for ticks in (page.locator("#scatter .ytick"), page.locator(".axis >> nth=1").locator(".tick")):
        assert len(set(ticks.all_text_contents())) == ticks.count() > 2
    assert all(name in page.inner_text("#parallel") for name in [*names, rows[1][-1]])
    page.set_viewport_size({"width": 400, "height": 800})
    page.wait_for_function("document.documentElement.scrollWidth <= 400")
    assert page.evaluate(
        "[...document.querySelectorAll('.label')].every(e => e.scrollWidth <= e.clientWidth)"
    )
    assert page.inner_text("#design-title").startswith("Line ")
    assert page.inner_text("#table th") == "line"


@pytest.mark.slow
def test_a_table_joins_a_run_and_sources_share_one_front(visit):
    result = stored_run(2)
    Path("t.csv").write_text(f"Gain,{NAME.upper()},X\n1,-1,0.5\n0,-0.5,0.5\n")
    page = visit(viewed("t.csv", "o", "--objectives", f"Gain,{NAME.upper()}"))
    assert page.is_hidden("#problem") and figure(page, "On the front") == "1"
    assert page.inner_text("#choice").startswith("Line 2 of t") and picked(page)["Gain"] == "1"
    page.uncheck("#sources label:text-is('t') input")
    assert figure(page, "On the front") == str(len(result.best.ids))
    assert picked(page)["id"] == chosen(page) == str(result.pick()["id"])


@pytest.mark.slow
def test_a_study_and_nothing_feasible(visit):
    Path("s.toml").write_text(
        'selectors = ["nsga2", "spea2"]\nvariators = ["zdt1", "dtlz2"]\nseeds = 2\ngenerations = 3'
    )
    pisa("study", "s.toml", "--no-report", "--workers", 1)
    hopeless = Problem(
        lambda x: (x, 1), variables={"x": (0, 1)}, objectives=["a"], constraints={"c": "<= 0"}
    )
    run("nsga2", hopeless, alpha=5, generations=2, out="o")
    pisa("view", "studies/s", "o")
    page = visit("view.html")
    assert page.locator("#problem option").all_inner_texts() == ["zdt1", "dtlz2", "problem"]
    page.select_option("#problem", "dtlz2")
    assert "from 4 sources" in figure(page, "Designs") and picked(page)["id"] == chosen(page)
    assert page.evaluate("byId('curve').data.map(t => t.name)") == ["nsga2", "spea2"] * 2
    page.select_option("#problem", "problem")
    assert figure(page, "Feasible") == "0"
    assert page.inner_text("#choice") == "No feasible design."


def test_a_large_run_keeps_its_whole_front(monkeypatch):
    result = stored_run(30)
    monkeypatch.setattr(payload, "_MOST_OTHERS", 50)
    (problem,) = Sources([Path("o")]).data()["problems"]
    front = [n for n, state in zip(problem["id"], problem["state"], strict=True) if not state]
    assert sorted(front) == sorted(result.best.ids) and len(problem["id"]) == len(front) + 50
    assert sum(problem["sources"][0]["counts"]) == result.evaluations
    volumes = [volume for _, volume in problem["sources"][0]["curve"]]
    assert volumes == sorted(volumes) and volumes[0] < volumes[-1] < 1.21


def test_only_our_own_page_is_written_over():
    stored_run(1), Path("mine.html").write_text("mine")
    assert "no page of ours" in pisa("view", "o", "--out", "mine.html", status=2)
    assert "does not exist" in pisa("view", "nowhere", status=2)


def test_a_dominant_vector_matters_most():
    problem = Problem(
        lambda h, t: [10 * sum(h) - t],
        variables={"h": Vector((0, 1), 3), "t": (0, 1)},
        objectives=["f"],
    )
    run("nsga2", problem, alpha=20, generations=1, out="o")
    shares = Sources([Path("o")]).data()["problems"][0]["sources"][0]["insight"]["effects"]["f"]
    assert shares["h"].share > 0.9 and shares["h"].direction == 1


def test_what_matters_in_a_table():
    x = np.random.default_rng(0).random((2, 30))
    np.savetxt(
        "t.csv", np.column_stack([*x, x[1] - 9 * x[0]]), "%g", ",", header="a,b,f1", comments=""
    )
    page = Path(viewed("t.csv", "--objectives", "f1")).read_text("utf-8")
    data = re.search(r'"effects":(.*?),"accuracy"', page)
    share, direction = json.loads(data[1])["f1"]["a"]
    assert share > 0.9 and direction == -1


def test_dropped_designs_show_no_bounds():
    problem = Problem(
        lambda x, load: {"s": load * x},
        variables={"x": (0, 1)},
        cases={"low": {"load": 1}, "high": {"load": 2}},
        derived={"worst": "max(s)", "f": "-x"},
        objectives=["f"],
        constraints={"worst": "<= 0.5"},
    )
    optimiser = Optimiser(problem, evaluations=60, out="o")
    optimiser.tell({"x": 0.9, "case": "low"}, {"s": 0.9})
    (shown,) = Sources([Path("o")]).data()["problems"]
    columns = {column["name"]: column["values"] for column in shown["columns"]}
    assert (columns["s.low"], columns["worst"], columns["violation"]) == ([0.9], [None], [None])
