"""The problems of fronts.py, and one run of pymoo's or of ours on each."""

from typing import NamedTuple

import numpy as np

from pisa_emo import run
from pisa_selectors.parts.directions import reference_directions
from pisa_variators.catalog import KNAPSACK, PROBLEMS

POPULATION, EVALUATIONS = 100, 20_000
ALGORITHMS = ["nsga2", "nsga3", "spea2", "hypervolume", "moead"]
CONSTRAINED = ("osy", "tnk", "welded_beam", "carside")


class Case(NamedTuple):
    problem: str
    dim: int

    def __str__(self):
        return f"{self.problem}-{self.dim}"

    @property
    def is_knapsack(self):
        return self.problem.startswith("knapsack")

    @property
    def algorithms(self):
        """pymoo's MOEA/D refuses constraints; its SMS-EMOA takes too long beyond 3 objectives."""
        lacking = {"moead": self.problem in CONSTRAINED, "hypervolume": self.dim > 3}
        return [name for name in ALGORITHMS if not lacking.get(name)]


CASES = [
    *(Case(name, 2) for name in ("zdt1", "zdt3", "zdt4", "wfg2")),
    *(Case(name, 3) for name in ("dtlz1", "dtlz2", "dtlz7", "wfg4")),
    *(Case(name, 5) for name in ("dtlz1", "dtlz2", "wfg6")),
    *(Case(name, 10) for name in ("dtlz2", "wfg4")),
    *(Case("osy", 2), Case("tnk", 2), Case("welded_beam", 2), Case("carside", 3)),
    *(Case("knapsack.100.2", 2), Case("knapsack.250.2", 2), Case("knapsack.750.3", 3)),
]


def _pymoo_problem(case, instances):
    from pymoo.core.problem import Problem
    from pymoo.problems import get_problem

    if case.is_knapsack:
        values = KNAPSACK.resolve() | {"instance": str(instances / case.problem)}
        task = PROBLEMS["KNAPSACK"].make("KNAPSACK", case.dim, values)

        class Knapsack(Problem):
            def _evaluate(self, x, out, *args, **kwargs):
                out["F"] = -task.formula(x.astype(bool))

        return Knapsack(n_var=task.domain, n_obj=case.dim, xl=0, xu=1, vtype=bool)
    if case.problem.startswith("dtlz"):
        variables = case.dim - 1 + {"dtlz1": 5, "dtlz7": 20}.get(case.problem, 10)
    elif case.problem.startswith("wfg"):
        variables = max(2 * (case.dim - 1), 4) + 20
    else:
        return get_problem(case.problem)
    return get_problem(case.problem, n_var=variables, n_obj=case.dim)


def with_pymoo(case, algorithm, seed, instances):
    """Its defaults; for bits, which have none, uniform crossover and bit flips like ours."""
    from pymoo.algorithms.moo import moead, nsga2, nsga3, sms, spea2
    from pymoo.operators.crossover.ux import UniformCrossover
    from pymoo.operators.mutation.bitflip import BitflipMutation
    from pymoo.operators.sampling.rnd import BinaryRandomSampling
    from pymoo.optimize import minimize

    options = {"pop_size": POPULATION} if algorithm != "moead" else {}
    if algorithm in ("nsga3", "moead"):
        options["ref_dirs"] = reference_directions(case.dim, POPULATION)
    if case.is_knapsack:
        options["sampling"], options["mutation"] = BinaryRandomSampling(), BitflipMutation()
        options["crossover"] = UniformCrossover()
    kinds = nsga2.NSGA2, nsga3.NSGA3, spea2.SPEA2, sms.SMSEMOA, moead.MOEAD
    search = kinds[ALGORITHMS.index(algorithm)](**options)
    last = minimize(_pymoo_problem(case, instances), search, ("n_eval", EVALUATIONS), seed=seed).pop
    return last.get("F")[last.get("feas")]


def with_ours(case, algorithm, seed, instances, selector_options=None, variator_options=None):
    """Our defaults, but `auto` too is judged by its last archive, not by all that it found."""
    problem, options, dim = case.problem, {"front": "archive"} | (variator_options or {}), case.dim
    if case.is_knapsack:
        problem, options["instance"] = "knapsack", instances / case.problem
    elif problem in CONSTRAINED:
        problem, dim = _pymoo_problem(case, instances), None
    result = run(
        algorithm,
        problem,
        dim=dim,
        seed=seed,
        evaluations=EVALUATIONS,
        selector_options=selector_options,
        variator_options=options,
    )
    costs = np.where(result.maximise, -result.objectives, result.objectives)
    return costs if result.feasible else costs[:0]
