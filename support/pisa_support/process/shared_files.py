"""Files that another machine writes too.

An NFS client caches content, sizes and missing names. It checks them on opening a file, but takes
a change that falls within a write of its own for its own, and then keeps the old content for good.
"""

import contextlib
import errno
import functools
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from pisa_support.errors import with_path

# What NFS, sshfs and SMB report during an outage, or while a scanner holds a file.
_PASSING_ERRORS = frozenset(
    getattr(errno, name)
    for name in ("ESTALE", "EIO", "EBUSY", "EAGAIN", "EACCES", "ETXTBSY", "ETIMEDOUT", "ENOTCONN")
)
_SMB = {"cifs", "smb3"}
# Lustre, GPFS and CephFS keep their caches coherent, and FUSE drops its own on each open.
_CACHING = {"nfs", "nfs4", *_SMB}
_MOUNTS = "/proc/self/mountinfo"

T = TypeVar("T")


@functools.lru_cache(maxsize=256)
def _mount_kinds(path: str) -> set[str]:
    device = os.stat(os.path.dirname(path)).st_dev
    number = f"{os.major(device)}:{os.minor(device)}"
    with contextlib.suppress(OSError), open(_MOUNTS, errors="replace") as mounts:
        return {line.partition(" - ")[2].split()[0] for line in mounts if f" {number} " in line}
    return set()


def _lies_on(kinds: set[str], path: str | os.PathLike[str]) -> bool:
    absolute = str(path) if os.path.isabs(path) else os.path.abspath(path)
    try:
        return bool(kinds & _mount_kinds(absolute))
    except OSError:
        return False


def is_cached(path: str | os.PathLike[str]) -> bool:
    """Whether a file lies on a network filesystem, of which this machine may hold old views."""
    return _lies_on(_CACHING, path)


def forget_names(path: str | os.PathLike[str]) -> None:
    """Have a file's name looked up anew, as it may have been created or replaced from afar.

    Opening its nearest existing folder does that; else NFS waits for up to a minute.
    """
    for folder in Path(path).absolute().parents:
        with contextlib.suppress(OSError):
            os.close(os.open(folder, os.O_RDONLY))
            return


def open_uncached(path: str | os.PathLike[str], flags: int) -> int:
    """A descriptor whose reads and writes go to the server. Also an `opener` for `open`."""
    if is_cached(path):
        flags |= os.O_DIRECT
    try:
        return os.open(path, flags, 0o666)
    except FileNotFoundError:
        forget_names(path)
        return os.open(path, flags, 0o666)


def read_uncached(path: Path) -> bytes | None:
    """What the server holds under this name now, if anything."""
    forget_names(path)
    try:
        if _lies_on(_SMB, path):
            # SMB reuses a handle closed within the last second, even a replaced file's, until a
            # listing shows it the new one.
            os.listdir(path.parent)
        with open(path, "rb", buffering=0, opener=open_uncached) as file:
            return file.read()
    except (FileNotFoundError, NotADirectoryError):
        return None


def persist(action: Callable[[], T], path: object, seconds: float) -> T:
    """Repeat an action on a file through passing errors, for at most so many seconds."""
    deadline = None
    while True:
        try:
            return action()
        except OSError as error:
            deadline = deadline or time.monotonic() + seconds
            if error.errno not in _PASSING_ERRORS or time.monotonic() >= deadline:
                raise with_path(error, path) from None
            time.sleep(0.01)
