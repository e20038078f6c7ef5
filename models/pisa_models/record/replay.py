"""Showing the selector a log's results again, and numbering the evaluations that follow.

While a resumed run asks for the very designs that are logged, it is replayed exactly. Once it
departs, the logged designs take the place of those that it breeds, until none is left.
"""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from pisa_models.designs import Design
from pisa_models.record.log import Log, Place
from pisa_models.record.memory import Memory


class Logged(NamedTuple):
    """A result that the selector has not seen in this run."""

    place: Place
    key: bytes
    tag: int
    calls: int


class Replay:
    """Puts all of a log into memory, and hands its results out in order."""

    def __init__(self, log: Log | None, memory: Memory) -> None:
        self._log, self._memory = log, memory
        self._waiting: dict[int, Logged] = {}
        self._numbered = self._logged_repeats = 0
        #: Offspring that were known designs.
        self.repeats = 0
        #: After a departure, what is still to be handed out; None for a repeat.
        self._queue: deque[Logged | None] = deque()
        self.departed = False
        for place, record in zip(log.places, log.records(), strict=True) if log else ():
            key, tag = memory.recall(record)
            if record.number:
                self._waiting[record.number] = Logged(place, key, tag, record.calls)
                self._logged_repeats = max(self._logged_repeats, record.repeats)
        self._taken = {*self._waiting, *(place.number for place in (log.pending if log else ()))}
        self._unseen = {entry.tag for entry in self._waiting.values()}

    @property
    def behind(self) -> bool:
        """Whether any logged result is still to be handed out."""
        return bool(self._waiting or self._queue)

    def retraces(self, keys: list[bytes]) -> bool:
        """Whether these designs are the log's next ones, repeats, or were in flight at its end."""
        number, fresh = self._numbered, set[bytes]()
        for key in keys:
            entry, tag = self._waiting.get(number + 1), self._memory.find(key)
            if entry is None or entry.key != key:
                is_repeat = key in fresh or (tag is not None and tag not in self._unseen)
                if is_repeat and self._memory.remembers:
                    continue
                if entry is not None or tag is not None:
                    return False
            number += 1
            fresh.add(key)
        return True

    def take(self, key: bytes) -> Logged | None:
        """The next number's result, if that is of this design."""
        entry = self._waiting.get(self._numbered + 1)
        if entry is None or entry.key != key:
            return None
        self._numbered += 1
        self._unseen.discard(entry.tag)
        return self._waiting.pop(self._numbered)

    def new_number(self) -> int:
        """The least that is free."""
        self._numbered += 1
        while self._numbered in self._taken:
            self._numbered += 1
        return self._numbered

    def depart(self, lambda_: int) -> int:
        """Give up the exact replay. Returns the generations that the log's repeats amount to."""
        entries = list(self._waiting.values())
        # The first population must hold a success.
        first = next((place for place, entry in enumerate(entries) if entry.place.ok), 0)
        entries.insert(0, entries.pop(first))
        generations, rest = divmod(max(self._logged_repeats - self.repeats, 0), lambda_)
        self.repeats += generations * lambda_ + rest
        self._queue = deque([*entries, *[None] * rest])
        self._waiting, self._unseen, self.departed = {}, set(), True
        self._last = entries[0]
        return generations

    def catch_up(self, most: int) -> Iterator[tuple[Logged, Design, bool]]:
        """After a departure: the next results, their designs, and whether each is no repeat."""
        entries = [self._queue.popleft() for _ in range(min(most, len(self._queue)))]
        if entries and self._log:
            shown = [entry or self._last for entry in entries]
            records = self._log.records(entry.place for entry in shown)
            for entry, logged, record in zip(entries, shown, records, strict=True):
                yield logged, record.design, entry is not None
