"""The kinds of variables that a problem can have. `ranges` holds the two numeric ones."""

import copy
import math
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from pisa_models.problem.ranges import Integer as Integer
from pisa_models.problem.ranges import Real as Real
from pisa_models.problem.variable import NUMBERS, Column, When, nearest
from pisa_models.problem.variable import Option as Option
from pisa_models.problem.variable import Variable as Variable
from pisa_models.problem.variable import is_number as is_number
from pisa_protocol.roles import Floats
from pisa_support.errors import InputError

_MOST_ITEMS = 100_000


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
    """In any letter case, and with any kind of space."""
    return " ".join(unicodedata.normalize("NFC", str(value)).lower().split())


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


@dataclass(frozen=True)
class Choice(Variable):
    """One of several strings or numbers. If they are `ordered`, neighbours are taken as alike."""

    options: Sequence[Option]
    ordered: bool = field(default=False, kw_only=True)
    when: When | None = field(default=None, kw_only=True)
    was: Any = field(default=None, kw_only=True)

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
        return self.settled(self.options[nearest(columns[0], *self.bounds()) if columns else 0])

    def encode(self, value: Any) -> list[float]:
        try:
            return [_place(self.options, value)] * self.width
        except ValueError:
            return [_place([self.settled(option) for option in self.options], value)] * self.width


@dataclass(frozen=True)
class Binary(Variable):
    """False or True; 0 or 1 in files and commands."""

    when: When | None = field(default=None, kw_only=True)
    was: Any = field(default=None, kw_only=True)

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
    was: Any = field(default=None, kw_only=True)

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
    was: Any = field(default=None, kw_only=True)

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

    def cells(self) -> list[Variable]:
        return list(self.elements)

    def size(self) -> float:
        return math.prod(float(element.size()) for element in self.elements)

    def decode(self, columns: list[float]) -> list[Any]:
        rest = iter(columns)
        return [one.decode([next(rest) for _ in range(one.width)]) for one in self.elements]

    def decode_many(self, columns: Floats) -> NDArray[Any]:
        if self.elements[0].width == 1 and len({*map(id, self.elements)}) == 1:
            return self.elements[0].decode_many(columns.reshape(-1, 1)).reshape(columns.shape)  # type: ignore[no-any-return]
        ends = np.cumsum([one.width for one in self.elements])
        parts = zip(self.elements, np.hsplit(columns, ends[:-1]), strict=True)
        return np.hstack([one.decode_many(part) for one, part in parts])

    def decode_exactly(self, columns: Floats) -> NDArray[Any]:
        ends = np.cumsum([one.width for one in self.elements])
        parts = zip(self.elements, np.hsplit(columns, ends[:-1]), strict=True)
        return np.hstack([one.decode_exactly(part) for one, part in parts])

    def _paired(self, value: Any) -> Iterator[tuple[Variable, Any]]:
        """Each element with its value, from a list or from a table's cell."""
        is_listed = isinstance(value, list | tuple | np.ndarray)
        items = list(value) if is_listed else str(value).strip("[]").replace(", ", " ").split()
        if len(items) != len(self.elements):
            raise ValueError(f"give {len(self.elements)} values, separated by spaces")
        for one, item in zip(self.elements, items, strict=True):
            yield one, item if is_listed else one.parse(item)

    def encode(self, value: Any) -> list[float]:
        return [column for one, item in self._paired(value) for column in one.encode(item)]

    def place(self, value: Any) -> list[float]:
        return [column for one, item in self._paired(value) for column in one.place(item)]

    def read(self, value: Any) -> list[Any]:
        return [one.read(item) for one, item in self._paired(value)]

    def settled(self, value: Any) -> Any:
        return [one.settled(item) for one, item in zip(self.elements, value, strict=True)]

    def written_by(self, written: Callable[[Any], Any]) -> Self:
        return self.elements_written_by([written] * len(self.elements))

    def elements_written_by(self, written: Sequence[Callable[[Any], Any]]) -> Self:
        """Like `written_by`, with a format for each element."""
        twin, pairs = copy.copy(self), zip(self.elements, written, strict=True)
        vars(twin)["elements"] = [element.written_by(own) for element, own in pairs]
        return twin


def described_variable(description: dict[str, Any]) -> Variable:
    """The inverse of `Variable.description`."""
    keys = dict(description)
    kinds = {kind.__name__.lower(): kind for kind in (Real, Integer, Choice, Binary, Permutation)}
    if (kind := keys.pop("type")) != "vector":
        return kinds[kind](**keys)
    elements = list(map(described_variable, keys["elements"]))
    return Vector(elements, when=keys.get("when"), was=keys.get("was"))


def as_variable(given: object) -> Variable:
    """A variable as it is, a pair as a range, and a number as a fixed value."""
    if isinstance(given, Variable):
        try:
            given.description()
        except ValueError as remedy:
            raise InputError(f"was cannot be {given.was!r}; {remedy}") from None
        return given
    if isinstance(given, NUMBERS) and math.isfinite(given):
        return Choice([given])  # type: ignore[list-item]
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise InputError(
            f"give a range (low, high), a fixed number or a kind of variable, not {given!r}"
        )
    return Real(*given)
