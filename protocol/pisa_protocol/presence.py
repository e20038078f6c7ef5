"""Who is on a base: our own heartbeat, and what the partner's tells us.

Each half of ours keeps `BASE<role>.alive` with one line,
`pisa-emo 1 TOKEN BEAT STATUS [MESSAGE]`. Foreign programs never look at it. A left-over file
proves nothing, so a partner counts as ours only once its line has been seen to change. Only
this process's own clock is used, so the machines' clocks may differ.
"""

import contextlib
import os
import time
from typing import NamedTuple

from pisa_protocol.disk import Disk
from pisa_protocol.roles import Role
from pisa_protocol.states import PARTNER
from pisa_support.errors import PartnerError, PisaError, describe
from pisa_support.process.clock import awake_seconds
from pisa_support.process.guardian import Guardian
from pisa_support.process.guardian_main import BEAT_SECONDS, life_sign
from pisa_support.process.locks import try_lock
from pisa_support.retrying import persist

_SEVERAL_BEATS = 6 * BEAT_SECONDS


class Sign(NamedTuple):
    """One line of an alive file."""

    token: str
    beat: str
    status: str
    message: str


def _parse(data: bytes | None) -> Sign | None:
    line, newline, _ = (data or b"").decode(errors="replace").partition("\n")
    words = line.split(" ", 5)
    if not newline or len(words) != 6 or words[0] != "pisa-emo":
        return None
    sign = Sign(*words[2:])
    # A half-written ending can borrow the old line's newline, so it states its message's length.
    is_whole = sign.status != "failed" or sign.beat == f"{len(sign.message):012d}"
    return sign if is_whole else None


class Heartbeat:
    """Claims one role on a base, and tells the partner how we are until `end`."""

    def __init__(self, base: str, role: Role, disk: Disk, patience: float) -> None:
        self.token = os.urandom(8).hex()
        self._path, self._disk, self._patience = f"{base}{role}.alive", disk, patience
        # A file of its own: SMB refuses all other access to a locked one.
        self._lock = try_lock(f"{base}{role}.lock")
        if self._lock is None or self._someone_beats():
            if self._lock is not None:
                os.close(self._lock)
            raise PisaError(
                f"another {role} is already running on {base}; stop it, or use another base"
            )
        self._write("running", "")
        # A process, not a thread: an evaluation may hold the interpreter lock for hours.
        self._guardian = Guardian(heartbeat=(self._path, self.token))

    def _someone_beats(self) -> bool:
        """Locks do not cross every mount, so also watch a file that claims to be running."""
        first = self._read()
        deadline = awake_seconds() + _SEVERAL_BEATS
        while first and first.status == "running" and awake_seconds() < deadline:
            time.sleep(0.05)
            if (later := self._read()) and later != first:
                return later.status == "running"
        return False

    def _read(self) -> Sign | None:
        return _parse(persist(lambda: self._disk.read(self._path), self._path, self._patience))

    def _write(self, status: str, message: str) -> None:
        message = " ".join(message.split())
        line = life_sign(self.token, len(message), status, message)
        persist(lambda: self._disk.write(self._path, line), self._path, self._patience)

    def end(self, error: BaseException | None) -> None:
        """Say goodbye, with the cause if there is one."""
        self._guardian.close()
        with contextlib.suppress(OSError):
            self._write("failed" if error else "done", describe(error) if error else "")
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None


class Partner:
    """What is known of the other half."""

    def __init__(self, base: str, own_role: Role, disk: Disk, patience: float) -> None:
        self.role = PARTNER[own_role]
        #: Set once the partner has proved to be a live half of ours.
        self.token: str | None = None
        #: Until the partner has taken a turn with us, an ending may be an earlier run's.
        self.has_acted = False
        self._base, self._disk, self._patience = base, disk, patience
        self._path = f"{base}{self.role}.alive"
        self._first = _parse(persist(lambda: disk.read(self._path), self._path, patience))
        self._sign = self._first
        self._changed_at = awake_seconds()

    def look(self) -> None:
        """Read the partner's sign once."""
        try:
            sign = _parse(self._disk.read(self._path))
        except OSError:
            return
        if sign is None or (sign == self._sign and (self.token or sign == self._first)):
            return
        newcomer = self._first is None or sign.token != self._first.token
        if self.token is None and (newcomer or sign.status == "running" or self.has_acted):
            self.token = sign.token
        if self.token not in (None, sign.token):
            if newcomer:
                raise PartnerError(
                    f"the {self.role} on {self._base} was replaced during the run; start both again"
                )
            return
        if sign != self._sign:
            self._sign, self._changed_at = sign, awake_seconds()

    def likely_token(self) -> str | None:
        """The token of a partner of ours, including one whose first beat is still to be seen."""
        if self.token is None:
            self.look()
        if self.token is None and self.running and self._silence() < _SEVERAL_BEATS:
            return self._sign.token if self._sign else None
        return self.token

    @property
    def running(self) -> bool:
        """Whether the last sign says that the partner is running."""
        return self._sign is not None and self._sign.status == "running"

    @property
    def is_done(self) -> bool:
        """Whether a partner of ours has said that it has stopped."""
        sign = self._sign
        return sign is not None and (sign.token, sign.status) == (self.token, "done")

    def _silence(self) -> float:
        return awake_seconds() - self._changed_at

    def check(self) -> None:
        """Raise if a partner of ours has failed, died or fallen silent."""
        self.look()
        if self.token is None:
            return
        sign = self._sign if self._sign and self._sign.token == self.token else None
        who = f"the {self.role} on {self._base}"
        if sign and sign.status == "failed":
            raise PartnerError(f"{who} gave up: {sign.message}")
        if sign and sign.status == "died":
            raise PartnerError(f"{who} has died: it was killed or crashed")
        if self._silence() > max(self._patience, _SEVERAL_BEATS):
            raise PartnerError(
                f"{who} has shown no sign of life for {self._silence():.0f} s; its machine or "
                "the shared folder is down. If the folder is only slow, raise 'patience'"
            )
