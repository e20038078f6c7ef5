"""Reading and writing the small files of a base."""

import contextlib
import os

from pisa_support.errors import PartnerError
from pisa_support.process.shared_files import open_uncached
from pisa_support.text.decoding import MAX_FILE_BYTES

_CHUNK = 1 << 16


class Disk:
    """Whole-file access, past any cache that another machine's writes could leave stale."""

    def read(self, path: str) -> bytes | None:
        """The content, or None if there is no such file."""
        try:
            descriptor = open_uncached(path, os.O_RDONLY)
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
        descriptor = open_uncached(path, os.O_WRONLY | os.O_CREAT)
        try:
            written = os.write(descriptor, data)
            while written < len(data):
                written += os.write(descriptor, data[written:])
            if os.lseek(descriptor, 0, os.SEEK_END) > len(data):
                os.ftruncate(descriptor, len(data))
        finally:
            os.close(descriptor)

    def touch(self, path: str) -> None:
        """Make other machines drop their cached copy. Unlike a write, this erases no answer."""
        with contextlib.suppress(OSError):
            os.utime(path)
