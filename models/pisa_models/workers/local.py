"""A pool of local processes in which a crash or a time-out costs one job, not the pool."""

import math
from collections import deque
from typing import Any, cast

from pisa_models.workers.pool import OUTPUT_KEPT, Blame, Done, LoadError
from pisa_models.workers.worker import Loader, Worker
from pisa_support.errors import PisaError
from pisa_support.process import system
from pisa_support.process.apart import TIDY_SECONDS
from pisa_support.process.clock import awake_seconds
from pisa_support.process.guardian import Guardian

_LOOK_SECONDS = 0.5
_STARTS_LOST = 3
# Beyond its job's time-out and ten times the slowest loading so far, a new worker may take this.
_LOADING_SECONDS = 60.0


class LocalPool:
    """Workers start when first needed, and load side by side. A job goes to the first ready."""

    def __init__(self, loader: Loader, workers: int, *, fork: bool) -> None:
        self.notes: list[str] = []
        self._loader, self._size, self._fork = loader, workers, fork
        self._guardian: Guardian | None = None
        self._queue: deque[tuple[Any, float | None]] = deque()
        self._workers: list[Worker] = []
        self._slowest_load, self._starts_lost = 0.0, 0
        self._look_at = 0.0

    def size(self) -> int:
        return self._size

    def submit(self, job: Any, timeout: float | None = None) -> None:
        self._queue.append((job, timeout))

    def next_done(self, seconds: float = math.inf) -> Done | None:
        until = awake_seconds() + seconds
        while True:
            # Jobs are handed out only here, so the caller has stored the last result by then.
            self._hand_out()
            active = [worker for worker in self._workers if not worker.idle]
            if not active:
                return None
            soonest = min(until, self._look_at, *(worker.deadline for worker in active))
            connections = [worker.connection for worker in active]
            ready = system.readable(connections, max(soonest - awake_seconds(), 0))
            now = awake_seconds()
            look = now >= self._look_at
            if look:
                self._look_at = now + _LOOK_SECONDS
            # Oldest first, so that quick jobs cannot keep a slow one's result waiting.
            for worker in sorted(active, key=lambda worker: worker.started):
                if done := self._news(worker, worker.connection in ready, now, look):
                    return done
            if now >= until and not ready:
                return None

    def _hand_out(self) -> None:
        for worker in [worker for worker in self._workers if worker.idle]:
            if self._queue and worker.child.poll() is None:
                worker.begin(*self._queue.popleft())
            elif self._queue:
                self._drop(worker)
        loading = sum(not worker.loaded for worker in self._workers)
        for _ in range(min(len(self._queue) - loading, self._size - len(self._workers))):
            self._guardian = self._guardian or Guardian()
            self._workers.append(worker := Worker(self._loader, self._guardian, self._fork))
            # Whatever made the last worker time out may hold up its successor's loading too.
            if self._slowest_load and (timeout := self._queue[0][1]):
                limit = timeout + 10 * self._slowest_load + _LOADING_SECONDS
                worker.deadline = worker.started + limit

    def _news(self, worker: Worker, has_message: bool, now: float, look: bool) -> Done | None:
        if has_message:
            try:
                message = worker.connection.recv()
            except (EOFError, OSError):
                return self._died(worker)
            if worker.loaded:
                job, worker.job = worker.job, None
                output = (worker.printed() + message.output)[-OUTPUT_KEPT:]
                return cast(Done, message._replace(job=job, output=output))
            if message is None:
                worker.loaded, self._starts_lost = True, 0
                self._slowest_load = max(self._slowest_load, now - worker.started)
            else:
                self._cannot_load(worker, message)
        elif now >= worker.deadline:
            reason = f"timed out after {worker.deadline - worker.started:g} s"
            if worker.loaded:
                return self._lose(worker, reason)
            self._cannot_load(worker, f"{reason}\n{worker.printed()}".rstrip())
        # What the model forked may keep the connection open after a crash.
        elif look and worker.child.poll() is not None:
            return None if system.readable([worker.connection], 0) else self._died(worker)
        return None

    def _died(self, worker: Worker) -> Done | None:
        status = worker.child.wait(5) or 0
        reason = f"the process {system.describe_exit(status)}"
        if worker.loaded:
            return self._lose(worker, reason, "signal" if system.is_from_outside(status) else "job")
        self._starts_lost += 1
        if system.is_from_outside(status) and self._starts_lost < _STARTS_LOST * self._size:
            self._drop(worker)
        else:
            self._cannot_load(worker, f"{reason}\n{worker.printed()}".rstrip())
        return None

    def _cannot_load(self, worker: Worker, reason: str) -> None:
        """There may be licences or ports for only so many; the others then do the work."""
        self._drop(worker)
        if not self._workers:
            kind = PisaError if self._slowest_load else LoadError
            raise kind(f"a worker could not load the model: {reason}")
        self._size = len(self._workers)
        self.notes = [
            f"only {self._size} of the workers could load the model; the others said: {reason}"
        ]

    def _lose(self, worker: Worker, reason: str, blame: Blame = "job") -> Done:
        seconds = awake_seconds() - worker.started
        # First, since it writes at the position in the file from which we read.
        worker.child.end()
        done = Done(worker.job, None, seconds, reason, worker.printed(), blame)
        self._drop(worker)
        return done

    def _drop(self, worker: Worker) -> None:
        self._workers.remove(worker)
        worker.end()

    def close(self) -> None:
        workers, self._workers = self._workers, []
        idle, deadline = [w for w in workers if w.idle], awake_seconds() + TIDY_SECONDS
        try:
            for worker in workers:
                worker.dismiss() if worker.idle else worker.child.end()
            for worker in idle:
                worker.child.wait(deadline - awake_seconds())
        finally:
            for worker in workers:
                worker.end()
            if self._guardian is not None:
                self._guardian.close()
            self._guardian = None
            self._queue.clear()
