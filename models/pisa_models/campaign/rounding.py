"""Designs and results that come back by hand with fewer digits than the log has."""

import bisect
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from pisa_models.designs import Design
from pisa_models.history.history import History, State
from pisa_models.history.rows import ReportedResult
from pisa_models.problem.goals import as_number
from pisa_models.problem.space import Space
from pisa_models.problem.variables import Variable

# A design may have been through single precision.
_SINGLE = 1e-6


class NearDesigns:
    """The designs that may come back rounded or that `History.find` leaves out, by first real."""

    def __init__(self, history: History) -> None:
        self._history, self._version, self._rows = history, history.version, 0
        self._sorted: list[tuple[float, int]] = []

    def around(self, told: ReportedResult) -> list[int]:
        """The numbers of those that it could be."""
        history = self._history
        if self._version != history.version:
            self._version, self._rows, self._sorted = history.version, 0, []
        rows = np.arange(self._rows, len(history))
        self._rows, rows = len(history), rows[history.states[rows] != State.STALE]
        for row, found in zip(rows, history.evaluations(rows), strict=True):
            real = _first_real(found.design)
            if (real and found.started) or history.states[row] > State.FAILED:
                bisect.insort(self._sorted, (real[1] if real else 0.0, found.number))
        name, value = _first_real(told.design) or ("", 0.0)
        reach = (told.rounding or {}).get(name, 0.0) + 2 * _SINGLE * abs(value)
        start = bisect.bisect(self._sorted, (value - reach, 0))
        stop = bisect.bisect(self._sorted, (value + reach, math.inf))
        return list(dict.fromkeys(number for _, number in self._sorted[start:stop]))


def _first_real(design: Design) -> tuple[str, float] | None:
    reals = ((n, x) for n, value in design.items() for x in _items(value) if isinstance(x, float))
    return next(reals, None)


def _items(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def differences(space: Space, told: ReportedResult, design: Design, share: float) -> Iterator[str]:
    """The variables that differ by more than rounding, or whose rounding hides too much."""
    for name, value in told.design.items():
        if value == design[name]:
            continue
        rounding, ours = (told.rounding or {}).get(name, 0.0), _items(design[name])
        if len(ours) != len(_items(value)) or not all(
            one == other
            or (
                type(one) is type(other) is float
                and abs(one - other) <= (rounding or _SINGLE * abs(other))
            )
            for one, other in zip(_items(value), ours, strict=True)
        ):
            yield name
            continue
        # With an id the difference counts; without, all that the cell could stand for.
        other = value if told.number or not rounding else np.add(design[name], rounding).tolist()
        if _share_between(space.variables[name], design[name], other) > share:
            yield name


def _share_between(variable: Variable, one: Any, other: Any) -> float:
    spans = np.array([column.high - column.low for column in variable.columns()])
    try:
        gaps = np.abs(np.subtract(variable.place(one), variable.place(other)))
    except ValueError:
        return 0.0  # A fixed variable, or a log-scaled one that is shown as 0.
    return float((gaps / np.where(spans > 0, spans, 1.0)).max(initial=0.0))


def shows(told: ReportedResult, name: str, before: Any) -> bool:
    """Whether a value or a curve is the earlier one, as far as its digits go."""
    now, then = (list(map(as_number, _items(value))) for value in (told.outputs[name], before))
    rounding = (told.rounding or {}).get(name, 0.0)
    return len(now) == len(then) and all(
        one == other or (one is not None and other is not None and abs(one - other) <= rounding)
        for one, other in zip(now, then, strict=True)
    )
