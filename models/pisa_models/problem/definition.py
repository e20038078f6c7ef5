"""A user's problem: named variables, objectives and constraints, and how to evaluate them."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pisa_models.problem.function import Function
from pisa_models.problem.sources import Source
from pisa_models.problem.variables import Real, Variable, is_number
from pisa_models.simulators.command import Command
from pisa_protocol.config import MAX_OBJECTIVES
from pisa_support.errors import InputError
from pisa_support.text.decoding import to_number

_DIRECTIONS = {"min": False, "minimise": False, "minimize": False}
_DIRECTIONS |= {"max": True, "maximise": True, "maximize": True}
# These head columns of the result files.
_RESERVED = ("id", "status", "violation")
_FIELDS = (
    *("variables", "maximise", "constraints", "outputs", "evaluator", "source"),
    *("batch", "noisy", "timeout", "retries"),
)


class EntryError(InputError):
    """A fault in one named entry, which a problem file can trace to its line."""

    def __init__(self, name: str, message: object) -> None:
        super().__init__(f"'{name}': {message}")
        self.name = name


@dataclass(frozen=True)
class Constraint:
    """An output that must lie between limits. Its excess counts in units of `scale`."""

    min: float | None = None
    max: float | None = None
    #: By default the size of the limit, or 1 if that is 0.
    scale: float | None = None

    def __post_init__(self) -> None:
        limits = [limit for limit in (self.min, self.max) if limit is not None]
        if not limits or not all(map(is_number, limits)) or limits != sorted(limits):
            raise InputError("give a number for min or max, or both with min below max")
        if self.scale is not None and not (is_number(self.scale) and self.scale > 0):
            raise InputError("scale must be a number above 0")

    def violation(self, value: float) -> float:
        """0 within the limits."""
        for limit, sign in ((self.min, -1), (self.max, 1)):
            if limit is not None and sign * (value - limit) > 0:
                return abs(value - limit) / (self.scale or abs(limit) or 1.0)
        return 0.0


def _constraint(given: Constraint | str) -> Constraint:
    if isinstance(given, Constraint):
        return given
    match = re.fullmatch(r"\s*(<=|>=|≤|≥)(.*)", str(given))
    limit = to_number(match[2]) if match else None
    if match is None or limit is None:
        raise InputError(f"write '<= 2.5' or '>= 2.5', with a decimal point, not {given!r}")
    return Constraint(max=limit) if match[1] in ("<=", "≤") else Constraint(min=limit)


def _variable(given: Variable | tuple[float, float]) -> Variable:
    if isinstance(given, Variable):
        return given
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise InputError(f"give a range (low, high) or a kind of variable, not {given!r}")
    return Real(*given)


def _direction(given: str) -> bool:
    if str(given).lower() not in _DIRECTIONS:
        raise InputError(f"an objective is 'min' or 'max', not {given!r}")
    return _DIRECTIONS[given.lower()]


def convert_entries(entries: Mapping[str, Any], convert: Callable[[Any], Any]) -> dict[str, Any]:
    """Convert each value, naming the entry in any error."""
    converted = {}
    for name, given in entries.items():
        try:
            if not isinstance(name, str) or not name.strip() or name.lower() in _RESERVED:
                raise InputError(f"choose another name; {', '.join(_RESERVED)} are reserved")
            converted[name] = convert(given)
        except InputError as error:
            raise EntryError(name, error) from None
    return converted


class Problem:
    """What to optimise.

    `evaluate` is a `Command` or a function. A function gets the variables as keyword arguments,
    or as one dict if it has a single parameter of another name. It returns a dict by name, which
    may hold extra outputs, or the objectives and then the constraints in order. With `batch` it
    gets and returns one array for each name instead. A further parameter `seed` gets the
    evaluation's seed, with which `random` and `np.random` have been seeded too.

    An evaluation that raises, crashes, outlasts `timeout` seconds or gives no finite number is
    tried `retries` more times and then counts as failed. Only a `noisy` model is asked about
    the same design twice.
    """

    def __init__(
        self,
        evaluate: Callable[..., Any] | Command,
        *,
        variables: Mapping[str, Variable | tuple[float, float]],
        objectives: Mapping[str, str] | Sequence[str],
        constraints: Mapping[str, Constraint | str] | None = None,
        batch: bool = False,
        noisy: bool = False,
        timeout: float | None = None,
        retries: int = 0,
    ) -> None:
        if not isinstance(objectives, Mapping):
            objectives = dict.fromkeys(
                [objectives] if isinstance(objectives, str) else objectives, "min"
            )
        self.variables: dict[str, Variable] = convert_entries(variables, _variable)
        #: For each objective, whether it is maximised.
        self.maximise: dict[str, bool] = convert_entries(objectives, _direction)
        self.constraints: dict[str, Constraint] = convert_entries(constraints or {}, _constraint)
        self.outputs = list({**self.maximise, **self.constraints})
        self.batch, self.noisy, self.timeout, self.retries = batch, noisy, timeout, retries
        #: The Python file that defines it, which each worker then runs for itself.
        self.source: Source | None = None
        self._check()
        if isinstance(evaluate, Command):
            if batch:
                raise EntryError("batch", "a command evaluates one design at a time; remove it")
            self.evaluator: Function | Command = evaluate.bound_to(self.variables, self.outputs)
        else:
            self.evaluator = Function(evaluate, list(self.variables), self.outputs, batch, noisy)

    def detached(self) -> "Problem":
        """A copy of a file's problem that holds none of the file's live objects."""
        plain = Problem.__new__(Problem)
        vars(plain).update({name: getattr(self, name) for name in _FIELDS})
        if isinstance(self.evaluator, Function):
            plain.evaluator = self.evaluator.detached()
        return plain

    def _check(self) -> None:
        if not self.variables:
            raise EntryError("variables", "name at least one")
        if not 1 <= len(self.maximise) <= MAX_OBJECTIVES:
            raise EntryError("objectives", f"name from 1 to {MAX_OBJECTIVES}")
        for name in self.outputs:
            if name in self.variables:
                raise EntryError(
                    name, "a variable has this name; let the model return it under another"
                )
        if self.timeout is not None and not (is_number(self.timeout) and self.timeout > 0):
            raise EntryError("timeout", "give a number of seconds above 0")
        if type(self.retries) is not int or self.retries < 0:
            raise EntryError("retries", "give a whole number from 0")

    def description(self) -> dict[str, Any]:
        """Everything that steers the search, as the log's header stores it."""
        return {
            "variables": {
                name: {"type": type(variable).__name__.lower(), **_plain(vars(variable))}
                for name, variable in self.variables.items()
            },
            "objectives": {name: "max" if up else "min" for name, up in self.maximise.items()},
            "constraints": {
                name: _plain(vars(limits)) for name, limits in self.constraints.items()
            },
            "noisy": self.noisy,
        }


def _plain(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: list(value)
        if isinstance(value, Sequence)
        else float(value)
        if is_number(value)
        else value
        for key, value in fields.items()
        if key != "width"
    }
