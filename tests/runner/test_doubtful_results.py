"""A result that could mean two things is refused or explained, and every reader sees the same."""

import sys
from pathlib import Path

import numpy as np
import pytest

from helpers import pisa
from pisa_emo import InputError, Integer, Optimiser, PisaError, Problem, Result, resume, run
from pisa_emo.asking import commands
from pisa_emo.asking.ask_tell_run import AskTellRun, OptimiserSettings
from pisa_support.tables.sheets import Reading

PLAIN = 'variables.x = [0, 1]\nobjectives.a = "min"\n'
NOISY = PLAIN + "evaluator.noisy = true\n"
HOURS = """
variables.x = [0, 1]
derived.rest = "1 - x"
derived.cost = "2 * hours"
objectives.cost = "min"
constraints.rest = ">= 0"
objectives.a = "min"
"""


def tell(text, correct=False):
    Path("told.csv").write_text(text)
    opened = AskTellRun(Path("lab"), OptimiserSettings("p.toml", None, [], [], []))
    return "\n".join(commands.tell(opened, Path("told.csv"), Reading(), correct, Path("lab")))


def logged(name="a"):
    return [design[name] for design in Result.load("lab").all_designs]


def test_a_correcting_table_loses_no_replicate():
    Path("p.toml").write_text(NOISY)
    tell("x,a\n0.5,1\n0.5,3\n", correct=True)
    assert logged() == [1, 3]
    assert "0 results told, 2 known already" in tell("x,a\n0.5,1\n0.5,3\n", correct=True)
    tell("x,a\n0.5,1\n0.5,4\n0.5,7\n", correct=True)
    assert logged() == [1, 4, 7]


@pytest.mark.parametrize("rows", ["0.5,9\n0.5,3\n", "0.5,cancelled\n"])
def test_one_of_several_replicates_is_changed_only_by_its_id(rows):
    Path("p.toml").write_text(NOISY)
    tell("x,a\n0.5,1\n0.5,3\n")
    with pytest.raises(InputError, match="line 2: this design has the results 1, 2; give the id"):
        tell(f"x,a\n{rows}", correct=True)
    tell("id,a\n1,9\n", correct=True)
    assert logged() == [9, 3]


def test_a_row_withdraws_the_replicate_that_it_shows_and_no_other():
    Path("p.toml").write_text(NOISY)
    tell("x,a\n0.5,1\n0.5,3\n")
    tell("x,a,error\n0.5,1,withdrawn\n", correct=True)
    with pytest.raises(InputError, match="no such design"):
        tell("x,a,error\n0.5,1,withdrawn\n", correct=True)
    assert logged() == [3]


@pytest.mark.parametrize("correct", [False, True])
def test_two_rows_with_one_id_must_agree(correct):
    Path("p.toml").write_text(PLAIN)
    tell("x,a\n0.5,1\n")
    with pytest.raises(InputError, match=r"line 3: an earlier row gives a = 1\.0 for design 1"):
        tell("id,a\n1,1\n1,2\n", correct)
    assert "2 known already" in tell("id,a\n1,1\n1,1.0\n", correct)


def test_a_told_value_that_its_formula_overrules_is_named():
    Path("p.toml").write_text(HOURS)
    assert "by its formula" not in tell("x,rest,a,cost\n0.333,0.67,5,10\n")
    said = tell("id,hours\n1,7\n")
    assert "cost = 14.0 by its formula, not 10.0" in said and "told later" not in said
    assert "by its formula" not in tell("id,hours\n1,7\n")
    with pytest.raises(InputError, match="correct what it is computed from: hours"):
        tell("id,cost\n1,99\n", correct=True)
    assert "cost = 16.0 by its formula, not 14.0" in tell("id,hours,cost\n1,8,14\n", correct=True)
    said = tell("x,rest,a\n0.25,0.5,1\n")
    assert "rest = 0.75 by its formula, not 0.5" in said and "hours, which can be told" in said
    assert logged("cost") == [16, None]


@pytest.mark.parametrize("more", [{}, {"n": Integer(0, 3)}])
def test_zero_is_one_value_whatever_its_sign(more):
    optimiser = Optimiser(Problem(variables={"x": (-1, 1)} | more, objectives=["a"]))
    optimiser.tell({"x": -0.0} | dict.fromkeys(more, 1), 1)
    with pytest.raises(InputError, match="correct=True"):
        optimiser.tell({"x": 0.0} | dict.fromkeys(more, 1), 2)


def test_wrong_arguments_of_an_optimiser_are_named():
    optimiser = Optimiser(Problem(variables={"x": (0, 1)}, objectives=["a"]), selector="nsga2")
    designs = optimiser.ask(np.int64(2))
    assert len(designs) == 2
    for call in (
        lambda: optimiser.tell(designs, 1),
        lambda: optimiser.cancel(1),
        lambda: optimiser.ask(fix=["x"]),
    ):
        with pytest.raises(InputError, match="is one dict of variables, not"):
            call()
    assert "--pending gives none" in pisa("ask", "lab", "--pending", "--fix", "x=1", status=2)


def test_a_failure_under_another_load_does_not_come_back_as_a_result():
    Path("solver.py").write_text("import sys\nprint('sag =', sys.argv[1])\nprint('hum = nan')\n")
    text = f"""
variables.t = [1, 5]
derived.load = "100 * t"
objectives.sag = "min"
evaluator.command = '"{Path(sys.executable).as_posix()}" -S solver.py {{load}}'
"""
    Path("p.toml").write_text(text + 'objectives.hum = "min"\n')
    with pytest.raises(PisaError, match="all 2 evaluations"):
        run("nsga2", "p.toml", alpha=2, evaluations=8, out="o")
    with pytest.raises(PisaError, match="all 6 evaluations"):
        resume("o")
    Path("p.toml").write_text(text.replace("100", "500"))
    for _ in range(2):
        resume("o", evaluations=2)
        loads = [design["sag"] / design["t"] for design in Result.load("o").all_designs]
        assert loads == pytest.approx([500, 500])
    assert Path("o/evaluations.jsonl").read_text("utf-8").count('"format"') == 2


def test_a_warm_start_that_was_vouched_for_is_extended_without_a_false_account():
    Path("model.py").write_text(source := "def f(x, y):\n    return x, 1 - x + y\n")
    Path("p.toml").write_text(
        PLAIN + 'variables.y = [0, 1]\nobjectives.b = "min"\nevaluator.python = "model.py:f"\n'
    )
    run("nsga2", "p.toml", alpha=4, evaluations=12, out="o")
    Path("model.py").write_text(f"# A remark.\n{source}")
    first, whole = (
        resume("o", same_model=True, warm_start_in=out, evaluations=budget)
        for out, budget in (("short", 8), ("long", 20))
    )
    assert any("12 of 12 results kept" in note for note in first.notes)
    extended = resume("short", evaluations=20)
    assert not any("set aside" in note for note in extended.notes)
    assert extended.designs == whole.designs


def test_a_failure_in_a_removed_case_leaves_the_designs_other_cases_standing():
    def problem(*loads):
        cases = {f"load{load}": {"load": load} for load in loads}
        goals = {"derived": {"worst": "max(sag)"}, "objectives": ["worst"]}
        return Problem(variables={"x": (0, 1)}, cases=cases, **goals)

    optimiser = Optimiser(problem(1, 2), out="lab")
    for load in (1, 2):
        optimiser.tell({"x": 0.5, "load": load}, None)
    assert Optimiser(problem(2, 3), out="lab").result().failed == Result.load("lab").failed == 1
