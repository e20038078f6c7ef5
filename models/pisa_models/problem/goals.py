"""What is wanted of a model's outputs: formulas, objectives and constraints."""

import contextlib
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pisa_models.designs import ByPosition, Design, in_case, split_case
from pisa_models.problem.expressions import Unknown
from pisa_models.problem.formulas import Formulas
from pisa_models.problem.intervals import ANYTHING, as_interval, on_intervals
from pisa_models.problem.variable import is_number, plain
from pisa_models.simulators.reading.report import Unread
from pisa_protocol.encoding import LARGEST
from pisa_protocol.roles import Floats, Mask
from pisa_support.errors import InputError
from pisa_support.text.decoding import to_number
from pisa_support.text.writing import shown
from pisa_variators.result import PARTLY_KNOWN

#: Of an infinite output: worse than any number, but no failure.
HOPELESS = 1e50
_TOLERANCE = 1e-4
# A model's 0.1 + 0.2 misses 0.3 by less than this share.
_ROUNDING = 1e-15
# As many as the range of a float holds, with 30 powers of ten for each.
_STAGES = 9
# Longer outputs are computed with as arrays, which is faster but not decimal.
_SHORT_LIST = 16
_COMMA = re.compile(r"\S*[0-9],[0-9]\S*")
_INFINITY = re.compile(r"(?i)[-+]?inf(?:inity)?")
#: The value of a constraint that needs an inactive variable, and so does not apply.
INACTIVE = "inactive"


@dataclass(frozen=True)
class Constraint:
    """An output that must lie between limits, or within `tolerance` of what it `equals`.

    Its excess counts in units of `scale`.
    """

    min: float | None = None
    max: float | None = None
    #: By default the size of the limit, or 1 if that is 0.
    scale: float | None = None
    equals: float | None = field(default=None, kw_only=True)
    #: By default 0.0001 times the size of what it equals, or 0.0001 if that is 0.
    tolerance: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.equals is not None or self.tolerance is not None:
            self._set_limits()
        limits = [limit for limit in (self.min, self.max) if limit is not None]
        if not limits or not all(map(is_number, limits)) or limits != sorted(limits):
            raise InputError("give a number for min or max, or both with min below max")
        if self.scale is not None and not (is_number(self.scale) and self.scale > 0):
            raise InputError("scale must be a number above 0")

    def _set_limits(self) -> None:
        if (
            self.equals is None
            or not is_number(self.equals)
            or (self.min, self.max) != (None, None)
        ):
            raise InputError("an equality has a number as equals, and neither min nor max")
        size = abs(self.equals) or 1.0
        tolerance = _TOLERANCE * size if self.tolerance is None else self.tolerance
        if not (is_number(tolerance) and tolerance >= 0):
            raise InputError("tolerance must be a number from 0")
        limits = {"min": self.equals - tolerance, "max": self.equals + tolerance}
        vars(self).update(limits, scale=size if self.scale is None else self.scale)

    @property
    def is_equality(self) -> bool:
        """Whether its range is so narrow that chance will not find it."""
        if self.min is None or self.max is None:
            return False
        size = self.scale or max(abs(self.min), abs(self.max))
        return self.equals is not None or self.max - self.min <= 0.01 * size

    def violation(self, value: float) -> float:
        """0 within the limits, and for a value that is not known."""
        for limit, sign in ((self.min, -1), (self.max, 1)):
            if limit is not None and sign * (value - limit) > _ROUNDING * abs(limit):
                excess = abs(value - limit) / self.unit(limit)
                return excess if math.isfinite(excess) else HOPELESS
        return 0.0

    def __str__(self) -> str:
        ends = ("at least", self.min), ("at most", self.max)
        return " and ".join(
            f"{word} {shown(float(end), 10)}" for word, end in ends if end is not None
        )

    def unit(self, limit: float) -> float:
        """In which the excess over one of its limits counts."""
        return self.scale or abs(limit) or 1.0

    def description(self) -> dict[str, Any]:
        """As a log's header stores it."""
        return {key: plain(getattr(self, key)) for key in ("min", "max", "scale")}


def as_constraint(given: Constraint | str) -> Constraint:
    """A constraint as it is, or from a text such as "<= 2.5"."""
    if isinstance(given, Constraint):
        return given
    match = re.fullmatch(r"\s*(<=|>=|≤|≥|==?)(.*)", str(given))
    limit = to_number(match[2]) if match else None
    if match is None or limit is None:
        raise InputError(
            f"write '<= 2.5', '>= 2.5' or '== 2.5', with a decimal point, not {given!r}"
        )
    if match[1].startswith("="):
        return Constraint(equals=limit)
    return Constraint(max=limit) if match[1] in ("<=", "≤") else Constraint(min=limit)


class ScoredAnswer(NamedTuple):
    """What the goals make of one answer. `error` says why it is of no use, and `culprit` where."""

    #: The model's outputs and the formulas' values.
    values: dict[str, Any]
    error: str | None = None
    culprit: str = ""
    #: The problem file is at fault, not the design.
    is_ambiguous: bool = False
    #: What would have failed it, had the design been feasible.
    excused: str | None = None
    #: Of constraints that some cases have broken without the others: the nearest possible value.
    bounds: Mapping[str, float] = {}


class Goals:
    """Arrays of `values` have a column for each of `names`. NaN is not known; a failure has all."""

    def __init__(
        self,
        maximise: dict[str, bool],
        constraints: dict[str, Constraint],
        formulas: Formulas,
        variables: Mapping[str, Any],
        cases: Sequence[str] = (),
    ) -> None:
        self.maximise, self.constraints, self.formulas = maximise, constraints, formulas
        #: The objectives, then the other constrained values.
        self.names = list({**maximise, **constraints})
        own = [name for name in self.names if name not in formulas.expressions]
        needed = dict.fromkeys([*own, *formulas.leaves(self.names)])
        #: What the goals are computed from, besides the variables. Each names its case, if any.
        self.outputs = [name for name in needed if name not in variables]
        #: By case, those outputs as the model names them.
        self.cases: dict[str, list[str]] = {case: [] for case in cases}
        parts = [split_case(name, self.cases) for name in self.outputs]
        for name, case in parts if cases else ():
            self.cases[case].append(name)
        #: What the model must report.
        self.reported = list(dict.fromkeys(name for name, _ in parts))
        self._taken = {*self.names, *self.outputs, *variables, *formulas.expressions}
        self._taken.update(f"{n[:-3]}.{c}_se" for n, c in parts if n.endswith("_se"))
        self.error_names = list(map(self.error_name, self.names))
        #: Each constraint's name with each of its limits, and -1 for a least or 1 for a greatest.
        self.limits = [
            (name, limit, sign)
            for name, constraint in constraints.items()
            for limit, sign in ((constraint.min, -1), (constraint.max, 1))
            if limit is not None
        ]
        self._signs = np.where(list(maximise.values()), -1.0, 1.0)
        conditional = {name for name, kind in variables.items() if kind.when is not None}
        self._always_checked = [
            self.names.index(name)
            for name in constraints
            if conditional.isdisjoint(formulas.leaves([name]))
        ]

    def error_name(self, name: str) -> str:
        """Under which an answer may give a value's standard error; "" if that name is in use."""
        return "" if f"{name}_se" in self._taken else f"{name}_se"

    def violation(self, values: Mapping[str, Any]) -> float:
        """Of the constraints whose values are known."""
        known = ((c, as_number(values.get(name))) for name, c in self.constraints.items())
        return sum(limits.violation(value) for limits, value in known if value is not None)

    def judge(
        self,
        design: Design,
        outputs: Mapping[str, Any],
        inputs: Mapping[str, Any] | None = None,
        case: str = "",
    ) -> ScoredAnswer:
        """An infeasible design needs no objectives, and no further constraint values.

        `inputs` are the formulas' values as the model was given them. The answer for one `case`
        needs only its own outputs.
        """
        values, faults = dict(outputs), dict[str, Exception]()
        if self.formulas.expressions and not case:
            faults = self._compute(design, values, inputs or {})
        failure: ScoredAnswer | None = None
        for name in self.cases[case] if case else self.names:
            number, fault = as_number(values.get(name)), faults.get(name)
            if number is not None and abs(number) < LARGEST:
                values[name] = number
            elif name not in self.maximise and number is not None:
                values[name] = as_plain(number)
            elif name not in self.maximise and isinstance(fault, Unknown) and fault.name in design:
                values[name] = INACTIVE
            elif not (case and operand(values.get(name)) is not None):
                culprit = fault.name if isinstance(fault, Unknown) else name
                unread = outputs.get(culprit)
                if isinstance(unread, Unread) and unread.is_ambiguous:
                    return ScoredAnswer(values, unread.reason, culprit, True)
                reason = unread.reason if isinstance(unread, Unread) else None
                reason = reason or _reason(name, culprit, fault, values, design)
                failure = failure or ScoredAnswer(values, reason, culprit)
        if not failure:
            return ScoredAnswer(values)
        bounds = self._broken(design, in_case(values, case) if case else values)
        if not (bounds or (not case and self.violation(values))):
            return failure
        return ScoredAnswer(values, excused=failure.error, bounds=bounds)

    def bounds(self, known: Mapping[str, Any]) -> Floats:
        """The least and the greatest that each of `names` can be, whatever the other outputs are.

        `known` holds arrays as in `arithmetic`, a row a design. The result is (2, designs, names).
        """
        values = dict.fromkeys(self.outputs, ANYTHING) | dict(known)
        found = self.formulas.compute_arrays(values, self.names, on_intervals)
        return np.stack(np.broadcast_arrays(*(as_interval(one)[..., 0] for one in found)), axis=-1)

    def best_possible(self, bounds: Floats) -> Floats:
        """The values that are best for each objective, and else nearest to meeting each limit."""
        wanted = [math.inf if up else -math.inf for up in self.maximise.values()]
        for name in self.names[len(wanted) :]:
            limits = self.constraints[name]
            wanted.append(limits.max if limits.min is None else limits.min)  # type: ignore[arg-type]
        return np.clip(wanted, *bounds)

    def bounds_of(self, design: Design, outputs: Mapping[str, Any]) -> Floats:
        """`bounds` for one design and the outputs of some of its cases."""
        known = {name: operand(outputs.get(name)) for name in self.outputs} | design
        arrays = {name: _as_array(value) for name, value in known.items() if value is not None}
        return self.bounds(arrays)[:, 0]

    def _broken(self, design: Design, outputs: Mapping[str, Any]) -> dict[str, float]:
        if not (self.cases and self.constraints):
            return {}
        lows, highs = self.bounds_of(design, outputs).tolist()
        ends = dict(zip(self.names, zip(highs, lows, strict=True), strict=True))
        nearest = ((name, limit, sign, ends[name][sign > 0]) for name, limit, sign in self.limits)
        # The bounds are not computed in decimals.
        return {
            name: value
            for name, limit, sign, value in nearest
            if sign * (value - limit) > 1e-12 * self.constraints[name].unit(limit)
        }

    def _compute(
        self, design: Design, values: dict[str, Any], inputs: Mapping[str, Any]
    ) -> dict[str, Exception]:
        known = {name: operand(value) for name, value in values.items()}
        computed, faults = self.formulas.compute(known | design, written=inputs.get)
        for name, fault in faults.items():
            # A table may give a formula's value without the outputs that it needs.
            if not isinstance(fault, Unknown) or fault.name in design or fault.name in values:
                values.pop(name, None)
        values |= as_plain(computed)
        return faults

    def facts(self, design: Design, told: Mapping[str, Any], case: str = "") -> dict[str, Any]:
        """What a table says of a design, less the values that the formulas give by themselves."""
        raw = {n: value for n, value in told.items() if n not in self.formulas.expressions}
        if case:
            return dict(as_plain(raw))
        computed = self.formulas.compute({n: operand(v) for n, v in raw.items()} | design)[0]
        return {name: as_plain(value) for name, value in told.items() if name not in computed}

    def row(self, values: Mapping[str, Any]) -> list[float]:
        """Named values as a row of an array."""
        numbers = map(as_number, map(values.get, self.names))
        return [math.nan if number is None else number for number in numbers]

    def natural(self, costs: Floats) -> Floats:
        """Costs in the user's directions."""
        return costs * self._signs + 0.0

    def margins(self, values: Floats) -> Floats:
        """A column for each of `limits`: the excess, negative where there is room."""
        margins = np.empty((len(values), len(self.limits)))
        for column, (name, limit, sign) in enumerate(self.limits):
            excess = sign * (values[:, self.names.index(name)] - limit)
            excess[(excess > 0) & (excess <= _ROUNDING * abs(limit))] = 0.0
            with np.errstate(over="ignore"):
                margins[:, column] = excess / self.constraints[name].unit(limit)
        return margins

    def score(self, values: Floats) -> tuple[Floats, Floats]:
        """Minimised costs and total violations; a failure's violation is infinite.

        An infeasible design's costs may be NaN.
        """
        costs, violation = values[:, : len(self._signs)] * self._signs, np.zeros(len(values))
        for margin in self.margins(values).T if self.constraints else ():
            violation += np.where(margin == np.inf, HOPELESS, np.fmax(margin, 0.0))
        if (unknown := ~(np.abs(costs) < LARGEST)).any():
            costs[unknown] = np.nan
            # In a mean, an objective may be lacking where no constraint is broken.
            violation[unknown.any(axis=1) & (violation == 0)] = HOPELESS
            failed = has_failed(values)
            costs[failed], violation[failed] = 0.0, np.inf
        return costs, violation

    def search_score(self, values: Floats) -> tuple[Floats, Floats]:
        """`score` for the search: the fewer of a design's constraints are known, the worse it is.

        Else one that barely fails a first check, and is spared the rest, would beat all that pass.
        """
        costs, violation = self.score(values)
        if columns := self._always_checked:
            unknown = np.isnan(values[:, columns]).sum(axis=1)
            partial = (unknown > 0) & (violation > 0) & np.isfinite(violation)
            stages = np.ceil(_STAGES * unknown[partial] / len(columns))
            within = violation[partial].clip(1 / PARTLY_KNOWN, PARTLY_KNOWN)
            violation[partial] = within * (2 * PARTLY_KNOWN**2) ** stages
        return costs, violation


def has_failed(values: Floats) -> Mask:
    """Which rows are those of failed evaluations."""
    return np.asarray(np.isnan(values).all(axis=1))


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


def operand(value: Any) -> Any:
    """An output as formulas take it: a number, a list, a curve as an array, or None."""
    if not isinstance(value, list) or len(value) < 2:
        return as_number(value)
    with contextlib.suppress(ValueError, TypeError, OverflowError):
        curve = np.array(value, float)
        # In a list, a missing point is a text or None, and a comparison would count it.
        if curve.ndim == 1 and (len(curve) > _SHORT_LIST or np.isnan(curve).any()):
            return curve
    return value


def _as_array(value: Any) -> Any:
    items = value if isinstance(value, list | np.ndarray) else [value]
    return np.array(items, object if any(isinstance(item, str) for item in items) else float)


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
    if reason := vector_fault(value := outputs[culprit]):
        return f"'{culprit}' is {reason}"
    value = value[0] if isinstance(value, list) and len(value) == 1 else value
    limit = " below 1e60" * (as_number(value) is not None)
    comma = "; it must print a decimal point" * bool(_COMMA.fullmatch(str(value)[:100]))
    return f"'{culprit}' is {str(value)[:200]}, not a number{limit}{comma}"


def vector_fault(value: Any) -> str | None:
    """Why a vector or curve is no objective or constraint value; None for anything else."""
    if not isinstance(value, list) or len(value) < 2:
        return None
    return (
        f"a vector of {len(value)} values, not a number; derive one from it, as with max(…) or "
        "rms(…)"
    )


def as_answer(given: Mapping[Any, Any]) -> dict[str, Any]:
    """What a model gave, in plain values; one that could not be read keeps its reason."""
    plain = {str(n): v if type(v) is Unread else as_plain(v) for n, v in given.items()}
    return ByPosition(plain) if isinstance(given, ByPosition) else plain


def as_plain(value: Any) -> Any:
    """A value that strict JSON can hold."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else str(value)
    if isinstance(value, np.ndarray | np.generic):
        return as_plain(value.tolist())
    if isinstance(value, list | tuple):
        if (
            len(value) > _SHORT_LIST
            and {*map(type, value)} == {float}
            and math.isfinite(sum(value))
        ):
            return list(value)
        return [as_plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): as_plain(item) for key, item in value.items()}
    if isinstance(value, Unread):
        return "".join(value)
    if value is None or isinstance(value, str | int):
        return value
    with contextlib.suppress(TypeError, ValueError):
        return as_plain(float(value))
    return str(value)
