"""Running a plan whose variator is ours: as two processes on one base."""

import signal
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from pisa_emo.launch.ending import EXPECTED_ERRORS, Ending, OnProgress
from pisa_emo.launch.processes import Processes, early_exit
from pisa_emo.plan.plan import OWN_POLL, Own, Plan
from pisa_emo.store.folder import BASE
from pisa_emo.store.result import Result
from pisa_protocol.channel import Channel
from pisa_protocol.config import Config
from pisa_protocol.serving import take_turns
from pisa_support.errors import PartnerError
from pisa_support.process import system
from pisa_support.process.forking import is_pristine
from pisa_variators.evolution import OwnVariator
from pisa_variators.result import Progress

_PROGRESS_SECONDS = 0.1
_HANDOVER_SECONDS = 20.0


def _serve_variator(
    variator: Own, base: str, poll: float, on_progress: OnProgress, supervise: Callable[[], None]
) -> Ending:
    built: OwnVariator | None = None

    def build(config: Config) -> OwnVariator:
        nonlocal built
        new: OwnVariator = variator.build(config)
        built, new.on_progress = new, on_progress
        return new

    failure = None
    try:
        with Channel(base, "variator", poll, variator.values) as channel:
            channel.supervise = supervise
            take_turns(channel, build)
    except EXPECTED_ERRORS as error:
        failure = error
    front = built.result() if built else None
    return Ending(Result.of(front, None) if front else None, failure)


def _variator_process(variator: Own, base: str, poll: float, launcher: system.Connection) -> None:
    system.name_process(f"pisa-{variator.module.name}")
    reported = 0.0

    def report(progress: Progress) -> None:
        nonlocal reported
        if progress.is_urgent or time.monotonic() - reported > _PROGRESS_SECONDS:
            reported = time.monotonic()
            try:
                launcher.send(progress._replace(so_far=None))
            except ConnectionError:
                raise PartnerError("the `pisa` command that started it has died") from None

    ending = _serve_variator(variator, base, poll, report, lambda: None)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    launcher.send(ending)


class _Variator:
    """The launcher's view of the variator's process."""

    def __init__(self, plan: Plan, side: Own, folder: Path, processes: Processes) -> None:
        self.child, self.connection = processes.start_own(side, BASE, _variator_process)
        self._last: Progress | None = None
        self._died = partial(early_exit, side, folder=folder, config=plan.config, poll=plan.poll)

    def listen(self, on_progress: OnProgress) -> Ending | None:
        """Wait a moment for news; an ending once there is one."""
        try:
            # Its workers hold the connection open too, so a death may bring no end of file.
            has_news = system.readable([self.connection], _PROGRESS_SECONDS)
            if not has_news and self.child.poll() is None:
                if self._last:  # So that the time left goes on ticking.
                    on_progress(self._last)
                return None
            message: Progress | Ending | None = (
                self.connection.recv() if system.readable([self.connection], 0) else None
            )
        except (EOFError, OSError):
            message = None
        if isinstance(message, Progress):
            on_progress(message)
            self._last = message._replace(is_urgent=False)
            return None
        return message or Ending(None, self._died(self.child.wait(5) or 0))

    def cut_short(self, cause: BaseException) -> Ending:
        """Interrupt it and collect the front so far."""
        self.child.interrupt()
        deadline = time.monotonic() + _HANDOVER_SECONDS
        while time.monotonic() < deadline:
            if ending := self.listen(lambda progress: None):
                # If the variator failed first, the selector's exit was only the consequence.
                came_first = not isinstance(ending.error, KeyboardInterrupt | PartnerError)
                killed = system.has_crashed(self.child.poll() or 0)
                return ending if came_first or killed else Ending(ending.result, cause)
        return Ending(None, cause)


def through_files(plan: Plan, side: Own, folder: Path, on_progress: OnProgress) -> Ending:
    """Start both halves and watch them; the variator hands over its front whatever happens."""
    with Processes(folder, plan.config, plan.poll) as processes:
        if not plan.remote_selector:
            processes.start(plan.selector, BASE)
        if not is_pristine():
            # A user's program holds the model, which no fork of it may share.
            poll = plan.poll or OWN_POLL
            return _serve_variator(side, str(folder / BASE), poll, on_progress, processes.supervise)
        variator = _Variator(plan, side, folder, processes)
        with variator.connection:
            try:
                while (ending := variator.listen(on_progress)) is None:
                    processes.supervise()
            except (KeyboardInterrupt, PartnerError) as cause:
                return variator.cut_short(cause)
        return ending
