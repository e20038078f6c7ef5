"""From what a model gave to what is logged, and whether that is of use."""

import contextlib
import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pisa_models.designs import Design
from pisa_models.problem.constraints import Constraint
from pisa_models.problem.derived import Derived
from pisa_models.problem.expressions import Unknown
from pisa_models.simulators.reading.report import Unread
from pisa_protocol.encoding import LARGEST
from pisa_support.text.decoding import to_number

_COMMA = re.compile(r"\S*[0-9],[0-9]\S*")
_INFINITY = re.compile(r"(?i)[-+]?inf(?:inity)?")
#: Logged for a constraint that needs an inactive variable, and so does not apply.
INACTIVE = "inactive"


class Checked(NamedTuple):
    """`error` says why the evaluation failed, and `culprit` names the output."""

    outputs: dict[str, Any]
    error: str | None = None
    culprit: str = ""
    #: The problem file is at fault, not the design.
    is_ambiguous: bool = False
    #: What would have failed it, had the design been feasible.
    excused: str | None = None


def as_number(value: Any) -> float | None:
    """An output's number, which may be infinite; None for NaN and anything else."""
    if type(value) is not float:
        value = value[0] if isinstance(value, list) and len(value) == 1 else value
        if isinstance(value, str):
            value = float(value) if _INFINITY.fullmatch(value) else to_number(value)
        if not isinstance(value, int | float):
            return None
        value = float(value) if abs(value) < 1e308 else math.inf if value > 0 else -math.inf
    return None if math.isnan(value) else float(value)


class Checker(NamedTuple):
    """A problem's demands on its outputs."""

    objectives: list[str]
    constraints: Mapping[str, Constraint]
    derived: Derived

    def violation(self, outputs: Mapping[str, Any]) -> float:
        """Of the constraints whose values are known."""
        values = ((c, as_number(outputs.get(name))) for name, c in self.constraints.items())
        return sum(limits.violation(value) for limits, value in values if value is not None)

    @property
    def has_early_constraints(self) -> bool:
        """Whether any constraint needs only the variables."""
        return any(name in self.constraints for name in self.derived.early)

    def refusal(self, design: Design) -> dict[str, Any] | None:
        """The values that its variables give, if these alone make a design infeasible."""
        if not self.has_early_constraints:
            return None
        values = self.derived.compute(design, self.derived.early)[0]
        return as_plain(values) if self.violation(values) else None

    def check(self, design: Design, given: Mapping[str, Any]) -> Checked:
        """An infeasible design needs no objectives, and no further constraint values."""
        outputs = {str(name): as_plain(value) for name, value in given.items()}
        unread = {name: value for name, value in given.items() if isinstance(value, Unread)}
        faults = self._derive(design, outputs) if self.derived.expressions else {}
        error: Checked | None = None
        for name in dict.fromkeys([*self.objectives, *self.constraints]):
            number, fault = as_number(outputs.get(name)), faults.get(name)
            if number is not None and abs(number) < LARGEST:
                outputs[name] = number
            elif name not in self.objectives and number is not None:
                outputs[name] = as_plain(number)
            elif (
                name not in self.objectives and isinstance(fault, Unknown) and fault.name in design
            ):
                outputs[name] = INACTIVE
            else:
                culprit = fault.name if isinstance(fault, Unknown) else name
                if getattr(unread.get(culprit), "is_ambiguous", False):
                    return Checked(outputs, unread[culprit].reason, culprit, True)
                reason = unread[culprit].reason if culprit in unread else None
                reason = reason or _reason(name, culprit, fault, outputs, design)
                error = error or Checked(outputs, reason, culprit)
        if error and not self.violation(outputs):
            return error
        return Checked(outputs, excused=error.error if error else None)

    def _derive(self, design: Design, outputs: dict[str, Any]) -> dict[str, Exception]:
        known = {name: _operand(value) for name, value in outputs.items()}
        values, faults = self.derived.compute(known | design)
        for name in faults:
            outputs.pop(name, None)
        outputs |= as_plain(values)
        return faults


def _operand(value: Any) -> Any:
    return value if isinstance(value, list) and len(value) > 1 else as_number(value)


def _reason(
    name: str, culprit: str, fault: Exception | None, outputs: Mapping[str, Any], design: Design
) -> str:
    if isinstance(fault, ValueError):
        return str(fault)
    if culprit in design:
        return f"'{name}' needs '{culprit}', which is inactive; write 'a if condition else b'"
    if culprit not in outputs:
        needed = f", which '{name}' needs" * (culprit != name)
        return f"the model gave no value for '{culprit}'{needed}"
    value = outputs[culprit]
    value = value[0] if isinstance(value, list) and len(value) == 1 else value
    limit = " below 1e60" * (as_number(value) is not None)
    comma = "; it must print a decimal point" * bool(_COMMA.fullmatch(str(value)[:100]))
    return f"'{culprit}' is {str(value)[:200]}, not a number{limit}{comma}"


def as_plain(value: Any) -> Any:
    """A value that strict JSON can hold."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [as_plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): as_plain(item) for key, item in value.items()}
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, Unread):
        return "".join(value)
    if value is None or isinstance(value, str | int):
        return value
    with contextlib.suppress(TypeError, ValueError):
        return as_plain(float(value))
    return str(value)
