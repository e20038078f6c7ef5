"""How a value is written into a command or a template, and what it is once written."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

#: Nastran's large fields hold 16 characters, and CalculiX reads 20.
DEFAULT_WIDTH = 16
WIDEST = 1000
#: "-1.0e-5" needs so many. A narrower width is mere padding, which a value may exceed.
NARROWEST = 7
_SPEC = re.compile(
    r"(?P<align>.?[<>=^])?(?P<sign>[-+ ])?(?P<flags>z?#?0?)(?P<width>[0-9]+)?(?P<groups>[,_])?"
    r"(?P<precision>\.[0-9]+)?(?P<type>[a-zA-Z%])?",
    re.DOTALL,
)


def fit(value: float, width: int) -> str:
    """As many digits as fit, always with a decimal point; if not even one fits, that one.

    Without the point, Fortran's fixed formats shift the digits and Nastran sees an integer.
    """
    text = repr(value)
    if not math.isfinite(value):
        return text
    text = text if "." in text else text.replace("e", ".0e")
    if len(text) <= width:
        return text
    for digits in range(min(len(Decimal(text).normalize().as_tuple().digits), width), 0, -1):
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        whole, _, fraction = mantissa.partition(".")
        scientific = f"{whole}.{fraction.rstrip('0') or 0}e{int(exponent)}"
        plain = f"{Decimal(scientific).normalize():f}"
        plain = plain if "." in plain else f"{plain}.0"
        text = plain if len(plain) <= max(width, len(scientific)) else scientific
        if len(text) <= width:
            break
    return text


class Field(NamedTuple):
    """The format of one placeholder: Python's, except that a bare width is also a limit."""

    spec: str = ""
    #: For a real number that has no format.
    default_width: int = DEFAULT_WIDTH
    #: It touches another placeholder, so the program can only be counting columns.
    is_abutting: bool = False

    def _parts(self) -> re.Match[str]:
        parts = _SPEC.fullmatch(self.spec)
        if (
            not parts
            or max(int(parts["width"] or 0), int((parts["precision"] or ".0")[1:])) > WIDEST
        ):
            raise ValueError("this is no format; write one such as 8, .3f or 12.5e")
        return parts

    def _fitted(self, value: float, parts: re.Match[str]) -> str:
        sign = (parts["sign"] or "").strip("-") * (math.copysign(1, value) > 0)
        width = int(parts["width"] or 0)
        return sign + fit(value, (width if width >= NARROWEST else self.default_width) - len(sign))

    def write(self, value: Any) -> str:
        """The text. ValueError if the format does not suit the value, or a column overflows."""
        if isinstance(value, list):
            if self.spec and all(isinstance(item, str) for item in value):
                return self.write(" ".join(value))
            return " ".join(map(self.write, value))
        parts, value = self._parts(), int(value) if isinstance(value, bool) else value
        is_bare = not (parts["precision"] or parts["type"])
        if isinstance(value, float) and is_bare and not (parts["flags"] or parts["groups"]):
            align = (parts["align"] or ">").replace("=", ">")
            text = format(self._fitted(value, parts), align + (parts["width"] or ""))
        else:
            text = format(self.settle(value) if is_bare else value, self.spec)
        width = int(parts["width"] or 0)
        is_column = is_bare and width >= NARROWEST and not isinstance(value, str)
        if len(text) > width > 0 and (is_column or self.is_abutting):
            raise ValueError(f"{text} does not fit into {width} columns; widen the field")
        return text

    def settle(self, value: Any) -> Any:
        """The value that the program reads."""
        if isinstance(value, bool) or not isinstance(value, int | float):
            return value
        parts = self._parts()
        precision, letter = parts["precision"] or "", parts["type"] or ""
        if not (precision or letter):
            return float(self._fitted(value, parts)) if isinstance(value, float) else value
        if letter not in "eEfFgG%" and not (letter == "n" and isinstance(value, float)):
            return value
        text = format(value, precision + letter.replace("n", "g"))
        read = float(Decimal(text[:-1]) / 100 if letter == "%" else text) + 0.0
        return round(read) if isinstance(value, int) else read


@dataclass(frozen=True)
class Fields:
    """All the formats in which one value is written."""

    each: tuple[Field, ...]

    def __call__(self, value: Any) -> Any:
        """The nearby value that all of them write exactly."""
        if isinstance(value, list):
            return [self(item) for item in value]
        for _ in range(len(self.each) + 1):
            before = value
            for field in self.each:
                value = field.settle(value)
            if len(self.each) == 1 or value == before:
                break
        return value
