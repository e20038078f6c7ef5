"""What the tests of `pisa view` share: a browser, a stored run, and ways to read the page."""

import csv
import re
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from pisa_emo import Choice, Problem, run
from pisa_emo.cli import assess, inspecting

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
    # Three axes need WebGL, which a machine without a screen emulates.
    flags = ["--enable-unsafe-swiftshader", "--disable-gpu", "--disable-background-networking"]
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
    # A live page goes on asking while its server is away.
    assert not [fault for fault in faults if "net::ERR_" not in str(fault)]


def stored_run(generations=8):
    return run("nsga2", PROBLEM, alpha=20, generations=generations, out="o")


def called(command, *words):
    """In this process, which is quicker."""
    done = CliRunner().invoke(command, list(map(str, words)), catch_exceptions=False)
    assert not done.exit_code, done.output
    return done.output


def viewed(*words):
    called(inspecting.view, *words, "--out", "v.html")
    return "v.html"


def chosen(page):
    return re.match(r"\w+ (\d+)", page.inner_text("#choice"))[1]


def picked(page):
    """What the page's command prints of its design, by column."""
    printed = called(assess.pick, *shlex.split(page.inner_text("#command .command code"))[2:])
    return dict(re.findall(r"(?m)^  (\S+) +(\S+)", printed))


def figure(page, label):
    return page.inner_text(f".figure:has(dt:text-is('{label}')) dd")


def brush(page, name, start, end):
    """Drag along a parallel axis, between shares of its height."""
    place = page.evaluate(
        "name => parallelColumns(problem, view).findIndex(c => c.name === name)", name
    )
    axis = page.locator("#parallel .axis").nth(place)
    axis.scroll_into_view_if_needed()
    box = axis.bounding_box()
    x = box["x"] + box["width"] / 2
    page.mouse.move(x, box["y"] + start * box["height"]), page.mouse.down()
    page.mouse.move(x, box["y"] + end * box["height"], steps=2), page.mouse.up()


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
    page.locator("#scatter").scroll_into_view_if_needed()
    page.mouse.move(*page.evaluate(place, [x, y]), steps=3)
