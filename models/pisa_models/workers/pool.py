"""The interface of all pools, and the one that works in this process."""

import contextlib
import math
import os
import subprocess
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, Literal, NamedTuple, Protocol

from pisa_support.errors import FileHeld, PisaError, describe
from pisa_support.process import system
from pisa_support.process.room import SHORTAGES, shortage_in

#: Takes a job. If it has a method `load`, each worker calls that once, before its first job.
Work = Callable[[Any], Any]
#: A job fails by its own fault, by someone's signal, or because the machine is short of something.
Blame = Literal["job", "signal", "machine"]
OUTPUT_KEPT = 4000


class Failure(Exception):
    """An expected way for one job to fail, with what it printed."""

    def __init__(self, reason: str, output: str = "", blame: Blame = "job") -> None:
        super().__init__(reason)
        self.output, self.blame = output, blame


class LoadError(PisaError):
    """The work cannot be set up in another process."""


class Done(NamedTuple):
    """A finished job: its value, or else why it failed, what it printed and who is to blame."""

    job: Any
    value: Any
    seconds: float
    error: str | None = None
    output: str = ""
    blame: Blame = "job"
    #: By its worker's clock, where that is known.
    started: float | None = None


class Pool(Protocol):
    """Applies one function to many jobs."""

    #: What the user should know about it.
    notes: list[str]

    def size(self) -> int:
        """How many jobs can run at once."""

    def submit(self, job: Any, timeout: float | None = None) -> None:
        """Queue a job. It starts in `next_done` at the latest."""

    def next_done(self, seconds: float = math.inf) -> Done | None:
        """Any finished job, or None if none finishes within so many seconds."""

    def close(self) -> None:
        """End all workers, and any jobs that still run."""


def load_work(work: Work) -> Work:
    """Make the work ready for jobs in this process."""
    if hasattr(work, "load"):
        work.load()
    return work


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    for _ in range(10):
        if error is not None:
            yield error
            error = error.__cause__ or error.__context__


def attempt(work: Work, job: Any) -> Done:
    """Run one job here, catching whatever a user's code raises."""
    started, clock = time.time(), time.perf_counter()
    try:
        return Done(job, work(job), time.perf_counter() - clock, None, "", "job", started)
    except Failure as failure:
        seconds, output = time.perf_counter() - clock, failure.output[-OUTPUT_KEPT:]
        return Done(job, None, seconds, str(failure), output, failure.blame, started)
    except (Exception, SystemExit) as error:
        done = Done(job, None, time.perf_counter() - clock, describe(error), started=started)
        for cause in _causes(error):
            # Compiled libraries give the system's words, but no OSError.
            is_short = isinstance(cause, OSError) and cause.errno in SHORTAGES
            if is_short or isinstance(cause, FileHeld) or shortage_in(describe(cause)):
                return done._replace(error=describe(cause), blame="machine")
            if isinstance(cause, subprocess.CalledProcessError) and system.is_from_outside(
                cause.returncode
            ):
                done = done._replace(blame="signal")
        return done._replace(output=_places(error))


def _places(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if f"{os.sep}pisa_" not in frame.filename]
    return "".join(f"at {f.filename}, line {f.lineno}: {f.line}\n" for f in theirs[-8:])


class InlinePool:
    """Runs jobs in the calling process; it cannot enforce a time-out or survive a crash."""

    def __init__(self, work: Work) -> None:
        self.notes: list[str] = []
        with contextlib.chdir("."):
            self._work = load_work(work)
        self._queue: deque[Any] = deque()

    def size(self) -> int:
        return 1

    def submit(self, job: Any, timeout: float | None = None) -> None:
        self._queue.append(job)

    def next_done(self, seconds: float = math.inf) -> Done | None:
        if not self._queue or not seconds:
            return None
        # A model that changes folder must not take the run's relative paths with it.
        with contextlib.chdir("."):
            return attempt(self._work, self._queue.popleft())

    def close(self) -> None:
        self._queue.clear()
