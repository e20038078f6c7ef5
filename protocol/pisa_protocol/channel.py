"""One half's access to a base: states and messages, and the rules for waiting on them."""

import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Self, TypeVar, cast

from pisa_protocol import states, wire
from pisa_protocol.config import Config, make_config
from pisa_protocol.disk import Disk
from pisa_protocol.ledger import Ledger, Message
from pisa_protocol.presence import Heartbeat, Partner
from pisa_protocol.roles import Batch, Role, Selection
from pisa_protocol.stamps import Stamps
from pisa_protocol.states import DATA_FILES, INI, SELECTION, Files
from pisa_protocol.waiting import Waiter
from pisa_support.errors import InputError, PartnerError, describe, with_path
from pisa_support.parameters import Values, integer, real
from pisa_support.process.clock import awake_seconds
from pisa_support.process.shared_files import is_cached
from pisa_support.retrying import persist
from pisa_support.text.decoding import decode
from pisa_support.text.settings import parse_settings

PATIENCE = real(
    "patience",
    120.0,
    "seconds to tolerate failing reads, late files or a missing heartbeat",
    above=True,
)
PARTNER_TIMEOUT = real(
    "partner_timeout", None, "seconds that a foreign partner's turn may take", above=True
)
WAITING = (PATIENCE, PARTNER_TIMEOUT)
WIRE_DIGITS = integer(
    "wire_digits", 17, "digits sent per value; 17 are exact, but epsmoea can read only 9", 1, 17
)
_CHECK_SECONDS = 0.1
_NFS_HINT = "; a third party's may need its NFS mount to have lookupcache=positive"
_NOTICE_SECONDS = 5.0
# By then a foreign partner has closed the state file that it last wrote.
_CLOSING_SECONDS = 0.5

T = TypeVar("T")


class NotYet(Exception):
    """Look again later. With a `fault`, something is amiss, and must mend within `grace`."""

    def __init__(self, fault: str | None = None, grace: float | None = None) -> None:
        self.fault, self.grace = fault, grace


class Channel:
    """Plays one role on a base. Use it as a context manager."""

    def __init__(
        self,
        base: str,
        role: Role,
        poll: float,
        values: Values | None = None,
        disk: Disk | None = None,
    ) -> None:
        """Of `values`, it uses those of `WAITING` and `WIRE_DIGITS`."""
        values = values or {}
        self.base, self.role = base, role
        #: Called now and then while waiting; raises if a supervised process has ended.
        self.supervise: Callable[[], None] = lambda: None
        self._poll, self._digits = poll, WIRE_DIGITS.get(values)
        self._patience, self._timeout = PATIENCE.get(values), PARTNER_TIMEOUT.get(values)
        self._disk = disk or Disk()
        self._waiter = Waiter(base + "sta", poll)
        self._ledger = Ledger()
        self._taken: dict[str, bytes] = {}
        self._repeat_since: float | None = None
        self._stamp_due = b""
        self._notices: set[str] = set()

    def __enter__(self) -> Self:
        self.partner = Partner(self.base, self.role, self._disk, self._patience)
        self._stamp_file = f"{self.partner.role}.stamp"
        self._left_over_stamp = self._read_firmly(self.base + self._stamp_file)
        self._heartbeat = Heartbeat(self.base, self.role, self._disk, self._patience)
        self._stamps = Stamps(self._heartbeat.token)
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self._waiter.rest()
        self._heartbeat.end(error)
        if self.partner.token is None and is_cached(self.base + "sta"):
            time.sleep(_CLOSING_SECONDS)
            self._disk.touch(self.base + "sta")

    def announce_end(self) -> None:
        """Tell a partner of ours that we are done, without leaving the channel yet."""
        self._heartbeat.end(None)

    def notice(self, message: str, speaker: str = "") -> None:
        """Tell the user, once, why nothing is happening."""
        if message not in self._notices:
            self._notices.add(message)
            print(f"{speaker or self.role}: {message}", file=sys.stderr, flush=True)

    def until(self, attempt: Callable[[], T]) -> T:
        """Repeat an attempt until it stops raising NotYet, or waiting has become pointless."""
        started = checked = awake_seconds()
        fault, fault_since, self._touch_after = None, started, _CHECK_SECONDS
        try:
            while True:
                try:
                    return attempt()
                except NotYet as pending:
                    now = awake_seconds()
                    if pending.fault != fault:
                        fault, fault_since = pending.fault, now
                    if fault and now - fault_since >= min(pending.grace or 1e99, self._patience):
                        raise PartnerError(fault) from None
                if now - checked > _CHECK_SECONDS:
                    checked = now
                    self._check_partner(now - started, fault)
                self._waiter.pause(now - started)
        finally:
            self._waiter.rest()

    def _check_partner(self, waited: float, fault: str | None) -> None:
        self.supervise()
        self.partner.check()
        if self.partner.token is not None:
            return
        # If we answered before it had closed its own write, its NFS client still shows it that.
        if waited > self._touch_after:
            self._touch_after = waited + min(waited, _NOTICE_SECONDS)
            for name in ("sta", *DATA_FILES):
                self._disk.touch(self.base + name)
        if self._timeout is not None and waited > self._timeout:
            raise PartnerError(
                fault
                or f"the {self.partner.role} on {self.base} did not take its turn within "
                f"{self._timeout:g} s; check that it runs, or raise 'partner_timeout'"
            )
        if not self.partner.has_acted and waited > _NOTICE_SECONDS:
            hint = _NFS_HINT if is_cached(self.base + "sta") else ""
            self.notice(f"waiting for a {self.partner.role} on {self.base}{hint}")

    def _read(self, name: str) -> bytes | None:
        try:
            return self._disk.read(self.base + name)
        except OSError as error:
            cause = describe(with_path(error, self.base + name))
            raise NotYet(f"reading keeps failing: {cause}") from None

    def _read_firmly(self, path: str) -> bytes | None:
        return persist(lambda: self._disk.read(path), path, self._patience)

    def _write(self, name: str, data: bytes) -> None:
        path = self.base + name
        persist(lambda: self._disk.write(path, data), path, self._patience)

    def read_config(self) -> Config:
        """The cfg file, as it is now."""
        path = Path(self.base + "cfg")
        data = self._read_firmly(str(path))
        if data is None:
            raise InputError(f"{path}: no such file; it must give alpha, mu, lambda and dim")
        return make_config(parse_settings(decode(data, path), path), path)

    def read_state(self) -> int:
        """The state; NotYet while the file is missing, empty or garbled."""
        data = self._read("sta") or b""
        state = wire.parse_state(data)
        if state is None:
            amiss = self.partner.has_acted or data.strip()
            fault = (
                f"{self.base}sta holds {data[:20].decode('latin-1')!r}, not a state from 0 to 11"
            )
            raise NotYet(fault if amiss else None)
        return state

    def write_state(self, state: int) -> None:
        """Hand over the turn."""
        # The stamp comes last: a partner that took our message on the strength of an old state
        # could otherwise answer before this write, which would then erase its answer.
        if state > states.SELECT:
            self._write_stamp()
        self._write("sta", wire.STATE_BYTES[state])
        self._write_stamp()

    def _write_stamp(self) -> None:
        if self._stamp_due:
            self._write(f"{self.role}.stamp", self._stamp_due)
            self._stamp_due = b""

    def clear(self, names: Sequence[str]) -> None:
        """Write 0 into data files."""
        for name in names:
            self._write(name, wire.CLEARED)

    def require_cleared(self, names: Sequence[str]) -> None:
        """NotYet until the partner has acknowledged what we last wrote to these files."""
        for name in names:
            data = self._read(name)
            if data is not None and not wire.is_cleared(data):
                raise NotYet(
                    f"{self.base}{name}: the {self.partner.role} must replace this file's "
                    "content by 0 once it has read it"
                )

    def send(self, files: Files, message: Message) -> None:
        """Write a message's files."""
        contents = self._ledger.format(files, message, self._digits)
        for name, data in zip(files, contents, strict=True):
            self._write(name, data)
        if files == INI:
            self._taken.clear()
        self._stamp_due = self._stamps.make(contents, files == INI)

    def send_batch(self, name: str, batch: Batch) -> None:
        """Write ini or var."""
        self.send((name,), batch)

    def send_selection(self, selection: Selection) -> None:
        """Write arc and sel."""
        self.send(SELECTION, selection)

    def take_batch(self, name: str, config: Config) -> Batch:
        """Take ini or var."""
        return cast(Batch, self.take((name,), config))

    def take_selection(self, config: Config) -> Selection:
        """Take arc and sel."""
        return cast(Selection, self.take(SELECTION, config))

    def take(self, names: Files, config: Config) -> Message:
        """Read, check and acknowledge a message; NotYet if it is not there."""
        serial = None
        try:
            parts = [self._read_complete(name) for name in names]
            serial = self._require_new(names, parts)
            message = self._ledger.parse(names, parts, config)
        except wire.Violation as violation:
            fault = (
                f"{self.base}{violation.file}, line {violation.line}: {violation}. "
                f"The {self.partner.role} breaks the protocol, or reads another cfg"
            )
            if violation.certain or serial:
                raise PartnerError(fault) from None
            # Unstamped content may be a mix of old and new that mends itself.
            raise NotYet(fault, grace=max(2.0, 3 * self._poll)) from None
        self._stamps.accept(parts, names == INI, serial)
        if names == INI:
            self._taken.clear()
        self._taken.update(zip(names, parts, strict=True))
        self._repeat_since, self.partner.has_acted = None, True
        self.clear(names)
        return message

    def _read_complete(self, name: str) -> bytes:
        data = self._read(name)
        if data is None or not wire.is_complete(name, data):
            self._repeat_since = None
            raise NotYet(
                f"{self.base}{name}: the state says that it is written, but it stays empty or "
                f"without END; the {self.partner.role} must write it before the state"
            )
        return data

    def _require_new(self, names: Files, parts: list[bytes]) -> int | None:
        """NotYet for what may be old content. Returns the serial of a stamped message."""
        stamp = self._read(self._stamp_file)
        if self.partner.token is None and stamp and stamp != self._left_over_stamp:
            writer, space, _ = stamp.decode("latin-1").partition(" ")
            self.partner.token = writer if space else None
        if token := self.partner.likely_token():
            serial = self._stamps.serial_if_genuine(stamp, token, parts, names == INI)
            if serial is None:
                raise NotYet(
                    f"{self.base}{names[0]} keeps showing old or damaged content; if the shared "
                    "folder caches for long, raise 'patience'"
                )
            return serial
        # A foreign partner may repeat itself; believe that once it has lasted for a POLL.
        if any(self._taken.get(name) == data for name, data in zip(names, parts, strict=True)):
            self._repeat_since = self._repeat_since or time.monotonic()
            if time.monotonic() - self._repeat_since < self._poll:
                raise NotYet
        return None
