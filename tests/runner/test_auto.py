"""`auto`, and the two keys that it sets besides the variation."""

import time
from pathlib import Path

import moocore
import numpy as np
import pytest

from helpers import (
    EXAMPLES,
    SHELL_VARIATOR,
    columns_of,
    log_of,
    need_sh,
    pisa,
    pisa_run,
    record_of,
    rows_of,
    text_of,
)
from pisa_emo import Integer, Permutation, Problem, Vector, resume, run
from pisa_emo.plan.planning import make_plan
from pisa_emo.plan.request import ModuleRequest, Request
from pisa_support.text.settings import as_settings
from small_models import line, schaffer

TRUSS = EXAMPLES / "truss/truss.toml"


def planned(problem=TRUSS, variator=None, **options):
    wish = ModuleRequest(problem, as_settings(variator or {}, "test"))
    return make_plan(Request(ModuleRequest("auto"), wish, as_settings(options, "test")))


@pytest.mark.slow
def test_a_run_without_a_selector_is_auto():
    output = pisa_run(TRUSS, "--evaluations", 37)
    folder, record = Path("runs/auto-truss"), record_of("runs/auto-truss")
    assert f"{record['auto']['why']}.\n" in output and "variation=surrogate" in output
    assert record["labels"]["algorithm"] == "auto" and record["evaluations"] == 37
    assert record["auto"]["chosen"]["alpha"] == record["config"]["alpha"]
    assert text_of(folder / "front.csv") == text_of(folder / "nondominated.csv")
    assert len(rows_of(folder / "front.csv")) > record["config"]["alpha"]
    assert {"start", "model"} <= {line["origin"] for line in log_of(folder)}
    in_one_process = run("auto", TRUSS, evaluations=37)
    assert in_one_process.notes == [record["auto"]["why"]]
    assert (
        in_one_process.objectives == columns_of(folder / "front.csv", "volume", "displacement")
    ).all()


@pytest.mark.slow
@pytest.mark.parametrize("budget", [1, 2, 21, 1013, 10_007])
@pytest.mark.parametrize("asynchronous", [False, True])
def test_the_whole_budget_is_spent_and_the_front_is_of_everything(budget, asynchronous):
    seen = []

    def model(x, y):
        seen.append((x**2 + y, (x - 2) ** 2 + y))
        return seen[-1]

    problem = Problem(model, variables={"x": (-4, 4), "y": (0, 1)}, objectives=["a", "b"])
    result = run(
        "auto",
        problem,
        evaluations=budget,
        asynchronous=asynchronous,
        variator_options={"handover": 25},
    )
    assert result.evaluations == len(seen) == budget
    best = moocore.filter_dominated(np.array(seen))
    assert result.objectives.tolist() == sorted(best.tolist())
    assert [list(seen[number - 1]) for number in result.ids] == result.objectives.tolist()


@pytest.mark.parametrize(
    ("problem", "dim", "name", "sde"),
    [
        ("dtlz2", 2, "hypervolume", None),
        ("dtlz2", 5, "hypervolume", None),
        ("dtlz2", 6, "spea2", True),
        ("knapsack", 2, "nsga2", None),
        ("knapsack", 3, "hypervolume", None),
    ],
)
def test_the_selector_suits_the_problem(problem, dim, name, sde):
    run("auto", problem, dim=dim, alpha=10, generations=2, out="o")
    record = record_of("o")
    assert (record["selector"]["name"], record["selector"]["parameters"].get("sde")) == (name, sde)
    assert record["labels"]["algorithm"] == "auto alpha=10" and name in record["auto"]["why"]


@pytest.mark.parametrize("variation", ["sbx", "cma"])
@pytest.mark.parametrize("problem", ["zdt1", line()])
def test_a_named_selector_spends_a_whole_budget_on_request(problem, variation):
    settings = {"alpha": 10, "evaluations": 104}
    options = {"variation": variation}
    assert run("nsga2", problem, variator_options=options, **settings).evaluations <= 100
    options["whole_budget"] = True
    assert run("nsga2", problem, variator_options=options, **settings).evaluations == 104


@pytest.mark.parametrize(
    ("problem", "options", "variation", "reason"),
    [
        (TRUSS, {"evaluations": 1000}, "surrogate", "few enough"),
        (TRUSS, {"evaluations": 5000}, "surrogate", "head start"),
        (TRUSS, {"time_limit": 60}, "surrogate", "head start"),
        (TRUSS, {"evaluations": 50_000}, "hybrid", "large budget"),
        (TRUSS, {}, "hybrid", "--evaluations"),
        ("dtlz2", {"evaluations": 50_000, "dim": 4}, "sbx", "large budget"),
        ("zdt5", {"evaluations": 50_000}, "sbx", "large budget"),
        (line(variables={"x": Permutation(range(5))}), {}, "sbx", "--evaluations"),
        ("dtlz2", {"evaluations": 100}, "surrogate", "few enough"),
        ("dtlz2", {"evaluations": 100, "dim": 11}, "sbx", "10 objectives"),
        ("zdt5", {"evaluations": 100}, "surrogate", "few enough"),
        (line(variables={"x": Vector((0, 1), 300)}), {"evaluations": 100}, "surrogate", "few"),
        (line(variables={"x": Vector((0, 1), 301)}), {"evaluations": 100}, "sbx", "300 variables"),
        ("lotz", {"evaluations": 100}, None, "own operators"),
        (line(variables={"x": Permutation(range(5))}), {"evaluations": 100}, "sbx", "permutations"),
    ],
)
def test_what_is_chosen_and_why(problem, options, variation, reason):
    plan = planned(problem, **options)
    assert plan.variator.values.get("variation") == variation and reason in plan.choice.why


def test_any_explicit_setting_wins():
    assert planned(evaluations=100, workers=4).variator.values["async"]
    plan = planned(evaluations=100, workers=4, **{"async": False})
    assert not plan.variator.values["async"] and plan.config.lambda_ == 4
    given = {"variation": "cma", "front": "archive"}
    plan = planned(variator=given, evaluations=100, alpha=7, mu=3, **{"lambda": 3})
    assert plan.config[:3] == (7, 3, 3) and given.items() <= plan.variator.values.items()
    assert plan.labels["algorithm"] == "auto variation=cma alpha=7 lambda=3"


def test_known_designs_fit_whatever_their_number():
    Path("known.csv").write_text("x\n" + "".join(f"{k / 10}\n" for k in range(30)))
    run("auto", line(), evaluations=33, variator_options={"initial": "known.csv"}, out="o")
    assert [r["design"]["x"] for r in log_of("o")][:30] == [k / 10 for k in range(30)]
    assert "start" not in [r["origin"] for r in log_of("o")[30:]]


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_time_limit_cuts_even_the_first_population_short(asynchronous):
    problem = line(lambda x: time.sleep(0.05) or schaffer(x))
    result = run("auto", problem, asynchronous=asynchronous, variator_options={"time_limit": 0.2})
    assert result.ended == "time limit" and 1 <= result.evaluations <= 5 and result.ids


def test_a_small_space_ends_the_run():
    result = run("auto", line(variables={"x": Integer(-2, 4)}), evaluations=50)
    assert (result.evaluations, result.ended) == (7, "every design has been evaluated")
    assert result.objectives.tolist() == [list(schaffer(x)) for x in (0, 1, 2)]


def test_more_workers_on_resuming_are_kept_busy_unless_the_user_says_no():
    run("auto", TRUSS, evaluations=5, out="o")
    for budget, changes, expected in (
        (7, {"workers": 2}, True),
        (9, {"asynchronous": False}, False),
        (11, {"workers": 3}, False),
    ):
        assert resume("o", evaluations=budget, **changes).evaluations == budget
        assert record_of("o")["variator"]["parameters"]["async"] is expected


def test_a_foreign_variator_gets_a_selector_and_sizes():
    need_sh()
    output = pisa_run("auto", SHELL_VARIATOR, "--evaluations", 40, "--out", "o")
    assert "third party" in output and record_of("o")["config"]["alpha"] == 20


def test_a_named_selector_keeps_its_sizes_and_is_told_of_a_small_budget():
    result = run("spea2", "zdt1", evaluations=250)
    assert result.evaluations == 200 and "auto" in result.notes[0]
    assert not run("spea2", "zdt1", evaluations=250, alpha=10).notes


def test_a_selector_alone_is_not_taken_for_a_problem():
    for name in ("spea2", "auto"):
        assert "is a selector" in pisa("run", name, status=2)


def test_a_study_takes_auto():
    Path("s.toml").write_text(
        'selectors = ["auto"]\nvariators = ["zdt1"]\nseeds = 1\nevaluations = 12'
    )
    pisa("study", "s.toml", "--no-report")
    assert record_of("studies/s/runs/zdt1/auto/seed-1")["evaluations"] == 12
    assert "0 runs done now, 1 earlier" in pisa("study", "s.toml", "--no-report")
