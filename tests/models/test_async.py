"""`--async`: no worker waits, and the wire stays as it is."""

import contextlib
import os
import time
from pathlib import Path

import numpy as np
import pytest

import pisa_selectors
from helpers import EXAMPLES, log_of, pisa_run, record_of, rows_of, text_of, wait_for
from pisa_emo import Integer, PisaError, run
from small_models import line, schaffer, small

SLEEPER = """
import time
from pisa_emo import Problem
def model(x):
    time.sleep(PAUSE)
    return x, 1 - x
problem = Problem(model, variables={"x": (0, 1)}, objectives=["a", "b"])
"""


@pytest.mark.parametrize("selector", pisa_selectors.names())
def test_every_selector(selector):
    result = run(
        selector,
        EXAMPLES / "vessel/vessel.toml",
        alpha=9,
        lambda_=4,
        evaluations=80,
        asynchronous=True,
        out="o",
    )
    logged = [{**r["design"], **r["outputs"]} for r in log_of("o")]
    assert 76 < result.evaluations == len(logged) <= 80
    assert all(
        any(
            design.items() - {("status", "infeasible")} - {("violation", design.get("violation"))}
            <= row.items()
            for row in logged
        )
        for design in result.designs
    )


def test_others_go_on_while_one_design_takes_its_time():
    def model(x):
        with contextlib.suppress(FileExistsError):
            os.mkdir("slow")
            wait_for(lambda: len(text_of("o/evaluations.jsonl").splitlines()) == 60)
            return -1, -1
        return schaffer(x)

    result = small(
        line(model, noisy=True),
        generations=None,
        evaluations=60,
        workers=2,
        asynchronous=True,
        out="o",
    )
    assert log_of("o")[-1]["number"] <= 2 and result.objectives.tolist() == [[-1, -1]]


@pytest.mark.parametrize(("alpha", "lambda_", "budget"), [(1, 1, 17), (4, 3, 30), (12, 12, 12)])
def test_the_budget_holds_with_a_foreign_selector_and_more_workers_than_offspring(
    c_selector, alpha, lambda_, budget
):
    Path("p.py").write_text(SLEEPER.replace("PAUSE", "x / 30"))
    sizes = "--alpha", alpha, "--lambda", lambda_, "--evaluations", budget
    pisa_run(c_selector, "p.py", *sizes, "--workers", 6, "--async", "--out", "o")
    numbers = sorted(record["number"] for record in log_of("o"))
    assert numbers == list(range(1, record_of("o")["evaluations"] + 1))
    assert budget - lambda_ < len(numbers) <= budget
    assert all(float(row["b"]) == 1 - float(row["x"]) for row in rows_of("o/front.csv"))


def test_results_are_logged_but_the_budget_is_kept_while_the_selector_is_away(spawn):
    Path("p.py").write_text(SLEEPER.replace("PAUSE", "0.01"))
    options = "--alpha", 6, "--evaluations", 600, "--workers", 3, "--async", "--remote-selector"
    spawn("pisa", "run", "nsga2", "p.py", *options, "--out", "o")
    wait_for(lambda: text_of("o/evaluations.jsonl").count("\n") > 15)
    time.sleep(1)
    assert len(log_of("o")) <= 6 + 6 + 3 + 3


def test_quick_failures_before_the_first_success_do_not_end_the_run():
    model = line(lambda x: time.sleep(0.3) or schaffer(x) if x > 0 else None)
    assert small(model, alpha=4, generations=3, workers=4, asynchronous=True).feasible
    with pytest.raises(PisaError, match="first population failed"):
        small(line(lambda x: None), workers=2, asynchronous=True)


def test_a_small_space_is_evaluated_once():
    model = line(lambda x: time.sleep(x / 500) or (x, -x), variables={"x": Integer(1, 12)})
    result = small(model, alpha=5, generations=10**6, workers=3, asynchronous=True)
    assert (result.evaluations, result.ended) == (12, "every design has been evaluated")


@pytest.mark.slow
def test_cma_learns_from_late_results():
    names = [f"x{k}" for k in range(5)]

    def model(design):
        x = np.array(list(design.values()))
        return (x**2).sum(), ((x - np.eye(5)[0]) ** 2).sum()

    problem = line(model, variables=dict.fromkeys(names, (-100, 100)))
    options = {"variator_options": {"variation": "cma"}, "workers": 4, "asynchronous": True}
    result = run("hypervolume", problem, alpha=6, lambda_=1, evaluations=3500, **options)
    assert np.median(np.sqrt(result.objectives).sum(axis=1)) < 1.2


def test_idle_workers_are_noted_with_the_flag():
    Path("p.py").write_text(SLEEPER.replace("PAUSE", "0.1"))
    few = "nsga2", "p.py", "--alpha", 2, "--generations", 6, "--workers", 6
    assert "--async keeps them busy" in pisa_run(*few)
    assert "--async" not in pisa_run(*few, "--async") + pisa_run(*few[:-2])
