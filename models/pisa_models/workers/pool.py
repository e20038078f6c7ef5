"""The interface of all pools, and the one that works in this process."""

import contextlib
import time
import traceback
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from pisa_support.errors import describe

Function = Callable[[Any], Any]
OUTPUT_KEPT = 4000


class Failure(Exception):
    """An expected way for one job to fail, with what it printed."""

    def __init__(self, reason: str, output: str = "", *, signalled: bool = False) -> None:
        super().__init__(reason)
        self.output, self.signalled = output, signalled


class Done(NamedTuple):
    """A finished job: its value, or else why it failed and what it printed."""

    job: Any
    value: Any
    seconds: float
    error: str | None = None
    output: str = ""


class Pool(Protocol):
    """Applies one function to many jobs."""

    def size(self) -> int:
        """How many jobs can run at once."""

    def submit(self, job: Any, timeout: float | None = None) -> None:
        """Queue a job."""

    def next_done(self) -> Done:
        """Wait for any job to finish."""

    def close(self) -> None:
        """End all workers, and any jobs that still run."""


# A shutdown signals every process at once. Those who pause for this long are gone before they
# can record an evaluation that was cut short as a failure of the model.
SHUTDOWN_SECONDS = 0.5


def attempt(function: Function, job: Any) -> Done:
    """Run one job here, catching whatever a user's code raises."""
    started = time.perf_counter()
    try:
        return Done(job, function(job), time.perf_counter() - started)
    except Failure as failure:
        seconds = time.perf_counter() - started
        time.sleep(SHUTDOWN_SECONDS if failure.signalled else 0)
        return Done(job, None, seconds, str(failure), failure.output[-OUTPUT_KEPT:])
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        theirs = [frame for frame in frames if "/pisa_" not in frame.filename]
        places = "".join(f"at {f.filename}, line {f.lineno}: {f.line}\n" for f in theirs[-8:])
        return Done(job, None, time.perf_counter() - started, describe(error), places)


class InlinePool:
    """Runs jobs in the calling process; it cannot enforce a time-out or survive a crash."""

    def __init__(self, function: Function) -> None:
        self._function = function
        self._queue: deque[Any] = deque()

    def size(self) -> int:
        return 1

    def submit(self, job: Any, timeout: float | None = None) -> None:
        self._queue.append(job)

    def next_done(self) -> Done:
        # A model that changes folder must not take the run's relative paths with it.
        with contextlib.chdir("."):
            return attempt(self._function, self._queue.popleft())

    def close(self) -> None:
        self._queue.clear()
