"""A pymoo `Problem` as one of ours. pymoo itself is never imported."""

from typing import Any

import numpy as np

from pisa_models.problem.definition import Constraint, Problem
from pisa_models.problem.variables import Binary, Choice, Integer, Real, Variable
from pisa_support.errors import InputError

# pymoo's own tolerance for equality constraints.
_EQUALITY = Constraint(min=-1e-4, max=1e-4, scale=1.0)


def is_pymoo(candidate: object) -> bool:
    """Whether this object is a pymoo problem."""
    kinds = type(candidate).__mro__
    return any(kind.__module__ == "pymoo.core.problem" for kind in kinds)


def _variable(given: Any) -> Variable:
    kind = type(given).__name__
    if kind == "Choice":
        return Choice(list(given.options))
    return Binary() if kind == "Binary" else (Integer if kind == "Integer" else Real)(*given.bounds)


def from_pymoo(problem: Any, **options: Any) -> Problem:
    """Variables are x1, … unless pymoo names them; outputs are f1, …, g1, … and h1, …."""
    named = getattr(problem, "vars", None)
    variables: dict[str, Variable]
    letter = np.dtype(problem.vtype).kind
    if named:
        variables = {name: _variable(given) for name, given in named.items()}
    elif letter == "b":
        variables = {f"x{number}": Binary() for number in range(1, problem.n_var + 1)}
    elif problem.xl is None or problem.xu is None:
        raise InputError("the pymoo problem has no bounds; give it xl and xu")
    else:
        kind: Any = Integer if letter in "iu" else Real
        bounds = zip(problem.xl.tolist(), problem.xu.tolist(), strict=True)
        variables = {f"x{number}": kind(*pair) for number, pair in enumerate(bounds, 1)}
    constraints = {f"g{k + 1}": Constraint(max=0.0) for k in range(problem.n_ieq_constr)}
    constraints |= {f"h{k + 1}": _EQUALITY for k in range(problem.n_eq_constr)}
    wanted = ["F", *["G"] * bool(problem.n_ieq_constr), *["H"] * bool(problem.n_eq_constr)]
    batch = not (problem.elementwise or named)

    def evaluate(design: dict[str, Any]) -> Any:
        x = np.array([design]) if named else np.column_stack(list(design.values()))
        answer = problem.evaluate(x, return_values_of=wanted, return_as_dictionary=True)
        values = np.column_stack([answer[key] for key in wanted])
        return values if batch else values[0]

    # The log must tell pymoo problems apart, though all go through this one function.
    vars(evaluate)["stands_for"] = problem
    objectives = [f"f{number}" for number in range(1, problem.n_obj + 1)]
    return Problem(
        evaluate,
        variables=variables,
        objectives=objectives,
        constraints=constraints,
        batch=batch,
        **options,
    )
