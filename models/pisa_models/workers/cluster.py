"""A pool on a Dask cluster."""

import contextlib
import logging
import os
import pickle
import queue
import threading
from typing import Any

import cloudpickle

from pisa_models.workers.local import LocalPool
from pisa_models.workers.pool import Done, Function
from pisa_support.errors import InputError, PisaError

_CONNECT_SECONDS = 20
# On a Dask worker: each thread's child process, with the token of the run it serves.
_children: dict[int, tuple[str, LocalPool]] = {}


def _run_isolated(token: str, function: bytes, job: bytes, timeout: float | None) -> Done:
    """Work in a child, so that a crash or time-out leaves the Dask worker unharmed."""
    from distributed import get_worker

    # When the run is killed, the scheduler cancels its tasks, but cannot stop their threads.
    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    owner, pool = _children.get(threading.get_ident(), (None, None))
    if pool is None or owner != token:
        if pool is not None:
            pool.close()
        # Forking a threaded worker is unsafe, so the child is a fresh interpreter.
        pool = LocalPool(pickle.loads(function), 1, fork=False)
        _children[threading.get_ident()] = token, pool
    pool.submit(pickle.loads(job), timeout)
    return pool.next_done(lambda: task.state != "cancelled")._replace(job=None)


def _dismiss(token: str) -> None:
    for thread, (owner, pool) in list(_children.items()):
        if owner == token:
            del _children[thread]
            pool.close()


class ClusterPool:
    """Dask itself repeats the jobs of a worker that is lost."""

    def __init__(self, function: Function, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "a scheduler needs Dask; install pisa-emo with its extra: pip install '.[cluster]'"
            ) from None
        try:
            self._function = cloudpickle.dumps(function)
        except Exception as error:
            raise InputError(f"the model cannot be sent to the cluster: {error}") from None
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise PisaError(
                f"no Dask scheduler answers at {address} ({error}); check the address"
            ) from None
        self._address, self._token = address, os.urandom(8).hex()
        self._running: dict[Any, tuple[Any, float | None]] = {}
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def size(self) -> int:
        return max(1, sum(self._client.nthreads().values()))

    def submit(self, job: Any, timeout: float | None = None) -> None:
        arguments = self._token, self._function, cloudpickle.dumps(job), timeout
        future = self._client.submit(_run_isolated, *arguments, pure=False)
        self._running[future] = job, timeout
        future.add_done_callback(self._finished.put)

    def next_done(self) -> Done:
        from distributed import KilledWorker

        while True:
            try:
                future = self._finished.get(timeout=1)
            except queue.Empty:
                if self._client.status != "running":
                    raise PisaError(f"lost the Dask scheduler at {self._address}") from None
                continue
            job, timeout = self._running.pop(future)
            try:
                done: Done = future.result()
                return done._replace(job=job)
            except KilledWorker:
                self.submit(job, timeout)  # The model runs in a child, so it is not to blame.
            except Exception as error:
                raise PisaError(
                    f"the Dask cluster at {self._address} could not run a job: {error}. It must "
                    "be up, with pisa-emo and the model's imports installed on every worker"
                ) from None

    def close(self) -> None:
        with contextlib.suppress(Exception):
            if self._client.status == "running":
                self._client.cancel(list(self._running))
                self._client.run(_dismiss, self._token, on_error="ignore")
        self._client.close()
