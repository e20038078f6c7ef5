"""What every kind of variable has in common, and how it sits in a genome."""

import copy
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from pisa_protocol.roles import Floats
from pisa_support.text.decoding import to_number

Option = str | int | float | bool
#: For other variables, the value or values under which this one applies.
When = Mapping[str, Option | Sequence[Option]]
NUMBERS = int | float | np.integer | np.floating


def is_number(value: object) -> bool:
    """Whether this is a finite number, and not a truth value."""
    if isinstance(value, bool) or not isinstance(value, NUMBERS):
        return False
    return -1e300 < value.item() < 1e300 if isinstance(value, np.generic) else abs(value) < 1e300


def nearest(column: float, low: float, high: float) -> int:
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
    #: Its value in results that were logged before it existed.
    was: Any = None
    #: How far off it may be when it is made.
    tolerance: float | str | None = None
    _later_keys: ClassVar[tuple[str, ...]] = ("when", "step", "ordered", "tolerance")
    #: What a command's formats make of a value.
    _written: Callable[[Any], Any] | None = None

    def bounds(self) -> tuple[float, float]:
        raise NotImplementedError

    def columns(self) -> list[Column]:
        """Its part of a genome."""
        return [Column(*self.bounds())] * self.width

    def cells(self) -> list["Variable"]:
        """A vector's elements; else just itself."""
        return [self]

    def size(self) -> float:
        """How many values it can take."""
        low, high = self.bounds()
        return high - low + 1

    def decode(self, columns: list[float]) -> Any:
        """The value that the model sees."""
        raise NotImplementedError

    def decode_many(self, columns: Floats) -> NDArray[Any]:
        """A row of values for each row of columns: floats, or objects if there are texts."""
        if self.width == 1:
            distinct, places = np.unique(np.rint(columns[:, 0]), return_inverse=True)
            rows = distinct[:, None].tolist()
        else:
            rows = columns.tolist() if self.width else [[]]
            places = np.arange(len(columns)) % len(rows)
        values = np.array(list(map(self.decode, rows)), object).reshape(len(rows), self.width or 1)
        return (values if str in map(type, values.flat) else values.astype(float))[places]

    def decode_exactly(self, columns: Floats) -> NDArray[Any]:
        """`decode_many`, also between steps and beyond the range."""
        return self.decode_many(columns)

    def place_many(self, values: Floats) -> Floats:
        """`place` for many values of a variable that is one number."""
        return values

    def encode(self, value: Any) -> list[float]:
        """The columns for a value; ValueError with a remedy if the variable cannot take it."""
        raise NotImplementedError

    def read(self, value: Any) -> Any:
        """A value from elsewhere as a log holds it; it may lie outside the range."""
        return self.decode(self.encode(value))

    def place(self, value: Any) -> list[float]:
        """Like `encode`, but also beyond the range and between steps."""
        return self.encode(value)

    def parse(self, text: str) -> Any:
        """Like `read`, for a value as a person types it."""
        try:
            return self.read(text)
        except ValueError:
            if (number := to_number(text)) is None:
                raise
            return self.read(number)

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
            if key != "was" and (value or key not in self._later_keys)
        }
        fields |= {} if self.was is None else {"was": self.read(self.was)}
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
