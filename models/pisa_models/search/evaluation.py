"""Getting designs evaluated: chunks, retries, and whose fault a failure is."""

import itertools
import math
import time
from collections.abc import Callable, Iterator

from pisa_models.designs import Design
from pisa_models.problem.definition import Problem
from pisa_models.problem.function import Function
from pisa_models.record.log import Record
from pisa_models.search.runner import Answer, Job, Order, Runner
from pisa_models.search.staff import Staff
from pisa_models.simulators.command import printed
from pisa_models.workers.pool import Done
from pisa_support.errors import PisaError

# A design is blamed only once signals have ended it so often, as when it uses up the memory.
_LOSSES = 3
# The noise in a batch depends on its rows, so these are cut alike for any number of workers.
_NOISY_CHUNKS = 16
_IDLE_NOTE_BELOW, _IDLE_NOTE_SECONDS, _WAITING_NOT_OVERHEAD = 0.75, 1.0, 0.02


class Ambiguity(Exception):
    """The first answers cannot be read, and no other would fare better."""

    def __init__(self, design: Design, reason: str) -> None:
        super().__init__(reason)
        self.design = design


class Evaluations:
    """Turns orders into records, in the order in which they finish."""

    def __init__(self, problem: Problem, runner: Runner, staff: Staff, lambda_: int) -> None:
        self._problem, self._runner, self.staff = problem, runner, staff
        self._noisy_chunk = -(-lambda_ // _NOISY_CHUNKS)
        #: What the unfinished orders take from the budget.
        self.owed = 0
        #: What is left of the budget besides that.
        self.spare: Callable[[], float] = lambda: math.inf
        self._batch_failed = self._has_read = False
        self._busy = self._available = 0.0
        self._finished, self._since, self.most_workers = 0, 0.0, 0

    def submit(self, orders: list[Order]) -> None:
        """Begin evaluating."""
        self._since = self._since or time.monotonic()
        self.owed += sum(order.calls for order in orders)
        for job in self._jobs(orders):
            # In a square answer, designs in columns would pass for designs in rows.
            if len(job) == len(self._problem.outputs) > 1:
                self.staff.submit([job.pop()])
            self.staff.submit(job)

    def _jobs(self, orders: list[Order]) -> list[Job]:
        problem = self._problem
        if not problem.batch or (self._batch_failed and self.spare() < len(orders)):
            return [[order] for order in orders]
        if problem.noisy and not (
            isinstance(problem.evaluator, Function) and problem.evaluator.takes_seed
        ):
            chunks = itertools.groupby(
                orders, lambda order: (order.number - 1) // self._noisy_chunk
            )
            return [list(chunk) for _, chunk in chunks]
        size = -(-len(orders) // self.staff.size())
        return [orders[start : start + size] for start in range(0, len(orders), size)]

    def collect(self, seconds: float = math.inf) -> list[Record]:
        """The records of one finished job; none if nothing finishes within so many seconds."""
        while done := self.staff.next_done(seconds):
            self._account(done)
            if records := list(self._records(done)):
                return records
        return []

    def _records(self, done: Done) -> Iterator[Record]:
        job: Job = done.job
        if done.blame == "machine":
            raise PisaError(f"{done.error}. No design is blamed; resume once that is mended")
        if done.blame == "signal" and job[0].losses + 1 < _LOSSES:
            self.staff.submit([order._replace(losses=order.losses + 1) for order in job])
            return
        if done.error and len(job) > 1:
            yield from self._repeat_alone(done)
            return
        for order, answer in zip(job, self._answers(done), strict=True):
            if answer.is_ambiguous and not self._has_read:
                raise Ambiguity(order.design, str(answer.error))
            # An infeasible design may not have printed what is in doubt.
            self._has_read = self._has_read or (
                not answer.error and answer.outputs.keys() >= set(self._problem.outputs)
            )
            if answer.error and order.attempt - order.earlier <= self._problem.retries:
                self.staff.submit([order._replace(attempt=order.attempt + 1, losses=0)])
            else:
                yield self._record(order, answer, done)

    def _repeat_alone(self, done: Done) -> Iterator[Record]:
        """Find the design that brought a batch down, as far as the budget allows."""
        self._batch_failed = True
        for order in done.job:
            if self.spare() >= 1:
                self.owed += 1
                self.staff.submit([order._replace(calls=order.calls + 1)])
            else:
                error = f"its batch failed ({done.error}), with no budget to repeat it alone"
                yield self._record(order, Answer({}, error, done.output), done)

    def _answers(self, done: Done) -> list[Answer]:
        if done.error is None:
            return [
                a._replace(printed=a.printed or done.output) if a.error else a for a in done.value
            ]
        return [Answer({}, done.error, done.output or printed(self._runner.folder(done.job)))]

    def _record(self, order: Order, answer: Answer, done: Done) -> Record:
        # A batch's designs share its time, as if one came after the other.
        seconds, place = done.seconds / len(done.job), order.number - done.job[0].number
        started = done.started or time.time() - done.seconds
        return Record(
            order.number,
            "failed" if answer.error else "ok",
            round(seconds, 6),
            order.design,
            answer.outputs,
            order.attempt,
            answer.error,
            answer.printed,
            self._runner.seed(order),
            order.calls,
            order.repeats,
            order.origin,
            started=round(started + place * seconds, 3),
        )

    def _account(self, done: Done) -> None:
        now = time.monotonic()
        self._available += (now - self._since) * (size := self.staff.size())
        self.most_workers = max(self.most_workers, size)
        self._busy, self._since = self._busy + done.seconds, now
        self._finished += 1

    def idling(self) -> float | None:
        """The share of their time that the workers were busy, if they waited much."""
        is_slow = self._busy > _WAITING_NOT_OVERHEAD * self._finished
        matters = (
            is_slow and self.most_workers > 1 and self._available - self._busy > _IDLE_NOTE_SECONDS
        )
        return (
            self._busy / self._available
            if matters and self._busy < _IDLE_NOTE_BELOW * self._available
            else None
        )
