"""Whether the machine, and not the program that it runs, is short of something."""

import errno
import os
import re
from pathlib import Path

from pisa_support.errors import with_path
from pisa_support.process import system

SHORTAGES = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EMFILE, errno.ENFILE)
# A little short of full counts as full: a neighbour may have freed a few blocks since.
_MARGIN_BYTES, _MARGIN_SHARE = 1 << 18, 0.02
# These calls give a full disk's error when a table of the kernel's is full, and lose no data.
_KERNEL_TABLES = re.compile(r"(?i)[a-z]notify|\bwatch|\b(sem|shm|msg)(get|_open)|semaphore|\bpty")


def require_room(folder: Path | str) -> None:
    """Raise OSError if a folder's disk is full."""
    try:
        free, size = system.disk_space(folder)
    except OSError:
        return  # Not every mount can say.
    if free < min(_MARGIN_BYTES, _MARGIN_SHARE * size):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(folder))


def require_writable(folder: Path) -> None:
    """Like `require_room`, but also for a quota, which shows only in writing."""
    require_room(folder)
    probe = folder / ".pisa-room"
    try:
        probe.write_bytes(os.urandom(8192))
        probe.unlink()
    except OSError as error:
        if error.errno in SHORTAGES:
            raise with_path(error, folder) from None


def shortage_in(text: str, *, failed: bool = True) -> int | None:
    """The number of a shortage that a program complains of; after a success, only a disk's."""
    disks = errno.ENOSPC, errno.EDQUOT
    found = {w: n for w, n in system.SHORTAGE_WORDS.items() if w in text and (failed or n in disks)}
    if not found:
        return None
    text = "\n".join(line for line in text.splitlines() if not _KERNEL_TABLES.search(line))
    return next((number for words, number in found.items() if words in text), None)
