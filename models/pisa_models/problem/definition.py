"""A user's problem: named variables, objectives and constraints, and how to evaluate them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pisa_models.designs import Design
from pisa_models.entries import EntryError as EntryError
from pisa_models.problem.binding import bind
from pisa_models.problem.checking import Checker
from pisa_models.problem.conditions import Conditions
from pisa_models.problem.constraints import Constraint as Constraint
from pisa_models.problem.constraints import as_constraint
from pisa_models.problem.derived import Derived
from pisa_models.problem.expressions import Expression
from pisa_models.problem.function import Function
from pisa_models.problem.sources import Source
from pisa_models.problem.variables import Variable, Vector, as_variable, is_number
from pisa_models.simulators.command import Command
from pisa_protocol.config import MAX_OBJECTIVES
from pisa_support.errors import InputError

_DIRECTIONS = {"min": False, "minimise": False, "minimize": False}
_DIRECTIONS |= {"max": True, "maximise": True, "maximize": True}
# These head columns of the result files.
RESERVED = ("id", "status", "violation")
_FIELDS = (
    *("variables", "maximise", "constraints", "outputs", "evaluator", "source"),
    *("batch", "noisy", "timeout", "retries", "checker", "_declared", "has_model", "reported"),
)


def _direction(given: str) -> bool:
    if str(given).lower() not in _DIRECTIONS:
        raise InputError(f"an objective is 'min' or 'max', not {given!r}")
    return _DIRECTIONS[given.lower()]


def _no_model(design: Design, /) -> None:
    raise InputError("the problem has no model")


def convert_entries(
    entries: Mapping[str, Any], convert: Callable[[Any], Any], section: str = ""
) -> dict[str, Any]:
    """Convert each value, naming the entry in any error."""
    converted = {}
    for name, given in entries.items():
        try:
            if not isinstance(name, str) or not name.strip() or name.lower() in RESERVED:
                raise InputError(f"choose another name; {', '.join(RESERVED)} are reserved")
            converted[name] = convert(given)
        except InputError as error:
            raise EntryError(name, error, section) from None
    return converted


class Problem:
    """What to optimise.

    `evaluate` is a `Command` or a function. A function gets the variables as keyword arguments,
    or as one dict if it has a single parameter of another name. It returns a dict by name, which
    may hold extra outputs, or the objectives and then the constraints in order. With `batch` it
    gets and returns one array for each name instead. A further parameter `seed` gets the
    evaluation's seed, with which `random` and `np.random` have been seeded too. Without
    `evaluate`, the problem is for `Optimiser`.

    `derived` names expressions of variables and outputs, which may be objectives and constraints
    too. A design that breaks a constraint on variables alone is never evaluated.

    An evaluation that raises, crashes, outlasts `timeout` seconds or gives no finite number is
    tried `retries` more times and then counts as failed, unless it shows the design to be
    infeasible. Only a `noisy` model is asked about the same design twice.
    """

    def __init__(
        self,
        evaluate: Callable[..., Any] | Command | None = None,
        *,
        variables: Mapping[str, Variable | tuple[float, float] | float],
        objectives: Mapping[str, str] | Sequence[str],
        constraints: Mapping[str, Constraint | str] | None = None,
        derived: Mapping[str, str] | None = None,
        batch: bool = False,
        noisy: bool = False,
        timeout: float | None = None,
        retries: int = 0,
    ) -> None:
        if not isinstance(objectives, Mapping):
            objectives = dict.fromkeys(
                [objectives] if isinstance(objectives, str) else objectives, "min"
            )
        self.variables: dict[str, Variable] = convert_entries(variables, as_variable, "variables")
        #: For each objective, whether it is maximised.
        self.maximise: dict[str, bool] = convert_entries(objectives, _direction, "objectives")
        self.constraints: dict[str, Constraint] = convert_entries(
            constraints or {}, as_constraint, "constraints"
        )
        self.outputs = list({**self.maximise, **self.constraints})
        self.batch, self.noisy, self.timeout, self.retries = batch, noisy, timeout, retries
        #: The Python file that defines it, which each worker then runs for itself.
        self.source: Source | None = None
        self._check()
        Conditions(self.variables)
        self._declared = self.variables
        computed = Derived(convert_entries(derived or {}, Expression, "derived"), self.variables)
        self.checker = Checker(list(self.maximise), self.constraints, computed)
        own = [name for name in self.outputs if name not in computed.expressions]
        needed = dict.fromkeys([*own, *computed.leaves(self.outputs)])
        #: What a model must report; the other outputs are derived from these.
        self.reported = asked = [name for name in needed if name not in self.variables]
        self.evaluator: Function | Command
        self.has_model = evaluate is not None
        evaluate = _no_model if evaluate is None else evaluate
        if isinstance(evaluate, Command):
            if batch:
                raise EntryError("batch", "a command evaluates one design at a time; remove it")
            self.evaluator, self.variables = bind(evaluate, self.variables, computed, asked)
        else:
            vectors = [name for name, kind in self.variables.items() if isinstance(kind, Vector)]
            self.evaluator = Function(evaluate, list(self.variables), asked, batch, noisy, vectors)

    def detached(self) -> "Problem":
        """A copy of a file's problem that holds none of the file's live objects."""
        plain = Problem.__new__(Problem)
        vars(plain).update({name: getattr(self, name) for name in _FIELDS})
        if isinstance(self.evaluator, Function):
            plain.evaluator = self.evaluator.detached()
        return plain

    def settled(self, design: Design) -> Design:
        """A design from elsewhere, with its values as the command writes them."""
        if not isinstance(self.evaluator, Command):
            return design
        return {
            name: value if value is None else self.variables[name].settled(value)
            for name, value in design.items()
        }

    @property
    def has_equalities(self) -> bool:
        """Whether any constraint leaves next to no room."""
        return any(limits.is_equality for limits in self.constraints.values())

    @property
    def unconditional_constraints(self) -> list[str]:
        """Those that need no variable that may be inactive, and so always apply."""
        conditional = {name for name, kind in self._declared.items() if kind.when is not None}
        leaves = self.checker.derived.leaves
        return [name for name in self.constraints if conditional.isdisjoint(leaves([name]))]

    def _check(self) -> None:
        if not any(variable.width for variable in self.variables.values()):
            raise EntryError("variables", "name at least one that is not fixed")
        if not 1 <= len(self.maximise) <= MAX_OBJECTIVES:
            raise EntryError("objectives", f"name from 1 to {MAX_OBJECTIVES}")
        for name in self.outputs:
            if name in self.variables:
                raise EntryError(
                    name,
                    "a variable has this name; derive a value from it under another, as in "
                    f'[derived] {name}_value = "{name}"',
                    "objectives" if name in self.maximise else "constraints",
                )
        if self.timeout is not None and not (is_number(self.timeout) and self.timeout > 0):
            raise EntryError("timeout", "give a number of seconds above 0")
        if type(self.retries) is not int or self.retries < 0:
            raise EntryError("retries", "give a whole number from 0")

    def description(self) -> dict[str, Any]:
        """Everything that steers the search, as the log's header stores it."""
        derived = {name: found.text for name, found in self.checker.derived.expressions.items()}
        return {
            "variables": {name: kind.description() for name, kind in self._declared.items()},
            "objectives": {name: "max" if up else "min" for name, up in self.maximise.items()},
            "constraints": {name: kind.description() for name, kind in self.constraints.items()},
            "noisy": self.noisy,
        } | ({"derived": derived} if derived else {})
