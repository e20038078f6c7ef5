"""Describing and evaluating a user's own problem."""

import faulthandler
import json
import os
import signal
import time
from collections import namedtuple
from pathlib import Path

import numpy as np
import pytest

from helpers import EXAMPLES, pisa, pisa_run, rows_of, text_of
from pisa_assessment.picking import pick
from pisa_emo import (
    Binary,
    Choice,
    Constraint,
    InputError,
    Integer,
    Permutation,
    PisaError,
    Problem,
    Real,
    run,
)
from pisa_models.problem.files import load_problem
from small_models import line, schaffer, small

VESSEL = EXAMPLES / "vessel/vessel.toml"


@pytest.mark.slow
def test_every_calling_convention_and_number_of_workers_gives_the_same_result():
    expected = small(line()).designs
    for problem in (
        line(lambda design: {"b": (design["x"] - 2) ** 2, "a": design["x"] ** 2, "extra": "text"}),
        line(lambda x: np.column_stack(schaffer(x)), batch=True),
        line(lambda x: (time.sleep(hash(x) % 7 / 1000), schaffer(x))[1]),
    ):
        for workers in (None, 1, 3):
            assert small(problem, workers=workers).designs == expected


@pytest.mark.slow
def test_the_mixed_constrained_example_from_files_and_from_python():
    pisa_run("spea2", VESSEL, "--generations", 25, "--workers", 2, "--out", "files")
    result = run("spea2", VESSEL, generations=25, out="direct")
    assert text_of("files/front.csv") == text_of("direct/front.csv")
    assert len(result.designs) > 60 and all(
        d["utilisation"] <= 1 and d["mass"] <= 6000 for d in result.designs
    )
    assert (np.diff(result.objectives, axis=0) > 0).all()
    everything, best = rows_of("files/evaluations.csv"), rows_of("files/nondominated.csv")
    assert len(everything) == result.evaluations and {"stress", "seconds"} < set(everything[0])
    assert {row["status"] for row in everything} == {"ok", "infeasible"} and len(best) >= len(
        result.ids
    )
    picked = [
        pick(f"files/{name}.csv").designs[0]["id"] for name in ("evaluations", "nondominated")
    ]
    assert picked[0] == picked[1]


def test_a_permutation_is_optimised():
    problem = Problem(
        lambda order: sum(abs(item - place) for place, item in enumerate(order)),
        variables={"order": Permutation(range(8))},
        objectives=["disorder"],
    )
    assert run("spea2", problem, alpha=40, generations=80).designs[0]["order"] == list(range(8))


def test_cma_on_a_users_problem_stays_in_bounds():
    problem = line(
        lambda x, k: (x + np.log10(k) ** 2, -x),
        variables={"x": (0, 1e6), "k": Real(1e-3, 1e3, log=True)},
    )
    result = run(
        "hypervolume", problem, alpha=10, generations=60, variator_options={"variation": "cma"}
    )
    assert result.designs[0]["x"] == 0 and result.designs[-1]["x"] == 1e6
    assert result.designs[0]["k"] == pytest.approx(1, abs=0.5)


def test_a_foreign_selector_gets_no_negative_value_and_results_keep_their_units(c_selector):
    problem = line(
        lambda x: (1e9 - x**2, (x - 2) ** 2 - 7, x),
        objectives={"a": "max", "b": "min"},
        constraints={"c": ">= 1"},
    )
    result = run(str(c_selector), problem, alpha=20, generations=20)
    assert (
        all(1 <= d["x"] <= 2.05 and d["a"] == 1e9 - d["x"] ** 2 for d in result.designs)
        and len(result.ids) > 5
    )


def test_a_constrained_pymoo_problem():
    problems = pytest.importorskip("pymoo.problems")
    theirs = problems.get_problem("bnh")
    result = small(theirs, workers=2)
    values, limits = theirs.evaluate(np.array([[d["x1"], d["x2"]] for d in result.designs]))
    assert values == pytest.approx(result.objectives) and (limits <= 0).all()


def test_nothing_feasible_is_said_and_labelled():
    Path("p.py").write_text(
        "from pisa_emo import Problem\n"
        "problem = Problem(lambda x: (x, -x, x), variables={'x': (0, 1)}, objectives=['a', 'b'],\n"
        "                  constraints={'c': '>= 2'})\n"
    )
    assert "NO FEASIBLE DESIGN" in pisa(
        "run", "epsilon", "p.py", "--alpha", 20, "--generations", 20, "--out", "o"
    )
    rows = rows_of("o/front.csv")
    assert {row["status"] for row in rows} == {"infeasible"} and float(rows[0]["x"]) > 0.99
    assert "no feasible design" in pisa("pick", "o", status=2)


def test_constraint_violations():
    assert [Constraint(min=1, max=4).violation(value) for value in (0.5, 2, 6)] == [0.5, 0, 0.5]
    assert Constraint(max=0, scale=10).violation(5) == 0.5


@pytest.mark.slow
def test_failures_cost_one_evaluation_each_and_keep_their_output():
    def fragile(x):
        print("solver says hello")
        if x > 3:
            faulthandler.disable()
            os.kill(os.getpid(), signal.SIGABRT)
        if x < -3:
            time.sleep(60)
        return (np.nan, 1) if x < -2 else {"a": 1} if x < -1 else 1 / 0 if x > 2 else schaffer(x)

    result = small(line(fragile, timeout=1), alpha=40, generations=2, workers=2, out="o")
    failed = [
        r
        for r in map(json.loads, text_of("o/evaluations.jsonl").splitlines()[1:])
        if r["status"] == "failed"
    ]
    assert len(failed) == result.failed and all(
        "solver says hello" in record["printed"] for record in failed
    )
    for cause in (
        "signal 6",
        "timed out after 1 s",
        "'a' is nan",
        "no value for 'b'",
        "ZeroDivisionError",
    ):
        assert any(cause in record["error"] for record in failed)
    assert all(-1 <= design["x"] <= 2 for design in result.designs)


def test_one_bad_design_does_not_fail_its_batch():
    def batch(x):
        assert (x < 3).all()
        return schaffer(x)

    small(line(batch, batch=True), alpha=30, out="o")
    rows = rows_of("o/evaluations.csv")
    assert {(float(row["x"]) >= 3, row["status"]) for row in rows} == {
        (True, "failed"),
        (False, "ok"),
    }


@pytest.mark.parametrize("workers", [1, 2])
def test_a_transposed_batch_is_refused_even_if_square(workers):
    with pytest.raises(PisaError, match="a row for each design"):
        small(line(lambda x: np.array(schaffer(x)), batch=True), alpha=4, workers=workers)


def test_a_batch_keeps_masks_and_mixed_options():
    result = small(line(lambda x: (x, np.ma.sqrt(x)), batch=True))
    assert result.failed and result.objectives.min() >= 0
    seen = set()
    variables = {"x": (0, 1), "k": Choice([1, "auto"])}
    small(line(lambda x, k: seen.update(k) or (x, -x), variables=variables, batch=True))
    assert seen == {1, "auto"}


def test_workers_draw_their_own_noise():
    np.random.random()
    small(line(lambda x: (x, np.random.random()), noisy=True), workers=3, out="o")
    assert len({row["b"] for row in rows_of("o/evaluations.csv")}) == 40


def test_a_model_may_change_folder():
    Path("case").mkdir()
    result = small(line(lambda x: os.chdir("case") or schaffer(x)), out="o")
    assert not result.failed and rows_of("o/front.csv")


def test_a_model_that_ignores_its_variables_is_noted():
    assert "same outputs" in small(line(lambda x: (1, 2))).notes[0]
    assert not small(line()).notes


def test_pymoo_types_from_numpy():
    theirs = pytest.importorskip("pymoo.problems").get_problem("bnh")
    theirs.vtype = np.int64
    assert all(type(design["x1"]) is int for design in small(theirs).designs)


def test_retries():
    calls = []

    def flaky(x):
        calls.append(x)
        assert calls.count(x) > 2
        return schaffer(x)

    assert small(line(flaky, retries=2)).failed == 0
    calls.clear()
    with pytest.raises(
        PisaError, match=r"all 10 evaluations of the first population failed(.|\n)*calls.count"
    ):
        small(line(flaky, retries=1))


def test_known_designs_are_not_paid_for_again_and_a_small_space_ends_the_run():
    calls = []
    variables = {"n": Integer(1, 3), "on": Binary(), "kind": Choice(["a", "b"])}

    def model(n, on, kind):
        calls.append((n, on, kind))
        return n + on, -n

    result = small(line(model, variables=variables), evaluations=1000, generations=None)
    assert len(calls) == len(set(calls)) == result.evaluations == 12
    assert result.ended == "every design has been evaluated"
    calls.clear()
    assert small(line(model, variables=variables, noisy=True)).evaluations == len(calls) == 40


def test_the_other_stops():
    assert 80 < small(line(), evaluations=95, generations=None).evaluations <= 95
    for options, ended in (({"stagnation": 5}, "stagnation"), ({"time_limit": 0.05}, "time limit")):
        assert small(line(), generations=None, variator_options=options).ended == ended
    frozen = {"variable_mutation_probability": 0, "individual_recombination_probability": 0}
    assert (
        small(line(), generations=10**6, variator_options=frozen).ended
        == "the search finds no new design"
    )


def test_known_designs_as_a_spreadsheet_saves_them():
    header = "My designs;;;;;\r\nNote;WALL;radius;length;material;inspected\r\n"
    Path("known.csv").write_text(
        header + "#1;12;0,55;3,3;Steel;TRUE\r\n;;;;;\r\n", encoding="utf-16"
    )
    small(VESSEL, variator_options={"initial": "known.csv"}, out="o")
    first = rows_of("o/evaluations.csv")[0]
    assert [first[key] for key in ("wall", "radius", "length", "material", "inspected")] == [
        "12",
        "0.55",
        "3.3",
        "steel",
        "1",
    ]
    Path("known.csv").write_text(header + "old;12;9,5;3;steel;no\n")
    with pytest.raises(
        InputError, match=r"line 3: 'radius' cannot be '9,5'; use a number from 0.2 to 1.5"
    ):
        small(VESSEL, variator_options={"initial": "known.csv"})


def test_a_named_tuple_is_read_by_name():
    answer = namedtuple("Answer", "b a")
    assert small(line(lambda x: answer(*schaffer(x)[::-1]))).designs == small(line()).designs


TOML = """[variables]
x = [0, 1]
y = { low = 1, high = 2 }
[objectives]
a = "min"
[evaluator]
command = "true"
"""


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("high = 2", "high = 0", r"line 3: 'y': low \(1\) must be below"),
        ("high = 2", "hihg = 2", "line 3: 'y': unknown key 'hihg'; did you mean 'high'"),
        ("high = 2", "high = 2,5", "line 3.*decimal point"),
        ("low = 1,", 'type = "integr", low = 1,', "did you mean 'integer'"),
        ('"min"', '"small"', "line 5: 'a': an objective is 'min' or 'max'"),
        ("[objectives]", "[objective]", "line 4: unknown key 'objective'"),
        ('"true"', '"true"\ntimeout = "5"', "line 8: 'timeout' must be"),
        ('"true"', '"./nothing"', "line 7: there is no program"),
        ('"true"', '"true {x} {z}"', "{y} appears in neither"),
        ('command = "true"', 'python = "broken.py:f"', "broken.py, line 2: NameError"),
    ],
)
def test_problem_file_errors_name_the_line(old, new, message):
    Path("broken.py").write_text("import os\nunknown\n")
    Path("p.toml").write_text(TOML.replace(old, new), encoding="utf-8-sig")
    with pytest.raises(InputError, match=message):
        load_problem(Path("p.toml"))
