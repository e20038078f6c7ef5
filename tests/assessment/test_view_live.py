"""The served page of `pisa view --live`."""

import http.client
import json
import re
from pathlib import Path

import pytest
from test_view_support import (
    PROBLEM,
    stored_run,
)
from test_view_support import browser as browser
from test_view_support import visit as visit

from helpers import kill_family, need_sh, wait_for
from pisa_assessment.view.sources import Sources
from pisa_emo import resume

WAITING = """\
[variables]
x = [0, 1]
[objectives]
f = "min"
[evaluator]
command = "sh {folder}/model.sh {{x}}"
"""
# The thirteenth call never ends.
MODEL = "echo >> {0}/calls; [ $(wc -l < {0}/calls) -gt 12 ] && sleep 200; echo f = $1"


def served(spawn, *more):
    server = spawn("pisa", "view", "o", "--live", *more)
    return server, server.stdout.readline().split()[1]


@pytest.mark.slow
def test_an_extended_run_keeps_zoom_selection_and_camera_and_the_page_reconnects(spawn, visit):
    stored_run(1)
    server, address = served(spawn)
    page = visit(address)
    page.wait_for_selector("#status:has-text('Finished')")
    page.click("#zoom"), page.click("#table tbody tr >> nth=3")
    state = "[byId('scatter').layout.xaxis.range, byId('design-title').textContent]"
    before, count = page.evaluate(state), resume("o", PROBLEM, generations=2).evaluations
    page.wait_for_selector(f"#count:has-text('of {count}')")
    assert page.evaluate(state) == before

    page.select_option("#z", "heat")
    scene = "byId('scatter')._fullLayout.scene._scene"
    camera = f"Object.values({scene}.getCamera().eye)"
    page.evaluate(f"{scene}.camera.lookAt([2, 0.3, 0.1], [0, 0, 0], [0, 0, 1])")
    kill_family(server)
    page.wait_for_selector("#status:has-text('No connection')")
    count = resume("o", PROBLEM, generations=3).evaluations
    served(spawn, "--port", re.search(r":(\d+)/", address)[1])
    page.wait_for_selector(f"#count:has-text('of {count}')")
    page.wait_for_selector("#status:has-text('Finished')")
    assert page.evaluate(camera) == pytest.approx([2, 0.3, 0.1], abs=1e-3)
    page.goto("about:blank")


@pytest.mark.slow
def test_a_live_run_says_what_is_left_and_a_killed_one_how_to_go_on(spawn, visit):
    Path("p.toml").write_text(WAITING.format(folder=Path.cwd()))
    need_sh()
    Path("model.sh").write_text(MODEL.format(Path.cwd()))
    running = spawn(
        "pisa", "run", "nsga2", "p.toml", "--evaluations", 500, "--workers", 1, "--out", "o"
    )
    wait_for(lambda: Path("calls").exists())
    page = visit(served(spawn)[1])
    page.wait_for_selector("#status:has-text('Running'):has-text('left')")
    page.wait_for_selector(".figure:has-text('12 of 500')")
    kill_family(running)
    page.wait_for_selector("#status:has-text('Killed')")
    assert "pisa resume o" in page.inner_text("#advice")
    page.goto("about:blank")


def test_a_running_run_is_not_fitted_again_for_each_result():
    stored_run(1)
    sources, record = Sources([Path("o")]), Path("o/run.json")

    def source(generations=None, status="done"):
        if generations:
            resume("o", PROBLEM, generations=generations)
        record.write_text(json.dumps(json.loads(record.read_text()) | {"status": status}))
        return sources.data()["problems"][0]["sources"][0]

    first = source(6)
    assert source()["insight"] is first["insight"]
    later = source(7, "running")
    assert later["insight"] is first["insight"] and later["isStale"]
    assert source()["insight"] is not first["insight"] and not source()["isStale"]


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
