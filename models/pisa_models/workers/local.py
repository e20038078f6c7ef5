"""A pool of local processes in which a crash or a time-out costs one job, not the pool."""

import contextlib
import math
import signal
import sys
import tempfile
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection, wait
from typing import Any

import numpy as np

from pisa_models.workers.pool import OUTPUT_KEPT, SHUTDOWN_SECONDS, Done, Function, attempt
from pisa_support.errors import PisaError
from pisa_support.process.children import CAN_FORK, describe_exit, start_function
from pisa_support.process.guardian import Guardian
from pisa_support.process.system import tail

_LOOK_SECONDS = 0.5


def _work(function: Function, connection: Connection) -> None:
    # After a fork, all workers would draw the same noise.
    np.random.seed()
    connection.send(None)
    with contextlib.suppress(EOFError):
        while True:
            done = attempt(function, connection.recv())
            sys.stdout.flush()
            connection.send(done._replace(job=None))


class _Worker:
    def __init__(self, function: Function, guardian: Guardian, fork: bool) -> None:
        self._output = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115
        body = partial(_work, function)
        self.child, self.connection = start_function(body, self._output, guardian, fork=fork)
        self.job: Any = None
        self.started, self.deadline = 0.0, math.inf
        try:
            # Waiting for its greeting keeps imports out of the first job's time-out.
            self.connection.recv()
        except (EOFError, OSError):
            printed = self.printed()
            self.end()
            raise PisaError(f"a worker could not load the model:\n{printed}") from None

    def begin(self, job: Any, timeout: float | None) -> None:
        self._output.truncate(0)
        self.job, self.started = job, time.monotonic()
        self.deadline = self.started + (timeout or math.inf)
        with contextlib.suppress(OSError):  # A dead worker is found out by the wait.
            self.connection.send(job)

    def printed(self) -> str:
        return tail(self._output, OUTPUT_KEPT).decode(errors="replace")

    def end(self) -> None:
        self.child.end()
        self.connection.close()
        self._output.close()


class LocalPool:
    """Workers start when first needed. Each leads a process group, which ends with it."""

    def __init__(self, function: Function, workers: int, *, fork: bool = CAN_FORK) -> None:
        self._function, self._size, self._fork = function, workers, fork
        self._guardian: Guardian | None = None
        self._queue: deque[tuple[Any, float | None]] = deque()
        self._idle: list[_Worker] = []
        self._busy: dict[Connection, _Worker] = {}

    def size(self) -> int:
        return self._size

    def submit(self, job: Any, timeout: float | None = None) -> None:
        self._queue.append((job, timeout))

    def next_done(self, wanted: Callable[[], bool] = lambda: True) -> Done:
        """Once `wanted` says no, a running job is ended."""
        # Jobs are handed out only here, so the caller has stored the last result by then.
        while self._queue and len(self._busy) < self._size:
            worker = self._available()
            self._busy[worker.connection] = worker
            worker.begin(*self._queue.popleft())
        while True:
            soonest = min(worker.deadline for worker in self._busy.values()) - time.monotonic()
            ready = wait(list(self._busy), min(max(soonest, 0), _LOOK_SECONDS))
            for connection, worker in self._busy.items():
                if connection in ready:
                    return self._collect(worker)
                if time.monotonic() >= worker.deadline:
                    return self._lose(
                        worker, f"timed out after {worker.deadline - worker.started:g} s"
                    )
                if not wanted():
                    return self._lose(worker, "abandoned")
                # What the model forked may keep the connection open after a crash.
                if not ready and worker.child.poll() is not None and not connection.poll():
                    return self._lose(worker, None)

    def _available(self) -> _Worker:
        while self._idle:
            worker = self._idle.pop()
            if worker.child.poll() is None:
                return worker
            worker.end()
        self._guardian = self._guardian or Guardian()
        return _Worker(self._function, self._guardian, self._fork)

    def _collect(self, worker: _Worker) -> Done:
        try:
            done: Done = worker.connection.recv()
        except (EOFError, OSError):
            return self._lose(worker, None)
        self._idle.append(self._busy.pop(worker.connection))
        return done._replace(job=worker.job, output=(worker.printed() + done.output)[-OUTPUT_KEPT:])

    def _lose(self, worker: _Worker, reason: str | None) -> Done:
        seconds = time.monotonic() - worker.started
        if reason is None:
            status = worker.child.wait(5)
            reason = f"the process {describe_exit(status or 0)}"
            if status in (130, -signal.SIGKILL, -signal.SIGTERM):
                time.sleep(SHUTDOWN_SECONDS)
        printed = worker.printed()
        self._busy.pop(worker.connection).end()
        return Done(worker.job, None, seconds, reason, printed)

    def close(self) -> None:
        for worker in [*self._idle, *self._busy.values()]:
            worker.end()
        if self._guardian is not None:
            self._guardian.close()
        self._idle, self._busy, self._guardian = [], {}, None
        self._queue.clear()
