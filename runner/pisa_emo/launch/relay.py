"""Running a plan whose variator is foreign.

Its objective values exist only in files that the selector clears on reading. So the launcher
stands between the two halves, like a monitor, and keeps the front itself.
"""

from pathlib import Path

import numpy as np

from pisa_emo.launch.bases import BASE, RELAYED_BASE
from pisa_emo.launch.ending import EXPECTED_ERRORS, Ending, OnProgress
from pisa_emo.launch.processes import Processes
from pisa_emo.plan.plan import Plan
from pisa_emo.third_party.program import FOREIGN_POLL
from pisa_emo.third_party.remote import RemoteSelector, RemoteVariator
from pisa_emo.third_party.wire_book import WireBook
from pisa_protocol import states
from pisa_protocol.channel import Channel
from pisa_protocol.config import Config
from pisa_protocol.roles import Batch, Ints
from pisa_support.parameters import Values
from pisa_variators.result import Progress, Result, Snapshot, best_rows
from pisa_variators.stopping import Limits
from pisa_variators.tracking import trackers

_WIRE_NOTE = (
    "the objectives are as sent on the wire: minimised, with any offset or rounding of the "
    "variator's; natural values and variables are only in its own output file"
)


class _Observer:
    """Does the bookkeeping that a variator of ours would do."""

    def __init__(self, config: Config, values: Values) -> None:
        self.book, self._limits = WireBook(), Limits(config, values)
        self.ended = "the variator finished"
        self._history, self._stagnation = trackers(config, values)

    def add(self, batch: Batch) -> None:
        self.book.add(batch)
        if self._history:
            self._history.all_time.add(batch.objectives)
        if self._stagnation:
            self._stagnation.add(batch.objectives, np.zeros(len(batch.ids)))

    def should_stop(self, archive: Ints) -> bool:
        vectors, book = self.book.keep(archive), self.book
        if self._history and self._history.due(book.evaluations):
            self._history.record(book.evaluations, vectors)
        stagnant = self._stagnation.generations if self._stagnation else 0
        limit = self._limits.reached(book.generations, book.evaluations, stagnant)
        self.ended = limit or self.ended
        return limit is not None

    def result(self) -> Result | None:
        if self.book.archive is None:
            return None
        ids, vectors = self.book.archive
        if self._history:
            self._history.record(self.book.evaluations, vectors)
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
            ended=self.ended,
            notes=[_WIRE_NOTE],
            history=[Snapshot(*entry) for entry in self._history.entries()]
            if self._history
            else [],
        )


def relay(plan: Plan, folder: Path, on_progress: OnProgress) -> Ending:
    """Start both programs on bases of their own, and pass their messages across."""
    observer = _Observer(plan.config, plan.variator.values)
    poll = plan.poll or FOREIGN_POLL
    try:
        with Processes(folder, plan.config, plan.poll) as processes:
            # Before the channels open, so that a forked selector inherits none of their locks.
            if not plan.remote_selector:
                processes.start(plan.selector, BASE)
            with (
                Channel(str(folder / BASE), "variator", poll, plan.variator.values) as to_selector,
                Channel(
                    str(folder / RELAYED_BASE), "selector", poll, plan.variator.values
                ) as to_variator,
            ):
                processes.start(plan.variator, RELAYED_BASE)
                to_selector.supervise = to_variator.supervise = processes.supervise
                selector = RemoteSelector(to_selector, plan.config)
                variator = RemoteVariator(to_variator, plan.config)
                batch: Batch | None = variator.initial()
                while batch is not None:
                    observer.add(batch)
                    processes.sent_negative |= bool(batch.objectives.min() < 0)
                    selection = selector.select(*batch)
                    stop, book = observer.should_stop(selection.archive), observer.book
                    on_progress(
                        Progress(book.generations, book.evaluations, 0, len(selection.archive))
                    )
                    if stop:
                        variator.finish(*selection)
                        break
                    batch = variator.vary(*selection)
                to_selector.write_state(states.STOP_SELECTOR)
    except EXPECTED_ERRORS as error:
        return Ending(observer.result(), error)
    return Ending(observer.result())
