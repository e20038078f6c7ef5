"""Corrections, withdrawals, partial results and designs that were made otherwise."""

import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from helpers import log_of, pisa, rows_of, text_of
from pisa_emo import Choice, InputError, Integer, Optimiser, Problem, Real, Result, pick
from pisa_emo.asking import commands
from pisa_emo.asking.ask_tell_run import AskTellRun, OptimiserSettings
from pisa_support.tables.sheets import Reading

LAB = """
[variables]
resin = { low = 30, high = 60, step = 0.5 }
heat = [20, 90]
mould = { options = ["cast iron", "wood"] }
[derived]
filler = "100 - resin"
[objectives]
strength = "max"
cost = "min"
"""


@pytest.fixture
def asked():
    Path("lab").mkdir(), Path("lab/problem.toml").write_text(LAB)
    pisa("ask", "lab", "-n", 4, "--evaluations", 6)
    return rows_of("lab/asked-1.csv")


def tell(text, correct=False):
    Path("t.csv").write_text(text)
    run = AskTellRun(Path("lab"), OptimiserSettings(None, None, [], [], []))
    return "\n".join(commands.tell(run, Path("t.csv"), Reading(), correct, Path("lab")))


def table():
    return {row["id"]: row for row in rows_of("lab/evaluations.csv")}


@pytest.mark.slow
def test_a_typing_error_is_corrected_and_a_result_withdrawn(asked):
    assert [float(row["filler"]) for row in asked] == [100 - float(row["resin"]) for row in asked]
    tell("id,strength,cost\n1,612,3\n2,50,4\n")
    for row in ("1,61.2,3", "2,withdrawn,", "2,failed,"):
        with pytest.raises(InputError, match="--correct"):
            tell(f"id,strength,cost\n{row}\n")
    Path("t.csv").write_text("id,strength,cost\n1,61.2,\n2,withdrawn,\n")
    assert "1 result told, 1 withdrawn" in pisa("tell", "lab", "t.csv", "--correct")
    assert [(row["strength"], row["cost"]) for row in table().values()] == [("61.2", "3.0")]


@pytest.mark.slow
def test_one_output_now_another_later_and_a_cancelled_design_frees_the_budget(asked):
    assert "2 left" in tell("id,strength\n2,55\n") and table()["2"]["status"] == "pending"
    assert "3 pending, 3 left" in tell("id,strength,cost\n3,Cancelled,\n")
    pisa("ask", "lab", "--pending")
    assert [row["strength"] for row in rows_of("lab/asked-1-2.csv")] == ["", "55.0", ""]
    tell("id,cost,viscosity\n2,7,0.25\n")
    assert [table()["2"][k] for k in ("status", "strength", "cost")] == ["ok", "55.0", "7.0"]
    pisa("ask", "lab", "-n", 9)
    assert [row["id"] for row in rows_of("lab/asked-5.csv")] == ["5", "6", "7"]
    Path("lab/problem.toml").write_text(LAB + '[constraints]\nviscosity = "<= 0.2"\n')
    assert Optimiser(out="lab").result().designs[0]["violation"] == pytest.approx(0.25)


def test_a_design_is_logged_as_it_was_made_also_when_its_sheet_comes_again(asked):
    made = float(asked[3]["resin"]) + 0.2
    assert "design 4 is logged as it was made" in tell(f"id,resin,strength,cost\n4,{made},50,4\n")
    for resin in (made, asked[3]["resin"]):
        assert "1 known already" in tell(f"id,resin,strength,cost\n4,{resin},50,4\n")
    assert (float(table()["4"]["resin"]), float(table()["4"]["filler"])) == (made, 100 - made)
    assert pick("lab").designs[0]["id"] == "4"


def test_a_row_without_an_id_goes_to_a_pending_design_only_beyond_doubt(asked):
    def row(design, digits):
        mould = design["mould"].replace(" ", "\u00a0")
        return f"{design['resin']},{float(design['heat']):.{digits}f},{mould},1,1\n"

    tell("resin,heat,mould,strength,cost\n" + row(asked[0], 2) + row(asked[1], 0))
    assert table()["1"]["heat"] == asked[0]["heat"] and list(table()) == ["1", "5"]
    assert float(table()["5"]["heat"]) == round(float(asked[1]["heat"]))


@pytest.mark.slow
def test_a_refused_call_leaves_even_a_new_folder_as_it_was():
    Path("lab").mkdir(), Path("lab/problem.toml").write_text(LAB)
    Path("t.csv").write_text("resin,heat,mould,strength,cost\n40,50,wood,1,1\n40,50,clay,1,1\n")
    assert "line 3" in pisa("tell", "lab", "t.csv", status=2)
    assert "'heat' cannot be" in pisa("ask", "lab", "--fix", "heat=5", status=2)
    pisa("tell", "new", "t.csv", "--problem", "lab/problem.toml", status=2)
    assert os.listdir("lab") == ["problem.toml"] and not Path("new").exists()


@pytest.mark.slow
def test_a_refused_call_applies_neither_an_edit_nor_a_budget(asked):
    before = text_of("lab/run.json"), text_of("lab/evaluations.jsonl")
    Path("lab/problem.toml").write_text(LAB.replace("[20, 90]", "[20, 50]"))
    pisa("ask", "lab", "--evaluations", 50, "--fix", "heat=70", status=2)
    with pytest.raises(InputError, match="no design has the id 9"):
        tell("id,strength,cost\n9,1,1\n")
    assert (text_of("lab/run.json"), text_of("lab/evaluations.jsonl")) == before


@pytest.mark.parametrize("selector", ["auto", "nsga2"])
def test_a_variable_is_fixed_for_one_batch_and_the_others_suit_it(selector):
    variables = {"x": (0, 1), "y": (0, 1), "k": Choice(["p", "q"])}
    optimiser = Optimiser(
        Problem(variables=variables, objectives=["a"]), selector=selector, alpha=8
    )
    for fix in [{}] * 8 + [{"x": 0.9, "k": "q"}] * 3 + [{}]:
        for design in (designs := optimiser.ask(3, fix=fix)):
            optimiser.tell(design, (design["y"] - design["x"]) ** 2 + design["x"])
        assert len(designs) == 3 and all(design.items() >= fix.items() for design in designs)
    held = [d["y"] for d in optimiser.result().all_designs[24:33]]
    assert len(set(held)) == 9 and designs[0]["x"] != 0.9
    assert selector != "auto" or min(abs(y - 0.9) for y in held) < 0.05


def test_near_designs_far_from_zero_are_not_mixed_up():
    optimiser = Optimiser(Problem(variables={"x": (5e8, 5e8 + 10)}, objectives=["a"]))
    first, second = optimiser.ask(2)
    optimiser.tell(first, 1), optimiser.tell(first, 1), optimiser.tell({"x": 5e8 + 5}, 2)
    assert optimiser.pending == [second] and optimiser.result().evaluations == 2


@pytest.mark.slow
def test_replicates_all_count_once_and_standard_errors_are_kept():
    Path("lab").mkdir(), Path("lab/problem.toml").write_text(LAB + "[evaluator]\nnoisy = true\n")
    rows = [f"40,50,wood,{strength},3,\n" for strength in (10.4, 10, 10, 13.6)] + [
        "41,50,wood,5,1,0.5\n"
    ]
    Path("t.csv").write_text("resin,heat,mould,strength,cost,strength_se\n" + "".join(rows))
    assert "5 results told" in pisa("tell", "lab", "t.csv")
    assert "5 known already" in pisa("tell", "lab", "t.csv")
    single, mean = Result.load("lab").designs
    assert (mean["strength"], mean["count"], single["strength_se"]) == (11, 4, 0.5)


def test_a_doubtful_measurement_misleads_the_search_less():
    def best_guess(error):
        optimiser = Optimiser(Problem(variables={"x": (0, 1)}, objectives=["a"], noisy=True))
        for x in np.linspace(0, 1, 15):
            optimiser.tell({"x": x}, {"a": (x - 0.3) ** 2, "a_se": 0.01})
        optimiser.tell({"x": 0.9}, {"a": -3, "a_se": error})
        return np.median([design["x"] for design in optimiser.ask(5)])

    assert abs(best_guess(5) - 0.3) < abs(best_guess(0.01) - 0.3)


def measure(design):
    return {"p": design["n"] + design["x"], "q": 9 - design["n"] * 2 + design.get("w", 2)}


class Laboratory(RuleBasedStateMachine):
    """Against a plain list of designs with what was told of them."""

    def __init__(self):
        super().__init__()
        self.folder = tempfile.mkdtemp(dir=".")
        self.high, self.factor, self.limit, self.has_w, self.third = 5, 1, None, False, False
        self.entries = []
        self.reopen()

    def teardown(self):
        shutil.rmtree(self.folder)

    def problem(self):
        variables = {"n": Integer(0, self.high), "x": Real(0, 1, step=0.5)}
        return Problem(
            variables=variables | ({"w": Integer(1, 3, was=2)} if self.has_w else {}),
            derived={"cost": f"{self.factor} * p + x"},
            objectives={"cost": "min", "q": "min"} | ({"p": "max"} if self.third else {}),
            constraints={"p": f"<= {self.limit}"} if self.limit else {},
        )

    def whole(self, design):
        return {"n": design["n"], "x": design["x"]} | (
            {"w": design.get("w", 2)} if self.has_w else {}
        )

    def entry(self, design):
        return next((e for e in self.entries if self.whole(e["design"]) == design), None)

    @rule()
    def reopen(self):
        options = {"selector": "nsga2", "alpha": 3, "evaluations": 1000}
        self.optimiser = Optimiser(self.problem(), out=self.folder, **options)

    @rule(
        change=st.sampled_from(
            [
                ("high", 2),
                ("high", 7),
                ("factor", -1),
                ("factor", 3),
                ("limit", 3),
                ("limit", None),
                ("has_w", True),
                ("third", True),
                ("third", False),
            ]
        )
    )
    def edit(self, change):
        setattr(self, *change)
        self.reopen()

    @rule(count=st.integers(1, 4))
    def ask(self, count):
        for design in self.optimiser.ask(count):
            assert self.entry(design) is None and design["n"] <= self.high
            self.entries.append({"design": design, "told": {}})

    @rule(n=st.integers(0, 8), x=st.sampled_from([0.0, 0.5, 1.0]))
    def tell_ones_own(self, n, x):
        if self.entry(design := self.whole({"n": n, "x": x})) is None:
            self.optimiser.tell(design, measure(design))
            self.entries.append({"design": design, "told": measure(design)})

    @precondition(lambda self: self.entries)
    @rule(data=st.data(), names=st.sampled_from(["p", "q", "pq"]), slip=st.integers(0, 1))
    def tell_or_correct(self, data, names, slip):
        entry = data.draw(st.sampled_from(self.entries))
        design = self.whole(entry["design"])
        outputs = {name: measure(design)[name] + slip for name in names}
        if differs := any(entry["told"].get(n, value) != value for n, value in outputs.items()):
            with pytest.raises(InputError, match="correct"):
                self.optimiser.tell(design, outputs)
        self.optimiser.tell(design, outputs, correct=differs)
        entry["told"] |= outputs

    @precondition(lambda self: self.entries)
    @rule(data=st.data())
    def cancel(self, data):
        self.entries.remove(entry := data.draw(st.sampled_from(self.entries)))
        self.optimiser.cancel(self.whole(entry["design"]))

    @invariant()
    def the_front_is_what_todays_problem_gives(self):
        points = {}
        for design, told in (entry.values() for entry in self.entries):
            if len(told) == 2 and design["n"] <= self.high and told["p"] <= (self.limit or 99):
                costs = self.factor * told["p"] + design["x"], told["q"], -told["p"]
                points[tuple(self.whole(design).values())] = costs[: 2 + self.third]
        front = {
            one
            for one in points.values()
            if not any(
                other != one and np.all(np.less_equal(other, one)) for other in points.values()
            )
        }
        result = Result.load(self.folder)
        assert result.feasible == bool(front)
        for design in result.designs if front else ():
            costs = design["cost"], design["q"], -design.get("p", 0)
            assert costs[: 2 + self.third] == points[tuple(self.whole(design).values())]
        assert not front or len(result.ids) == len(front)
        assert (
            not front
            or {tuple(np.where(result.maximise, -r, r)) for r in result.objectives} == front
        )


TestLaboratory = Laboratory.TestCase
TestLaboratory.settings = settings(max_examples=12, stateful_step_count=25)


def test_each_line_of_a_correction_is_kept():
    optimiser = Optimiser(Problem(variables={"x": (0, 1)}, objectives=["a"]), out="o")
    [design] = optimiser.ask()
    optimiser.tell(design, 5), optimiser.tell(design, 6, correct=True), optimiser.cancel(design)
    lines = [(line["number"], line["status"], line["outputs"]) for line in log_of("o")]
    assert lines == [
        (1, "pending", {}),
        (1, "ok", {"a": 5}),
        (1, "ok", {"a": 6}),
        (1, "withdrawn", {"a": 6}),
    ]


@pytest.mark.parametrize(
    "old, new", [("[derived]", "dose = [0, 1]\n[derived]"), ("heat = [20, 90]", "")]
)
def test_pending_designs_need_todays_variables_too(asked, old, new):
    Path("lab/problem.toml").write_text(LAB.replace(old, new))
    with pytest.raises(InputError, match="4 of the 4 designs"):
        tell("id,strength,cost\n1,1,2\n")


@pytest.mark.parametrize("design", ["1,,,", ",41,50,wood"])
def test_a_withdrawn_result_does_not_come_back_with_its_sheet(asked, design):
    header = "id,resin,heat,mould,strength,cost\n"
    tell(f"{header}{design},612,3\n")
    for _ in range(2):
        tell(f"{header}{design},withdrawn,\n", correct=True)
    assert "stays withdrawn" in tell(f"{header}{design},612,3\n") and not table()
    assert "1 result told" in tell(f"{header}{design},61,3\n") and len(table()) == 1


def test_a_changed_formula_of_the_sheet_is_named(asked):
    Path("lab/problem.toml").write_text(LAB.replace("100 -", "90 -"))
    assert "other values of filler" in tell("id,strength,cost\n1,1,2\n")


def test_cancelling_takes_a_pending_repeat_before_a_result_and_asking_again_gives_another():
    problem = Problem(variables={"x": (0, 1)}, objectives=["a"], noisy=True)
    optimiser = Optimiser(problem, selector="nsga2", alpha=4)
    optimiser.tell({"x": 0.5}, 1)
    optimiser.cancel(optimiser.ask(1, fix={"x": 0.5})[0])
    assert optimiser.result().evaluations == 1 and not optimiser.pending
    asked = []
    for _ in range(3):
        asked += optimiser.ask()
        optimiser.cancel(asked[-1])
    assert len({design["x"] for design in asked}) == 3


def test_a_partial_result_is_whole_once_its_other_output_is_dropped():
    def opened(*objectives):
        return Optimiser(Problem(variables={"x": (0, 1)}, objectives=objectives), out="o")

    opened("a", "b").tell({"x": 0.5}, {"a": 1})
    assert opened("a").result().designs == [{"a": 1, "x": 0.5}] and not opened("a").pending


def test_designs_between_the_steps_do_not_use_up_those_on_them():
    optimiser = Optimiser(Problem(variables={"x": Real(0, 5, step=1)}, objectives=["a"]))
    for x in np.arange(5) + 0.5:
        optimiser.tell({"x": x}, x)
    assert sorted(design["x"] for design in optimiser.ask(9)) == [0, 1, 2, 3, 4, 5]


def test_a_mistyped_variable_is_corrected(asked):
    tell("id,heat,strength,cost\n4,89.5,1,1\n")
    tell(f"id,heat\n4,{float(asked[3]['heat']):.3f}\n", correct=True)
    assert (table()["4"]["heat"], table()["4"]["cost"]) == (asked[3]["heat"], "1.0")


def test_the_columns_status_and_error_are_read_as_people_fill_them(asked):
    header = "id,strength,cost,status,error\n"
    assert "1 withdrawn" in tell(header + "1,,,failed,\n2,,,cancelled,\n3,1,1,done,none\n")
    assert [row["status"] for row in table().values()] == ["failed", "ok"]
    with pytest.raises(InputError, match="NAME_se"):
        tell(header + "4,1,1,,0.02\n")


def test_a_rounded_vector_is_recognised():
    Path("lab").mkdir()
    Path("lab/problem.toml").write_text(
        'variables.w = { low = 0, high = 1, length = 3 }\nobjectives.a = "min"'
    )
    [design] = Optimiser("lab/problem.toml", out="lab").ask()
    assert "0 pending" in tell(f"w,a\n{' '.join(f'{w:.4f}' for w in design['w'])},1\n")
    assert Result.load("lab").designs[0]["w"] == design["w"]


def test_pending_designs_are_told_after_a_variable_came():
    def opened(**variables):
        return Optimiser(Problem(variables=variables, objectives=["a"]), out="o")

    first = opened(x=(0, 1))
    [design] = first.ask()
    second = opened(x=(0, 1), z=Integer(1, 5, was=2))
    with pytest.raises(InputError, match="open it again"):
        first.tell(design, 1)
    with pytest.raises(InputError, match="lacks 'z'"):
        second.tell({"x": design["x"] / 2}, 1)
    second.tell(design, 1)
    assert second.result().designs == [{"a": 1, "z": 2, **design}]
