"""The state machine that drives a selector or a variator through the files."""

import contextlib
import time
from collections.abc import Callable

from pisa_protocol import states
from pisa_protocol.channel import DATA_FILES, Channel, NotYet
from pisa_protocol.config import Config
from pisa_protocol.modules import Selector, Variator
from pisa_protocol.states import PARTNER, STOP, TURNS

_DATA_STATES = (states.SELECT_FIRST, states.VARY, states.SELECT)
_RESTART_SECONDS = 2.0


class _Half:
    """Takes one role's turns until it is stopped. Subclasses say what each turn does."""

    def __init__(self, channel: Channel) -> None:
        self.channel = channel
        self._stopped = TURNS[STOP[channel.role]].then
        self._partner_stopped = TURNS[STOP[PARTNER[channel.role]]].then

    def prepare(self, state: int) -> Callable[[], int | None]:
        """Take the turn's input, or raise NotYet; return its work, which may name a next state."""
        raise NotImplementedError

    def serve(self, first_state: int | None = None) -> None:
        try:
            self._take_turns(first_state)
        except BaseException:
            # A partner of ours reads the cause from our heartbeat; a foreign one needs a state.
            if self.channel.partner.token is None:
                with contextlib.suppress(OSError):
                    self.channel.write_state(self._stopped)
            raise

    def _take_turns(self, own: int | None) -> None:
        while True:
            state, work = (
                self.channel.until(self._turn) if own is None else (own, self.prepare(own))
            )
            following = work() or TURNS[state].then
            own = None
            if state > states.SELECT or not self._overruled(state):
                self.channel.write_state(following)
                if following == self._stopped:
                    return
                if TURNS[following].role == self.channel.role:
                    own = following

    def _turn(self) -> tuple[int, Callable[[], int | None]]:
        state = self.channel.read_state()
        self.observe(state)
        if TURNS[state].role != self.channel.role:
            raise NotYet
        if state == self._partner_stopped:
            partner = self.channel.partner
            # A selector can stop only after it has seen our start; a 5 may be left over.
            partner.has_acted |= state == states.SELECTOR_STOPPED
            partner.check()
            if partner.token and partner.running:
                raise NotYet(f"the state says that the {partner.role} has stopped, but it runs")
        return state, self.prepare(state)

    def observe(self, state: int) -> None:
        """See every state that is read, whoever's turn it is."""

    def _overruled(self, state: int) -> bool:
        """Whether someone asked for a stop or a reset while we worked; it must not be lost."""
        try:
            return self.channel.read_state() not in (state, *_DATA_STATES)
        except NotYet:
            return False


def _nothing() -> None:
    pass


class _SelectorHalf(_Half):
    def __init__(self, channel: Channel, build: Callable[[Config], Selector]) -> None:
        super().__init__(channel)
        self._build = build
        self._run: tuple[Config, Selector] | None = None
        self._states_seen: set[int] = set()
        self._state, self._state_since = -1, 0.0

    def observe(self, state: int) -> None:
        self._states_seen.add(state)
        if state != self._state:
            self._state, self._state_since = state, time.monotonic()
        if self._states_seen == {states.SELECTOR_STOPPED}:
            self._report_stale(state)

    def _report_stale(self, state: int) -> None:
        self.channel.notice(
            f"{self.channel.base}sta holds a stale {state} from an earlier run; "
            "waiting for a variator to start"
        )

    def prepare(self, state: int) -> Callable[[], int | None]:
        try:
            return self._prepare(state)
        except NotYet as pending:
            # Until a variator has shown itself, the state may be an earlier run's.
            untouched = self._states_seen == {state} and not self._run
            if untouched and pending.grace is None and not self.channel.partner.token:
                # A live variator's stamp may be an instant behind its state.
                if not self.channel.partner.likely_token():
                    self._report_stale(state)
                raise NotYet from None
            raise

    def _prepare(self, state: int) -> Callable[[], int | None]:
        channel = self.channel
        if state == states.SELECT_FIRST:
            # With no reset before it, this may be an old view of the run's own beginning.
            if self._run and time.monotonic() - self._state_since < _RESTART_SECONDS:
                raise NotYet
            config = channel.read_config()
            batch = channel.take_batch("ini", config)
            self._run = config, self._build(config)
        elif state == states.SELECT:
            if self._run is None:
                raise NotYet(f"the run on {channel.base} began without us; start both halves again")
            channel.require_cleared(("arc", "sel"))
            batch = channel.take_batch("var", self._run[0])
        else:
            left_over = self._states_seen == {states.VARIATOR_STOPPED} and not channel.partner.token
            if left_over:
                raise NotYet
            self._run = None
            return _nothing
        selector, self._state = self._run[1], -1
        return lambda: channel.send_selection(selector.select(*batch))


class _VariatorHalf(_Half):
    def __init__(self, channel: Channel, build: Callable[[Config], Variator]) -> None:
        super().__init__(channel)
        self._build = build
        self._run: tuple[Config, Variator] | None = None

    def prepare(self, state: int) -> Callable[[], int | None]:
        channel = self.channel
        if state == states.CREATE:
            if self._run is not None:
                raise NotYet(
                    f"{channel.base}sta went back to 0 during the run; is a second variator "
                    "running on this base? To start again, write 8"
                )
            return self._create
        if state == states.VARY:
            if self._run is None:
                raise NotYet(f"{channel.base}sta holds 2 after a reset; write 0 to start a run")
            config, variator = self._run
            channel.require_cleared(("var",))
            selection = channel.take_selection(config)

            def vary() -> int | None:
                batch = variator.vary(*selection)
                if batch is None:
                    return states.STOP_VARIATOR
                channel.send_batch("var", batch)
                return None

            return vary
        return self._end_run

    def _create(self) -> None:
        config = self.channel.read_config()
        self.channel.clear(DATA_FILES)
        self._run = config, self._build(config)
        self.channel.send_batch("ini", self._run[1].initial())

    def _end_run(self) -> None:
        if self._run is not None:
            archive = None
            with contextlib.suppress(NotYet):
                archive = self.channel.take_selection(self._run[0]).archive
            variator, self._run = self._run[1], None
            variator.close(archive)

    def start(self) -> None:
        self.channel.clear(DATA_FILES)
        self.channel.write_state(states.CREATE)
        try:
            self.serve(states.CREATE)
        finally:
            if self._run is not None:
                self._run[1].close()


def serve_selector(channel: Channel, build: Callable[[Config], Selector]) -> None:
    """Be the selector on a channel until stopped. `build` is called for every run."""
    _SelectorHalf(channel, build).serve()


def serve_variator(channel: Channel, build: Callable[[Config], Variator]) -> None:
    """Be the variator on a channel until finished or stopped. `build` is called for every run."""
    _VariatorHalf(channel, build).start()
