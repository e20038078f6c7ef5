"""pymoo's problems give here what they give in pymoo."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from helpers import log_of
from pisa_emo import InputError, run
from small_models import small

pytest.importorskip("pymoo")

from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.constraints.from_bounds import ConstraintsFromBounds
from pymoo.core import variable
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem
from pymoo.problems.single.knapsack import create_random_knapsack_problem
from pymoo.problems.single.traveling_salesman import create_random_tsp_problem


class Rows(Problem):
    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = [x.sum(axis=1), np.where(x[:, 0] > 0.5, np.nan, -x[:, 0])]


class Single(ElementwiseProblem):
    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = [x[0], 1 - x.sum()]


class Unreported(ElementwiseProblem):
    def _evaluate(self, x, out, *args, **kwargs):
        out["G"] = x[0] - 0.5
        if x[0] <= 0.5:
            out["F"] = [x[0], x[1]]


PROBLEMS = {
    "functional": lambda: FunctionalProblem(
        2, [np.sum, np.prod], [lambda x: x[0] - 1], [lambda x: x[1] - 1], xl=0, xu=2
    ),
    "as penalty": lambda: ConstraintsAsPenalty(get_problem("g1"), penalty=100.0),
    "as objective": lambda: ConstraintsAsObjective(get_problem("g1")),
    "from bounds": lambda: ConstraintsFromBounds(get_problem("bnh")),
    "fixed": lambda: Single(n_var=3, n_obj=2, xl=np.array([0, 4, 0]), xu=np.array([1, 4, 1])),
    "integer": lambda: Single(n_var=2, n_obj=2, xl=-0.5, xu=7.5, vtype=int),
    "nan replaced": lambda: Rows(n_var=2, n_obj=2, xl=0, xu=1, replace_nan_values_by=9),
    "no objectives": lambda: Unreported(n_var=2, n_obj=2, n_ieq_constr=1, xl=0, xu=1),
    "knapsack": lambda: create_random_knapsack_problem(12),
    "tour": lambda: create_random_tsp_problem(7, 100, seed=1),
    "dynamic": lambda: get_problem("df1"),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_log_holds_what_pymoos_evaluator_gives(name):
    result = small(PROBLEMS[name](), generations=2, out="o")
    assert not result.failed
    for record in log_of("o"):
        x = np.hstack(list(record["design"].values()))
        [theirs] = Evaluator().eval(PROBLEMS[name](), Population.new(X=x[None]))
        for key in "FGH":
            ours = [v for n, v in record["outputs"].items() if n[0] == key.lower()]
            assert list(map(float, ours)) == pytest.approx(theirs.get(key).tolist())
        assert name != "tour" or sorted(x) == list(range(7))


def test_a_wrapper_goes_to_workers():
    assert (
        small(PROBLEMS["as penalty"](), workers=1).designs
        == small(PROBLEMS["as penalty"]()).designs
    )


class Mixed(ElementwiseProblem):
    def __init__(self):
        kinds = {
            "on": variable.Binary(),
            "shape": variable.Choice(options=[np.sin, None, (8, 4)]),
            "only": variable.Choice(options=["one"]),
            "id": variable.Integer(bounds=(0, 2)),
            "z": variable.Real(bounds=(0, 5)),
        }
        super().__init__(vars=kinds, n_obj=2)

    def _evaluate(self, x, out, *args, **kwargs):
        assert x["shape"] in (np.sin, None, (8, 4)) and x["only"] == "one"
        out["F"] = x["z"] + x["id"], x["on"] - x["z"]
        out["remark"], out["profile"] = "fine", np.array([x["z"], 1])


def test_mixed_variables_with_any_options_and_further_outputs():
    assert not small(Mixed(), out="o").failed
    assert {record["design"]["shape"] for record in log_of("o")} == {"sin", "None", "(8, 4)"}
    for record in log_of("o"):
        assert record["outputs"]["remark"] == "fine"
        assert record["outputs"]["profile"] == [record["design"]["z"], 1]


def test_a_runner_of_the_users_own_gets_many_designs():
    sizes = []

    def runner(function, rows):
        sizes.append(len(rows))
        with ThreadPoolExecutor(2) as pool:
            return list(pool.map(function, rows))

    small(Single(n_var=2, n_obj=2, xl=0, xu=1, elementwise_runner=runner), generations=1)
    assert sizes == [10]


def test_a_problem_file_may_say_what_the_variables_are():
    Path("m.py").write_text(
        "from pymoo.problems.functional import FunctionalProblem\n"
        "theirs = FunctionalProblem(3, [lambda x: x[0], lambda x: x[1:].sum()])\n"
    )
    evaluator = '[evaluator]\npython = "m.py:theirs"\n'
    Path("p.toml").write_text(f"{evaluator}[variables]\norder = {{ items = [0, 1, 2] }}\n")
    assert small("p.toml").objectives.tolist() == [[0, 3], [1, 2], [2, 1]]
    Path("p.toml").write_text(f"{evaluator}[variables]\nx = [0, 1]\n")
    with pytest.raises(InputError, match="but n_var is 3"):
        small("p.toml")


def test_a_bad_bound_names_its_variable():
    with pytest.raises(InputError, match="'x2': it has no finite bounds"):
        small(Single(n_var=2, n_obj=2, xl=0, xu=np.array([1, np.inf])))


def test_what_a_problem_leaves_out_of_its_pickle_is_not_lost_on_the_way_to_workers():
    from multiprocessing.pool import ThreadPool

    from pymoo.core.problem import ElementwiseProblem
    from pymoo.parallelization import StarmapParallelization

    class Scaled(ElementwiseProblem):
        def __init__(self, **options):
            super().__init__(n_var=1, n_obj=2, xl=0, xu=1, **options)
            self.scale = 5

        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = [self.scale * x[0], -x[0]]

    with ThreadPool(2) as pool:
        runner = StarmapParallelization(pool.starmap)
        for options in ({"exclude_from_serialization": ["scale"]}, {"elementwise_runner": runner}):
            result = run("nsga2", Scaled(**options), alpha=4, generations=2, workers=2)
            assert not result.failed and result.designs
            assert all(design["f1"] == 5 * design["x1"] for design in result.designs)
