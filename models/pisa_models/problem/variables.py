"""The kinds of variables that a problem can have, and how each sits in a genome."""

import math
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pisa_support.errors import InputError

Option = str | int | float | bool
_NUMBERS = int | float | np.integer | np.floating
_MOST_ITEMS = 100_000


def is_number(value: object) -> bool:
    """Whether this is a finite number, and not a truth value."""
    if isinstance(value, bool) or not isinstance(value, _NUMBERS):
        return False
    return -1e300 < value.item() < 1e300 if isinstance(value, np.generic) else abs(value) < 1e300


def _check_range(low: object, high: object) -> None:
    if not (is_number(low) and is_number(high)):
        raise InputError(f"low and high must be finite numbers, not {low!r} and {high!r}")


def _checked_options(given: Sequence[Option]) -> list[Option]:
    listed = isinstance(given, list | tuple | range | np.ndarray) and 2 <= len(given) <= _MOST_ITEMS
    options = [o.item() if isinstance(o, np.generic) else o for o in given] if listed else []
    if not options or not all(isinstance(option, str | int | float) for option in options):
        raise InputError(f"give a list of 2 to {_MOST_ITEMS} strings or numbers")
    if len(set(map(str, options))) < len(options):
        raise InputError("an entry is repeated; list each once")
    return options


def _loosely(value: object) -> str:
    return unicodedata.normalize("NFC", str(value)).lower()


def _place(options: Sequence[Option], value: object) -> float:
    # 1, 1.0 and True are equal, and may all be options.
    for place, option in enumerate(options):
        if option == value and type(option) is type(value):
            return float(place)
    for exact in (True, False):
        for place, option in enumerate(options):
            if option == value or (not exact and _loosely(option) == _loosely(value)):
                return float(place)
    raise ValueError(f"use one of {', '.join(map(str, options))}")


class Variable:
    """A variable takes `width` genome columns, each within `bounds`."""

    width = 1

    def bounds(self) -> tuple[float, float]:
        raise NotImplementedError

    def size(self) -> float:
        """How many values it can take."""
        low, high = self.bounds()
        return high - low + 1

    def decode(self, columns: list[float]) -> Any:
        """The value that the model sees."""
        raise NotImplementedError

    def encode(self, value: Any) -> list[float]:
        """The columns for a value; ValueError with a remedy if the variable cannot take it."""
        raise NotImplementedError


@dataclass(frozen=True)
class Real(Variable):
    """A number from `low` to `high`. With `log`, every decade gets the same attention."""

    low: float
    high: float
    log: bool = False

    def __post_init__(self) -> None:
        _check_range(self.low, self.high)
        if self.low >= self.high:
            raise InputError(f"low ({self.low}) must be below high ({self.high})")
        if not isinstance(self.log, bool):
            raise InputError(f"log must be true or false, without quotes, not {self.log!r}")
        if self.log and self.low <= 0:
            raise InputError(f"a log-scaled variable needs low above 0, not {self.low}")

    def bounds(self) -> tuple[float, float]:
        return self.encode(self.low)[0], self.encode(self.high)[0]

    def size(self) -> float:
        return math.inf

    def decode(self, columns: list[float]) -> float:
        # Thirteen digits survive the round trip, so a known design comes back as it was typed.
        value = float(f"{math.exp(columns[0]):.13g}") if self.log else columns[0]
        return float(min(max(value, self.low), self.high))

    def encode(self, value: Any) -> list[float]:
        if not is_number(value) or not self.low <= value <= self.high:
            raise ValueError(f"use a number from {self.low} to {self.high}")
        return [math.log(value) if self.log else float(value)]


@dataclass(frozen=True)
class Integer(Variable):
    """A whole number from `low` to `high`, both included."""

    low: int
    high: int

    def __post_init__(self) -> None:
        _check_range(self.low, self.high)
        if self.low % 1 or self.high % 1 or not -(2**50) < self.low <= self.high < 2**50:
            raise InputError("low and high must be whole numbers below 10^15, and in that order")

    def bounds(self) -> tuple[float, float]:
        return float(self.low), float(self.high)

    def decode(self, columns: list[float]) -> int:
        return int(columns[0])

    def encode(self, value: Any) -> list[float]:
        if not is_number(value) or value % 1 or not self.low <= value <= self.high:
            raise ValueError(f"use a whole number from {self.low} to {self.high}")
        return [float(value)]


@dataclass(frozen=True)
class Choice(Variable):
    """One of several strings or numbers, with no order among them."""

    options: Sequence[Option]

    def __post_init__(self) -> None:
        object.__setattr__(self, "options", _checked_options(self.options))

    def bounds(self) -> tuple[float, float]:
        return 0.0, len(self.options) - 1.0

    def decode(self, columns: list[float]) -> Option:
        return self.options[int(columns[0])]

    def encode(self, value: Any) -> list[float]:
        return [_place(self.options, value)]


@dataclass(frozen=True)
class Binary(Variable):
    """False or True; 0 or 1 in files and commands."""

    def bounds(self) -> tuple[float, float]:
        return 0.0, 1.0

    def decode(self, columns: list[float]) -> bool:
        return bool(columns[0])

    def encode(self, value: Any) -> list[float]:
        return [_place((0, 1, "false", "true", "no", "yes"), value) % 2]


@dataclass(frozen=True)
class Permutation(Variable):
    """An order of all items, as a list; separated by spaces in files and commands."""

    items: Sequence[Option]

    def __post_init__(self) -> None:
        object.__setattr__(self, "items", _checked_options(self.items))
        if any(len(str(item).split()) != 1 for item in self.items):
            raise InputError("a permutation's items must be single words")
        object.__setattr__(self, "width", len(self.items))

    def bounds(self) -> tuple[float, float]:
        return 0.0, len(self.items) - 1.0

    def size(self) -> float:
        return math.factorial(len(self.items)) if len(self.items) < 20 else math.inf

    def decode(self, columns: list[float]) -> list[Option]:
        return [self.items[int(place)] for place in columns]

    def encode(self, value: Any) -> list[float]:
        words = value if isinstance(value, list) else str(value).split()
        places = [_place(self.items, word) for word in words]
        if sorted(places) != list(range(len(self.items))):
            raise ValueError("name every item once, separated by spaces")
        return places
