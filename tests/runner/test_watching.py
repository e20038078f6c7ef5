"""Progress, `pisa status`, callbacks, and what a `Result` can do."""

import gc
import inspect
import json
import os
import pickle
from pathlib import Path

import moocore
import numpy as np
import pytest

from helpers import (
    EXAMPLES,
    SHELL_VARIATOR,
    finish,
    kill_family,
    launcher_of,
    log_of,
    need_sh,
    pisa,
    pisa_run,
    record_of,
    rows_of,
    text_of,
    wait_for,
)
from pisa_emo import InputError, Problem, Result, pick, resume, run
from pisa_emo.cli import optimise
from pisa_emo.launch.progress import duration, trend
from small_models import line, schaffer, small

GATED = """
import os, time
from pisa_emo import Problem
def model(x):
    if x < 0.3:
        raise ValueError(f"mesh fails at {x}")
    while x > 0.8 and not os.path.exists("gate"):
        time.sleep(0.02)
    return x, 1 - x
problem = Problem(model, variables={"x": (0, 1)}, objectives=["a", "b"])
"""


def status():
    return json.loads(pisa("status", "o", "--json"))


@pytest.mark.slow
def test_a_run_that_is_alive_then_dead_then_done(spawn):
    Path("p.py").write_text(GATED)
    words = "nsga2", "p.py", "--alpha", 20, "--evaluations", 60, "--workers", 2, "--async"
    with open("printed", "w") as printed:
        process = spawn("pisa", "run", *words, "--out", "o", "--no-plot", stdout=printed)
    wait_for(lambda: "2 running" in text_of("printed") and len(status()["in_flight"]) == 2)
    alive, ended = status(), log_of("o")
    failed = [record for record in ended if "error" in record]
    assert (alive["state"], alive["evaluations"], alive["budget"]) == ("running", len(ended), 60)
    assert [(g["count"], g["first"]) for g in alive["failures"]] == [
        (len(failed), min(record["number"] for record in failed))
    ]
    assert f"evaluation {failed[0]['number']} failed: {failed[0]['error']}" in text_of("printed")
    numbers = {job["id"] for job in alive["in_flight"]} | {r["number"] for r in ended}
    assert numbers == set(range(1, len(ended) + 3))
    assert alive["front"] == len(ended) - len(failed) and "--live" in alive["next"]
    wait_for(lambda: status()["in_flight"][0]["seconds"] > alive["in_flight"][0]["seconds"])

    launcher_of(process).suspend(), kill_family(process)
    wait_for(lambda: status()["state"] == "dead")
    before = {path: path.stat().st_mtime_ns for path in Path("o").iterdir()}
    text = pisa("status", "o")
    assert "In flight at its end" in text and text.endswith("Next: pisa resume o\n")
    assert before == {path: path.stat().st_mtime_ns for path in Path("o").iterdir()}

    Path("gate").touch()
    finish(spawn("pisa", "resume", "o", "--no-plot"))
    done = status()
    assert (done["state"], done["evaluations"], done["in_flight"]) == ("done", len(log_of("o")), [])


def test_status_without_a_log_or_a_run():
    run("spea2", "zdt1", generations=3, out="o")
    assert "done (generation limit)\n300 evaluations" in pisa("status", "o")
    assert "no run.json" in pisa("status", ".", status=2)


def test_words():
    assert list(map(duration, [4.2, 130, 9000, 400_000])) == ["4 s", "2 min", "2.5 h", "4.6 days"]
    assert [trend(0, 5, 5), trend(7, 20, 300), trend(7, 31, 300)] == [
        "nothing feasible yet",
        "front 7, improving",
        "front 7, no gain in the last 31",
    ]


def test_one_number_names_a_design_everywhere():
    output = pisa_run(
        "nsga2", EXAMPLES / "truss/truss.toml", "--alpha", 6, "--generations", 9, "--out", "o"
    )
    every, best = rows_of("o/evaluations.csv"), rows_of("o/nondominated.csv")
    assert f"{len(best)} nondominated designs in {Path('o/nondominated.csv')}" in output
    assert len(best) > 6
    for name, key in (("front.csv", "evaluation"), ("nondominated.csv", "id")):
        for row in rows_of(f"o/{name}"):
            assert every[int(row[key]) - 1]["volume"] == row["volume"]
    assert len(pick("o").designs) == len(best) and len(pick("o/front.csv").designs) <= 6


def test_run_has_a_documented_keyword_for_every_option():
    spelt = {"for_selector": "selector_options", "for_variator": "variator_options"}
    spelt |= {
        "lambda": "lambda_",
        "async": "asynchronous",
        "no_plot": "plot",
        "variator": "problem",
    }
    keywords = inspect.signature(run).parameters
    assert {spelt.get(option.name, option.name) for option in optimise.run.params} <= set(keywords)
    assert all(name in run.__doc__ for name in keywords)


def test_the_further_keywords_act(capsys):
    Path("known.csv").write_text("x\n1.25\n"), Path("s.txt").write_text("tournament 3\n")
    settings = {"initial": "known.csv", "selector_param": "s.txt", "history": 10, "out": "o"}
    small(line(), out="o")
    result = small(line(), generations=None, stagnation=2, force=True, plot=True, **settings)
    assert result.ended == "stagnation" and result.history and result.all_designs[0]["x"] == 1.25
    assert record_of("o")["selector"]["parameters"]["tournament"] == 3
    assert Path("o/front.png").exists() and Path("o/previous").exists()
    assert small(line(), in_process=False).designs == small(line()).designs
    assert not capsys.readouterr().err
    small(line(lambda x: 1 / (x > 0) and schaffer(x)), progress=True)
    assert "failed: ZeroDivisionError" in capsys.readouterr().err
    with pytest.raises(InputError, match="out="):
        small(line(), plot=True)


@pytest.mark.parametrize(
    ("selector", "problem", "settings", "counts"),
    [
        ("nsga2", "zdt1", {"alpha": 5}, [5, 10, 15]),
        ("nsga2", SHELL_VARIATOR, {"alpha": 5}, [5, 10, 15]),
        ("auto", line(), {}, [1, 2, 3]),
        ("auto", line(), {"asynchronous": True}, [1, 2, 3]),
    ],
)
def test_a_callback_sees_the_front_and_can_stop_the_run(selector, problem, settings, counts):
    if problem is SHELL_VARIATOR:
        need_sh()
    seen = []

    def callback(result):
        seen.append(result)
        return len(seen) == 3

    result = run(selector, problem, evaluations=500, callback=callback, **settings)
    assert [r.evaluations for r in seen] == counts and result.evaluations == counts[-1]
    assert result.ended == "callback" and seen[-1].designs == result.designs


def test_a_callback_that_raises_loses_nothing():
    def callback(result):
        return result.evaluations > 15 and result.no_such_thing

    with pytest.raises(AttributeError) as caught:
        small(line(), callback=callback, out="o")
    assert caught.value.result.evaluations == len(log_of("o")) > 15
    assert resume("o", line()).designs == small(line()).designs


def test_a_result_gives_everything_and_takes_its_log_with_it():
    result = small(line(lambda x: (*schaffer(x), x), constraints={"c": "<= 1.5"}), generations=9)
    every = result.all_designs
    feasible = np.array([[d["a"], d["b"]] for d in every if d["status"] == "ok"])
    assert [d["id"] for d in every] == list(range(1, result.evaluations + 1))
    assert result.best.objectives.tolist() == sorted(moocore.filter_dominated(feasible).tolist())
    assert repr(result).startswith(f"Result: {len(result.ids)} nondominated designs from")
    assert len(result.plot().axes[0].collections[0].get_offsets()) == len(result.best.ids) > 10
    copy, folder = pickle.loads(pickle.dumps(result)), result.folder
    del result
    gc.collect()
    assert copy.designs and not folder.exists() and not os.listdir()


def test_frames():
    pytest.importorskip("pandas")
    result = small(line())
    assert result.to_pandas().to_dict("records") == result.designs
    assert result.to_pandas(everything=True).loc[3, "x"] == result.all_designs[2]["x"]


@pytest.mark.parametrize("problem", ["zdt1", "lotz", EXAMPLES / "vessel/vessel.toml"])
def test_a_stored_run_loads_and_picks_as_the_command_does(problem):
    result = small(problem, generations=30, history=50, out="o")
    loaded = Result.load("o")
    assert (loaded.designs, loaded.ids) == (result.best.designs, result.best.ids)
    assert (loaded.evaluations, loaded.ended) == (result.evaluations, result.ended)
    first = result.objective_names[0]
    limit = f"{first}<={np.median(loaded.objectives[:, 0])}"
    for wishes in ({}, {"weights": {first: 4}}, {"limits": [limit]}):
        assert result.pick(**wishes)["id"] == int(pick("o", **wishes).designs[0]["id"])
    with pytest.raises(InputError, match="no design meets"):
        result.pick(limits=[f"{first}<-1"])


@pytest.mark.slow
@pytest.mark.parametrize(("direction", "sign"), [("min", 1), ("max", -1)])
def test_a_penalty_moves_neither_stagnation_nor_the_knee_nor_the_plot(direction, sign):
    def outcome(edge):
        def model(design):
            x, *rest = design.values()
            return x, sign * (9e9 if x < edge else (1 + sum(rest)) * (1 - x**0.5 / (1 + sum(rest))))

        variables = {f"x{k}": (0, 1) for k in range(5)}
        problem = Problem(model, variables=variables, objectives={"a": "min", "b": direction})
        return run("nsga2", problem, alpha=30, stagnation=8, out=f"o{edge}")

    clean, spoilt = outcome(0), outcome(0.03)
    assert np.abs(spoilt.best.objectives).max() == 9e9
    assert spoilt.generations > clean.generations / 2 > 12
    assert spoilt.pick()["a"] == pytest.approx(clean.pick()["a"], abs=0.12)
    assert np.abs(spoilt.plot().axes[0].get_ylim()).max() < 10
    assert "looks like a penalty ('b' of size 9e+09)" in pisa("pick", "o0.03")
