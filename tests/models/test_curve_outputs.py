"""Curves, from a command's output and from a laboratory's table."""

import json
import time
from pathlib import Path

import pytest

from helpers import pisa, rows_of
from pisa_emo import InputError, Problem, Result, run
from pisa_models.simulators.answers import Answer
from pisa_models.simulators.reading.rule import make_rule

HEADING = "Index   time     y    \n------------------\n"
PAGES = f"Transient\n{HEADING}0\t0.0\t1.0\t\n1\t0.1\t2.5\t\n\f\n{HEADING}2\t0.2\t-3\t\n\ndone\n"
TABLE = "t y\n0 1\n1 2.5\n2 -3\n"
ALL = {"take": "all"}


def read(text, **keys):
    return Answer(text, {"y": make_rule(keys)}, ["y"]).values()["y"]


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (TABLE, ALL | {"rows": 3}),
        (TABLE, ALL | {"column": -1}),
        (TABLE.replace(" ", ","), ALL | {"column": "y"}),
        (PAGES, ALL | {"column": "y"}),
        (PAGES, ALL | {"after": "Transient", "column": 3}),
        (PAGES, ALL | {"after": "Index", "column": 3, "block": "all"}),
        (f"Run\nt y\n0 7\n1 7\nRun\n{TABLE}", ALL | {"after": "Run", "column": 2, "block": 2}),
        (f"Run\n{TABLE}\nt y\n0 7\n", ALL | {"after": "Run", "column": 2}),
        ("step 1: y = 1\nstep 2: y = 2.5\nstep 3: y = -3\n", ALL),
        ("<1> <2.5> <-3>\n", ALL | {"pattern": "<(.*?)>"}),
        ("1\n2.5\n-3\n", ALL),
        ('{"y": 1}\n{"y": 2.5}\n{"y": -3}\n', ALL),
        ('{"y": [7, 7]}\n{"y": [1, 2.5, -3]}\n', {}),
        ('{"y": [7, 7]}\n{"y": [1, 2.5, -3]}\n', ALL | {"rows": 3}),
    ],
)
def test_a_curve_is_read_whole(text, keys):
    assert read(text, **keys) == [1, 2.5, -3]


@pytest.mark.parametrize(
    ("text", "keys", "reason"),
    [
        (TABLE.replace("2.5", "NaN"), ALL, "point 2 of the curve (the output, line 3:"),
        (TABLE.replace("2.5", "1e999"), ALL, "line 3"),
        (TABLE.replace("2.5", "*****"), ALL | {"column": 2}, "line 3"),
        (PAGES.replace("\t2.5", ""), ALL | {"column": "y"}, "line 5"),
        ('{"y": [1, null, 3]}\n', {}, "point 2"),
        ('{"y": [[1, 2], [3, 4]]}\n', {}, "point 1"),
        ('{"top": {"y": [1, 2]}, "side": {"y": [3, 4]}}\n', {}, 'label = "top.y" or "side.y"'),
        (TABLE + TABLE, ALL | {"column": "y"}, "a second table"),
        (PAGES, ALL | {"after": "Index", "column": 3}, '"all" to join them'),
        ("y a y b\n1 2 1 3\n2 4 2 5\n", ALL | {"column": "y"}, "give its number"),
        *[(TABLE, {"take": t, "rows": 4}, "3 rows, but rows = 4") for t in ("all", "mean", "last")],
        (TABLE, {"column": [1, 2], "take": "max", "rows": 6}, "3 rows"),
        ('{"y": [1, 2]}\n', ALL | {"rows": 3}, "2 rows"),
    ],
)
def test_a_doubtful_curve_is_not_read(text, keys, reason):
    assert reason in read(text, **keys).reason


@pytest.mark.parametrize(
    "keys", [{"rows": 3}, ALL | {"rows": 0}, ALL | {"rows": "3"}, ALL | {"column": [1, 2]}]
)
def test_senseless_keys_are_refused(keys):
    with pytest.raises(InputError, match=r"rows|several columns"):
        make_rule(keys)


@pytest.mark.slow
@pytest.mark.parametrize("page", [HEADING + "{0}\t0.5\t{0}.5\n", "y = {0}.5\n", "{0}.5\n"])
def test_reading_takes_linear_time(page):
    seconds = []
    for count in (3_000, 30_000):
        text, started = "".join(map(page.format, range(count))), time.process_time()
        assert read(text, take="all") == [row + 0.5 for row in range(count)]
        seconds.append(time.process_time() - started)
    assert seconds[1] < 30 * seconds[0]


def test_long_curves_of_any_length_are_shown_briefly():
    problem = Problem(
        lambda design: {"y": [design["x"]] * int(10_000 * (1 + design["x"]))},
        variables={"x": (0, 1)},
        derived={"top": "max(y)", "twice": "2 * y"},
        objectives=["top"],
    )
    run("nsga2", problem, alpha=10, generations=2, out="o")
    pisa("view", "o")
    design = Result.load("o").all_designs[0]
    assert len(design["y"]) == int(10_000 * (1 + design["x"]))
    assert rows_of("o/evaluations.csv")[0]["y"].startswith(f"{len(design['y']):,} values: ")
    assert Path("o/view.html").read_text("utf-8").count(repr(design["x"])) < 10


@pytest.mark.parametrize(
    ("table", "outcome"),
    [
        ("id,y,z\n1,0.5 1.5 2 3 4,1 000\n", [0.5, 1.5, 2, 3, 4]),
        ('id,y,z\n1,"[100, 200, 300]",1000\n', [100, 200, 300]),
        ("id;y;z\n1;0,5 1,25;1000\n", [0.5, 1.25]),
        ("id,y,z\n1,100 200 300,1\n", "may separate points or thousands"),
        ("id,y,z\n1,1 nan 3,1\n", "line 2: 'nan' is not a finite number"),
        ('id,y,z\n1,"[1, null]",1\n', "line 2, in the column 'y': 'null'"),
    ],
)
def test_a_curve_is_told_in_one_cell(table, outcome):
    Path("p.toml").write_text(
        '[variables]\nx = [0, 1]\n[derived]\ntop = "max(y) + z"\n[objectives]\ntop = "min"\n'
    )
    Path("told.csv").write_text(table)
    pisa("ask", "lab", "--problem", "p.toml", "--count", 1)
    if isinstance(outcome, str):
        assert outcome in pisa("tell", "lab", "told.csv", status=2)
    else:
        pisa("tell", "lab", "told.csv")
        [row] = rows_of("lab/evaluations.csv")
        assert json.loads(row["y"]) == outcome and float(row["top"]) == max(outcome) + 1000
