"""A run with one objective: its best design, its progress, and its fit."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from helpers import pisa, rows_of
from pisa_assessment.fits import fits_of
from pisa_emo import Problem, run

T, Y = [1.0, 2.0, 4.0], [2.0, 4.0, 8.0]
FILE = """\
[variables]
x = [0, 1]
[objectives]
gain = "{way}"
[constraints]
heat = "<= {limit}"
[evaluator]
command = "echo gain = {{x}}, heat = {{x}}"
"""


def summary(way="max", limit=0.7):
    Path("p.toml").write_text(FILE.format(way=way, limit=limit))
    return pisa("run", "auto", "p.toml", "--evaluations", 12, "--out", "o")


@pytest.mark.parametrize(("way", "choose"), [("min", min), ("max", max)])
def test_every_command_gives_the_best_design(way, choose):
    texts = summary(way), pisa("status", "o"), pisa("pick", "o")
    feasible = [row for row in rows_of("o/evaluations.csv") if row["status"] == "ok"]
    best = choose(feasible, key=lambda row: float(row["gain"]))
    for text in texts:
        assert "The best design" in text and re.search(rf"\bid +{best['id']}\b", text)
        assert (
            "  x " in text and "  heat " in text and f"{float(best['gain']):.4g} after 12" in text
        )
        assert not re.search(r"knee|hypervolume|(front|dominated)\b(?!\.)", text)
    assert json.loads(pisa("status", "o", "--json"))["best"]["values"]["x"] == float(best["x"])


def test_with_nothing_feasible_the_least_violating_is_shown():
    text = summary(limit=-1)
    assert "NO FEASIBLE DESIGN" in text and "  violation " in text and "best design" not in text
    assert json.loads(pisa("status", "o", "--json"))["best"] is None


@pytest.mark.parametrize(
    ("shift", "way", "scale"), [(0, "min", "log"), (-1, "min", "linear"), (99, "max", "linear")]
)
def test_the_plot_follows_the_best_so_far(shift, way, scale):
    problem = Problem(
        lambda design: [design["x"] ** 4 + shift], variables={"x": (0, 1)}, objectives={"f": way}
    )
    result = run("nsga2", problem, alpha=10, generations=4)
    [axes], values = result.plot().axes, [design["f"] for design in result.all_designs]
    assert axes.get_yscale() == scale and axes.lines[0].get_xdata()[-1] == len(values)
    for count, value in axes.lines[0].get_xydata():
        assert value == (min if way == "min" else max)(values[: int(count)])


def fitted(**derived):
    problem = Problem(
        lambda d: {"t": [0, 3, 5], "v": [0, 3 * d["a"], 5 * d["a"]], "y": d["a"] * np.array(T)},
        variables={"a": (1, 3)},
        data={"m": {"t": T, "y": Y, "sigma": [1, 1, 2]}},
        derived=derived,
        objectives=["e"],
    )
    result = run("nsga2", problem, alpha=4, generations=1)
    best = result.pick()
    return fits_of(result.evaluation_history, best["id"]), best["a"]


@pytest.mark.parametrize(
    ("derived", "x_label", "xs", "times"),
    [
        ({"e": "rms(y - m.y)"}, "point", [1, 2, 3], T),
        ({"r": "(m.y - y) / m.sigma", "e": "rms(r) + max(r)"}, "point", [1, 2, 3], T),
        ({"e": "rms(log(y) - log(m.y))"}, "point", [1, 2, 3], T),
        ({"e": "rms(a + a * (m.t - a / a) - m.y)"}, "m.t", T, T),
        ({"at": "interp(m.t, t, v)", "e": "rms(at - m.y)"}, "m.t", [1, 2, 3, 4], [1, 2, 3, 4]),
    ],
)
def test_a_fit_is_found_however_it_is_written(derived, x_label, xs, times):
    [fit], a = fitted(**derived)
    assert (fit.x_label, fit.y_label, fit.data[1].tolist()) == (x_label, "m.y", Y)
    assert fit.model == pytest.approx(np.array([xs, a * np.array(times)]))


@pytest.mark.parametrize("formula", ["max(y) - max(m.y)", "sum(y * m.y)", "a + rms(m.y - m.t)"])
def test_other_uses_of_data_are_no_fit(formula):
    assert fitted(e=formula)[0] == []
