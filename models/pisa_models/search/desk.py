"""Ask and tell: the asynchronous engine, with its caller as the workers."""

import math
from collections import deque

from pisa_models.record.log import Log, Record
from pisa_models.search.runner import Answer, Job, Order
from pisa_models.workers.pool import Done


class Desk:
    """A pool that only holds jobs until their results are handed in. Its caller keeps the log."""

    def __init__(self, log: Log | None) -> None:
        self.log = log
        self.notes: list[str] = []
        #: How many jobs may be out at once.
        self.capacity = 0
        self.out: dict[int, Order] = {}
        self._handed_in: deque[Done] = deque()

    def hand_in(self, record: Record) -> None:
        """The result of a job that is out."""
        order = self.out.pop(record.number or 0)
        self._handed_in.append(Done([order], [Answer(record.outputs, record.error)], 0.0))

    def size(self) -> int:
        return self.capacity

    def submit(self, job: Job, timeout: float | None = None) -> None:
        self.out[job[0].number] = job[0]

    def next_done(self, seconds: float = math.inf) -> Done | None:
        return self._handed_in.popleft() if self._handed_in else None

    def close(self) -> None:
        self.out.clear()
