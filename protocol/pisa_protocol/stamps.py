"""Telling new data from old or torn data, between two halves of ours.

With each message a half writes `TOKEN SERIAL CHECKSUM` to `BASE<role>.stamp`. The checksum
continues that of the message being answered, so even a repeat of the last generation's bytes
has a stamp of its own.
"""

import zlib
from collections.abc import Sequence


class Stamps:
    """The chain of checksums on one base, as one half sees it."""

    def __init__(self, token: str) -> None:
        self._token = token.encode()
        self._sent = self._received = self._chain = 0

    def _checksum(self, parts: Sequence[bytes], first: bool) -> int:
        checksum = 0 if first else self._chain
        for part in parts:
            checksum = zlib.crc32(part, checksum)
        return checksum

    def make(self, parts: Sequence[bytes], first: bool) -> bytes:
        """The stamp for a message that we send. `first` starts a new run's chain."""
        self._sent += 1
        self._chain = self._checksum(parts, first)
        return b"%s %012d %08x\n" % (self._token, self._sent, self._chain)

    def serial_if_genuine(
        self, stamp: bytes | None, token: str, parts: Sequence[bytes], first: bool
    ) -> int | None:
        """The stamp's serial if it vouches for this message as a new one, else None."""
        words = (stamp or b"").split()
        checksum = b"%08x" % self._checksum(parts, first)
        if words[::2] != [token.encode(), checksum] or not words[1].isdigit():
            return None
        return int(words[1]) if int(words[1]) > self._received else None

    def accept(self, parts: Sequence[bytes], first: bool, serial: int | None) -> None:
        """Note a message that we have taken."""
        self._chain = self._checksum(parts, first)
        self._received = serial or self._received
