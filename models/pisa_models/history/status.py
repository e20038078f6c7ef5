"""How a run is getting on: what is in flight, and whether its front still improves."""

import contextlib
import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from pisa_models.history.history import Cursor, History
from pisa_protocol.roles import Floats
from pisa_support.text.stored import write_whole
from pisa_variators.tracking import Stagnation, front_of

_IN_FLIGHT = ".in-flight.json"
# Of a quick model's many results between two looks, the latest tell enough.
_MOST_JUDGED = 500


class FrontProgress:
    """Each look costs only what has ended since the last."""

    def __init__(self, history: History, tolerance: float) -> None:
        dim = len(history.problem.goals.maximise)
        self._history, self._stagnation = history, Stagnation(dim, tolerance)
        self._front: Floats = np.empty((0, dim))
        self._cursor, self._since_improved = Cursor(), 0

    def look(self, until: int | None = None) -> tuple[int, int]:
        """The front's size, and the evaluations since it improved, up to a row or the last."""
        history = self._history
        rows = history.ended_since(self._cursor, until)
        if len(rows := rows[history.is_eligible[rows]]):
            costs, violation = history.problem.goals.score(history.values[rows])
            self._front = front_of(np.vstack([self._front, costs[violation == 0]]))
            self._stagnation.add(costs[-_MOST_JUDGED:], violation[-_MOST_JUDGED:])
            is_stagnant = self._stagnation.generations > 0
            self._since_improved = self._since_improved + len(rows) if is_stagnant else 0
        return len(self._front), self._since_improved


def write_in_flight(folder: Path, ages: Mapping[str, float]) -> None:
    """By a call's name, for how many seconds each has run. A full disk is found elsewhere."""
    with contextlib.suppress(OSError):
        write_whole(folder / _IN_FLIGHT, json.dumps(ages))


def remove_in_flight(folder: Path) -> None:
    """At a run's end."""
    with contextlib.suppress(OSError):
        (folder / _IN_FLIGHT).unlink()


def read_in_flight(folder: Path, now: float) -> dict[str, float]:
    """The ages at `now`, a time on the folder's own clock, which may not be this machine's."""
    path = folder / _IN_FLIGHT
    try:
        ages, passed = json.loads(path.read_bytes()), max(now - path.stat().st_mtime, 0.0)
        return {name: age + passed for name, age in ages.items() if int(name.split()[0])}
    except (OSError, ValueError, TypeError, AttributeError, IndexError):
        return {}
