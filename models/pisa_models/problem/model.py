"""What is called to evaluate a design, and exactly what it is given."""

import copy
import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pisa_models.designs import Design
from pisa_models.problem.fingerprint import fingerprints
from pisa_models.problem.formulas import Formulas
from pisa_models.problem.function import Function
from pisa_models.problem.goals import Goals, as_plain
from pisa_models.problem.setups import NO_SETUP, Setup, Setups
from pisa_models.problem.sources import SourceFile
from pisa_models.problem.variables import Choice, Variable, Vector, is_number
from pisa_models.simulators.command import Command
from pisa_models.simulators.fields import Fields
from pisa_models.simulators.placeholders import Elements, Placeholder
from pisa_models.workers.pool import Failure
from pisa_support.errors import EntryError, InputError


@dataclass
class Model:
    """Without an evaluator, results are told by hand."""

    evaluator: Function | Command | None
    #: By fidelity, the problem's formulas.
    formulas_at: dict[str, Formulas]
    cases: Setups
    fidelities: Setups
    batch: bool = False
    timeout: float | None = None
    retries: int = 0
    #: The Python file that defines it, which each worker then runs for itself.
    source: SourceFile | None = None
    #: For each formula that a command writes, what writing makes of a value.
    _formats: dict[str, Fields] = field(default_factory=dict)
    #: A file needs some value in an inactive variable's place: its first.
    _stand_ins: Design = field(default_factory=dict)
    _vectors: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.timeout is not None and not (is_number(self.timeout) and self.timeout > 0):
            raise EntryError("timeout", "give a number of seconds above 0")
        if type(self.retries) is not int or self.retries < 0:
            raise EntryError("retries", "give a whole number from 0")
        if self.batch and isinstance(self.evaluator, Command):
            raise EntryError("batch", "a command evaluates one design at a time; remove it")

    @property
    def formulas(self) -> Formulas:
        """Those of the last fidelity."""
        return [*self.formulas_at.values()][-1]

    def values_of(self, setup: Setup) -> Design:
        """What it is given besides the design."""
        return self.cases.values.get(setup.case, {}) | self.fidelities.values.get(
            setup.fidelity, {}
        )

    def detached(self) -> "Model":
        """A copy that holds none of its file's live objects."""
        twin = copy.copy(self)
        if self.source and isinstance(self.evaluator, Function):
            twin.evaluator = self.evaluator.attached(None)
        return twin

    def fingerprints(self) -> list[str]:
        """What tells it from other models. The first is logged; earlier formats hold the last."""
        if isinstance(self.evaluator, Function):
            return fingerprints(None if self.source else self.evaluator.function, self.source)
        if self.evaluator is None:
            return [""]
        own = self.evaluator.fingerprint()
        if not (self.reads_formulas and self.formulas.early):
            return [own]
        early, data = (
            [self.formulas.expressions[n] for n in self.formulas.early],
            self.formulas.data,
        )
        texts = [(name, one.text) for name, one in zip(self.formulas.early, early, strict=True)]
        texts += {(n, str(data[n].tolist())) for one in early for n in one.names if n in data}
        return [hashlib.sha256(f"{own}{sorted(texts)}".encode()).hexdigest(), own]

    @property
    def reads_formulas(self) -> bool:
        """Whether it gets all formulas of variables, so that we cannot tell which it uses."""
        return isinstance(self.evaluator, Command) and self.evaluator.reads_json

    def sees_alike(self, then: list[str], now: list[str]) -> bool:
        """Whether it makes no difference that its arguments were once listed otherwise."""
        if self.evaluator is None or self.evaluator.takes == "names":
            return True
        if self.evaluator.takes == "positions":
            return now[: len(then)] == then
        # A function may use its dict by position too, and no other reason speaks for a new order.
        both = {*then} & {*now} - {*self.cases.keys, *self.fidelities.keys}
        return [name for name in now if name in both] == [name for name in then if name in both]

    @property
    def input_names(self) -> list[str]:
        """The formulas that a command writes."""
        return list(self._formats)

    def written(self, name: str, value: Any) -> Any:
        """A formula's value as the model gets it."""
        return self._formats[name](_listed(value)) if name in self._formats else value

    def early_values(self, design: Design, setup: Setup) -> tuple[Design, dict[str, Exception]]:
        """What the formulas give for a call before the model has run, and why some do not."""
        formulas = self.formulas_at.get(setup.fidelity, self.formulas)
        computed, faults = formulas.compute(design, formulas.early, self.written)
        for name in computed.keys() & formulas.per_case if setup.case else ():
            computed[name] = computed[name][self.cases.names.index(setup.case)]
        return {name: _listed(value) for name, value in computed.items()}, faults

    def _completed(self, design: Design) -> Design:
        return {n: self._stand_ins.get(n) if v is None else v for n, v in design.items()}

    def inputs(self, design: Design, setup: Setup = NO_SETUP) -> dict[str, Any]:
        """The formulas' values that it is given besides the design."""
        if not self._formats:
            return {}
        computed = self.early_values(self._completed(design), setup)[0]
        return {name: as_plain(computed.get(name)) for name in self._formats}

    def filling(self, design: Design, setup: Setup) -> Design:
        """All that a command's placeholders may stand for."""
        computed, faults = self.early_values(values := self._completed(design), setup)
        values |= self.values_of(setup)
        for name in self._formats:
            if name in faults:
                raise Failure(str(faults[name]))
            if not _is_finite(computed[name]):
                raise Failure(f"'{name}' is {computed[name]}, which cannot be written")
        return {
            name: Elements(value)
            if isinstance(value, list) and name in (*self._vectors, *computed)
            else value
            for name, value in (values | computed).items()
        }

    def bind(
        self, variables: Mapping[str, Variable], goals: Goals, declared: Formulas
    ) -> dict[str, Variable]:
        """Join a command to its problem. Returns the variables as it writes them.

        The `declared` formulas still name the values of cases and fidelities.
        """
        command, formulas = self.evaluator, self.formulas
        assert isinstance(command, Command)
        of_formulas = command.placeholders(formulas.expressions)
        for name in dict.fromkeys(found.name for found in of_formulas):
            if name not in formulas.early:
                unknown = next(leaf for leaf in formulas.leaves([name]) if leaf not in variables)
                message = f"it is written for the program, but '{unknown}' is no variable"
                raise EntryError(name, f"{message}; check that name", "derived")
            self._formats[name] = _fields([found for found in of_formulas if found.name == name])
        for name in formulas.expressions:
            if name in command.outputs.settings:
                raise EntryError(name, "it is both read and derived; rename one", "outputs")
        given = [*variables, *self.cases.keys, *self.fidelities.keys]
        # A variable may serve only to compute an objective, or to switch others on.
        optional = declared.leaves(declared.expressions)
        optional += [name for name, variable in variables.items() if not variable.width]
        reached = declared.leaves(self._formats)
        self.evaluator = command = command.bound_to(given, goals.reported, reached, optional)
        by_name: dict[str, list[Placeholder]] = {name: [] for name in variables}
        for found in command.placeholders(given):
            if found.name in variables:
                by_name[found.name].append(found)
            else:
                self._require_writable(found)
        settled = {name: _written(name, variables[name], found) for name, found in by_name.items()}
        self._stand_ins = {name: kind.at(0.0) for name, kind in settled.items() if kind.when}
        self._vectors = [name for name, kind in variables.items() if isinstance(kind, Vector)]
        self._vectors += self.cases.vectors + self.fidelities.vectors
        return settled

    def _require_writable(self, placeholder: Placeholder) -> None:
        setups = self.cases if placeholder.name in self.cases.keys else self.fidelities
        for name, values in setups.values.items():
            value = values[placeholder.name]
            try:
                placeholder.write(Elements(value) if isinstance(value, list) else value)
            except (ValueError, TypeError) as error:
                raise EntryError(name, f"{placeholder.text}: {error}", setups.section) from None


def _listed(value: Any) -> Any:
    """A formula of measured columns gives an array."""
    return value.tolist() if isinstance(value, np.ndarray) else value


def _is_finite(value: Any) -> bool:
    items = value if isinstance(value, list) else [value]
    return all(isinstance(item, str) or math.isfinite(item) for item in items)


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
