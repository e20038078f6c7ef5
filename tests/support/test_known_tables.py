"""Any tool's table as known designs and known results."""

from pathlib import Path

import numpy as np
import pytest

from helpers import pisa_run, rows_of
from pisa_emo import Binary, Choice, InputError, Integer, Permutation, Problem, Real
from pisa_models.campaign.starts import read_known
from small_models import read_starts


def problem(variables=None, objectives=("a", "b"), constraints=None):
    variables = variables or {"x": Real(0, 1), "y": Real(0, 1)}
    return Problem(
        lambda design: None, variables=variables, objectives=objectives, constraints=constraints
    )


def known(text, name="known.txt", **parts):
    Path(name).write_text(text)
    rows, notes = read_known(Path(name), problem(**parts))
    return [(row.design, row.outputs) for row in rows], "\n".join(notes)


XY = {"x": 0.25, "y": 0.5}
OPTUNA = """\
,number,values_0,values_1,params_x,params_y,system_attrs_constraints,state
0,0,3,4,0.25,0.5,"(-1.0,)",COMPLETE
1,1,1,1,0.75,0.5,"(2.0,)",COMPLETE
2,2,,,0.1,0.1,,FAIL
3,3,,,0.2,,,RUNNING
4,4,0,0,7.0,0.5,"(-1.0,)",COMPLETE
"""


@pytest.mark.parametrize(
    ("text", "outputs"),
    [
        ("# x y a b\n0.25 0.5 3 4\n", {"a": 3, "b": 4}),
        ("# Title\n# B [kg], Y, X (m)\n4,0.5,0.25\n", {"b": 4}),
        ("note;x;y;a;note\n#1;0,25;0,5;n/a;new\n", {}),
        ("0.25 0.5\n", {}),
        ("%eval_id interface y x obj_fn_1 obj_fn_2\n1 NO_ID 0.5 0.25 3 4\n", {"a": 3, "b": 4}),
        ("%eval_id interface x y b a\n1 NO_ID 0.25 0.5 4 3\n", {"a": 3, "b": 4}),
        ("values_b,values_a,params_y,params_x\n4,3,0.5,0.25\n", {"a": 3, "b": 4}),
        ('{"X": [[0.25, 0.5]], "F": [[3, 4]]}', {"a": 3, "b": 4}),
        ("# Variables = 2\n# Objectives = 2\n0.25 0.5 3 4\n#\n", {"a": 3, "b": 4}),
        ("x,y,a,b,status\n0.25,0.5,3,4,ok\n0.1,0.1,0,0,crashed\n", {"a": 3, "b": 4}),
        ("x,y,a,b,g1\n0.25,0.5,3,4,7\n", {}),
    ],
)
def test_designs_and_their_outputs(text, outputs):
    assert known(text)[0] == [(XY, outputs)]


def test_an_infeasible_row_stays_only_if_the_problem_can_see_why():
    rows, notes = known(OPTUNA, constraints={"c": "<= 0"})
    assert [outputs for _, outputs in rows] == [{"a": 3, "b": 4, "c": -1}, {"a": 1, "b": 1, "c": 2}]
    assert all(word in notes for word in ("'FAIL' (line 4)", "RUNNING", "'x' does not fit"))
    rows, notes = known(OPTUNA, constraints={"c": "<= 250"})
    assert rows == [(XY, {"a": 3, "b": 4})] and "infeasible" in notes


def test_a_negated_objective_is_not_taken():
    Path("VAR.csv").write_text("0.25,0.5\n")
    rows, notes = known("3,-4\n", "FUN.csv", objectives={"a": "min", "b": "max"})
    assert rows == [(XY, {"a": 3})] and "f2 is not taken for b" in notes


def test_made_up_headings_are_not_matched_with_the_users_names():
    variables = {"x2": Real(0, 1), "x0": Real(0, 1)}
    text = '{"X": [[0.25, 0.5]], "F": [[3, 4]]}'
    rows, _ = known(text, variables=variables, objectives=["f0", "f1"])
    assert rows == [({"x2": 0.25, "x0": 0.5}, {"f0": 3, "f1": 4})]


def test_every_kind_of_variable():
    variables = {"n": Integer(1, 9), "on": Binary(), "k": Choice(["max", 2.5])}
    variables["order"] = Permutation([0, 1, 2])
    rows, _ = known('k,n,on,order\n2.50,3.0,True,"[2, 0, 1]"\nMAX,4,0,0 1 2\n', variables=variables)
    assert [list(design.values()) for design, _ in rows] == [
        [3, True, 2.5, [2, 0, 1]],
        [4, False, "max", [0, 1, 2]],
    ]
    rows, _ = known("0 1 2\n2 1 0\n", "VAR.tsv", variables={"order": variables["order"]})
    assert [design["order"] for design, _ in rows] == [[0, 1, 2], [2, 1, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.1 0.2 0.3 0.4\n", "add a header with x, y"),
        ("x,z\n0.1,0.2\n", "add a header with y"),
        ("x;y\n1.000;0\n", "line 2: .* save it without thousands separators"),
        ("x,y,status\n0,0,failed\n", "no design to start from"),
    ],
)
def test_refusals_name_no_flag_of_another_command(text, message):
    with pytest.raises(InputError, match=message) as caught:
        known(text)
    assert " --" not in str(caught.value)


def test_of_too_many_the_best_are_taken():
    values = np.linspace(0, 1, 9)
    np.savetxt("k.txt", np.c_[values, values, -values, -values], header="x y a b")
    assert [start["x"] for start in read_starts(Path("k.txt"), problem(), 2)] == [1, 0.875]
    np.savetxt("k.txt", np.c_[values, values], header="x y")
    with pytest.raises(InputError, match="9 designs, but the initial population takes 1 to 2"):
        read_starts(Path("k.txt"), problem(), 2)


def test_a_run_starts_from_a_study_and_says_so_once():
    Path("trials.csv").write_text(OPTUNA)
    Path("p.toml").write_text(
        "[variables]\nx = { low = 0, high = 1 }\ny = { low = 0, high = 1 }\n"
        '[objectives]\na = "min"\nb = "min"\n[evaluator]\ncommand = "echo {x} {y}"\n'
    )
    options = "--alpha", 2, "--generations", 1, "-v", "initial=trials.csv", "--out", "o"
    assert pisa_run("nsga2", "p.toml", *options).count("state is 'FAIL'") == 1
    assert [rows_of("o/evaluations.csv")[0][name] for name in "xy"] == ["0.25", "0.5"]
