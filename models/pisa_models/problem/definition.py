"""A user's problem: a space of designs, a model that evaluates them, and goals."""

import copy
import itertools
import os
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from pisa_models.problem.across_cases import rewritten
from pisa_models.problem.expressions import Expression
from pisa_models.problem.formulas import MOST_FORMULAS, Formulas
from pisa_models.problem.function import Function
from pisa_models.problem.goals import Constraint, Goals, as_constraint, as_plain, vector_fault
from pisa_models.problem.mixtures import Mixture
from pisa_models.problem.model import Model
from pisa_models.problem.rules import Rules
from pisa_models.problem.setups import Setup, Setups
from pisa_models.problem.space import Conditions, Space
from pisa_models.problem.tolerances import Tolerances
from pisa_models.problem.variables import Variable, Vector, as_variable, described_variable
from pisa_models.simulators.command import DEFAULT_FOLDER, Command
from pisa_protocol.config import MAX_OBJECTIVES
from pisa_protocol.roles import Floats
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

    `cases` and `fidelities` give further values by name, which the model gets like variables. A
    design is evaluated in each case, and expressions see an output as a vector over them, or as
    `drag.cruise`. `cases` may be a table's file instead. Fidelities go from the cheapest to the
    truth, and each but that may have a `relative_cost`.

    `true_front` is what comparisons measure distances to: a table's file or rows of objective
    values, or a function that gives such rows.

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
        cases: Mapping[str, Any] | str | os.PathLike[str] | None = None,
        fidelities: Mapping[str, Mapping[str, Any]] | None = None,
        true_front: Any = None,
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
        if len(expressions) > MOST_FORMULAS:
            raise EntryError("derived", f"name at most {MOST_FORMULAS} values")
        formulas = Formulas(expressions, self.variables, data)
        self._declared = declared = Goals(maximise, limits, formulas, self.variables)
        taken = [*self.variables, *expressions, *declared.names, *RESERVED]
        self.cases = Setups("case", cases, taken)
        self.fidelities = Setups("fidelity", fidelities, [*taken, *self.cases.keys])
        levels = {"": (declared, formulas)}
        if self.cases or self.fidelities:
            levels = {
                name: rewritten(declared, self.variables, self.cases, constants)
                for name, constants in (self.fidelities.values or {"": {}}).items()
            }
        #: By fidelity, since formulas may use its values; `goals` are those of the last.
        self.goals_at = {name: goals for name, (goals, _) in levels.items()}
        self.goals = [*self.goals_at.values()][-1]
        evaluator: Function | Command | None
        if evaluate is None or isinstance(evaluate, Command):
            evaluator = evaluate
        else:
            vectors = [name for name, kind in self.variables.items() if isinstance(kind, Vector)]
            vectors += self.cases.vectors + self.fidelities.vectors
            evaluator = Function(evaluate, self.arguments, self.goals.reported, noisy, vectors)
        own = {name: formulas for name, (_, formulas) in levels.items()}
        self.model = Model(evaluator, own, self.cases, self.fidelities, batch, timeout, retries)
        written = self.variables
        if isinstance(evaluate, Command):
            written = self.model.bind(self.variables, self.goals, formulas)
        mixed = convert_entries(mixtures or {}, lambda m: Mixture.checked(m, written), "mixtures")
        self.space = Space(written, mixed)
        self.rules = Rules(self.space, self.goals, self.model.written)
        self.tolerances = Tolerances(self.space, self.goals)
        self._front = true_front if callable(true_front) else _points(true_front, list(maximise))

    @cached_property
    def true_front(self) -> Floats | None:
        """A row for each point, if it is known."""
        given = self._front() if callable(self._front) else self._front
        return _points(given, list(self.goals.maximise))

    @property
    def arguments(self) -> list[str]:
        """The names of all that the model is given in a call."""
        return [*self.variables, *self.cases.keys, *self.fidelities.keys]

    def split(self, given: Mapping[str, Any]) -> tuple[dict[str, Any], list[Setup]]:
        """A caller's values without those of cases and fidelities, and the calls that they fit."""
        both = [setups for setups in (self.cases, self.fidelities) if setups]
        own = {name for setups in both for name in (setups.heading, *setups.keys)}
        told = {name: as_plain(value) for name, value in given.items() if name in own}
        pairs = itertools.product(self.cases.meant(told), self.fidelities.meant(told))
        rest = {name: value for name, value in given.items() if name not in own}
        return rest, list(itertools.starmap(Setup, pairs))

    def names_of(self, setup: Setup) -> dict[str, str]:
        """A call's case and fidelity, under the headings that they have in tables."""
        headings = self.cases.heading, self.fidelities.heading
        return {heading: name for heading, name in zip(headings, setup, strict=True) if name}

    @property
    def has_equalities(self) -> bool:
        """Whether a search has to find its way along a constraint that leaves next to no room."""
        return any(
            limits.is_equality and not self.rules.holds_by_construction(name)
            for name, limits in self.goals.constraints.items()
        )

    def require_solvable(self) -> None:
        """Raise for a fault that would spoil every design. A log can be read in spite of it."""
        goals, space = self.goals, self.space
        if early := [name for name in goals.names if name in goals.formulas.early]:
            middle = space.decode((space.bounds.lower + space.bounds.upper)[None] / 2)
            values = self.rules.early_values(space.named(middle)[0])
            for name in early:
                if reason := vector_fault(values.get(name)):
                    raise EntryError(name, f"it is {reason}", "derived")
        self.rules.require_possible()

    def detached(self) -> "Problem":
        """A copy of a file's problem that holds none of the file's live objects."""
        plain = copy.copy(self)
        plain.model, plain._front = self.model.detached(), self.true_front
        plain.rules = Rules(plain.space, plain.goals, plain.model.written)
        return plain

    def description(self) -> dict[str, Any]:
        """All but the model, as the log stores it."""
        goals = self._declared
        optional = {
            "derived": {name: found.text for name, found in goals.formulas.expressions.items()},
            "data": as_plain(goals.formulas.tables),
            "mixtures": {name: found._asdict() for name, found in self.space.mixtures.items()},
            "cases": self.cases.description(),
            "fidelities": self.fidelities.description(),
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
            cases=description.get("cases"),
            fidelities=description.get("fidelities"),
            noisy=bool(description.get("noisy")),
        )


def _points(given: Any, objectives: list[str]) -> Floats | None:
    """A true front. A file's columns go by name if it has headings, and else by position."""
    if isinstance(given, str | os.PathLike):
        from pisa_support.tables.sheets import Reading
        from pisa_support.tables.sources import Source

        try:
            sheet = Source(Path(DEFAULT_FOLDER.get(), given), Reading(names=objectives)).sheet
            places = map(sheet.require, objectives) if sheet.named else range(len(sheet.header))
            given = np.transpose([sheet.numbers(sheet.rows, place) for place in places])
        except InputError as error:
            raise EntryError("true_front", error) from None
    if given is None:
        return None
    try:
        points = np.array(given, float)
    except (ValueError, TypeError):
        points = np.empty(0)
    if points.shape[1:] != (len(objectives),) or not len(points) or not np.isfinite(points).all():
        raise EntryError(
            "true_front", f"give rows of finite numbers, one for each of {', '.join(objectives)}"
        )
    return points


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
