"""The processes of one run, none of which outlives it, and why one ended early."""

import contextlib
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Self

from pisa_emo.plan.plan import OWN_POLL, Own, Side
from pisa_emo.third_party.program import Foreign
from pisa_emo.third_party.quirks import likely_cause
from pisa_protocol import states, wire
from pisa_protocol.channel import Channel
from pisa_protocol.config import Config
from pisa_protocol.disk import Disk
from pisa_protocol.roles import Role
from pisa_protocol.serving import take_turns
from pisa_support.errors import PartnerError
from pisa_support.process import system
from pisa_support.process.children import Child, start_function
from pisa_support.process.guardian import Guardian
from pisa_support.process.signals import run_program

_LINES_SHOWN = 12
# A clean exit may be seen before the state that explains it.
_CLEAN_EXIT_SECONDS = 2.0
#: What a half's process does, given its side, base, POLL and a connection to the launcher.
Serving = Callable[[Own, str, float, system.Connection], None]


def last_output(side: Side, folder: Path) -> str:
    """The end of a half's log. The C variators report to a log file of their own."""
    logs = [folder / f"{side.role}.log", *folder.glob("*_error.log"), *folder.glob("*_diag.log")]
    data = b"".join(log.read_bytes()[-4000:] for log in logs if log.is_file())
    lines = [line.strip() for line in data.decode(errors="replace").splitlines() if line.strip()]
    return "\n".join(f"  | {line}" for line in lines[-_LINES_SHOWN:])


def early_exit(
    side: Side,
    status: int,
    folder: Path,
    config: Config,
    poll: float | None,
    negative: bool = False,
) -> PartnerError:
    """The error for a half that ended before the run did."""
    output = last_output(side, folder)
    lines = [f"the {side.role} ({side.name}) {system.describe_exit(status)} before the run ended"]
    if output:
        lines += ["Its last output:", output]
    if isinstance(side, Foreign) and not system.is_from_outside(status):
        lines.append(f"Likely cause: {likely_cause(side, output, config, poll, negative)}")
    return PartnerError("\n".join(lines))


def _serve(side: Own, base: str, poll: float, launcher: system.Connection) -> None:
    def body() -> None:
        with Channel(base, side.role, poll, side.values) as channel:
            take_turns(channel, side.build)

    system.name_process(program := f"pisa-{Path(side.module.name).stem}")
    run_program(program, body)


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
        if isinstance(side, Foreign):
            child = side.start(self._folder, base, self._poll, self.guardian)
        else:
            child, connection = self.start_own(side, base, _serve)
            connection.close()
        self.children[side.role] = child
        state_file = str(self._folder / f"{base}sta")
        self._started[side.role] = side, state_file
        if isinstance(side, Foreign):
            # Killing ssh does not end the program at its other end; a stop state does.
            self.guardian.leave(state_file, wire.STATE_BYTES[states.STOP[side.role]])
        return child

    def start_own(self, side: Own, base: str, body: Serving) -> tuple[Child, system.Connection]:
        """Run `body` in a process of its own, printing to the half's log."""
        serving = partial(body, side, str(self._folder / base), self._poll or OWN_POLL)
        with (self._folder / f"{side.role}.log").open("ab") as log:
            child, connection = start_function(serving, log, self.guardian)
        self.children[side.role] = child
        return child, connection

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
