"""How many rows of a history are in each state, and what they take from the budget."""

from collections.abc import Sequence

import numpy as np

from pisa_models.history.verdicts import State

# Of a fidelity whose cost is to be measured: until then, and at least.
_GUESSED_COST, _LEAST_COST = 0.1, 1e-3


class Tally:
    """Kept up as rows change, since a run asks for it after each result.

    `costs` has that of a call at each level, or None if it is to be measured.
    """

    def __init__(self, costs: Sequence[float | None]) -> None:
        self._costs = costs
        #: By state: at any level, and at the last.
        self.counts, self.last_counts = [0] * len(State), [0] * len(State)
        # For each level: the calls of ended and of pending rows, and the timed calls and seconds.
        self._spent, self._owed = [0] * len(costs), [0] * len(costs)
        self._timed = np.zeros((len(costs), 2))

    def add(self, state: int, level: int, calls: int, rows: int) -> None:
        """So many rows, each of so many calls. A negative number takes them out again."""
        self.counts[state] += rows
        self.last_counts[state] += rows * (level in (-1, len(self._costs) - 1))
        if state == State.PENDING:
            self._owed[level] += rows * calls
        elif state < State.STALE:
            self._spent[level] += rows * calls

    def charge(self, level: int) -> None:
        """A pending row takes one more call."""
        self._owed[level] += 1

    def note_time(self, level: int, seconds: float) -> None:
        """Of one call that has succeeded."""
        self._timed[level] += 1, seconds

    def costs(self) -> list[float]:
        """Of one call at each level: as the problem says, or else as measured so far."""
        return [self._measured(k) if cost is None else cost for k, cost in enumerate(self._costs)]

    def _measured(self, level: int) -> float:
        (count, seconds), (last_count, last_seconds) = self._timed[[level, -1]].tolist()
        if not count * last_seconds:
            return _GUESSED_COST
        share: float = seconds * last_count / (count * last_seconds)
        return min(max(share, _LEAST_COST), 1)

    def spent(self) -> float:
        """The cost of the rows that have ended."""
        return self._cost_of(self._spent)

    def owed(self) -> float:
        """The cost of the pending ones."""
        return self._cost_of(self._owed)

    def _cost_of(self, calls: list[int]) -> float:
        if len(calls) == 1:
            return calls[0]
        return round(sum(n * cost for n, cost in zip(calls, self.costs(), strict=True)), 9)
