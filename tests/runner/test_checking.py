"""From a front to a design that one can sign: pick, predict, try and report."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from helpers import ROOT, pisa, rows_of
from pisa_assessment.design_report import write_design_report
from pisa_emo import (
    Choice,
    InputError,
    Integer,
    Optimiser,
    Problem,
    Real,
    Result,
    Vector,
    pick,
    run,
)
from pisa_emo.cli import pisa as commands
from pisa_models.history.samples import Yield
from pisa_models.surrogate.explanation import effects, holding_back
from pisa_models.surrogate.prediction import Predictor

MODEL = """
def plate(t, w):
    return {"mass": t * w, "stress": 12 / (t * t * w), "pitch": t + 2 * w}
"""
FILE = """
[variables]
t = { low = 1, high = 4, tolerance = 0.1 }
w = { low = 1, high = 3 }
[derived]
area = "t * t"
[objectives]
mass = "min"
[constraints]
stress = "<= 2"
[evaluator]
python = "plate.py:plate"
"""


def told(problem, model, designs, out="o"):
    optimiser = Optimiser(problem, evaluations=500, out=out)
    for design in designs:
        optimiser.tell(design, model(**design))
    return optimiser.result()


def grid(count, **ranges):
    points = np.random.default_rng(0).random((count, len(ranges)))
    return [
        {
            name: low + share * (high - low)
            for (name, (low, high)), share in zip(ranges.items(), row, strict=True)
        }
        for row in points.tolist()
    ]


@pytest.fixture
def typed(capsys):
    """Runs a command in this process, and gives what it has printed."""

    def printed(line):
        commands.main(line.split(), standalone_mode=False)
        return capsys.readouterr().out

    return printed


def report_of(result, number=None, baseline=None):
    return write_design_report(result.evaluation_history, number, baseline, None).read_text("utf-8")


@pytest.fixture
def plate():
    Path("plate.py").write_text(MODEL), Path("plate.toml").write_text(FILE)
    return run("auto", "plate.toml", evaluations=25, seed=1, out="o")


def test_limits_choose_among_all_designs_and_on_any_logged_column():
    problem = Problem(
        variables={"metal": Choice(["steel", "titanium"]), "t": (1, 5)}, objectives=["mass", "sag"]
    )
    answers = {
        ("titanium", 2): (4, 1, 90),
        ("titanium", 3): (6, 0.5, 99),
        ("steel", 2): (7, 1.1, 10),
    }
    result = told(
        problem,
        lambda metal, t: dict(zip(("mass", "sag", "price"), answers[metal, t], strict=True)),
        [{"metal": metal, "t": t} for metal, t in answers],
    )
    assert result.ids == [1, 2]
    for limit in ("metal==steel", "price<50", "id>2"):
        assert (
            result.pick(limits=[limit])["id"]
            == 3
            == int(pick("o", limits=[limit]).designs[0]["id"])
        )
    assert result.pick(limits=["price<50"])["price"] == 10
    with pytest.raises(
        InputError, match="no design meets 'price<5'; those left range from 10 to 99"
    ):
        pick("o", limits=["price<5"])
    with pytest.raises(InputError, match="did you mean 'price'"):
        result.pick(limits=["prize<5"])


def test_a_prediction_has_every_output_and_knows_when_it_guesses():
    problem = Problem(
        variables={"x": Real(0, 1, step=0.01), "y": (0, 1)},
        derived={"exact": "100 * x", "both": "a + extra"},
        objectives=["a"],
        constraints={"c": "<= 1"},
    )

    def model(x, y):
        return {"a": np.sin(2 * x) + y, "c": x + y, "extra": x * y, "word": "text"}

    result = told(
        problem, model, [d | {"x": round(d["x"], 2)} for d in grid(30, x=(0, 0.6), y=(0, 1))]
    )
    found = result.predict({"x": 0.305, "y": 0.4})
    assert found.keys() == {"a", "c", "extra", "exact", "both"} and found["exact"] == (30.5,) * 3
    for name, true in {
        "a": np.sin(0.61) + 0.4,
        "extra": 0.122,
        "both": np.sin(0.61) + 0.522,
    }.items():
        assert found[name].low < found[name].mean < found[name].high
        assert (
            found[name].mean == pytest.approx(true, abs=0.002)
            and found.accuracy[name].word == "good"
        )
    assert found.feasibility > 0.99 and not found.notes and found.predicted_yield is None
    far = result.predict({"x": 1, "y": 0.9})
    assert far.feasibility < 0.01 and "guess" in far.notes[0]
    assert far["a"].high - far["a"].low > 10 * (found["a"].high - found["a"].low)
    assert result.predict(3)["a"].mean == pytest.approx(result.all_designs[2]["a"], abs=1e-3)


def test_an_output_that_cannot_be_learnt_is_called_poor_and_its_intervals_still_hold():
    rng = np.random.default_rng(1)
    problem = Problem(variables={"x": (0, 1), "y": (0, 1)}, objectives=["a"])
    result = told(problem, lambda x, y: {"a": rng.normal()}, grid(60, x=(0, 1), y=(0, 1)))
    predictor = Predictor(result.evaluation_history)
    _, low, high = predictor.intervals(rng.random((300, 2)))["a"]
    true = rng.normal(size=300)
    assert predictor.accuracy["a"].word == "poor" and ((low < true) & (true < high)).mean() > 0.75


def test_what_matters_counts_a_vector_as_one_variable_and_knows_the_way():
    problem = Problem(
        variables={"v": Vector((0, 1), 3), "x": (0, 1), "idle": (0, 1)},
        objectives=["a"],
        constraints={"c": "<= 9"},
    )
    points = np.random.default_rng(0).random((50, 5)).tolist()
    designs = [{"v": row[:3], "x": row[3], "idle": row[4]} for row in points]
    result = told(problem, lambda v, x, idle: {"a": sum(v) - x, "c": (x - 0.5) ** 2}, designs)
    found = effects(Predictor(result.evaluation_history))
    shares = {name: effect.share for name, effect in found["a"].items()}
    assert shares == pytest.approx({"v": 0.75, "x": 0.25, "idle": 0}, abs=0.06)
    assert (found["a"]["v"].direction, found["a"]["x"].direction) == (1, -1)
    assert found["c"]["x"].share > 0.95 and found["c"]["x"].direction == 0


def test_the_search_and_pick_leave_room_for_the_tolerances(plate):
    design = plate.pick()
    # A part is good from t = √6 on, so 95% are from 0.09 above that.
    assert design["w"] < 1.01 and 6**0.5 + 0.08 < design["t"] < 6**0.5 + 0.13
    assert design["predicted_yield"] >= 0.95
    assert f"prediction; to measure it: pisa try o {design['id']} --samples" in pisa("pick", "o")
    predictor = Predictor(plate.evaluation_history)
    edge = {"t": 6**0.5 + 0.04, "w": 1.0}
    assert predictor.predict(edge).predicted_yield == pytest.approx(0.7, abs=0.03)
    values = np.array([design["mass"], design["stress"]])
    lines = holding_back(predictor, {"t": design["t"], "w": design["w"]}, values)
    assert [line.split()[0] for line in lines] == ["stress", "w"]


@pytest.mark.slow
def test_a_rounded_design_is_verified_sampled_and_reported_without_touching_the_budget(plate):
    predicted = re.search(r"mass +(\S+) +(\S+) to (\S+)", pisa("predict", "o", 1, "t=2.5", "w=1"))
    assert list(map(float, predicted.groups())) == pytest.approx([2.5] * 3, abs=0.01)
    printed = pisa("try", "o", 1, "t=2.5", "w=1", "--samples", 40, "--workers", 2)
    rows = rows_of("o/evaluations.csv")
    assert [row["status"] for row in rows[25:]] == ["ok"] + ["check"] * 40
    made = np.array([float(row["t"]) for row in rows[26:]])
    assert 0.05 < np.abs(made - 2.5).max() <= 0.1 and {row["check_of"] for row in rows[26:]} == {
        "26"
    }
    good = int((made >= 6**0.5).sum())
    assert 0 < good < 40 and f"{good} of 40 samples" in printed and "now, as 26" in printed
    assert re.search(r"mass +2.5 +2.5 +same", pisa("try", "o", 26))
    stored = Result.load("o")
    assert stored.evaluations == 25 and max(stored.ids) <= 26
    pisa("report", "o", 26, "--baseline", 1)
    page = Path("o/report-26.html").read_text("utf-8")
    assert f"{good} of 40 samples" in page and "1 more time, and gave the same" in page
    assert "baseline 1" in page and page.count("<svg") == 2
    # Samples of other tolerances say nothing of these.
    Path("plate.toml").write_text(FILE.replace("0.1", "0.01"))
    assert "100%: 5 of 5 samples" in pisa("try", "o", 26, "--samples", 5)
    pisa("resume", "o", "--evaluations", 27)
    assert Result.load("o").evaluations == 27 and len(rows_of("o/evaluations.csv")) == 74


@pytest.mark.slow
def test_wrong_requests_say_what_to_do_and_log_nothing(plate):
    before = Path("o/evaluations.jsonl").read_bytes()
    for words, expected in {
        "try o 99": "no design 99; the ids are 1 to 25",
        "try o": "name a design",
        "try o 1 t=thick": "'t' cannot be 'thick'",
        "predict o 1 tt=2": "did you mean 't'",
        "try plate.toml --samples 3": "is for a run's design",
        "report o 1 --out plate.py": "not written by pisa-emo",
    }.items():
        assert expected in pisa(*words.split(), status=2)
    Path("plate.py").write_text(MODEL.replace("12", "13"))
    assert "--same-model" in pisa("try", "o", 1, status=2)
    assert Path("o/evaluations.jsonl").read_bytes() == before


def test_a_made_part_lies_within_its_tolerances_of_any_kind():
    variables = {
        "share": Real(10, 1000, log=True, tolerance="5%"),
        "count": Integer(0, 9, tolerance=2),
        "sizes": Vector([Real(0, 1, step=0.5, tolerance=0.1), Real(0, 1)]),
    }
    tolerances, rng = (
        Problem(variables=variables, objectives=["a"]).tolerances,
        np.random.default_rng(0),
    )
    parts = [
        tolerances.drawn({"share": 1000.0, "count": 1, "sizes": [0.5, 0.3]}, rng)
        for _ in range(300)
    ]
    shares, sizes = [part["share"] for part in parts], np.array([part["sizes"] for part in parts])
    assert 950 <= min(shares) < 955 and 1045 < max(shares) <= 1050
    assert {part["count"] for part in parts} == {0, 1, 2, 3}
    assert 0.09 < np.abs(sizes[:, 0] - 0.5).max() <= 0.1 and set(sizes[:, 1]) == {0.3}


@pytest.mark.parametrize("tolerance", [0, -1, "5", "200%", True, float("nan")])
def test_a_tolerance_must_be_a_size_or_a_share(tolerance):
    with pytest.raises(InputError, match="tolerance must be"):
        Real(0, 1, tolerance=tolerance)


def test_a_made_integer_stays_within_a_share_and_an_absent_part_stays_out():
    part = Real(0, 100, tolerance=1)
    variables = {"n": Integer(-9, 9, tolerance="25%"), "a": part, "b": part}
    mixtures = {"m": {"of": ["a", "b"], "total": 100}}
    tolerances = Problem(variables=variables, mixtures=mixtures, objectives=["y"]).tolerances
    rng = np.random.default_rng(0)
    parts = [tolerances.drawn({"n": -6, "a": 0.0, "b": 100.0}, rng) for _ in range(50)]
    assert {(part["n"], part["a"]) for part in parts} == {(-7, 0), (-6, 0), (-5, 0)}
    moved = tolerances.shifted(np.array([[-6.0, 0, 100]]), np.ones((1, 3)))
    assert moved.tolist() == [[[-4.5, 0, 101]]]


def test_an_integer_is_predicted_to_be_off_by_whole_numbers():
    variables = {"n": Integer(1, 9, tolerance=1)}
    problem = Problem(variables=variables, objectives=["y"], constraints={"c": ">= 4.05"})
    result = told(problem, lambda n: {"y": n, "c": n}, [{"n": n} for n in range(1, 10)])
    assert result.predict({"n": 5}).predicted_yield == pytest.approx(2 / 3, abs=0.02)
    assert result.pick()["n"] == 6


def test_fixed_variables_spoil_no_prediction_and_their_tolerance_is_said_to_be_left_out(typed):
    def result_with(x, out):
        variables = {"x": x, "n": Integer(3, 3), "load": Real(5, 5, tolerance=1)}
        problem = Problem(variables=variables, objectives=["y"], constraints={"c": "<= 9"})
        return told(problem, lambda x: {"y": 3 * x, "c": x}, grid(8, x=(0, 1)), out)

    found = result_with(Real(0, 1), "exact").predict({"x": 0.5})
    assert found["y"].mean == pytest.approx(1.5, abs=0.01) and found.predicted_yield is None
    result = result_with(Real(0, 1, tolerance=0.1), "o")
    for text in (typed("pick o"), typed("predict o"), report_of(result)):
        # Results that are told by hand have no model to sample.
        assert "tolerance of what is fixed: load" in text and "pisa try" not in text
    with pytest.raises(InputError, match="'n' cannot be 4; it is fixed at 3"):
        result.predict({"x": 0.5, "n": 4})


def test_a_change_may_name_an_element_and_a_misspelt_one_is_refused(typed):
    problem = Problem(variables={"h": Vector((0, 1), 2), "g": Choice([8, 2])}, objectives=["y"])
    points = enumerate(np.random.default_rng(0).random((14, 2)).tolist())
    designs = [{"h": h, "g": [8, 2][place % 2]} for place, h in points]
    result = told(problem, lambda h, g: {"y": h[1] + g}, designs)
    assert re.search(r"h\[1\] +0.5 +was", typed("predict o h[1]=0.5"))
    assert result.predict(result.pick() | {"h[1]": 0.5})["y"].mean == pytest.approx(2.5, abs=0.02)
    assert result.predict(result.all_designs[0])["y"].mean > 8
    with pytest.raises(InputError, match="there is no variable 'gg'"):
        result.predict(result.pick() | {"gg": 8})
    assert effects(Predictor(result.evaluation_history))["y"]["g"].direction == 1


@pytest.mark.parametrize(("good", "start"), [(299, "99.7%"), (1, "0.3%"), (300, "100%"), (0, "0%")])
def test_a_measured_yield_is_never_rounded_to_all_or_none(good, start):
    text = str(Yield(good, 0, np.arange(300), np.empty((300, 0))))
    assert text.startswith(f"{start}:") and text.endswith(" 100%)") == (good == 300)


@pytest.mark.slow
def test_samples_ignore_exact_rules_and_refuse_a_format_that_hides_the_tolerance(typed):
    Path("p.toml").write_text("""
        [variables]
        a = { low = 0, high = 1, tolerance = 0.02 }
        b = [0, 1]
        [derived]
        gap = "a - b"
        [objectives]
        y = "min"
        [constraints]
        gap = "== 0"
        [evaluator]
        command = "echo y={a:.3f} b={b:.3f}"
    """)
    run("auto", "p.toml", evaluations=3, seed=1, out="o")
    printed = typed("try o 1 --samples 3")
    assert "3 of 3 samples" in printed and "broken" not in printed
    assert "BROKEN" not in report_of(Result.load("o"), 1)
    Path("p.toml").write_text(Path("p.toml").read_text("utf-8").replace(".3f", ".1f"))
    run("auto", "p.toml", evaluations=3, seed=1, out="rough")
    with pytest.raises(InputError, match="format for a rounds the tolerance away"):
        typed("try rough 1 --samples 3")


@pytest.mark.slow
def test_the_oldest_runs_are_reported_as_they_were_made(typed):
    shutil.copytree(ROOT / "tests/format_1", "o")
    page = report_of(Result.load("o"))
    assert "come from the model" in page and "The problem is vessel.toml" in page
    with pytest.raises(InputError, match="name its file with --problem"):
        typed("try o 1")


def test_a_coarse_baseline_is_marked():
    fidelities = {"rough": {"cells": 1, "relative_cost": 0.1}, "fine": {"cells": 9}}
    problem = Problem(variables={"x": (0, 1)}, fidelities=fidelities, objectives=["y"])
    designs = [{"x": 0.2, "cells": 1}, {"x": 0.4, "cells": 9}]
    result = told(problem, lambda x, cells: {"y": x / cells}, designs)
    assert "baseline 1 (coarse)" in report_of(result, 2, 1)


KINDS = {
    "plain": Real(0, 1, tolerance=0.05),
    "log": Real(1e-3, 1e3, log=True, tolerance="5%"),
    "on steps": Real(0, 2, step=0.25),
    "whole": Integer(0, 4, tolerance=1),
    "fixed": Integer(3, 3),
    "<b>": Choice(["a", "<b>"]),
    "vector": Vector(Real(0, 1, tolerance=0.1), 3),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=12)
@example({"vector"}, 2, 7, 9.0, 0.0, True, 0)
@example({"whole"}, 1, 1, 9.0, 0.0, False, 0)
@example({"<b>", "fixed"}, 2, 7, -9.0, 0.3, False, 0)
@example({"log"}, 1, 3, None, 1.0, True, 0)
@given(
    st.sets(st.sampled_from(sorted(KINDS)), max_size=3),
    st.integers(1, 3),
    st.sampled_from([1, 2, 6, 9]),
    st.sampled_from([None, -9.0, 0.0, 9.0]),
    st.sampled_from([0.0, 0.3, 1.0]),
    st.booleans(),
    st.integers(0, 99),
)
def test_any_small_run_has_a_report_and_a_prediction(
    tmp_path_factory, kinds, dim, count, limit, failing, has_cases, seed
):
    names, rng = [f"f{place}" for place in range(dim)], np.random.default_rng(seed)
    cases = {"calm": {"load": 1}, "gust": {"load": 2}} if has_cases else {}
    problem = Problem(
        variables={"x": Real(0, 1)} | {name: KINDS[name] for name in sorted(kinds)},
        cases=cases or None,
        derived={name: f"{'max' * has_cases}(raw_{name})" for name in [*names, "c"]},
        objectives=names,
        constraints={} if limit is None else {"c": f"<= {limit}"},
    )
    optimiser = Optimiser(problem, evaluations=500, out=tmp_path_factory.mktemp("small") / "o")
    for _ in range(count):
        design = {name: kind.at(rng.random()) for name, kind in problem.variables.items()}
        fails = rng.random() < failing
        for case in cases.values() or [{}]:
            outputs = {f"raw_{name}": rng.normal() for name in [*names, "c"]}
            optimiser.tell(design | case, None if fails else outputs)
    result = optimiser.result()
    if not result.ids:
        for attempt in (lambda: report_of(result), lambda: result.predict(design)):
            with pytest.raises(InputError, match="no result"):
                attempt()
        return
    page = report_of(result, baseline=result.ids[-1])
    assert ("INFEASIBLE" in page) != result.feasible and not re.search(r"<b>|\bnan\b", page)
    found = result.predict(design)
    assert all(found[name].low <= found[name].mean <= found[name].high for name in names)
    assert 0 <= found.feasibility <= 1 and 0 <= (found.predicted_yield or 0) <= 1
