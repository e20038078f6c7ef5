"""Variables that are the parts of a whole."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple, Self

import numpy as np

from pisa_models.designs import Design
from pisa_models.problem.variables import Choice, Integer, Real, Variable, is_number
from pisa_support.errors import InputError, suggest

_KEYS = ("of", "total", "most")
#: As shares of the total: how exact our own sums are, and those that a person has weighed out.
EXACT, WEIGHED = 1e-8, 1e-2


class Mixture(NamedTuple):
    """The variables named in `of` sum to `total`, and at `most` so many parts are above zero."""

    of: list[str]
    total: float
    most: int | None = None

    @classmethod
    def checked(cls, given: Any, variables: Mapping[str, Variable]) -> Self:
        """From a table of its keys."""
        if not isinstance(given, Mapping) or not given.keys() >= {"of", "total"}:
            raise InputError('write it as { of = ["resin", "filler"], total = 100 }')
        for key in given.keys() - _KEYS:
            raise InputError(f"unknown key '{key}'; {suggest(str(key), _KEYS)}")
        names, total, most = map(given.get, _KEYS)
        names = list(names) if isinstance(names, list | tuple) else [names]
        for name in names:
            if not isinstance(name, str) or name not in variables:
                raise InputError(f"there is no variable '{name}'; {suggest(str(name), variables)}")
            if names.count(name) > 1:
                raise InputError(f"'{name}' is named twice; name it once")
            if variables[name].when:
                raise InputError(f"'{name}' has 'when', but a part must always apply; use 'most'")
        if total is None or not is_number(total) or total <= 0:
            raise InputError(f"total must be a number above 0, not {total!r}")
        if most is not None and (type(most) is not int or most < 1):
            raise InputError(f"most must be a whole number from 1, not {most!r}")
        mixture = cls(names, float(total), most)
        mixture._check_parts(variables)
        return mixture

    def _check_parts(self, variables: Mapping[str, Variable]) -> None:
        ranges = [_range_of(name, part) for name in self.of for part in variables[name].cells()]
        total, allowed = Fraction(str(self.total)), self.most or len(ranges)
        least, needed = sum(low for low, _, _ in ranges), sum(low > 0 for low, _, _ in ranges)
        if needed > allowed:
            raise InputError(f"{needed} parts have a low above 0, but most is {allowed}; raise it")
        largest = sorted(ranges, key=lambda ends: (ends[0] > 0, ends[1]))[-allowed:]
        greatest = sum(high for _, high, _ in largest)
        if not least <= total <= greatest:
            raise InputError(
                f"its parts can sum to {float(least):g} at least and {float(greatest):g} at most, "
                f"so never to {self.total:g}; change their ranges or the total"
            )
        steps = [step for low, high, step in ranges if low < high]
        if steps and all(steps):
            scale = math.lcm(*(step.denominator for step in steps))
            if (total - least) * scale % math.gcd(*(int(step * scale) for step in steps)):
                raise InputError(f"no steps of its parts sum to {self.total:g}; change a step")

    def fault(self, design: Design, tolerance: float = EXACT) -> str | None:
        """Why a design is no such mixture."""
        parts = np.hstack([design[name] for name in self.of]).astype(float)
        if abs(parts.sum() - self.total) > tolerance * self.total:
            return f"its parts sum to {parts.sum():.10g}, not {self.total:g}"
        if self.most and (count := np.count_nonzero(parts)) > self.most:
            return f"{count} of its parts are above zero, not {self.most} at most"
        return None


def _range_of(name: str, part: Variable) -> tuple[Fraction, Fraction, Fraction]:
    """Its least and greatest value, and its step."""
    ends: list[Any] = (
        list(part.options) if isinstance(part, Choice) else [part.at(0.0), part.at(1.0)]
    )
    if not all(isinstance(end, int | float) and end >= 0 for end in ends):
        raise InputError(f"'{name}' must be an amount from 0 up; change its range")
    step = (part.step or isinstance(part, Integer)) if isinstance(part, Real | Integer) else 0
    return Fraction(str(min(ends) + 0)), Fraction(str(max(ends) + 0)), Fraction(str(step + 0))
