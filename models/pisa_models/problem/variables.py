"""The kinds of variables that a problem can have, and how each sits in a genome."""

import copy
import math
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple, Self

import numpy as np

from pisa_support.errors import InputError
from pisa_support.text.decoding import to_number

Option = str | int | float | bool
#: For other variables, the value or values under which this one applies.
When = Mapping[str, Option | Sequence[Option]]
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


def _check_scale(low: float, log: object, step: object) -> None:
    if not isinstance(log, bool):
        raise InputError(f"log must be true or false, without quotes, not {log!r}")
    if log and low <= 0:
        raise InputError(f"a log-scaled variable needs low above 0, not {low}")
    if step is not None and not (isinstance(step, _NUMBERS) and is_number(step) and step > 0):
        raise InputError(f"step must be a number above 0, not {step!r}")
    if log and step is not None:
        raise InputError("give either log or step; or list the values, with ordered = true")


def _checked_options(given: Sequence[Option], fewest: int) -> list[Option]:
    listed = isinstance(given, list | tuple | range | np.ndarray)
    listed = listed and fewest <= len(given) <= _MOST_ITEMS
    options = [o.item() if isinstance(o, np.generic) else o for o in given] if listed else []
    if not options or not all(isinstance(option, str | int | float) for option in options):
        raise InputError(f"give a list of {fewest} to {_MOST_ITEMS} strings or numbers")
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


def _nearest(column: float, low: float, high: float) -> int:
    """A real variation, such as MO-CMA-ES, leaves a whole-numbered column unrounded."""
    return int(min(max(round(column), low), high))


class Column(NamedTuple):
    """One number of a genome."""

    low: float
    high: float
    whole: bool = True
    unordered: bool = False


class Variable:
    """A variable takes `width` genome columns, each within `bounds`."""

    width = 1
    when: When | None = None
    #: What a command's formats make of a value.
    _written: Callable[[Any], Any] | None = None

    def bounds(self) -> tuple[float, float]:
        raise NotImplementedError

    def columns(self) -> list[Column]:
        """Its part of a genome."""
        return [Column(*self.bounds())] * self.width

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

    def parse(self, text: str) -> list[float]:
        """The columns for a value as a person types it."""
        try:
            return self.encode(text)
        except ValueError:
            if (number := to_number(text)) is None:
                raise
            return self.encode(number)

    def at(self, share: float) -> Any:
        """The value at a share of its range."""
        return self.decode([low + share * (high - low) for low, high, *_ in self.columns()])

    def written_by(self, written: Callable[[Any], Any]) -> Self:
        """A copy that takes only values which come through a command's formats unchanged."""
        twin = copy.copy(self)
        vars(twin)["_written"] = written
        return twin

    def settled(self, value: Any) -> Any:
        """A value as it is once written."""
        return value if self._written is None else self._written(value)

    def description(self) -> dict[str, Any]:
        """As a log's header stores it. Keys that came later are left out where they are unused."""
        fields = {
            key: plain(value)
            for key, value in vars(self).items()
            if key != "width" and not key.startswith("_")
            if value or key not in ("when", "step", "ordered", *["log"] * isinstance(self, Integer))
        }
        return {"type": type(self).__name__.lower(), **fields}


def plain(value: Any) -> Any:
    """A setting as JSON holds it."""
    if isinstance(value, Variable):
        return value.description()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, Sequence) and not isinstance(value, str):
        return [plain(item) if isinstance(item, Variable) else item for item in value]
    return float(value) if is_number(value) else value


class _Range(Variable):
    """Numbers from `low` to `high`, or those of them that are whole steps from `low`."""

    low: float
    high: float
    step: float | None
    #: The least and greatest that can be written, if it is written.
    _ends: tuple[Any, Any] | None = None

    def _steps(self) -> int:
        assert self.step
        span = Decimal(str(self.high)) - Decimal(str(self.low))
        return int(span / Decimal(str(self.step)) + Decimal("1e-9"))

    def _stepped(self, column: float) -> float:
        place = _nearest(column, 0, self._steps())
        return min(float(Decimal(str(self.low)) + place * Decimal(str(self.step))), self.high)

    def _check_steps(self) -> None:
        if self.step and self.low < self.high and not 1 <= self._steps() < 2**50:
            raise InputError(f"step ({self.step}) must fit from 1 to 10^15 times into the range")

    def _step_of(self, value: Any) -> list[float]:
        assert self.step
        place = round((value - self.low) / self.step)
        if 0 <= place <= self._steps() and abs(self._stepped(place) - value) <= 1e-9 * self.step:
            return [float(place)]
        for near in (place, place - 1, place + 1):
            if 0 <= near <= self._steps() and self.decode([near]) == value:
                return [float(near)]
        raise ValueError(f"use a number from {self.low} to {self.high} in steps of {self.step}")

    def written_by(self, written: Callable[[Any], Any]) -> Self:
        twin = super().written_by(written)
        kind = int if isinstance(self, Integer) else float
        low, high = kind(self.low), kind(self.high)
        ends = _inwards(written, low, high), _inwards(written, high, low)
        if low == high:
            ends = written(low), written(low)
        elif not low <= ends[0] <= ends[1] <= high:
            raise InputError(
                f"its format can write no number from {low} to {high}; give it more digits"
            )
        vars(twin)["_ends"] = ends
        return twin

    def settled(self, value: Any) -> Any:
        if self._written is None or self._ends is None:
            return value
        return min(max(self._written(value), self._ends[0]), self._ends[1])


def _inwards(written: Callable[[Any], Any], end: Any, other: Any) -> Any:
    """The written value nearest to one end of a range that does not lie beyond that end."""

    def is_beyond(value: Any) -> bool:
        return bool(written(value) < end if end < other else written(value) > end)

    outside, inside = end, other
    while is_beyond(outside):
        middle = (outside + inside) // 2 if isinstance(end, int) else (outside + inside) / 2
        if middle in (outside, inside):
            return written(inside)
        outside, inside = (middle, inside) if is_beyond(middle) else (outside, middle)
    return written(end)


@dataclass(frozen=True)
class Real(_Range):
    """A number from `low` to `high`. With `log`, every decade gets the same attention."""

    low: float
    high: float
    log: bool = False
    step: float | None = field(default=None, kw_only=True)
    when: When | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        _check_range(self.low, self.high)
        if self.low > self.high:
            raise InputError(f"low ({self.low}) must be below high ({self.high})")
        _check_scale(self.low, self.log, self.step)
        self._check_steps()
        if self.low == self.high:
            object.__setattr__(self, "width", 0)

    def bounds(self) -> tuple[float, float]:
        if self.step:
            return 0.0, float(self._steps())
        scale = math.log if self.log else float
        return scale(self.low), scale(self.high)

    def columns(self) -> list[Column]:
        return [Column(*self.bounds(), whole=bool(self.step))] * self.width

    def size(self) -> float:
        return super().size() if self.step or not self.width else math.inf

    def decode(self, columns: list[float]) -> float:
        if not columns:
            value = self.low
        elif self.step:
            value = self._stepped(columns[0])
        else:
            # Thirteen digits survive the round trip, so a known design comes back as it was typed.
            value = float(f"{math.exp(columns[0]):.13g}") if self.log else columns[0]
        return float(self.settled(float(min(max(value, self.low), self.high))))

    def encode(self, value: Any) -> list[float]:
        if not self.width and is_number(value) and value in (self.low, self.decode([])):
            return []
        if not is_number(value) or not self.low <= value <= self.high:
            raise ValueError(f"use a number from {self.low} to {self.high}")
        if self.step:
            return self._step_of(value)
        return [math.log(value) if self.log else float(value)]


@dataclass(frozen=True)
class Integer(_Range):
    """A whole number from `low` to `high`, both included. `log` and `step` are as for `Real`."""

    low: int
    high: int
    log: bool = field(default=False, kw_only=True)
    step: int | None = field(default=None, kw_only=True)
    when: When | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        _check_range(self.low, self.high)
        if self.low % 1 or self.high % 1 or not -(2**50) < self.low <= self.high < 2**50:
            raise InputError("low and high must be whole numbers below 10^15, and in that order")
        _check_scale(self.low, self.log, self.step)
        if self.step and self.step % 1:
            raise InputError(f"an integer's step must be a whole number, not {self.step}")
        self._check_steps()

    def bounds(self) -> tuple[float, float]:
        if self.log:
            return math.log(self.low - 0.5), math.log(self.high + 0.5)
        return (0.0, float(self._steps())) if self.step else (float(self.low), float(self.high))

    def columns(self) -> list[Column]:
        return [Column(*self.bounds(), whole=not self.log)]

    def size(self) -> float:
        return self.high - self.low + 1.0 if self.log else super().size()

    def decode(self, columns: list[float]) -> int:
        value = self._stepped(columns[0]) if self.step else columns[0]
        value = _nearest(math.exp(value) if self.log else value, self.low, self.high)
        return int(self.settled(value))

    def encode(self, value: Any) -> list[float]:
        if not is_number(value) or value % 1 or not self.low <= value <= self.high:
            raise ValueError(f"use a whole number from {self.low} to {self.high}")
        if self.step:
            return self._step_of(value)
        return [math.log(value) if self.log else float(value)]


@dataclass(frozen=True)
class Choice(Variable):
    """One of several strings or numbers. If they are `ordered`, neighbours are taken as alike."""

    options: Sequence[Option]
    ordered: bool = field(default=False, kw_only=True)
    when: When | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "options", _checked_options(self.options, 1))
        if not isinstance(self.ordered, bool):
            raise InputError(f"ordered must be true or false, without quotes, not {self.ordered!r}")
        if len(self.options) == 1:
            object.__setattr__(self, "width", 0)

    def bounds(self) -> tuple[float, float]:
        return 0.0, len(self.options) - 1.0

    def columns(self) -> list[Column]:
        return [Column(*self.bounds(), unordered=not self.ordered)] * self.width

    def decode(self, columns: list[float]) -> Any:
        return self.settled(self.options[_nearest(columns[0], *self.bounds()) if columns else 0])

    def encode(self, value: Any) -> list[float]:
        try:
            return [_place(self.options, value)] * self.width
        except ValueError:
            return [_place([self.settled(option) for option in self.options], value)] * self.width


@dataclass(frozen=True)
class Binary(Variable):
    """False or True; 0 or 1 in files and commands."""

    when: When | None = field(default=None, kw_only=True)

    def bounds(self) -> tuple[float, float]:
        return 0.0, 1.0

    def columns(self) -> list[Column]:
        return [Column(0.0, 1.0, unordered=True)]

    def decode(self, columns: list[float]) -> bool:
        return columns[0] > 0.5

    def encode(self, value: Any) -> list[float]:
        return [_place((0, 1, "false", "true", "no", "yes"), value) % 2]


@dataclass(frozen=True)
class Permutation(Variable):
    """An order of all items, as a list; separated by spaces in files and commands."""

    items: Sequence[Option]
    when: When | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "items", _checked_options(self.items, 2))
        if any(len(str(item).split()) != 1 for item in self.items):
            raise InputError("a permutation's items must be single words")
        object.__setattr__(self, "width", len(self.items))

    def bounds(self) -> tuple[float, float]:
        return 0.0, len(self.items) - 1.0

    def size(self) -> float:
        return math.factorial(len(self.items)) if len(self.items) < 20 else math.inf

    def decode(self, columns: list[float]) -> list[Option]:
        # By rank, so that any real numbers stand for an order.
        order: list[Option] = list(self.items)
        for item, place in zip(
            self.items, sorted(range(self.width), key=columns.__getitem__), strict=True
        ):
            order[place] = self.settled(item)
        return order

    def encode(self, value: Any) -> list[float]:
        words = value if isinstance(value, list) else str(value).split()
        known = [*self.items, *map(self.settled, self.items)] if self._written else self.items
        places = [_place(known, word) % self.width for word in words]
        if sorted(places) != list(range(len(self.items))):
            raise ValueError("name every item once, separated by spaces")
        return places


@dataclass(frozen=True)
class Vector(Variable):
    """`length` variables of one kind, or a list of variables, under one name."""

    elements: Any
    length: int | None = None
    when: When | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        given, length = self.elements, self.length
        is_list = isinstance(given, list)
        length = len(given) if is_list and length is None else length
        if type(length) is not int or not 1 <= length <= _MOST_ITEMS:
            raise InputError(f"length must be a whole number from 1 to {_MOST_ITEMS}")
        if is_list and len(given) != length:
            raise InputError(f"length is {length}, but {len(given)} elements are given")
        elements = [as_variable(one) for one in given] if is_list else [as_variable(given)] * length
        if any(isinstance(one, Vector | Permutation) or one.when for one in elements):
            raise InputError("a vector's elements are single values; give 'when' to the whole")
        options = (
            o
            for one in elements[: len(given) if is_list else 1]
            for o in getattr(one, "options", ())
        )
        if any(len(str(option).split()) != 1 for option in options):
            raise InputError("the options in a vector must be single words")
        vars(self).update(elements=elements, length=length, width=sum(e.width for e in elements))

    def columns(self) -> list[Column]:
        return [column for element in self.elements for column in element.columns()]

    def size(self) -> float:
        return math.prod(float(element.size()) for element in self.elements)

    def decode(self, columns: list[float]) -> list[Any]:
        rest = iter(columns)
        return [one.decode([next(rest) for _ in range(one.width)]) for one in self.elements]

    def encode(self, value: Any) -> list[float]:
        is_listed = isinstance(value, list | tuple | np.ndarray)
        items = list(value) if is_listed else str(value).strip("[]").replace(", ", " ").split()
        if len(items) != len(self.elements):
            raise ValueError(f"give {len(self.elements)} values, separated by spaces")
        pairs = zip(self.elements, items, strict=True)
        return [c for one, item in pairs for c in (one.encode if is_listed else one.parse)(item)]

    def settled(self, value: Any) -> Any:
        return [one.settled(item) for one, item in zip(self.elements, value, strict=True)]

    def written_by(self, written: Callable[[Any], Any]) -> Self:
        return self.elements_written_by([written] * len(self.elements))

    def elements_written_by(self, written: Sequence[Callable[[Any], Any]]) -> Self:
        """Like `written_by`, with a format for each element."""
        twin, pairs = copy.copy(self), zip(self.elements, written, strict=True)
        vars(twin)["elements"] = [element.written_by(own) for element, own in pairs]
        return twin


def as_variable(given: object) -> Variable:
    """A variable as it is, a pair as a range, and a number as a fixed value."""
    if isinstance(given, Variable):
        return given
    if isinstance(given, _NUMBERS) and math.isfinite(given):
        return Choice([given])  # type: ignore[list-item]
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise InputError(
            f"give a range (low, high), a fixed number or a kind of variable, not {given!r}"
        )
    return Real(*given)
