"""Programs and Python functions as child processes, each with its own tree of descendants."""

import atexit
import contextlib
import os
import subprocess
import sys
import time
import traceback
from collections.abc import Callable, Sequence
from multiprocessing.connection import Pipe
from pathlib import Path
from typing import IO, NoReturn

from pisa_support.process import system
from pisa_support.process.forking import Fork, declare_pristine, may_fork
from pisa_support.process.guardian import Guardian, close_inherited_pipes
from pisa_support.process.signals import INTERRUPTED, interrupt_on_signals, make_output_tolerant

Body = Callable[[system.Connection], object]


class Child:
    """A running child. Its tree is killed by `end`, or by the guardian if we die first."""

    def __init__(self, process: "subprocess.Popen[bytes] | Fork", guardian: Guardian) -> None:
        self.pid, self._process, self._guardian = process.pid, process, guardian
        self._ended = False
        guardian.adopt(self.pid)

    def poll(self) -> int | None:
        """The exit status, negative for a signal, or None while it runs."""
        return self._process.poll()

    def wait(self, seconds: float) -> int | None:
        """Like `poll`, after waiting at most so long."""
        started = time.monotonic()
        while self.poll() is None and (waited := time.monotonic() - started) < seconds:
            time.sleep(min(0.0005 + waited / 10, 0.05))
        return self.poll()

    def interrupt(self) -> None:
        """Ask it to stop, as Ctrl-C would."""
        if self.poll() is None:
            system.interrupt(self.pid)

    def end(self) -> None:
        """Kill it and everything it started, including what left its process group."""
        if self._ended:
            return
        system.end_tree(self.pid)
        self.wait(10)
        self._guardian.release(self.pid)
        self._ended = True


def start_program(
    arguments: Sequence[str], folder: Path, output: IO[bytes], guardian: Guardian
) -> Child:
    """Start a program in a folder, with both output streams going to one file."""
    return Child(system.start_tree(arguments, folder, output, guardian.adopt), guardian)


def start_function(
    body: Body, output: IO[bytes] | None, guardian: Guardian, *, fork: bool | None = None
) -> tuple[Child, system.Connection]:
    """Run `body(connection)` in a new process; return it and our end of the connection.

    It is a fork where that is safe, and else a fresh interpreter. Without `output` it shares our
    standard streams.
    """
    ours, theirs = Pipe()

    def in_fork() -> NoReturn:
        close_inherited_pipes()
        ours.close()
        atexit._clear()
        if output is not None:
            _redirect(output)
        _run(body, theirs)

    if may_fork() if fork is None else fork:
        child = Child(Fork(guardian.adopt, in_fork), guardian)
    else:
        import cloudpickle

        payload = cloudpickle.dumps(body)
        arguments = [sys.executable, "-P", "-m", __name__, str(theirs.fileno())]
        child = Child(system.start_tree(arguments, None, output, guardian.adopt, theirs), guardian)
        theirs.close()
        with contextlib.suppress(ConnectionError):  # The caller finds out that it died.
            ours.send((sys.path, sys.argv))
            ours.send_bytes(payload)
    theirs.close()
    return child, ours


def _redirect(output: IO[bytes]) -> None:
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(output.fileno(), 1)
    os.dup2(output.fileno(), 2)
    # A notebook or a test runner has replaced the streams with objects of its own.
    sys.stdout = sys.stderr = os.fdopen(1, "w", 1, "utf-8", "replace", closefd=False)


def _run(body: Body, connection: system.Connection) -> NoReturn:
    status = 1
    try:
        interrupt_on_signals()
        body(connection)
        # A user's model may have licences to return and scratch folders to remove.
        atexit._run_exitfuncs()
        status = 0
    except KeyboardInterrupt:
        status = INTERRUPTED
    except SystemExit as leaving:
        status = leaving.code if isinstance(leaving.code, int) else 1
    except BaseException:
        traceback.print_exc()
    finally:
        with contextlib.suppress(BaseException):
            sys.stdout.flush()
        os._exit(status)


if __name__ == "__main__":
    parent = system.inherited_connection(int(sys.argv[1]))
    sys.path[:], sys.argv[:] = parent.recv()
    declare_pristine()
    make_output_tolerant()
    _run(lambda connection: connection.recv()(connection), parent)
