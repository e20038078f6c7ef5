"""Whether the machine, and not the program that it runs, is short of something."""

import errno
import os
import re
from pathlib import Path

from pisa_support.errors import with_path

SHORTAGES = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EMFILE, errno.ENFILE)
# A little short of full counts as full: a neighbour may have freed a few blocks since.
_MARGIN_BYTES, _MARGIN_SHARE = 1 << 18, 0.02
# These calls give a full disk's error when a table of the kernel's is full, and lose no data.
_KERNEL_TABLES = re.compile(r"(?i)[a-z]notify|\bwatch|\b(sem|shm|msg)(get|_open)|semaphore|\bpty")


def require_room(folder: Path | str) -> None:
    """Raise OSError if a folder's disk is full."""
    try:
        disk = os.statvfs(folder)
    except OSError:
        return  # Not every mount can say.
    free = disk.f_bfree if os.geteuid() == 0 else disk.f_bavail
    margin = min(_MARGIN_BYTES / (disk.f_frsize or 1), _MARGIN_SHARE * disk.f_blocks)
    if free < margin or (disk.f_files and not disk.f_ffree and disk.f_blocks):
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
    numbers = (errno.ENOSPC, errno.EDQUOT, *((errno.EMFILE, errno.ENFILE) if failed else ()))
    if not any(os.strerror(number) in text for number in numbers):
        return None
    text = "\n".join(line for line in text.splitlines() if not _KERNEL_TABLES.search(line))
    return next((number for number in numbers if os.strerror(number) in text), None)
