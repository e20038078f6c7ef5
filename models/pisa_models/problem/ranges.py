"""Real and integer variables: plain, log-scaled or stepped."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from pisa_models.problem.variable import NUMBERS, Column, Variable, When, is_number, nearest
from pisa_protocol.roles import Floats
from pisa_support.errors import InputError
from pisa_support.text.decoding import to_number


def _check_range(low: object, high: object) -> None:
    if not (is_number(low) and is_number(high)):
        raise InputError(f"low and high must be finite numbers, not {low!r} and {high!r}")


def _check_scale(low: float, log: object, step: object) -> None:
    if not isinstance(log, bool):
        raise InputError(f"log must be true or false, without quotes, not {log!r}")
    if log and low <= 0:
        raise InputError(f"a log-scaled variable needs low above 0, not {low}")
    if step is not None and not (isinstance(step, NUMBERS) and is_number(step) and step > 0):
        raise InputError(f"step must be a number above 0, not {step!r}")
    if log and step is not None:
        raise InputError("give either log or step; or list the values, with ordered = true")


class Range(Variable):
    """Numbers from `low` to `high`, or those of them that are whole steps from `low`."""

    low: float
    high: float
    log: bool
    step: float | None
    #: The least and greatest that can be written, if it is written.
    _ends: tuple[Any, Any] | None = None

    def _steps(self) -> int:
        assert self.step
        span = Decimal(str(self.high)) - Decimal(str(self.low))
        return int(span / Decimal(str(self.step)) + Decimal("1e-9"))

    def _stepped(self, column: float) -> float:
        place = nearest(column, 0, self._steps())
        return min(float(Decimal(str(self.low)) + place * Decimal(str(self.step))), self.high)

    def _check_steps(self) -> None:
        if self.step and self.low < self.high and not 1 <= self._steps() < 2**50:
            raise InputError(f"step ({self.step}) must fit from 1 to 10^15 times into the range")

    def _check_tolerance(self) -> None:
        size, is_share = self._tolerance()
        if self.tolerance is not None and not (size > 0 and (size < 1 or not is_share)):
            raise InputError(
                'tolerance must be a number above 0, or a share such as "5%", not '
                f"{self.tolerance!r}"
            )
        if isinstance(self, Integer) and self.tolerance and not is_share and size < 1:
            raise InputError(
                "an integer's tolerance must be 1 or more; or use a real with step = 1"
            )

    def _tolerance(self) -> tuple[float, bool]:
        """Its size, and whether that is a share of the value."""
        if isinstance(self.tolerance, str) and self.tolerance.endswith("%"):
            return (to_number(self.tolerance[:-1].strip()) or 0.0) / 100, True
        return float(self.tolerance or 0) if is_number(self.tolerance) else 0.0, False

    def _reach(self, values: Floats) -> Floats | float:
        size, is_share = self._tolerance()
        return size * np.abs(values) if is_share else size

    def shifted(self, values: Floats, shares: Floats) -> Floats:
        """By shares of the tolerance. A size that cannot be negative does not become so."""
        moved = values + shares * self._reach(values)
        return np.maximum(moved, values / 1000) if self.low >= 0 else moved

    def drawn(self, value: float, rng: np.random.Generator) -> float:
        """Evenly within the tolerance."""
        return float(self.shifted(np.array(value), np.array(rng.uniform(-1, 1))))

    def shares(self, quantiles: Floats) -> Floats:
        """Of the tolerance, by which made values are off, from numbers in [0, 1)."""
        return 2 * quantiles - 1

    def decode_exactly(self, columns: Floats) -> NDArray[Any]:
        if not self.width:
            return self.decode_many(columns)
        if not self.step:
            values = np.exp(columns) if self.log else columns
            is_whole = isinstance(self, Integer) and np.abs(values - np.rint(values)) < 1e-9
            return np.where(is_whole, np.rint(values), values)
        own, (low, high) = self.low + columns * self.step, self.bounds()
        is_step = (np.abs(columns - np.rint(columns)) < 1e-9) & (low <= columns) & (columns <= high)
        return np.where(is_step, self.decode_many(columns.reshape(-1, 1)).reshape(own.shape), own)

    def place_exactly(self, values: Floats) -> Floats:
        """The inverse of `decode_exactly`."""
        return (
            (values - self.low) / self.step if self.step else np.log(values) if self.log else values
        )

    def _step_of(self, value: Any) -> list[float]:
        assert self.step
        place = round((value - self.low) / self.step)
        if 0 <= place <= self._steps() and abs(self._stepped(place) - value) <= 1e-9 * self.step:
            return [float(place)]
        for near in (place, place - 1, place + 1):
            if 0 <= near <= self._steps() and self.decode([near]) == value:
                return [float(near)]
        raise ValueError(f"use a number from {self.low} to {self.high} in steps of {self.step}")

    def read(self, value: Any) -> Any:
        is_whole = isinstance(self, Integer)
        if not is_number(value) or (is_whole and value % 1):
            raise ValueError(f"use a {'whole ' * is_whole}number")
        with contextlib.suppress(ValueError):
            if self.step:
                return super().read(value)
        return int(value) if is_whole else float(value)

    def place(self, value: Any) -> list[float]:
        if not self.width or not is_number(value) or (self.log and value <= 0):
            return self.encode(value)
        if self.step:
            return [round((value - self.low) / self.step, 6)]
        return [math.log(value) if self.log else float(value)]

    def place_many(self, values: Floats) -> Floats:
        if self.step:
            return np.rint((values - self.low) / self.step)
        if self.log:
            return np.log(values)
        return np.rint(values) if isinstance(self, Integer) else values

    def decode_many(self, columns: Floats) -> NDArray[Any]:
        if self.step or not self.width:
            return super().decode_many(columns)
        values = (np.exp(columns) if self.log else columns).clip(self.low, self.high)
        return np.rint(values) if isinstance(self, Integer) else values

    def resolution(self) -> float:
        """The distance between its values, also where a format sets that; else 0."""
        if self.step or isinstance(self, Integer):
            return self.step or 1.0
        largest = max(self.low, self.high, key=abs)
        samples = (largest - (largest - self.at(0.5)) / part for part in (7.3, 17.9, 53.1))
        places = min(
            int(Decimal(repr(self.settled(x))).normalize().as_tuple().exponent) for x in samples
        )
        return float(10.0**places) if 10.0**places > 1e-9 * (self.high - self.low) else 0.0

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
        if self._written is None or self._ends is None or not self.low <= value <= self.high:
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
class Real(Range):
    """A number from `low` to `high`. With `log`, every decade gets the same attention.

    It is made to within plus or minus `tolerance`, a number or a share such as "5%".
    """

    low: float
    high: float
    log: bool = False
    step: float | None = field(default=None, kw_only=True)
    when: When | None = field(default=None, kw_only=True)
    was: Any = field(default=None, kw_only=True)
    tolerance: float | str | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        _check_range(self.low, self.high)
        if self.low > self.high:
            raise InputError(f"low ({self.low}) must be below high ({self.high})")
        _check_scale(self.low, self.log, self.step)
        self._check_steps()
        self._check_tolerance()
        if self.low == self.high:
            object.__setattr__(self, "width", 0)

    @property
    def is_plain(self) -> bool:
        """Whether its value is just its genome's column."""
        return bool(self.width) and not (self.log or self.step or self.when or self._written)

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
        return self._step_of(value) if self.step else self.place(value)


@dataclass(frozen=True)
class Integer(Range):
    """A whole number from `low` to `high`, both included. The rest is as for `Real`."""

    _later_keys = ("when", "step", "log", "tolerance")

    low: int
    high: int
    log: bool = field(default=False, kw_only=True)
    step: int | None = field(default=None, kw_only=True)
    when: When | None = field(default=None, kw_only=True)
    was: Any = field(default=None, kw_only=True)
    tolerance: float | str | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        _check_range(self.low, self.high)
        if self.low % 1 or self.high % 1 or not -(2**50) < self.low <= self.high < 2**50:
            raise InputError("low and high must be whole numbers below 10^15, and in that order")
        _check_scale(self.low, self.log, self.step)
        if self.step and self.step % 1:
            raise InputError(f"an integer's step must be a whole number, not {self.step}")
        self._check_steps()
        self._check_tolerance()
        if self.low == self.high:
            object.__setattr__(self, "width", 0)

    def bounds(self) -> tuple[float, float]:
        if self.log:
            return math.log(self.low - 0.5), math.log(self.high + 0.5)
        return (0.0, float(self._steps())) if self.step else (float(self.low), float(self.high))

    def columns(self) -> list[Column]:
        return [Column(*self.bounds(), whole=not self.log)] * self.width

    def size(self) -> float:
        return self.high - self.low + 1.0 if self.log else super().size()

    def decode(self, columns: list[float]) -> int:
        if not columns:
            return int(self.settled(int(self.low)))
        value = self._stepped(columns[0]) if self.step else columns[0]
        value = nearest(math.exp(value) if self.log else value, self.low, self.high)
        return int(self.settled(value))

    def encode(self, value: Any) -> list[float]:
        if not is_number(value) or value % 1 or not self.low <= value <= self.high:
            raise ValueError(f"use a whole number from {self.low} to {self.high}")
        if not self.width:
            return []
        return self._step_of(value) if self.step else self.place(value)

    def drawn(self, value: float, rng: np.random.Generator) -> int:
        reach = int(self._reach(np.array(value)) + 1e-9)
        least = max(value - reach, 0) if self.low >= 0 else value - reach
        return int(rng.integers(int(least), int(value) + reach + 1))

    def shares(self, quantiles: Floats) -> Floats:
        size, is_share = self._tolerance()
        if is_share:
            return super().shares(quantiles)
        return np.asarray((np.floor(quantiles * (2 * int(size) + 1)) - int(size)) / size)
