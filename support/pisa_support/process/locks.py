"""Locks that end with their process."""

import errno
import os

from pisa_support.process import system
from pisa_support.retrying import when_free


def try_lock(path: str) -> int | None:
    """A descriptor that holds the file's lock until closed, or None if someone else has it."""
    descriptor = when_free(lambda: os.open(path, os.O_WRONLY | os.O_CREAT, 0o666), path)
    try:
        system.lock(descriptor)
    except OSError as error:
        # Other errors mean that this filesystem has no locks; the run should still go ahead.
        if error.errno in (errno.EAGAIN, errno.EACCES):
            os.close(descriptor)
            return None
    return descriptor
