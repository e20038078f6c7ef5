"""A user's problem: a space of designs, a model that evaluates them, and goals."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

from pisa_models.problem.expressions import Expression
from pisa_models.problem.formulas import Formulas
from pisa_models.problem.function import Function
from pisa_models.problem.goals import Constraint, Goals, as_constraint, as_plain
from pisa_models.problem.mixtures import Mixture
from pisa_models.problem.model import Model
from pisa_models.problem.rules import Rules
from pisa_models.problem.space import Conditions, Space
from pisa_models.problem.variables import Variable, Vector, as_variable, described_variable
from pisa_models.simulators.command import Command
from pisa_protocol.config import MAX_OBJECTIVES
from pisa_support.errors import EntryError, InputError

_DIRECTIONS = {"min": False, "minimise": False, "minimize": False}
_DIRECTIONS |= {"max": True, "maximise": True, "maximize": True}
# These head columns of the result files.
RESERVED = ("id", "status", "violation")


def _direction(given: str) -> bool:
    if str(given).lower() not in _DIRECTIONS:
        raise InputError(f"an objective is 'min' or 'max', not {given!r}")
    return _DIRECTIONS[given.lower()]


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
    too. A design that breaks a constraint on variables alone is never evaluated. `data` names
    tables, each a file or a dict of columns, which expressions use as `measured.y`. Each of
    `mixtures` is a dict such as `{"of": ["resin", "filler"], "total": 100, "most": 2}`.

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
        data: Mapping[str, Any] | None = None,
        mixtures: Mapping[str, Mapping[str, Any]] | None = None,
        batch: bool = False,
        noisy: bool = False,
        timeout: float | None = None,
        retries: int = 0,
    ) -> None:
        if not isinstance(objectives, Mapping):
            objectives = dict.fromkeys(
                [objectives] if isinstance(objectives, str) else objectives, "min"
            )
        #: As declared; `space` has them as a command writes them.
        self.variables: dict[str, Variable] = convert_entries(variables, as_variable, "variables")
        #: Whether one design may give different results.
        self.noisy = noisy
        maximise = convert_entries(objectives, _direction, "objectives")
        limits = convert_entries(constraints or {}, as_constraint, "constraints")
        _check(self.variables, maximise, limits)
        expressions = convert_entries(derived or {}, Expression, "derived")
        formulas = Formulas(expressions, self.variables, data)
        self.goals = Goals(maximise, limits, formulas, self.variables)
        evaluator: Function | Command | None
        if evaluate is None or isinstance(evaluate, Command):
            evaluator = evaluate
        else:
            vectors = [name for name, kind in self.variables.items() if isinstance(kind, Vector)]
            evaluator = Function(evaluate, [*self.variables], self.goals.reported, noisy, vectors)
        self.model = Model(evaluator, formulas, batch, timeout, retries)
        is_command = isinstance(evaluate, Command)
        written = self.model.bind(self.variables, self.goals) if is_command else self.variables
        mixed = convert_entries(mixtures or {}, lambda m: Mixture.checked(m, written), "mixtures")
        self.space = Space(written, mixed)
        self.rules = Rules(self.space, self.goals, self.model.written)

    @property
    def has_equalities(self) -> bool:
        """Whether a search has to find its way along a constraint that leaves next to no room."""
        return any(
            limits.is_equality and not self.rules.holds_by_construction(name)
            for name, limits in self.goals.constraints.items()
        )

    def detached(self) -> "Problem":
        """A copy of a file's problem that holds none of the file's live objects."""
        plain = Problem.__new__(Problem)
        plain.variables, plain.noisy, plain.goals = self.variables, self.noisy, self.goals
        plain.model, plain.space = self.model.detached(), self.space
        plain.rules = Rules(plain.space, plain.goals, plain.model.written)
        return plain

    def description(self) -> dict[str, Any]:
        """All but the model, as the log stores it."""
        goals = self.goals
        optional = {
            "derived": {name: found.text for name, found in goals.formulas.expressions.items()},
            "data": as_plain(goals.formulas.tables),
            "mixtures": {name: found._asdict() for name, found in self.space.mixtures.items()},
        }
        return {
            "variables": {name: kind.description() for name, kind in self.variables.items()},
            "objectives": {name: "max" if up else "min" for name, up in goals.maximise.items()},
            "constraints": {name: kind.description() for name, kind in goals.constraints.items()},
            "noisy": self.noisy,
        } | {key: section for key, section in optional.items() if section}

    @classmethod
    def described(cls, description: Mapping[str, Any]) -> Self:
        """The inverse of `description`."""
        return cls(
            variables={n: described_variable(v) for n, v in description["variables"].items()},
            objectives=description["objectives"],
            constraints={n: Constraint(**c) for n, c in description["constraints"].items()},
            derived=description.get("derived"),
            data=description.get("data"),
            mixtures=description.get("mixtures"),
            noisy=bool(description.get("noisy")),
        )


def _check(
    variables: Mapping[str, Variable], objectives: Mapping[str, Any], limits: Mapping[str, Any]
) -> None:
    if not any(variable.width for variable in variables.values()):
        raise EntryError("variables", "name at least one that is not fixed")
    if not 1 <= len(objectives) <= MAX_OBJECTIVES:
        raise EntryError("objectives", f"name from 1 to {MAX_OBJECTIVES}")
    for name in [*objectives, *limits]:
        if name in variables:
            raise EntryError(
                name,
                "a variable has this name; derive a value from it under another, as in "
                f'[derived] {name}_value = "{name}"',
                "objectives" if name in objectives else "constraints",
            )
    Conditions(variables)
