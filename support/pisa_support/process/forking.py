"""Forks, and whether this process may be forked.

A fork skips the imports, which are most of a short run. But it shares the open files, pipes and
solvers of whatever has run, and inherits threads as dead ones. So only a program of ours is
forked, and only until it runs a user's code.
"""

import os
import sys
from collections.abc import Callable
from typing import NoReturn

_pristine = False


def declare_pristine() -> None:
    """Say that this process is a program of ours, which has just started."""
    global _pristine
    _pristine = True


def note_users_code() -> None:
    """Say that a user's code is about to run here."""
    global _pristine
    _pristine = False


def is_pristine() -> bool:
    """Whether only our own code has run here."""
    return _pristine


def may_fork() -> bool:
    """Only Linux's libraries survive a fork."""
    return _pristine and sys.platform == "linux"


class Fork:
    """A copy of this process in a session of its own, which calls `announce` and then `body`."""

    pid: int

    def __init__(self, announce: Callable[[], None], body: Callable[[], NoReturn]) -> None:
        self._status: int | None = None
        sys.stdout.flush()
        sys.stderr.flush()
        if sys.platform != "linux":
            raise OSError("only Linux's processes are forked")
        self.pid = os.fork()
        if self.pid == 0:
            announce()
            os.setsid()
            body()

    def poll(self) -> int | None:
        """As `Popen.poll`."""
        if sys.platform == "linux" and self._status is None:
            # Looking first and reaping then leaves no moment at which an interrupt loses it.
            peek = os.WEXITED | os.WNOHANG | os.WNOWAIT
            if end := os.waitid(os.P_PID, self.pid, peek):
                self._status = end.si_status if end.si_code == os.CLD_EXITED else -end.si_status
                os.waitpid(self.pid, 0)
        return self._status
