"""A run's part of a Dask worker: child processes that live as long as the run's model is there.

The run puts its packed model into each worker's memory once. When the run ends or is killed, the
scheduler frees that, which is how its children know to go.
"""

import pickle
import threading
import time
import zlib
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

from pisa_models.workers.local import LocalPool
from pisa_models.workers.pool import Done
from pisa_models.workers.shipping import unpack

_LOOK_SECONDS = 0.2
# The scheduler keeps its last thousand events.
_SMALL_BYTES = 8192
_hosts: dict[str, "_ModelHost"] = {}
_lock = threading.Lock()


class ModelMissing(NamedTuple):
    """The answer of a worker that has not been sent the model."""

    address: str


def model_key(token: str, address: str) -> str:
    """The name of a run's model in one worker's memory."""
    return f"pisa-model-{token}-{zlib.crc32(address.encode()):08x}"


class _ModelHost:
    def __init__(self, key: str, memory: Mapping[Any, Any]) -> None:
        self._key, self._memory = key, memory
        self._loader = partial(unpack, bytes(memory[key]))
        self._idle: list[LocalPool] = []
        self._wanted = True
        threading.Thread(target=self._watch, daemon=True).start()

    def _watch(self) -> None:
        while self._key in self._memory:
            time.sleep(_LOOK_SECONDS)
        with _lock:
            del _hosts[self._key]
            self._wanted = False
        for pool in self._idle:
            pool.close()

    def run(self, job: Any, timeout: float | None) -> Done:
        """Work in a child, so that a crash or time-out leaves the Dask worker unharmed."""
        with _lock:
            # Forking a threaded worker is unsafe, so the child is a fresh interpreter.
            reuse = self._wanted and self._idle
            pool = self._idle.pop() if reuse else LocalPool(self._loader, 1, fork=False)
        done, kept = None, False
        try:
            pool.submit(job, timeout)
            while self._wanted and done is None:
                done = pool.next_done(_LOOK_SECONDS)
            with _lock:
                kept = self._wanted
                self._idle += [pool] * kept
        finally:
            if not kept:
                pool.close()
        return (done or Done(None, None, 0.0, "the worker gave it up", "", "signal"))._replace(
            job=None
        )


def run_job(token: str, ticket: int, job: bytes, timeout: float | None) -> Done | ModelMissing:
    """The task that Dask runs."""
    from distributed import get_worker

    worker = get_worker()
    key = model_key(token, worker.address)
    with _lock:
        if key not in worker.data:
            return ModelMissing(worker.address)
        host = _hosts[key] = _hosts.get(key) or _ModelHost(key, worker.data)
    worker.log_event(f"pisa-{token}", [ticket, None])
    done = host.run(pickle.loads(job), timeout)
    # Fetching a result takes two round trips, during which the run can feed no other worker.
    if len(packed := pickle.dumps(done)) <= _SMALL_BYTES and done.blame != "signal":
        worker.log_event(f"pisa-{token}", [ticket, packed, worker.address])
    return done
