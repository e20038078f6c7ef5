"""Programs and Python functions as child processes, each leading a process group."""

import atexit
import contextlib
import os
import signal
import subprocess
import sys
import time
import traceback
from collections.abc import Callable, Sequence
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import IO, NoReturn

from pisa_support.process.forking import declare_pristine, may_fork
from pisa_support.process.guardian import Guardian, close_inherited_pipes
from pisa_support.process.guardian_main import kill_sessions
from pisa_support.process.signals import INTERRUPTED, interrupt_on_signals

Body = Callable[[Connection], object]


class Child:
    """A running child. Its group is killed by `end`, or by the guardian if we die first."""

    def __init__(self, pid: int, guardian: Guardian, popen: "subprocess.Popen[bytes] | None"):
        self.pid, self._guardian, self._popen = pid, guardian, popen
        self._status: int | None = None
        self._ended = False
        guardian.adopt(pid)

    def poll(self) -> int | None:
        """The exit status, negative for a signal, or None while it runs."""
        if self._popen is not None:
            return self._popen.poll()
        # Looking first and reaping then leaves no moment at which an interrupt loses the status.
        peek = os.WEXITED | os.WNOHANG | os.WNOWAIT
        if self._status is None and (end := os.waitid(os.P_PID, self.pid, peek)):
            self._status = end.si_status if end.si_code == os.CLD_EXITED else -end.si_status
            os.waitpid(self.pid, 0)
        return self._status

    def wait(self, seconds: float) -> int | None:
        """Like `poll`, after waiting at most so long."""
        started = time.monotonic()
        while self.poll() is None and (waited := time.monotonic() - started) < seconds:
            time.sleep(min(0.0005 + waited / 10, 0.05))
        return self.poll()

    def interrupt(self) -> None:
        """Ask it to stop, as Ctrl-C would."""
        if self.poll() is None:
            os.kill(self.pid, signal.SIGINT)

    def end(self) -> None:
        """Kill it and everything it started, including what left its process group."""
        if self._ended:
            return
        kill_sessions({self.pid})
        self.wait(10)
        self._guardian.release(self.pid)
        self._ended = True


def describe_exit(status: int) -> str:
    """An exit status in words."""
    if status >= 0:
        return f"exited with status {status}"
    return f"was killed by signal {-status} ({signal.strsignal(-status)})"


def start_program(
    arguments: Sequence[str],
    folder: Path | None,
    output: IO[bytes] | None,
    guardian: Guardian,
    keep_open: Sequence[int] = (),
) -> Child:
    """Start a program in a folder, with both output streams going to one file."""
    popen = subprocess.Popen(
        arguments,
        cwd=folder,
        stdin=None if output is None else subprocess.DEVNULL,
        stdout=output,
        stderr=output,
        start_new_session=True,
        pass_fds=keep_open,
        # A child with a connection to us ends when that does, and may be started from a thread.
        preexec_fn=None if keep_open else guardian.adopt,
    )
    return Child(popen.pid, guardian, popen)


def start_function(
    body: Body, output: IO[bytes] | None, guardian: Guardian, *, fork: bool | None = None
) -> tuple[Child, Connection]:
    """Run `body(connection)` in a new process; return it and our end of the connection.

    It is a fork where that is safe, and else a fresh interpreter. Without `output` it shares our
    standard streams.
    """
    ours, theirs = Pipe()
    if may_fork() if fork is None else fork:
        sys.stdout.flush()
        sys.stderr.flush()
        pid = os.fork()
        if pid == 0:
            guardian.adopt()
            close_inherited_pipes()
            ours.close()
            os.setsid()
            atexit._clear()
            if output is not None:
                _redirect(output)
            _run(body, theirs)
        child = Child(pid, guardian, None)
    else:
        import cloudpickle

        payload = cloudpickle.dumps(body)
        arguments = [sys.executable, "-P", "-m", __name__, str(theirs.fileno())]
        child = start_program(arguments, None, output, guardian, [theirs.fileno()])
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


def _run(body: Body, connection: Connection) -> NoReturn:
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
    parent = Connection(int(sys.argv[1]))
    sys.path[:], sys.argv[:] = parent.recv()
    declare_pristine()
    _run(lambda connection: connection.recv()(connection), parent)
