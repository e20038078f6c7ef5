"""The pool that evaluates a run's model, and what stands in if the model cannot get there."""

import contextlib
import sys
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from pisa_models.campaign.calls import EvaluationRequest, ModelCall
from pisa_models.problem.function import Function
from pisa_models.problem.setups import Setup
from pisa_models.workers.choosing import make_pool
from pisa_models.workers.pool import Done, InlinePool, LoadError, Pool
from pisa_support.errors import InputError

_QUIET_SECONDS = 0.1
_Key = tuple[int, Setup]


def _key(job: EvaluationRequest) -> _Key:
    return job.numbers[0], job.setup


class WorkerPool:
    """A pool that is opened at first need, and remembers its jobs in case it is replaced."""

    def __init__(self, call: ModelCall, workers: int, scheduler: str | None) -> None:
        #: Called before a wait that looks like being long.
        self.on_wait: Callable[[], None] = lambda: None
        self._call, self._scheduler, self._timeout = call, scheduler, call.model.timeout
        # Only a process of its own can be stopped at a time-out.
        self._workers = workers or int(self._timeout is not None)
        self._work = call.for_workers() if self._workers or scheduler else call
        self._pool: Pool | None = None
        # Pools start jobs in the order given, which tells when each began.
        self._queued: deque[_Key] = deque()
        self._began: dict[_Key, float] = {}
        self._is_slow = True
        self._jobs: dict[_Key, EvaluationRequest] = {}
        self._notes: list[str] = []
        self._first_error: LoadError | None = None
        self._cleanup = contextlib.ExitStack()

    def _open(self) -> Pool:
        while self._pool is None:
            try:
                self._pool = make_pool(self._work, self._workers, self._scheduler)
            except LoadError as error:
                self._fall_back(error)
                continue
            if isinstance(self._pool, InlinePool) and isinstance(
                self._work.model.evaluator, Function
            ):
                self._cleanup.enter_context(self._work.model.evaluator.noise.kept())
            for job in self._jobs.values():
                self._pool.submit(job, self._timeout and self._timeout * len(job.numbers))
        return self._pool

    def _fall_back(self, error: LoadError) -> None:
        evaluator = self._call.model.evaluator
        if self._scheduler and self._work.model.source:
            # The cluster lacks the file's neighbours, so send the model as it is once loaded.
            self._call.load()
            self._work = replace(self._call, model=replace(self._call.model, source=None))
            self._first_error = error
        elif self._scheduler:
            raise InputError(str(self._first_error or error))
        elif isinstance(evaluator, Function) and evaluator.is_attached:
            self._work, self._workers = self._call, 0
            self._notes.append(
                f"{error}. So it runs in this process, one design at a time and with no time-out; "
                "for workers, define it in a problem file or a module that each can import"
            )
            print(f"Note: {self._notes[-1]}.", file=sys.stderr)
        else:
            raise error

    @property
    def is_inline(self) -> bool:
        """Whether the model runs in this process."""
        return isinstance(self._open(), InlinePool)

    def size(self) -> int:
        """How many jobs can run at once."""
        return self._open().size()

    def room(self) -> int:
        """How many jobs should be out at once."""
        pool = self._open()
        return pool.size() + (pool.ahead() if hasattr(pool, "ahead") else 0)

    def submit(self, job: EvaluationRequest) -> None:
        """Queue a job."""
        self._open().submit(job, self._timeout and self._timeout * len(job.numbers))
        self._jobs[_key(job)] = job
        self._queued.append(_key(job))
        self._note_starts()

    def _note_starts(self) -> None:
        while self._queued and len(self._began) < self.size():
            if (key := self._queued.popleft()) in self._jobs:
                self._began[key] = time.monotonic()

    def running(self) -> dict[str, float]:
        """By a call's name, the seconds since it began."""
        self._note_starts()
        now = time.monotonic()
        return {
            first[1].call_name(number): now - began
            for first, began in self._began.items()
            for number in self._jobs[first].numbers
        }

    @property
    def jobs(self) -> int:
        """How many are unfinished."""
        return len(self._jobs)

    def next_done(self, seconds: float) -> Done | None:
        """Any finished job, or None if none finishes within so many seconds."""
        while self._jobs:
            pool = self._open()
            try:
                done = self._wait(pool, seconds)
            except LoadError as error:
                pool.close()
                self._pool = None
                self._fall_back(error)
                continue
            if done:
                del self._jobs[_key(done.job)]
                self._began.pop(_key(done.job), None)
                self._is_slow = done.seconds > _QUIET_SECONDS
                self._note_starts()
            return done
        return None

    def _wait(self, pool: Pool, seconds: float) -> Done | None:
        if seconds <= _QUIET_SECONDS:
            return pool.next_done(seconds)
        if not isinstance(pool, InlinePool):
            if done := pool.next_done(_QUIET_SECONDS):
                return done
            self.on_wait()
        elif self._is_slow:
            self.on_wait()
        return pool.next_done(seconds)

    def notes(self) -> list[str]:
        """What the user should know."""
        return self._notes + (self._pool.notes if self._pool else [])

    def close(self) -> None:
        """End the workers."""
        with self._cleanup:
            if self._pool:
                self._pool.close()
