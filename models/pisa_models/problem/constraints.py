"""Limits on outputs."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

from pisa_models.problem.variable import is_number, plain
from pisa_support.errors import InputError
from pisa_support.text.decoding import to_number

#: Of an infinite output: worse than any number, but no failure.
HOPELESS = 1e50
_TOLERANCE = 1e-4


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
            if limit is not None and sign * (value - limit) > 0:
                excess = abs(value - limit) / (self.scale or abs(limit) or 1.0)
                return excess if math.isfinite(excess) else HOPELESS
        return 0.0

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
