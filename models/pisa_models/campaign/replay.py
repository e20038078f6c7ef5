"""How a resumed run shows the selector what is logged.

While it breeds the very designs that are logged, that is an exact replay. Otherwise it catches up:
the logged designs take the place of offspring until none is left.
"""

from collections import deque
from collections.abc import Container

from pisa_models.history.history import History, State


class Replay:
    """A new run has one too, with nothing to show."""

    def __init__(self, history: History, is_exact: bool) -> None:
        self._history, self.is_exact = history, is_exact
        #: Whether it was exact at first, and is no longer.
        self.has_departed = False
        logged = history.rows(State.PENDING, State.OK, State.FAILED, eligible=True)
        #: The rows that were paid for earlier, and that the selector has not seen.
        self.unseen = deque[int](logged[history.calls[logged] > 0].tolist())
        #: Their calls, which an exact replay takes from the budget only as it comes to them.
        self.unseen_calls = int(history.calls[logged].sum())
        # A row that was in flight may come to take more.
        self._calls = history.calls.copy()

    @property
    def is_catching_up(self) -> bool:
        """Whether logged designs are to stand in for the next offspring."""
        return bool(self.unseen) and not self.is_exact

    def take(self, last_number: int, first: int | None) -> int | None:
        """The next logged row, if it is of the design whose first row is `first`."""
        if not (self.unseen and self._comes_next(self.unseen[0], last_number, first)):
            return None
        self.unseen_calls -= self._calls.item(self.unseen[0])
        return self.unseen.popleft()

    def _comes_next(self, row: int, last_number: int, first: int | None) -> bool:
        history = self._history
        return bool(history.numbers[row] == last_number + 1 and history.firsts[row] == first)

    def retraces(self, keys: list[bytes], refused: Container[int], last_number: int) -> bool:
        """Whether these designs are the log's next ones, known, or were in flight at its end."""
        history, number, fresh = self._history, last_number, set[bytes]()
        expected, remembers = next(ahead := iter(self.unseen)), not history.problem.noisy
        for place, key in enumerate(keys):
            first = history.find(key)
            is_seen = key in fresh or (first is not None and history.numbers[first] <= last_number)
            if self._comes_next(expected, number, first):
                if (expected := next(ahead, -1)) < 0:
                    break
            elif place in refused or (remembers and is_seen):
                continue
            elif history.is_in_use(number + 1) or (remembers and first is not None):
                return False
            number += 1
            fresh.add(key)
        return True

    def catch_up(self, earlier: list[int]) -> None:
        """Give up the exact replay. The rows `earlier` are shown before all others."""
        self.has_departed, self.is_exact = self.is_exact, False
        self.unseen.extendleft(reversed(earlier))
        self.unseen_calls = 0
