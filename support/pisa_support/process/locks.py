"""Locks that end with their process."""

import errno
import fcntl
import os


def try_lock(path: str) -> int | None:
    """A descriptor that holds the file's lock until closed, or None if someone else has it."""
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT, 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Other errors mean that this filesystem has no locks; the run should still go ahead.
        if error.errno in (errno.EAGAIN, errno.EACCES):
            os.close(descriptor)
            return None
    return descriptor
