"""What a user changes is applied or refused, and never passed over."""

from collections import Counter
from pathlib import Path

import pytest

from helpers import pisa, rows_of, text_of
from pisa_emo import InputError, Integer, Optimiser, Problem, Result, pick, run
from pisa_emo.asking import commands
from pisa_emo.asking.ask_tell_run import AskTellRun, OptimiserSettings
from pisa_emo.launch.resuming import is_complete
from pisa_models.history.folder import open_history
from pisa_support.tables.sheets import Reading

PEAK = 'variables.k = [0, 3]\nderived.peak = "max(heat)"\nobjectives.peak = "min"\n'
FIT = """
variables.k = [0, 3]
data.measured = "measured.csv"
cases.table = "loads.csv"
derived.error = "abs(max(heat) - mean(measured.T))"
objectives.error = "min"
evaluator.python = "model.py:heat"
"""


def tell(text, correct=False):
    Path("told.csv").write_text(text)
    opened = AskTellRun(Path("lab"), OptimiserSettings("p.toml", None, [], [], []))
    return commands.tell(opened, Path("told.csv"), Reading(), correct, Path("lab"))[0]


def test_another_curve_is_a_correction_and_a_rounded_one_is_known():
    Path("p.toml").write_text(PEAK)
    tell('k,heat\n1,"[1.04, 2.5, 3.123]"\n')
    assert "1 known already" in tell('k,heat\n1,"[1.04, 2.5, 3.12]"\n')
    for other in ("[1.04, 2.5, 9]", "[1.04, 2.5]", "3.123"):
        with pytest.raises(InputError, match=r"line 2: design 1 was told heat = .*--correct"):
            tell(f'k,heat\n1,"{other}"\n')
    assert Result.load("lab").designs[0]["peak"] == 3.123
    tell('k,heat\n1,"[1.04, 2.5, 9]"\n', correct=True)
    assert Result.load("lab").designs[0]["peak"] == 9


def test_another_curve_from_python_is_refused():
    Path("p.toml").write_text(PEAK)
    optimiser = Optimiser("p.toml")
    for _ in range(2):
        optimiser.tell({"k": 1}, {"heat": [1, 2]})
    with pytest.raises(InputError, match="correct=True"):
        optimiser.tell({"k": 1}, {"heat": [1, 2.001]})


@pytest.fixture
def fitted():
    Path("p.toml").write_text(FIT)
    Path("measured.csv").write_text("T\n1\n3\n")
    Path("loads.csv").write_text("case,load\nlow,1\nhigh,2\n")
    Path("model.py").write_text("def heat(k, load):\n    return {'heat': k * load}\n")
    run("nsga2", "p.toml", alpha=4, generations=1, out="o")
    assert is_complete(Path("o")) and not open_history(Path("o")).cautions()


def test_an_edited_table_of_data_is_named_and_then_applied(fitted):
    Path("measured.csv").write_text("T\n4\n6\n")
    assert any("measured.csv has been edited" in note for note in pick("o").notes)
    assert "4 of 4 results kept" in pisa("resume", "o", "--no-plot")
    rows = rows_of("o/evaluations.csv")
    assert [float(row["error"]) for row in rows] == [abs(2 * float(row["k"]) - 5) for row in rows]
    assert len(rows) == 4 and is_complete(Path("o")) and not open_history(Path("o")).cautions()


def test_an_edited_table_of_cases_is_named(fitted):
    Path("loads.csv").write_text("case,load\nlow,1\n")
    [caution] = open_history(Path("o")).cautions()
    assert "loads.csv has been edited" in caution and not is_complete(Path("o"))


def test_a_finished_run_with_an_edited_model_is_refused_and_keeps_its_fronts(fitted):
    Path("model.py").write_text("def heat(k, load):\n    return {'heat': 10 * k * load}\n")
    front = text_of("o/front.csv")
    assert "--warm-start" in pisa("resume", "o", status=1)
    assert [text_of(path) for path in Path("o").glob("front*.csv")] == [front]


def test_an_open_optimiser_does_not_hide_an_edit_of_its_file():
    Path("p.toml").write_text(PEAK)
    optimiser = Optimiser("p.toml", out="o")
    Path("p.toml").write_text(PEAK.replace("max(", "min("))
    optimiser.cancel(optimiser.ask()[0])
    optimiser.tell({"k": 1}, {"heat": [1, 2]})
    assert any("p.toml has been edited" in note for note in pick("o").notes)


def test_a_laboratory_stays_with_the_problem_file_that_was_named_last():
    Path("lab").mkdir()
    for path, factor in (("lab/problem.toml", 2), ("second.toml", 9)):
        Path(path).write_text(
            f'variables.k = [0, 3]\nderived.cost = "{factor} * y"\nobjectives.cost = "min"\n'
        )
    Optimiser("lab/problem.toml", out="lab"), Optimiser("second.toml", out="lab")
    Path("told.csv").write_text("k,y\n1,5\n")
    pisa("tell", "lab", "told.csv")
    assert Result.load("lab").designs[0]["cost"] == 45


@pytest.mark.parametrize("selector", ["auto", "nsga2"])
def test_a_cancelled_case_does_not_have_the_others_paid_again(selector):
    problem = Problem(
        variables={"n": Integer(0, 3)},
        cases={"calm": {"load": 1}, "gust": {"load": 2}},
        derived={"worst": "max(sag)", "mass": "-n"},
        objectives=["worst", "mass"],
    )
    asked = Counter()
    for _ in range(12):
        optimiser = Optimiser(problem, selector=selector, alpha=4, out="o")
        for call in optimiser.ask(1):
            asked[call["n"], call["load"]] += 1
            if sum(count for (n, _), count in asked.items() if n == 2 == call["n"]) == 2:
                optimiser.cancel(cancelled := call)
            else:
                optimiser.tell(call, {"sag": call["n"] * call["load"]})
    assert sorted(asked.values()) == [1] * 8
    assert sorted(design["n"] for design in optimiser.result().designs) == [0, 1, 3]
    optimiser.tell(cancelled, {"sag": 2 * cancelled["load"]})
    assert (optimiser.result().evaluations, len(optimiser.result().ids)) == (8, 4)


def test_a_surrogate_writes_a_test_problems_output_file_as_plain_variation_does():
    shifts = []
    for variation in ("sbx", "surrogate"):
        options = {"variation": variation, "outputfile": "out.txt"}
        result = run("nsga2", "zdt3", alpha=4, evaluations=8, variator_options=options)
        lines = [[*map(float, line.split()[1:])] for line in text_of("out.txt").splitlines()]
        best = result.designs[0]
        [own] = {tuple(line[:2]) for line in lines if line[2:] == [*best.values()][2:]}
        shifts.append([own[0] - best["f1"], own[1] - best["f2"]])
    assert shifts[1] == pytest.approx(shifts[0]) and shifts[0][1] > 0
