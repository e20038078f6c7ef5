"""Takes a half through the files, believing a state only when it can be true."""

import contextlib
import time
from collections.abc import Callable

from pisa_protocol import states
from pisa_protocol.channel import Channel, NotYet
from pisa_protocol.config import Config
from pisa_protocol.half import Half
from pisa_protocol.ledger import Message
from pisa_protocol.roles import Selector, Variator
from pisa_protocol.states import DATA_FILES, STOPPED, TURNS

_RESTART_SECONDS = 2.0
_Input = tuple[int, Message | None, Config | None]


class _Server:
    def __init__(self, channel: Channel, half: Half) -> None:
        self._channel, self._half = channel, half
        self._states_seen: set[int] = set()
        self._state, self._state_since = -1, 0.0

    def serve(self, own: int | None) -> None:
        """Take turns until stopped. `own` is a state that we wrote ourselves, and need not read."""
        channel, role = self._channel, self._half.role
        while True:
            state, message, config = channel.until(self._turn) if own is None else self._take(own)
            self._state, own = -1, None
            if state == states.CREATE:
                channel.clear(DATA_FILES)
            move = self._half.act(state, message, config)
            if move.message is not None:
                channel.send(TURNS[state].writes, move.message)
            if state > states.SELECT or not self._overruled(state):
                channel.write_state(move.then)
                if move.then == STOPPED[role]:
                    return
                own = move.then if TURNS[move.then].role == role else None

    def _turn(self) -> _Input:
        partner, state = self._channel.partner, self._channel.read_state()
        if TURNS[state].role == partner.role and partner.is_done:
            # Its last state was overwritten, as by a second request to stop.
            state = STOPPED[partner.role]
        self._states_seen.add(state)
        if state != self._state:
            self._state, self._state_since = state, time.monotonic()
        # Until a variator has shown itself, the state may be an earlier run's.
        untouched = self._half.role == "selector" and self._states_seen == {state}
        if TURNS[state].role != self._half.role:
            if untouched and state == states.SELECTOR_STOPPED:
                self._report_stale(state)
            self._half.meanwhile()
            raise NotYet
        if state == STOPPED[partner.role]:
            # A selector can stop only after it has seen our start; a 5 may be left over.
            partner.has_acted |= state == states.SELECTOR_STOPPED
            partner.check()
            if partner.token and partner.running:
                raise NotYet(f"the state says that the {partner.role} has stopped, but it runs")
        try:
            if untouched and state == states.VARIATOR_STOPPED and not partner.token:
                raise NotYet
            return self._take(state)
        except NotYet as pending:
            if not untouched or self._half.config or pending.grace or partner.token:
                raise
            # A live variator's stamp may be an instant behind its state.
            if not partner.likely_token():
                self._report_stale(state)
            raise NotYet from None

    def _take(self, state: int) -> _Input:
        """What a turn of ours reads; NotYet if it is not all there."""
        channel, turn, config = self._channel, TURNS[state], self._half.config
        if objection := self._half.objection(state):
            raise NotYet(f"{channel.base}sta {objection}")
        if state > states.SELECT:
            with contextlib.suppress(NotYet):
                if config and turn.reads:
                    return state, channel.take(turn.reads, config), config
            return state, None, config
        if config is None or state == states.SELECT_FIRST:
            # With no reset before it, this may be an old view of the run's own beginning.
            if config and time.monotonic() - self._state_since < _RESTART_SECONDS:
                raise NotYet
            config = channel.read_config()
        else:
            channel.require_cleared(turn.writes)
        return state, channel.take(turn.reads, config) if turn.reads else None, config

    def _overruled(self, state: int) -> bool:
        """Whether someone asked for a stop or a reset while we worked; it must not be lost."""
        try:
            now = self._channel.read_state()
        except NotYet:
            return False
        return now != state and not states.SELECT_FIRST <= now <= states.SELECT

    def _report_stale(self, state: int) -> None:
        self._channel.notice(
            f"{self._channel.base}sta holds a stale {state} from an earlier run; "
            "waiting for a variator to start"
        )


def take_turns(channel: Channel, build: Callable[[Config], Selector | Variator]) -> None:
    """Play the channel's role until finished or stopped. `build` is called for every run."""
    half, first = Half(channel.role, build), None
    if channel.role == "variator":
        channel.clear(DATA_FILES)
        channel.write_state(first := states.CREATE)
    try:
        _Server(channel, half).serve(first)
    except BaseException:
        # A partner of ours reads the cause from our heartbeat; a foreign one needs a state.
        if channel.partner.token is None:
            with contextlib.suppress(OSError):
                channel.write_state(STOPPED[channel.role])
        raise
    finally:
        half.end_run()
