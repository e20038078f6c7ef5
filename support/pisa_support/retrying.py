"""Trying a file again, through an outage or while another program holds it open."""

import errno
import io
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from pisa_support.errors import FileHeld, with_path

# What NFS, sshfs and SMB report during an outage, or while a scanner holds a file.
_PASSING_ERRORS = frozenset(
    getattr(errno, name)
    for name in ("ESTALE", "EIO", "EBUSY", "EAGAIN", "EACCES", "ETXTBSY", "ETIMEDOUT", "ENOTCONN")
)
#: A scanner lets go within this time. A spreadsheet does not, however long we wait.
HELD_SECONDS = 10.0
# On Windows, `os.access` overlooks access control lists.
_HELD = "another program holds it open, or it is protected; close it there"

T = TypeVar("T")
_Path = str | os.PathLike[str]


def _is_held(error: OSError, path: _Path) -> bool:
    """Windows and SMB refuse an open file just as a forbidden one; only the permissions differ."""
    if error.errno != errno.EACCES:
        return error.errno in (errno.EBUSY, errno.ETXTBSY)
    folder = os.path.dirname(os.path.abspath(path))
    return os.access(path, os.R_OK | os.W_OK) and os.access(folder, os.W_OK)


def persist(action: Callable[[], T], path: _Path, seconds: float, *, only_held: bool = False) -> T:
    """Repeat an action on a file through passing errors, for at most so many seconds.

    A file that another program still holds then raises FileHeld.
    """
    deadline = None
    while True:
        try:
            return action()
        except OSError as error:
            deadline, is_held = deadline or time.monotonic() + seconds, _is_held(error, path)
            may_pass = is_held or (error.errno in _PASSING_ERRORS and not only_held)
            if not may_pass or time.monotonic() >= deadline:
                raise with_path(FileHeld(errno.EBUSY, _HELD) if is_held else error, path) from None
            time.sleep(0.01)


def when_free(action: Callable[[], T], path: _Path) -> T:
    """Do something with a file, as soon as no other program holds it."""
    return persist(action, path, HELD_SECONDS, only_held=True)


def open_when_free(path: _Path, mode: str) -> io.FileIO:
    """An unbuffered binary file."""
    return when_free(lambda: io.FileIO(path, mode), path)


def remove(path: Path) -> None:
    """Delete a file, if it exists."""
    when_free(lambda: path.unlink(missing_ok=True), path)
