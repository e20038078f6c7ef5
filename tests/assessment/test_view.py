"""The page of `pisa view`, in a real browser where there is one."""

import csv
import http.client
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

from helpers import pisa, rows_of
from pisa_assessment.points import Wishes
from pisa_assessment.view import payload
from pisa_assessment.view.importance import importance
from pisa_assessment.view.sources import view_data
from pisa_emo import Choice, Problem, pick, resume, run

NAME, TEXT = "</script><b>a", "=1+1"


def model(design):
    x, y, kind = design.values()
    if y > 0.9:
        raise ValueError(f"</script><img src=x onerror=alert(1)> at {y}")
    extra = y + 0.2 * (kind == TEXT)
    return {NAME: x + extra, "gain": 1e-3 * (x**0.5 - extra), "heat": x + y}


PROBLEM = Problem(
    model,
    variables={"x": (0, 1), "y": (0, 1), "kind": Choice([TEXT, "<i>plain</i>"])},
    objectives={NAME: "min", "gain": "max"},
    constraints={"heat": "<= 1.2"},
)


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("no chromium")
    # The parallel coordinates need WebGL, which a machine without a screen emulates.
    flags = ["--enable-unsafe-swiftshader", "--disable-background-networking"]
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=flags)


@pytest.fixture
def visit(browser):
    """Opens a page, and fails on any console error, dialog, or request to anywhere else."""
    page, faults = browser.new_page(viewport={"width": 1300, "height": 1300}), []
    page.set_default_timeout(90_000)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", faults.append), page.on("dialog", faults.append)

    def go(address):
        address = address if address.startswith("http") else Path(address).absolute().as_uri()
        own = (address, "blob:", "data:")
        page.on(
            "request", lambda request: request.url.startswith(own) or faults.append(request.url)
        )
        page.goto(address)
        page.wait_for_selector("body[data-ready]")
        return page

    yield go
    page.close()
    assert not faults


def stored_run(generations=8):
    return run("nsga2", PROBLEM, alpha=20, generations=generations, out="o")


def chosen(page):
    return re.search(r"design (\d+) is", page.inner_text("#choice"))[1]


def downloaded(page):
    with page.expect_download() as download:
        page.click("#download")
    with open(download.value.path(), newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def point_at(page, x, y):
    place = """([x, y]) => {
        const plot = document.getElementById("scatter"), box = plot.getBoundingClientRect();
        const {xaxis, yaxis} = plot._fullLayout;
        return [box.x + xaxis._offset + xaxis.d2p(x), box.y + yaxis._offset + yaxis.d2p(y)];
    }"""
    page.mouse.move(*page.evaluate(place, [x, y]), steps=3)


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
def test_hover_click_sort_brush_and_download(visit):
    result = stored_run()
    pisa("view", "o")
    page, every = visit("o/view.html"), rows_of("o/evaluations.csv")
    assert f"{len(every)} designs; {len(result.best.ids)} on the front" in page.inner_text(
        "#summary"
    )
    assert "</script><img src=x onerror=alert(1)> at 0.9" in page.inner_text("#failures")
    assert page.text_content("#scatter .xtitle") == f"{NAME} (min)"
    assert not page.query_selector("main b, main i, main img")

    worst = min((row for row in every if row["status"] == "ok"), key=lambda r: float(r["gain"]))
    point_at(page, float(worst[NAME]), float(worst["gain"]))
    # On its way the pointer may pass other points, whose labels show first.
    page.wait_for_selector(f".hovertext:has-text('design {worst['id']}x:')")
    page.mouse.down(), page.mouse.up()
    page.wait_for_selector(f"#detail-title:has-text('Selected: design {worst['id']}')")
    assert worst["x"] in page.inner_text("#detail")

    page.click("#table th:has-text('heat') button"), page.click("#table th:has-text('heat') button")
    hottest = max((row for row in every if row["heat"]), key=lambda row: float(row["heat"]))
    assert page.inner_text("#table tbody td") == hottest["id"]
    whole = downloaded(page)
    assert {(r["id"], r["x"], r["kind"]) for r in whole} == {
        (r["id"], r["x"], r["kind"]) for r in every
    }
    assert f"'{TEXT}" in {row["kind"] for row in whole}

    page.locator("#parallel").scroll_into_view_if_needed()
    axis = page.locator("#parallel .axis-brush .background").nth(2)
    axis.scroll_into_view_if_needed()
    box = axis.bounding_box()
    x = box["x"] + box["width"] / 2
    page.mouse.move(x, box["y"] + 0.3 * box["height"]), page.mouse.down()
    page.mouse.move(x, box["y"] + 0.7 * box["height"], steps=4), page.mouse.up()
    page.wait_for_selector("#clear")
    command = shlex.split(page.inner_text("#command"))
    low, high = (float(word[3:]) for word in command if word.startswith(("x>=", "x<=")))
    inside = {row["id"] for row in every if low <= float(row["x"]) <= high}
    assert {row["id"] for row in downloaded(page)} == inside and 0 < len(inside) < len(every)
    plotted = page.evaluate("byId('scatter').data.flatMap(t => t.name == 'selected' ? [] : t.text)")
    assert set(plotted) == inside - {row["id"] for row in every if row["status"] == "failed"}
    assert re.search(rf"id +{chosen(page)}\n", pisa(*command[1:]))
    page.click("#clear")
    assert len(downloaded(page)) == len(every)

    page.select_option("#z", "heat"), page.check("#log-x")
    assert page.evaluate("byId('scatter').layout.scene.xaxis.type") == "log"


@pytest.mark.slow
@pytest.mark.parametrize("path", ["o", "table.csv"])
def test_the_page_chooses_what_pick_does(visit, path):
    stored_run(20)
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
            assert chosen(page) == expected.designs[0]["id"]
            assert f"Of {len(expected.designs)} " in page.inner_text("#choice")
    page.fill("#limits", "nothing<3")
    assert "no 'nothing'" in page.inner_text("#limit-error")


@pytest.mark.slow
def test_the_page_takes_no_corner_for_a_knee(visit):
    Path("t.csv").write_text(
        "id,f1,f2,f3\n1,0,.7,.7\n2,.7,0,.7\n3,.7,.7,0\n4,1,.001,.001\n5,.58,.58,.58\n"
    )
    pisa("view", "t.csv", "--out", "v.html")
    assert chosen(visit("v.html")) == pick("t.csv").designs[0]["id"] == "5"


@pytest.mark.slow
def test_a_live_page_follows_the_run_and_keeps_zoom_and_selection(spawn, visit):
    stored_run(2)
    address = spawn("pisa", "view", "o", "--live").stdout.readline().split()[1]
    page = visit(address)
    page.click("#zoom"), page.click("#table tbody tr >> nth=3")
    state = "[byId('scatter').layout.xaxis.range, byId('detail-title').textContent]"
    before, count = page.evaluate(state), resume("o", PROBLEM, generations=6).evaluations
    page.wait_for_selector(f"#summary:has-text('{count} designs')")
    page.wait_for_selector(f"#count:has-text('of {count} designs')")
    assert page.evaluate(state) == before and "Selected" in before[1]
    page.goto("about:blank")


def test_the_server_gives_the_page_to_this_machine_and_nothing_else(spawn):
    stored_run(1)
    port = int(re.search(r":(\d+)/", spawn("pisa", "view", "o", "--live").stdout.readline())[1])

    def answer(path, method="GET", host=f"127.0.0.1:{port}"):
        connection = http.client.HTTPConnection("127.0.0.1", port)
        connection.request(method, path, headers={"Host": host})
        return connection.getresponse().status

    assert answer("/") == answer("/data", host="localhost") == 200
    assert {answer(path) for path in ("/run.json", "/../o/run.json", "/o/run.json")} == {404}
    assert answer("/data", host="example.test") == answer("/", host="localhost.example.test") == 403
    assert answer("/", "POST") == 501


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
    assert "of 4 runs" in page.inner_text("#summary") and chosen(page)
    assert page.evaluate("byId('curve').data.map(t => t.name)") == ["nsga2", "spea2"] * 2
    page.select_option("#problem", "problem")
    assert "none is feasible" in page.inner_text("#summary")
    assert page.inner_text("#choice") == "No feasible design."


def test_a_large_run_keeps_its_whole_front(monkeypatch):
    result = stored_run(30)
    monkeypatch.setattr(payload, "_MOST_OTHERS", 50)
    (problem,) = view_data([Path("o")], Wishes(), ())["problems"]
    front = [n for n, state in zip(problem["id"], problem["state"], strict=True) if not state]
    assert sorted(front) == sorted(result.best.ids) and len(problem["id"]) == len(front) + 50
    assert sum(problem["runs"][0]["counts"]) == result.evaluations
    volumes = [volume for _, volume in problem["runs"][0]["curve"]]
    assert volumes == sorted(volumes) and volumes[0] < volumes[-1] < 1.21


def test_only_our_own_page_is_written_over():
    stored_run(1), Path("mine.html").write_text("mine")
    assert "no page of ours" in pisa("view", "o", "--out", "mine.html", status=2)
    assert "does not exist" in pisa("view", "nowhere", status=2)


def test_importance_finds_shares_and_knows_when_it_cannot():
    rng = np.random.default_rng(0)
    x, kinds = rng.random((3, 400)), rng.choice(["a", "b"], 400)
    variables = {"x0": x[0].tolist(), "x1": x[1].tolist(), "x2": x[2].tolist(), "k": kinds.tolist()}
    parts = {"x0": 3 * x[0], "x1": 8 * (x[1] - 0.5) ** 2, "x2": 0 * x[2], "k": 1.0 * (kinds == "a")}
    found, total = importance(variables, sum(parts.values())), sum(map(np.var, parts.values()))
    assert found.shares == pytest.approx({n: np.var(p) / total for n, p in parts.items()}, abs=0.02)
    assert found.trust == "good"
    assert importance(variables, (x[0] - 0.5) * (x[1] - 0.5)).trust == "poor"
    assert importance({n: v[:12] for n, v in variables.items()}, rng.random(12)).trust == "poor"
