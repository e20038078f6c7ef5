"""Reading and writing the small files of a base, on filesystems that fail for a while."""

import errno
import os
import time
from collections.abc import Callable
from typing import TypeVar

from pisa_support.errors import PartnerError, with_path
from pisa_support.text.decoding import MAX_FILE_BYTES

# What NFS, sshfs and SMB report during an outage, or while a scanner holds a file.
PASSING_ERRORS = frozenset(
    getattr(errno, name)
    for name in ("ESTALE", "EIO", "EBUSY", "EAGAIN", "EACCES", "ETXTBSY", "ETIMEDOUT", "ENOTCONN")
)
_CHUNK = 1 << 16

T = TypeVar("T")


class Disk:
    """Whole-file access. Each call opens the file anew, which makes NFS check its cache."""

    def read(self, path: str) -> bytes | None:
        """The content, or None if there is no such file."""
        try:
            descriptor = os.open(path, os.O_RDONLY)
        except FileNotFoundError:
            return None
        try:
            chunks = [os.read(descriptor, _CHUNK)]
            if len(chunks[0]) == _CHUNK and os.fstat(descriptor).st_size > MAX_FILE_BYTES:
                raise PartnerError(f"{path}: larger than the limit of 1 GiB")
            while len(chunks[-1]) == _CHUNK:
                chunks.append(os.read(descriptor, _CHUNK))
            return b"".join(chunks)
        finally:
            os.close(descriptor)

    def write(self, path: str, data: bytes) -> None:
        """Overwrite in place, then cut: ext4 flushes on truncate-to-zero and on rename."""
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT, 0o666)
        try:
            written = os.write(descriptor, data)
            while written < len(data):
                written += os.write(descriptor, data[written:])
            if os.lseek(descriptor, 0, os.SEEK_END) > len(data):
                os.ftruncate(descriptor, len(data))
        finally:
            os.close(descriptor)


def persist(action: Callable[[], T], path: str, seconds: float) -> T:
    """Repeat an action on a file through passing errors, for at most so many seconds."""
    deadline = None
    while True:
        try:
            return action()
        except OSError as error:
            deadline = deadline or time.monotonic() + seconds
            if error.errno not in PASSING_ERRORS or time.monotonic() >= deadline:
                raise with_path(error, path) from None
            time.sleep(0.01)
