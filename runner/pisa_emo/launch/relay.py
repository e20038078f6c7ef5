"""Running a plan whose variator is foreign.

Its objective values exist only in files that the selector clears on reading. So the launcher
stands between the two halves, like a monitor, and keeps the front itself.
"""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from pisa_emo.launch.ending import EXPECTED_ERRORS, Ending, OnProgress
from pisa_emo.launch.processes import Processes
from pisa_emo.plan.plan import Plan
from pisa_emo.store.folder import BASE, RELAYED_BASE
from pisa_emo.store.result import Result
from pisa_emo.third_party.program import FOREIGN_POLL
from pisa_emo.third_party.remote import RemoteSelector, RemoteVariator, WireVectors
from pisa_protocol import states
from pisa_protocol.channel import Channel
from pisa_protocol.config import Config
from pisa_protocol.roles import Batch, Ints, Selection
from pisa_support.parameters import Values
from pisa_support.process.signals import DeferredInterrupt
from pisa_variators.result import RUNNING, Progress, best_rows
from pisa_variators.stopping import Limits
from pisa_variators.tracking import Tracker

# After an interrupt: how long the selector may take, and the variator if no person is there.
_SELECTOR_SECONDS, _UNATTENDED_SECONDS = 5.0, 20.0
# A program may write its output only after the state that says that it has stopped.
_EXIT_SECONDS = 10.0
_WIRE_NOTE = (
    "the objectives are as sent on the wire: minimised, with any offset or rounding of the "
    "variator's; natural values and variables are only in its own output file"
)


class _Observer:
    """Does the bookkeeping that a variator of ours would do."""

    def __init__(self, config: Config, values: Values) -> None:
        self.book, self._limits = WireVectors(), Limits(config, values)
        self.ended = "the variator finished"
        self._tracker = Tracker(config, values)

    def add(self, batch: Batch) -> None:
        self.book.add(batch)
        self._tracker.add(batch.objectives)

    def should_stop(self, archive: Ints) -> bool:
        vectors, book = self.book.keep(archive), self.book
        self._tracker.note(book.evaluations, lambda: vectors)
        limit = self._limits.reached(book.generations, book.evaluations, self._tracker.stagnant)
        self.ended = limit or self.ended
        return limit is not None

    def result(self) -> Result | None:
        if (archive := self.book.archive) is None or (front := self.so_far()) is None:
            return None
        self._tracker.note(self.book.evaluations, lambda: archive.objectives, last=True)
        return replace(front, ended=self.ended, history=self._tracker.snapshots(np.asarray))

    def so_far(self) -> Result | None:
        if self.book.archive is None:
            return None
        ids, vectors = self.book.archive
        rows = best_rows(vectors, np.zeros(len(ids)))
        rows = rows[np.lexsort(vectors[rows].T[::-1])]
        return Result(
            ids=ids[rows].tolist(),
            objectives=vectors[rows],
            objective_names=[f"f{number + 1}" for number in range(vectors.shape[1])],
            maximise=[False] * vectors.shape[1],
            columns=[],
            rows=[[] for _ in rows],
            feasible=True,
            generations=self.book.generations,
            evaluations=self.book.evaluations,
            failed=0,
            ended=RUNNING,
            notes=[_WIRE_NOTE],
        )


class _NoSelection(Exception):
    """After an interrupt, the selector has not answered in time."""


def _pass_across(
    selector: RemoteSelector,
    variator: RemoteVariator,
    processes: Processes,
    observer: _Observer,
    interrupt: DeferredInterrupt,
    on_progress: OnProgress,
) -> None:
    """To the run's end. An interrupt ends it as a limit would, with the variator's output."""

    def await_selector() -> None:
        processes.supervise()
        if (
            interrupt.seconds_ago or 0
        ) > _SELECTOR_SECONDS and time.monotonic() - asked > _SELECTOR_SECONDS:
            raise _NoSelection

    def await_variator() -> None:
        processes.supervise()
        if interrupt.seconds_ago is not None:
            variator.channel.notice(
                "waiting for the variator's output file; Ctrl-C again ends it at once",
                "pisa",
            )
            if not interrupt.by_person and interrupt.seconds_ago > _UNATTENDED_SECONDS:
                raise KeyboardInterrupt

    selector.channel.supervise, variator.channel.supervise = await_selector, await_variator
    batch: Batch | None = variator.initial()
    while batch is not None:
        observer.add(batch)
        processes.sent_negative |= bool(batch.objectives.min() < 0)
        asked = time.monotonic()
        try:
            selection = selector.select(*batch)
        except _NoSelection:
            living = observer.book.living()
            selection = Selection(living, np.resize(living, variator.config.mu))
        stop, book = observer.should_stop(selection.archive), observer.book
        counts = book.generations, book.evaluations, 0, len(selection.archive)
        if (reason := on_progress(Progress(*counts, so_far=observer.so_far))) and not stop:
            stop, observer.ended = True, reason
        if stop or interrupt.seconds_ago is not None:
            variator.finish(*selection)
            processes.children["variator"].wait(_EXIT_SECONDS)
            break
        batch = variator.vary(*selection)
    selector.channel.write_state(states.STOP_SELECTOR)


def relay(plan: Plan, folder: Path, on_progress: OnProgress) -> Ending:
    """Start both programs on bases of their own, and pass their messages across."""
    values, poll = plan.variator.values, plan.poll or FOREIGN_POLL
    observer, interrupt = _Observer(plan.config, values), DeferredInterrupt()
    error: BaseException | None = None
    try:
        with Processes(folder, plan.config, plan.poll) as processes:
            # Before the channels open, so that a forked selector inherits none of their locks.
            if not plan.remote_selector:
                processes.start(plan.selector, BASE)
            with (
                Channel(str(folder / BASE), "variator", poll, values) as to_selector,
                Channel(str(folder / RELAYED_BASE), "selector", poll, values) as to_variator,
            ):
                halves = (
                    RemoteSelector(to_selector, plan.config),
                    RemoteVariator(to_variator, plan.config),
                )
                try:
                    with interrupt:
                        processes.start(plan.variator, RELAYED_BASE)
                        _pass_across(*halves, processes, observer, interrupt, on_progress)
                except KeyboardInterrupt:
                    if child := processes.children.get("variator"):
                        child.end()
                    raise
    except EXPECTED_ERRORS as caught:
        error = caught
    return Ending(
        observer.result(), error if interrupt.seconds_ago is None else KeyboardInterrupt()
    )
