"""One worker process: it starts clean, loads the work itself, and then takes jobs."""

import contextlib
import math
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from typing import Any

from pisa_models.workers.pool import OUTPUT_KEPT, Work, attempt, load_work
from pisa_support.errors import describe
from pisa_support.process import system
from pisa_support.process.children import start_function
from pisa_support.process.clock import awake_seconds
from pisa_support.process.guardian import Guardian
from pisa_support.process.shared_files import tail
from pisa_support.process.signals import die_on_signals

#: Gives the work in the worker's process.
Loader = Callable[[], Work]


def _serve(loader: Loader, connection: system.Connection) -> None:
    # Then a result never follows the signal that ends the job, and a model's own pools can be
    # terminated.
    die_on_signals()
    system.name_process("pisa-worker")
    try:
        work = load_work(loader())
    except Exception as error:
        connection.send(describe(error))
        return
    connection.send(None)
    with contextlib.suppress(EOFError):
        while (job := connection.recv()) is not None:
            done = attempt(work, job)
            with contextlib.suppress(OSError):
                sys.stdout.flush()
            connection.send(done._replace(job=None))


class Worker:
    """The parent's view. Its first message says whether it could load; then come the results."""

    def __init__(self, loader: Loader, guardian: Guardian, fork: bool) -> None:
        self._output = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115
        body = partial(_serve, loader)
        self.child, self.connection = start_function(body, self._output, guardian, fork=fork)
        self.loaded = False
        self.job: Any = None
        self.started, self.deadline = awake_seconds(), math.inf

    @property
    def idle(self) -> bool:
        return self.loaded and self.job is None

    def begin(self, job: Any, timeout: float | None) -> None:
        """Hand it a job."""
        self._output.truncate(self._output.seek(0))
        self.job, self.started = job, awake_seconds()
        self.deadline = self.started + (timeout or math.inf)
        with contextlib.suppress(OSError):  # A dead worker is found out by the wait.
            self.connection.send(job)

    def printed(self) -> str:
        """The end of what it printed during this job."""
        return tail(self._output, OUTPUT_KEPT).decode(errors="replace")

    def dismiss(self) -> None:
        """Ask an idle worker to tidy up and exit."""
        with contextlib.suppress(OSError):
            self.connection.send(None)

    def end(self) -> None:
        """Kill it and all that it started."""
        self.child.end()
        self.connection.close()
        self._output.close()
