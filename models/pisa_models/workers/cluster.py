"""A pool on a Dask cluster, whose workers may come and go."""

import contextlib
import itertools
import logging
import math
import os
import pickle
import queue
import time
from collections import deque
from collections.abc import Container, Iterator
from dataclasses import dataclass
from typing import Any, cast

from pisa_models.workers.cluster_host import ModelMissing, model_key, run_job
from pisa_models.workers.pool import Done, Work
from pisa_models.workers.shipping import pack
from pisa_support.errors import InputError, PisaError

_CONNECT_SECONDS = 20
_LOOK_SECONDS = 0.5
_FETCH_SECONDS = 5
# Beside longer jobs a round trip is nothing, and a design that waits only grows stale.
_BRIEF_SECONDS = 2.0
# Dask repeats a job without end if its workers leave in good order, as at their wall time.
_MOST_STARTS = 10
_MOST_FREED = 4


@dataclass
class _SentJob:
    """A job, and the workers that it has cost."""

    job: Any
    timeout: float | None
    future: Any = None
    #: The worker that Dask was asked to prefer.
    worker: str | None = None
    sent_at: float = 0.0
    starts: int = 0
    #: Dask has given up on it once. It may only have shared its workers with the culprit.
    suspected: bool = False


class ClusterPool:
    """Dask itself repeats the jobs of a worker that is lost."""

    def __init__(self, work: Work, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "a scheduler needs Dask; install pisa-emo with its extra: pip install '.[cluster]'"
            ) from None
        self.notes: list[str] = []
        self._model = pack(work, same_machine=False)
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise PisaError(
                f"no Dask scheduler answers at {address} ({error}); check the address"
            ) from None
        self._address, self._token = address, os.urandom(8).hex()
        self._tickets: dict[int, _SentJob] = {}
        self._numbers = itertools.count()
        self._suspects: deque[int] = deque()
        #: By worker: its copy of the model, which lasts while we hold this, and when it was sent.
        self._copies: dict[str, tuple[Any, float]] = {}
        self._threads, self._workers, self._counted_at = 0, 0, -math.inf
        self._usual_seconds: float | None = None
        #: A ticket's number, with None when it has started, then a small result, then its future.
        self._news: queue.SimpleQueue[tuple[int, Any]] = queue.SimpleQueue()
        #: Workers that have just finished a job. We hear of that before the scheduler does, which
        #: would queue the next job behind another worker's.
        self._freed: deque[str] = deque(maxlen=_MOST_FREED)
        self._client.subscribe_topic(f"pisa-{self._token}", lambda event: self._hear(*event[1]))

    def _hear(self, number: int, result: bytes | None, *worker: str) -> None:
        self._freed += worker
        self._news.put((number, result))

    def size(self) -> int:
        self._look()
        return max(1, self._threads)

    def _look(self) -> None:
        if time.monotonic() - self._counted_at > _LOOK_SECONDS:
            with self._connected():
                threads = self._client.nthreads()
                self._threads, self._workers = sum(threads.values()), len(threads)
                self._resend_stranded(threads.keys())
            self._counted_at = time.monotonic()

    def _resend_stranded(self, workers: Container[str]) -> None:
        """If its preferred worker was the last to leave, Dask gives a job to none that joins."""
        for number, ticket in self._tickets.items():
            if not ticket.worker or ticket.worker in workers or ticket.future.done():
                continue
            old = ticket.future
            is_assigned = any(old.key in keys for keys in self._client.processing().values())
            if not is_assigned and not any(self._client.who_has([old]).values()):
                self._send(number)
                old.cancel()

    def ahead(self) -> int:
        """How many jobs should wait at the workers, so that none idles for a round trip."""
        is_brief = self._usual_seconds is not None and self._usual_seconds < _BRIEF_SECONDS
        return self._workers if is_brief else 0

    @contextlib.contextmanager
    def _connected(self) -> Iterator[None]:
        lost = PisaError(f"lost the Dask scheduler at {self._address}; start it again, and resume")
        if self._client.status not in ("running", "connecting"):
            raise lost
        try:
            yield
        except (OSError, RuntimeError) as error:
            raise lost from error

    def submit(self, job: Any, timeout: float | None = None) -> None:
        self._tickets[number := next(self._numbers)] = _SentJob(job, timeout)
        self._send(number, self._freed.popleft() if self._freed else None)

    def _send(self, number: int, worker: str | None = None) -> None:
        ticket = self._tickets[number]
        arguments = self._token, number, pickle.dumps(ticket.job), ticket.timeout
        with self._connected():
            ticket.future = self._client.submit(
                run_job, *arguments, pure=False, workers=worker, allow_other_workers=bool(worker)
            )
        ticket.worker, ticket.sent_at = worker, time.monotonic()
        self._await(number)

    def _await(self, number: int) -> None:
        self._tickets[number].future.add_done_callback(lambda done: self._news.put((number, done)))

    def next_done(self, seconds: float = math.inf) -> Done | None:
        until = time.monotonic() + seconds
        while self._tickets:
            if self._news.empty():
                self._look()
            try:
                number, future = self._news.get(
                    timeout=min(max(until - time.monotonic(), 0), _LOOK_SECONDS)
                )
            except queue.Empty:
                with self._connected():
                    if time.monotonic() >= until:
                        return None
                continue
            if number in self._tickets and (done := self._outcome(number, future)):
                if self._suspects and self._suspects[0] == number:
                    self._suspects.popleft()
                    if self._suspects:
                        self._send(self._suspects[0])
                if done.error is None:
                    self._usual_seconds = (
                        0.9 * (self._usual_seconds or done.seconds) + 0.1 * done.seconds
                    )
                return done._replace(job=self._tickets.pop(number).job)
        return None

    def _outcome(self, number: int, future: Any) -> Done | None:
        from distributed import KilledWorker

        if isinstance(future, bytes):
            return cast(Done, pickle.loads(future))
        ticket = self._tickets[number]
        killer = Done(None, None, 0.0, "one Dask worker after another was lost while it ran")
        if future is None:
            ticket.starts += 1
            if ticket.starts <= _MOST_STARTS or ticket.future.done():
                return None
            ticket.future.cancel()
            return killer
        if future is not ticket.future:
            return None
        try:
            answer = self._answer(number, future)
        except KilledWorker:
            if ticket.suspected:
                return killer
            ticket.suspected = True
            self._suspects.append(number)
            if len(self._suspects) == 1:
                self._send(number)
            return None
        if isinstance(answer, ModelMissing):
            self._equip(answer.address, ticket.sent_at)
            self._send(number)
            return None
        return answer

    def _answer(self, number: int, future: Any) -> Done | ModelMissing | None:
        """None if the result was lost with its worker; Dask then computes it again."""
        from distributed import KilledWorker

        try:
            if future.status not in ("lost", "pending"):
                return cast(Done | ModelMissing, future.result(timeout=_FETCH_SECONDS))
        except (KilledWorker, PisaError):
            raise
        except TimeoutError:
            pass
        except Exception as error:
            raise PisaError(
                f"the Dask cluster at {self._address} could not run a job: {error}. It must "
                "be up, with pisa-emo and the model's imports installed on every worker"
            ) from None
        self._await(number)
        return None

    def _equip(self, worker: str, asked_at: float) -> None:
        """Send the model, unless that has happened since the job went out."""
        if worker in self._copies and self._copies[worker][1] > asked_at:
            return
        # The worker may have left again; the job then finds another.
        with contextlib.suppress(OSError, KeyError):
            copy = self._client.scatter(
                {model_key(self._token, worker): self._model}, workers=[worker], timeout=1
            )
            self._copies[worker] = copy, time.monotonic()

    def close(self) -> None:
        self._client.close()
