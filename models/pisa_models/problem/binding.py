"""Joining a command to a problem's variables, so that a design is exactly what is written."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pisa_models.designs import Design
from pisa_models.entries import EntryError
from pisa_models.problem.derived import Derived
from pisa_models.problem.variables import Choice, Variable, Vector
from pisa_models.simulators.command import Command
from pisa_models.simulators.fields import Fields
from pisa_models.simulators.placeholders import Elements, Placeholder
from pisa_models.workers.pool import Failure
from pisa_support.errors import InputError


@dataclass(frozen=True)
class _Completion:
    """From a design to all that is filled in."""

    #: A file needs some value in an inactive variable's place: its first.
    stand_ins: Design
    vectors: list[str]
    derived: Derived
    written: list[str]

    def __call__(self, design: Design) -> Design:
        values = {n: self.stand_ins[n] if value is None else value for n, value in design.items()}
        derived, faults = self.derived.compute(values, self.derived.early)
        for name in self.written:
            if name in faults:
                raise Failure(str(faults[name]))
            if not _is_finite(derived[name]):
                raise Failure(f"'{name}' is {derived[name]}, which cannot be written")
        return {
            name: Elements(value)
            if isinstance(value, list) and name in (*self.vectors, *derived)
            else value
            for name, value in (values | derived).items()
        }


def _is_finite(value: Any) -> bool:
    items = value if isinstance(value, list) else [value]
    return all(isinstance(item, str) or math.isfinite(item) for item in items)


def bind(
    command: Command, variables: Mapping[str, Variable], derived: Derived, outputs: list[str]
) -> tuple[Command, dict[str, Variable]]:
    """The command for this problem, and the variables as it writes them."""
    of_derived = command.placeholders(derived.expressions)
    written = list(dict.fromkeys(found.name for found in of_derived))
    for name in written:
        if name not in derived.early:
            unknown = next(leaf for leaf in derived.leaves([name]) if leaf not in variables)
            message = (
                f"it is written for the program, but '{unknown}' is no variable; check that name"
            )
            raise EntryError(name, message, "derived")
        derived.written[name] = _fields([found for found in of_derived if found.name == name])
    for name in derived.expressions:
        if name in command.outputs.settings:
            raise EntryError(name, "it is both read and derived; rename one", "outputs")
    # A variable may serve only to compute an objective, or to switch others on.
    optional = derived.leaves(derived.expressions)
    optional += [name for name, variable in variables.items() if not variable.width]
    command = command.bound_to(variables, outputs, derived.leaves(written), optional)
    by_name: dict[str, list[Placeholder]] = {name: [] for name in variables}
    for found in command.placeholders(variables):
        by_name[found.name].append(found)
    settled = {name: _written(name, variables[name], found) for name, found in by_name.items()}
    stand_ins = {name: variable.at(0.0) for name, variable in settled.items() if variable.when}
    vectors = [name for name, variable in variables.items() if isinstance(variable, Vector)]
    return command.completing(_Completion(stand_ins, vectors, derived, written)), settled


def _fields(found: list[Placeholder]) -> Fields:
    return Fields(tuple(dict.fromkeys(one.field._replace(is_abutting=False) for one in found)))


def _written(name: str, variable: Variable, found: list[Placeholder]) -> Variable:
    if not found:
        return variable
    for placeholder in found:
        try:
            _try_format(placeholder, variable)
        except (ValueError, TypeError) as error:
            raise EntryError(name, f"{placeholder.text}: {error}", "variables") from None
    try:
        if not isinstance(variable, Vector):
            return variable.written_by(_fields(found))
        places = range(len(variable.elements))
        return variable.elements_written_by(
            [_fields([one for one in found if one.element in (None, place)]) for place in places]
        )
    except InputError as error:
        raise EntryError(name, error, "variables") from None


def _try_format(placeholder: Placeholder, variable: Variable) -> None:
    """Of a choice, one option that suits the format is enough."""
    shares = (0.0, 1.0)
    samples = variable.options if isinstance(variable, Choice) else list(map(variable.at, shares))
    errors = []
    for sample in samples:
        try:
            placeholder.write(sample)
        except ValueError as error:
            errors.append(error)
    if len(errors) == len(samples):
        raise errors[0]
