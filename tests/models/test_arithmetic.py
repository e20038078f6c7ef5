"""Formulas for one design against those on arrays, the functions of curves, and `[data]`."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import log_of, pisa
from pisa_emo import Command, InputError, PisaError, Problem, Result, resume, run
from pisa_models.problem.arithmetic import ARGUMENTS
from pisa_models.problem.expressions import Expression
from pisa_models.problem.files import load_problem
from pisa_models.problem.formulas import Formulas
from pisa_models.problem.goals import operand

# Halves are exact in binary, and so few that they often tie.
HALVES = st.integers(-4, 4).map(lambda n: n / 2)
OF_EACH = [name for name, count in ARGUMENTS.items() if count == 1]
OF_ALL = [name for name, count in ARGUMENTS.items() if count is None]
OPERATORS = ["+", "-", "*", "/", "//", "%", "^", "<", "<=", ">", ">=", "==", "!=", "and", "or"]
FORMULAS = [
    *(f"{name}({one})" for name in [*OF_EACH, *OF_ALL, "-", "not "] for one in "xv"),
    *(f"{name}(x, v, 1)" for name in OF_ALL),
    *(f"{one} {sign} {other}" for sign in OPERATORS for one, other in ("xy", "vx", "vw", "v2")),
    *("atan2(v, x)", "x < v <= 1", "x if y else 2", "v if w > x else -v", "v[x]", "w[argmax(v)]"),
    *("v[sum(w > 9)]", "integral(v, w)", "interp(x, v, w)", "interp(v, v, w)"),
]


def value_of(text, **outputs):
    return Expression(text)({name: operand(value) for name, value in outputs.items()})


@pytest.mark.parametrize("length", [3, 20])
def test_many_designs_at_once_get_the_values_that_each_gets_alone(length):
    rng = np.random.default_rng(0)
    sizes = {"x": 1, "y": 1, "v": length, "w": length}
    known = {name: rng.integers(-4, 5, (40, size)) / 2 for name, size in sizes.items()}
    known["v"][:10], known["w"][:10] = rng.integers(1, 3, (2, 10, length)) / 2
    for text in FORMULAS:
        [found] = Formulas({"f": Expression(text)}, []).compute_arrays(known, ["f"])
        for row, values in enumerate(np.broadcast_to(found, (40, found.shape[-1]))):
            try:
                exact = value_of(text, **{name: own[row].tolist() for name, own in known.items()})
            except ValueError:
                assert not np.isfinite(values).all(), text
            else:
                assert values == pytest.approx(np.ravel(exact).astype(float)), text


def naive_interp(x, points):
    for (x0, y0), (x1, y1) in itertools.pairwise(points):
        if min(x0, x1) <= x <= max(x0, x1):
            return y0 if x == x0 else y0 + (y1 - y0) * (x - x0) / (x1 - x0)
    return None


@given(st.lists(st.tuples(HALVES, HALVES), min_size=2, max_size=24), st.integers(-9, 9))
def test_the_functions_of_a_curve_match_naive_ones(points, quarters):
    xs, ys = map(list, zip(*points, strict=True))
    area = sum((x1 - x0) * (y0 + y1) / 2 for (x0, y0), (x1, y1) in itertools.pairwise(points))
    expected = {
        "integral(xs, ys)": area,
        "rms(ys)": math.sqrt(sum(y * y for y in ys) / len(ys)),
        "argmax(ys)": ys.index(max(ys)),
        "xs[argmin(ys)]": xs[ys.index(min(ys))],
        "count(ys > 0)": sum(y > 0 for y in ys),
        "count(xs == ys)": sum(x == y for x, y in points),
        "len(xs)": len(xs),
    }
    assert {text: value_of(text, xs=xs, ys=ys) for text in expected} == pytest.approx(expected)
    if (y := naive_interp(quarters / 4, points)) is None:
        with pytest.raises(ValueError, match="lies outside the curve, which runs from"):
            value_of("interp(x, xs, ys)", x=quarters / 4, xs=xs, ys=ys)
    else:
        assert value_of("interp(x, xs, ys)", x=quarters / 4, xs=xs, ys=ys) == pytest.approx(y)


def test_a_curve_may_end_a_rounding_error_short():
    assert value_of("interp(1, t, y)", t=[0, 0.9999999999], y=[0, 5]) == 5
    with pytest.raises(ValueError, match="outside"):
        value_of("interp(1, t, y)", t=[0, 0.999999], y=[0, 5])


@pytest.mark.parametrize("text", ["y - z", "integral(y, z)", "interp(0, y, z)", "interp(1, 1, 1)"])
@pytest.mark.parametrize("length", [3, 20])
def test_curves_must_be_equally_long(text, length):
    with pytest.raises(ValueError, match=r"differ in length|as many xs as ys"):
        value_of(text, y=[0.0] * length, z=[0.0] * (length + 1))


@pytest.mark.parametrize(
    "text", ["max(y)", "argmin(y)", "count(y != 0)", "max(0, y[1])", "y[1] > 0"]
)
@pytest.mark.parametrize("length", [3, 20])
@pytest.mark.parametrize("hole", ["nan", None])
def test_a_missing_point_never_becomes_a_number(text, length, hole):
    with pytest.raises(ValueError, match=r"no (finite )?number"):
        value_of(text, y=[1.0, hole, *[2.0] * (length - 2)])


def test_a_design_whose_curve_falls_short_fails_and_says_why():
    problem = Problem(
        lambda x: {"lift": [0, x], "drag": [1, 2]},
        variables={"x": (0, 1)},
        derived={"cruise": "interp(0.5, lift, drag)"},
        objectives=["cruise"],
    )
    run("nsga2", problem, alpha=10, generations=1, out="o")
    failed = [entry for entry in log_of("o") if entry["status"] == "failed"]
    assert failed and failed == [entry for entry in log_of("o") if entry["design"]["x"] < 0.5]
    assert all("0.5 lies outside the curve" in entry["error"] for entry in failed)


def test_a_mean_of_four_rows_does_not_pass_for_one_of_five():
    Path("polar.txt").write_text("  CL    CD\n ---- ----\n" + "  0.2  0.005\n" * 4)
    Path("p.toml").write_text(
        '[variables]\nx = [0, 1]\n[objectives]\ncd = "min"\n'
        '[outputs]\ncd = { column = "CD", take = "mean", rows = 5 }\n'
        '[evaluator]\ncommand = "cat polar.txt"\ninput = "json"\n'
    )
    assert "it has 4 rows, but rows = 5" in pisa("try", "p.toml", status=1)


def fit(table, formula="rms(x * m.t - m.y)", evaluate=None, **derived):
    options = {"variables": {"x": (0, 3)}, "objectives": ["e"], "data": {"m": table}}
    return Problem(evaluate, derived={"e": formula, **derived}, **options)


@pytest.mark.parametrize(
    "saved",
    [
        b"t,y,note\n0,1.5,first\n0.5,-2.25,\n",
        b"\xef\xbb\xbft;y\r\n0;1,5\r\n0,5;-2,25\r\n;\r\n",
        b"Rig 2, Monday\n\nT [s],Y [V]\n0,1.5\n0.5,-2.25\n",
        b"# t  y\n0  1.5E+00\n5e-1  -2.25\n",
        "y\tt\n1.5\t0\n−2.25\t0.5\n".encode("utf-16"),
    ],
)
def test_a_table_beside_the_problem_file_is_read_as_people_save_it(saved):
    Path("lab").mkdir(), Path("lab/m.csv").write_bytes(saved)
    Path("lab/p.toml").write_text(
        '[variables]\nx = [0, 3]\n[data]\nm = "m.csv"\n'
        "[derived]\ne = \"rms(x * m.t - m['y'])\"\n[objectives]\ne = 'min'\n"
    )
    problem = load_problem(Path("lab/p.toml"), needs_model=False)
    assert problem.description()["data"] == {"m": {"t": [0, 0.5], "y": [1.5, -2.25]}}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("t,yy\n0,1\n", "no column 'y'; did you mean 'yy'"),
        ("t,y\n0,1\n1,\n2,3\n", "line 3: '' is not a finite number, in the column 'y'"),
        ("t,y\n", "no rows"),
        ({"t": [0, 1]}, "no column 'y'"),
        *[({"t": [0], "y": y}, "finite numbers") for y in ([], 1, [[1]], ["one"], [math.nan])],
        ([0, 1], "name a file"),
        (Path("absent.csv"), "absent.csv"),
    ],
)
def test_a_doubtful_table_is_refused(table, message):
    if isinstance(table, str):
        Path("m.csv").write_text(table)
    with pytest.raises(InputError, match=f"'m': .*{message}"):
        fit("m.csv" if isinstance(table, str) else table)


def test_a_formula_names_a_column_and_not_the_table():
    with pytest.raises(InputError, match="one of its columns"):
        fit({"y": [1]}, "rms(x - m)")


def test_a_run_keeps_its_data_and_new_data_costs_no_evaluation():
    def problem():
        return fit("m.csv", "rms(y - m.y)", lambda x: {"y": [x, 2 * x]})

    Path("m.csv").write_text("y\n1\n2\n")
    first = run("nsga2", problem(), alpha=20, generations=1, out="o").designs
    Path("m.csv").write_text("y\n2\n4\n")
    assert Result.load("o").designs == first and first[0]["x"] == pytest.approx(1, abs=0.3)
    result = resume("o", problem())
    assert len(log_of("o")) == 20 and result.best.designs[0]["x"] == pytest.approx(2, abs=0.3)


@pytest.mark.parametrize("keys", [{"input": "json"}, {"template": "deck.tpl"}])
def test_a_command_gets_a_measured_column_and_its_results_hold_only_for_that(keys):
    def problem(times):
        command = Command("cat" if "input" in keys else "cat deck", **keys)
        return fit({"t": times}, "x + sum(times)", command, times="2 * m.t")

    Path("deck.tpl").write_text("{times:.1f}\n")
    run("nsga2", problem([0.5, 1.5]), alpha=4, generations=1, out="o")
    assert {entry["status"] for entry in log_of("o")} == {"ok"}
    assert resume("o", problem([0.5, 1.5]), generations=2).evaluations == 8
    with pytest.raises(PisaError, match="would be set aside"):
        resume("o", problem([0.5, 2.5]), generations=3)
