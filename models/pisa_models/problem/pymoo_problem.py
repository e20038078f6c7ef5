"""A pymoo `Problem` as one of ours. pymoo itself is never imported."""

import contextlib
import copy
import inspect
import math
import sys
from collections.abc import Iterator, Mapping
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from pisa_models.problem.definition import RESERVED, Problem, convert_entries
from pisa_models.problem.goals import Constraint
from pisa_models.problem.variables import (
    Binary,
    Choice,
    Integer,
    Permutation,
    Real,
    Variable,
    as_variable,
)
from pisa_support.errors import EntryError, InputError, suggest

# pymoo's own tolerance for equality constraints.
_EQUALITY = Constraint(min=-1e-4, max=1e-4, scale=1.0)
# Only their operators, in pymoo, say that their integers are an order.
_PERMUTATIONS = {"TravelingSalesman", "FlowshopScheduling"}


def is_pymoo(candidate: object) -> bool:
    """Whether this object is a pymoo problem."""
    kinds = type(candidate).__mro__
    return any(kind.__module__ == "pymoo.core.problem" for kind in kinds)


def _pymoo_classes(thing: object) -> set[str]:
    return {kind.__name__ for kind in type(thing).__mro__ if kind.__module__.startswith("pymoo.")}


def _range(whole: bool, low: Any, high: Any) -> Variable:
    if low is None or high is None or not (math.isfinite(low) and math.isfinite(high)):
        raise InputError("it has no finite bounds; give it some")
    return Integer(math.ceil(low), math.floor(high)) if whole else Real(low, high)


def _labels(options: list[Any]) -> list[Any]:
    """Options may be any objects, but a log holds only their names."""
    plain = [option.item() if isinstance(option, np.generic) else option for option in options]
    labels = [
        option
        if isinstance(option, str | int | float)
        else getattr(
            option, "__name__", type(option).__name__ if " at 0x" in str(option) else str(option)
        )
        for option in plain
    ]
    texts = list(map(str, labels))
    return [
        f"{label} #{place + 1}" if texts.count(str(label)) > 1 else label
        for place, label in enumerate(labels)
    ]


def _variable(given: Any) -> Variable:
    kinds = _pymoo_classes(given)
    if "Choice" in kinds:
        return Choice(_labels(list(given.options)))
    if "Binary" in kinds:
        return Binary()
    if "BoundedVariable" not in kinds:
        raise InputError("use pymoo's Real, Integer, Binary or Choice for it")
    return _range("Integer" in kinds, *given.bounds)


def _numbered(problem: Any) -> dict[str, Variable]:
    count = problem.n_var if problem.n_var > 0 else np.size(problem.xl)
    if _pymoo_classes(problem) & _PERMUTATIONS:
        return {"x": Permutation(range(count))}
    names = [f"x{number}" for number in range(1, count + 1)]
    try:
        letter = np.dtype(problem.vtype).kind
    except TypeError:
        letter = "f"
    if letter == "b":
        return dict.fromkeys(names, Binary())
    if problem.xl is None or problem.xu is None:
        raise InputError(
            "the pymoo problem has no bounds; give it xl and xu, or name it in a .toml file with "
            "[variables]"
        )
    try:
        ends = [np.broadcast_to(np.ravel(end), count).tolist() for end in (problem.xl, problem.xu)]
    except ValueError:
        raise InputError(f"xl and xu must each hold one number or n_var = {count}") from None
    pairs = dict(zip(names, zip(*ends, strict=True), strict=True))
    return convert_entries(pairs, lambda pair: _range(letter in "iu", *pair))


class _Caller:
    """Calls the problem as pymoo's evaluator does. `keys` are its own names for our variables."""

    def __init__(
        self, problem: Any, keys: Mapping[str, Any], outputs: Mapping[str, list[str]], batch: bool
    ) -> None:
        #: The log must tell pymoo problems apart, though all go through this one class.
        self.stands_for = problem
        self.takes = "names" if keys else "positions"
        self._keys, self._outputs, self._batch = keys, outputs, batch
        self._options = {
            name: dict(zip(_labels(options), options, strict=True))
            for name, key in keys.items()
            if (options := list(getattr(problem.vars[key], "options", ())))
        }

    def _x(self, design: Mapping[str, Any]) -> Any:
        if not self._keys:
            if not self._batch:
                return np.hstack(list(design.values()))[None]
            return np.column_stack(list(design.values()))
        own = {
            key: self._options.get(name, {}).get(design[name], design[name])
            for name, key in self._keys.items()
        }
        return np.array([own])

    def __call__(self, design: dict[str, Any], /) -> dict[str, Any]:
        x = self._x(design)
        reported = self.stands_for.evaluate(
            x, return_values_of=["F", "G", "H"], return_as_dictionary=True, algorithm=None
        )
        columns: dict[str, Any] = {}
        for key, names in self._outputs.items():
            if names:
                columns |= zip(
                    names, np.reshape(reported[key], (len(x), len(names))).T, strict=True
                )
        for key, value in reported.items():
            if key not in self._outputs and str(key) not in columns and np.size(value):
                is_per_row = np.ndim(value) and len(value) == len(x)
                columns[str(key)] = value if is_per_row else [value] * len(x)
        return columns if self._batch else {name: column[0] for name, column in columns.items()}


@contextlib.contextmanager
def _offline() -> Iterator[None]:
    """Without its server's address, pymoo reads only the fronts that it has fetched before."""
    module = sys.modules.get("pymoo.util.remote")
    remote = module.Remote.get_instance() if module else SimpleNamespace(server="")
    server, remote.server = remote.server, ""
    try:
        yield
    finally:
        remote.server = server


def _pareto_front(problem: Any) -> Any:
    """None if it has none, or would have to download it."""
    # pymoo caches the front on the object, which would change the model's fingerprint.
    twin = copy.copy(problem)
    vars(twin)["cache"] = {}
    # Its WFG fronts are sampled without a seed, so an IGD would differ from report to report.
    sample = getattr(twin, "_rand_optimal_position", None)
    if sample and "random_state" in inspect.signature(sample).parameters:
        twin._rand_optimal_position = partial(sample, random_state=np.random.default_rng(0))
    try:
        with _offline():
            front = np.array(twin.pareto_front(), float)
    except Exception:  # pymoo raises this very class where it needs reference directions.
        return None
    is_sound = front.shape[1:] == (problem.n_obj,) and len(front) and np.isfinite(front).all()
    return front if is_sound else None


def from_pymoo(problem: Any, given: Mapping[str, Any] | None = None, /, **options: Any) -> Problem:
    """Variables are x1, … unless pymoo or `given` names them; outputs f1, …, g1, … and h1, …."""
    counts = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
    outputs = {key: [f"{key.lower()}{k + 1}" for k in range(n)] for key, n in counts.items()}
    variables = convert_entries(given or {}, as_variable, "variables")
    keys: dict[str, Any] = {}
    if named := getattr(problem, "vars", None):
        taken = {*RESERVED, *(name for names in outputs.values() for name in names)}
        keys = {
            f"{key}{'_' * (str(key).lower() in RESERVED or key in taken)}": key for key in named
        }
        for name in variables:
            if name not in keys:
                raise EntryError(name, f"the problem has no such variable; {suggest(name, keys)}")
        own = {name: named[key] for name, key in keys.items() if name not in variables}
        variables |= convert_entries(own, _variable)
        variables = {name: variables[name] for name in keys}
    elif not variables:
        variables = _numbered(problem)
    elif (count := sum(np.size(kind.at(0.0)) for kind in variables.values())) != problem.n_var > 0:
        raise EntryError("variables", f"they hold {count} numbers, but n_var is {problem.n_var}")
    # A runner of the user's own works on many designs at once.
    is_looped = "LoopedElementwiseEvaluation" in _pymoo_classes(problem.elementwise_runner)
    batch = not (named or (problem.elementwise and is_looped))
    if not given:  # With other bounds, its front may be out of reach.
        options.setdefault("true_front", partial(_pareto_front, problem))
    return Problem(
        _Caller(problem, keys, outputs, batch),
        variables=variables,
        objectives=outputs["F"],
        constraints=dict.fromkeys(outputs["G"], Constraint(max=0.0))
        | dict.fromkeys(outputs["H"], _EQUALITY),
        batch=batch,
        **options,
    )
