"""The processes of one run; none outlives it."""

import contextlib
import time
from pathlib import Path
from typing import Self

from pisa_protocol import states, wire
from pisa_protocol.config import Config
from pisa_protocol.disk import Disk
from pisa_protocol.errors import PartnerError
from pisa_protocol.modules import Role
from pisa_protocol.process.children import Child
from pisa_protocol.process.guardian import Guardian
from pisa_runner.diagnosis import early_exit
from pisa_runner.sides import Foreign, Side

# A clean exit may be seen before the state that explains it.
_CLEAN_EXIT_SECONDS = 2.0


class Processes:
    """Starts halves in a folder, and on leaving asks them to stop before it kills them."""

    def __init__(self, folder: Path, config: Config, poll: float | None) -> None:
        self._folder, self._config, self._poll = folder, config, poll
        self.children: dict[Role, Child] = {}
        #: Whether a negative value has gone to the selector, for the diagnosis.
        self.sent_negative = False
        self._started: dict[Role, tuple[Side, str]] = {}
        self._exited_at: dict[Role, float] = {}

    def __enter__(self) -> Self:
        self.guardian = Guardian()
        return self

    def start(self, side: Side, base: str) -> Child:
        """Start a half's program."""
        child = self.children[side.role] = side.start(self._folder, base, self._poll, self.guardian)
        state_file = str(self._folder / f"{base}sta")
        self._started[side.role] = side, state_file
        if isinstance(side, Foreign):
            # Killing ssh does not end the program at its other end; a stop state does.
            self.guardian.leave(state_file, wire.STATE_BYTES[states.STOP[side.role]])
        return child

    def failure(self, role: Role) -> PartnerError | None:
        """The error to report if this half has exited without having been stopped."""
        status = self.children[role].poll() if role in self._started else None
        if status is None:
            return None
        if status == 0:
            exited_at = self._exited_at.setdefault(role, time.monotonic())
            if self.has_stopped(role) or time.monotonic() - exited_at < _CLEAN_EXIT_SECONDS:
                return None
        side = self._started[role][0]
        return early_exit(side, status, self._folder, self._config, self._poll, self.sent_negative)

    def has_stopped(self, role: Role) -> bool:
        """Whether the state accounts for this half's exit."""
        state = _state(self._started[role][1])
        followed = role == "selector" and state == states.STOP_VARIATOR
        return followed or state in (states.VARIATOR_STOPPED, states.SELECTOR_STOPPED)

    def supervise(self) -> None:
        """Raise if any half has exited without having been stopped."""
        for role in self._started:
            if error := self.failure(role):
                raise error

    def __exit__(self, *exception: object) -> None:
        try:
            for role, (_, state_file) in self._started.items():
                if self.children[role].wait(0.05) is None:
                    with contextlib.suppress(OSError):
                        Disk().write(state_file, wire.STATE_BYTES[states.STOP[role]])
                    self.children[role].wait(1.0 + (self._poll or 0.0))
        finally:
            for child in self.children.values():
                child.end()
            self.guardian.close()


def _state(path: str) -> int | None:
    with contextlib.suppress(OSError):
        return wire.parse_state(Disk().read(path) or b"")
    return None
