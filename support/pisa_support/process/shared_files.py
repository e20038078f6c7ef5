"""Files that another machine writes too.

An NFS client caches content, sizes and missing names. It checks them on opening a file, but takes
a change that falls within a write of its own for its own, and then keeps the old content for good.
"""

import contextlib
import functools
import io
import os
from pathlib import Path
from typing import IO

from pisa_support.process import system
from pisa_support.retrying import when_free

_SMB = {"cifs", "smb3"}
# Lustre, GPFS and CephFS keep their caches coherent, and FUSE drops its own on each open.
_CACHING = {"nfs", "nfs4", *_SMB}


@functools.lru_cache(maxsize=256)
def _mount_kinds(path: str) -> set[str]:
    return system.mount_kinds(os.path.dirname(path))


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
    flags |= system.BINARY | (system.UNCACHED if is_cached(path) else 0)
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
        with when_free(lambda: io.FileIO(path, opener=open_uncached), path) as file:
            return file.read()
    except (FileNotFoundError, NotADirectoryError):
        return None


def tail(file: IO[bytes], size: int) -> bytes:
    """The end of an unbuffered file that is being appended to."""
    file.seek(max(os.fstat(file.fileno()).st_size - size, 0))
    return file.read(size)
