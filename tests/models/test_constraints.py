"""Constraints on variables alone, infeasible designs without objectives, and equalities."""

import math

import moocore
import numpy as np
import pytest

from helpers import log_of, record_of, rows_of
from pisa_emo import Choice, Constraint, PisaError, Problem, Real, Vector, resume, run
from pisa_protocol.encoding import encode
from small_models import line, small


def budgeted(calls, limit="<= 1", formula="sum(x)"):
    def model(x):
        calls.append(x.sum())
        return -x[0], -x[1]

    variables = {"x": Vector((0, 1), 4)}
    return line(model, variables=variables, derived={"s": formula}, constraints={"s": limit})


@pytest.mark.parametrize(
    ("selector", "options"),
    [("nsga2", {}), ("nsga2", {"asynchronous": True}), ("auto", {"evaluations": 30})],
)
def test_a_constraint_on_variables_costs_nothing(selector, options):
    calls, options = [], {"evaluations": 200, "alpha": 10} | options
    result = run(selector, budgeted(calls), out="o", **options)
    assert max(calls) <= 1 + 1e-12 and len(calls) == len(log_of("o")) == result.evaluations
    assert result.evaluations > options["evaluations"] - 10 and result.objectives.min() < -0.6


@pytest.mark.parametrize(("formula", "refusals"), [("sum(x)", 0), ("sum(x^2)", 1)])
def test_refused_and_repaired_designs_do_not_upset_a_replay(formula, refusals):
    problem = budgeted([], formula=formula)
    expected = small(problem, generations=12)
    small(problem, generations=6, out="o")
    resumed = resume("o", problem, generations=12)
    assert (resumed.designs, resumed.notes) == (expected.designs, expected.notes)
    assert sum("were not evaluated" in note for note in resumed.notes) == refusals


def test_a_region_that_chance_misses_is_searched_for_and_an_empty_one_ends_the_run():
    assert small(budgeted([], "<= 0.02"), generations=None, evaluations=30).feasible
    empty = budgeted(calls := [], "<= -1", "sum(x^2)")
    result = small(empty, generations=None, evaluations=30, out="o")
    assert not result.feasible and not calls and rows_of("o/front.csv")[0]["a"] == ""


@pytest.mark.parametrize("lacking", [{}, {"a": math.inf, "b": -math.inf}, {"a": None, "b": "-"}])
def test_an_infeasible_design_needs_no_objectives(lacking):
    def model(x):
        gap = np.abs(x - 0.3).sum()
        return {"gap": gap, **(lacking if gap > 0.5 else {"a": x[0], "b": x[1], "heat": 0})}

    constraints = {"gap": "<= 0.5", "heat": "<= 1"}
    problem = line(model, variables={"x": Vector((0, 1), 6)}, constraints=constraints)
    result = small(problem, alpha=20, generations=40, out="o")
    assert {row["status"] for row in rows_of("o/evaluations.csv")[:20]} == {"infeasible"}
    assert result.feasible and not result.failed and resume("o", problem).designs == result.designs


def staged(length, **options):
    """Half of all designs pass a first check; only those are told how far a small ball is."""

    def model(x):
        rest = {"a": x[0], "b": x[1], "far": 100 * (np.linalg.norm(x - 0.2) - 0.12)}
        return {"s": x.sum()} | ({} if x.sum() > length / 2 else rest)

    constraints = {"s": Constraint(max=length / 2), "far": "<= 0"}
    return line(model, variables={"x": Vector((0, 1), length)}, constraints=constraints, **options)


@pytest.mark.parametrize("derived", [{"s": "sum(x)"}, {}], ids=["checked early", "by the model"])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_barely_failing_a_first_check_does_not_hide_a_second(derived, seed):
    assert small(staged(5, derived=derived), alpha=20, generations=50, seed=seed).feasible


def test_nor_does_it_mislead_the_surrogate():
    statuses = [design["status"] for design in run("auto", staged(8), evaluations=80).all_designs]
    assert statuses.count("ok") > 10


def test_the_infeasible_rank_by_the_checks_that_they_reached_and_then_by_violation():
    problem = line(constraints=dict.fromkeys("pqr", "<= 0"))
    nan = math.nan
    best_first = np.array(
        [
            [1, 1, 0, 0, 0],
            [1, 1, 0, 0, 1e-9],
            [1, 1, 0, 5, 1e12],
            [nan, nan, 0, 1e-30, nan],
            [nan, nan, 0, 1e12, nan],
            [nan, nan, 1e-12, nan, nan],
            [nan, nan, 1.001e-12, nan, nan],
            [nan, nan, math.inf, nan, nan],
            [nan] * 5,
        ]
    )
    sent = encode(np.ones((len(best_first), 2)), problem.goals.search_score(best_first)[1])
    assert (np.diff(sent[:, 0]) > 0).all()


def test_a_constraint_that_does_not_apply_is_not_unknown():
    variables = {"kind": Choice(["solid", "tube"]), "wall": Real(0, 1, when={"kind": "tube"})}
    problem = Problem(
        variables=variables,
        objectives=["a"],
        derived={"thin": "1 - wall"},
        constraints={"thin": "<= 0.5", "heat": "<= 0"},
    )
    assert problem.goals.search_score(np.array([[1, math.nan, 3]]))[1].tolist() == [3]


def test_the_surrogate_follows_violations_that_come_without_objectives():
    def model(x):
        return {"s": x.sum()} | ({} if x.sum() > 1 else {"a": -x[0], "b": -x[1]})

    problem = line(model, variables={"x": Vector((0, 1), 7)}, constraints={"s": "<= 1"})
    assert run("auto", problem, evaluations=40).feasible


def test_a_feasible_design_still_needs_them():
    with pytest.raises(PisaError, match="'a' is inf, not a number"):
        small(line(lambda x: (math.inf, 1, 0), constraints={"c": "<= 1"}))


@pytest.mark.parametrize(("limit", "least"), [(">= 1", -4), ("<= 5", 0)])
def test_an_infinite_constraint_value_meets_or_breaks_its_limit(limit, least):
    problem = line(lambda x: (x, -x, math.inf if x < 0 else 2), constraints={"cycles": limit})
    result = small(problem, generations=15)
    assert not result.failed and least <= result.objectives[0, 0] < least + 0.5


def test_an_equalitys_tolerance():
    assert [Constraint(equals=200).violation(v) for v in (199.99, 220.02)] == pytest.approx(
        [0, 0.1]
    )
    assert Constraint(equals=0, tolerance=0.5).violation(-0.5) == 0
    assert not Constraint(min=-1e-3, max=1e-3).is_equality


def on_a_sphere(x):
    return {"a": -x[:, 0], "b": -x[:, 1], "radius": np.linalg.norm(x, axis=1)}


def test_a_curved_equality_gets_de_and_most_of_its_front():
    problem = Problem(
        on_a_sphere,
        variables={"x": Vector((-2, 2), 3)},
        objectives=["a", "b"],
        constraints={"radius": "== 1"},
        batch=True,
    )
    result = run("nsga2", problem, alpha=50, evaluations=6000, out="o")
    assert record_of("o")["variator"]["parameters"]["variation"] == "de"
    assert all(abs(design["radius"] - 1) <= 1e-4 for design in result.designs)
    assert moocore.hypervolume(result.objectives, ref=[0, 0]) > 0.85 * math.pi / 4
    small(problem, variator_options={"variation": "sbx"}, out="own")
    assert record_of("own")["variator"]["parameters"]["variation"] == "sbx"


def test_de_converges_on_a_test_problem():
    result = run("nsga2", "zdt1", variator_options={"variation": "de", "de_crossover": 0.2})
    assert (
        moocore.hypervolume(result.objectives, ref=[1.1, 1.1]) > 0.85
    )  # The true front has 0.877.


def test_the_surrogate_meets_an_equality_and_hands_over_to_de():
    problem = line(
        lambda x, y: (x, y, x + y), variables=dict.fromkeys("xy", (0, 1)), constraints={"s": "== 1"}
    )
    result = run("auto", problem, evaluations=90, variator_options={"handover": 70})
    assert result.evaluations == 90 and result.feasible and len(result.ids) > 10
