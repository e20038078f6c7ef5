"""A run's evaluations: each is taken from the log, known already, or paid for and logged."""

import contextlib
import math
import os
import shlex
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from pisa_models.designs import Design, as_cell
from pisa_models.options import ModelOptions
from pisa_models.problem.definition import Problem
from pisa_models.record.in_flight import remove_in_flight, write_in_flight
from pisa_models.record.log import LOG_NAME, Log, LogWriter, Place, Record, read_log
from pisa_models.record.memory import Memory, key_of
from pisa_models.record.reopening import log_header, reopen
from pisa_models.record.replay import Logged, Replay
from pisa_models.record.scoring import has_outputs
from pisa_models.search.desk import Desk
from pisa_models.search.evaluation import Ambiguity, Evaluations
from pisa_models.search.runner import Order, Runner
from pisa_models.search.space import Space
from pisa_models.search.staff import Staff
from pisa_protocol.config import Config
from pisa_protocol.program import SEED
from pisa_support.errors import InputError
from pisa_support.parameters import Values
from pisa_variators.stopping import Stops

_PUBLISH_SECONDS = 1.0


class Account:
    """Opening it continues the log in the run's folder, if there is one."""

    def __init__(
        self,
        problem: Problem,
        config: Config,
        values: Values,
        cleanup: contextlib.ExitStack,
        desk: Desk | None,
    ) -> None:
        options = ModelOptions(values)
        self._problem, self.memory, self._file = problem, Memory(problem), options.problem
        self.on_evaluation: Callable[[bool], None] = lambda is_urgent: None
        #: Evaluations that have ended in this process.
        self.paid = 0
        #: What the results shown to this run have taken from the budget, and how many failed.
        self.spent = self.succeeded = self.failed = self.repeated_alone = 0
        #: Designs that broke a constraint on their variables alone, and cost nothing.
        self.refused = 0
        self.first_failure: Record | None = None
        self.last_failure: Record | None = None
        self._tags: dict[int, int] = {}
        self._writer: LogWriter | None = None
        if options.folder:
            work = Path(options.folder).absolute() / "work"
        else:
            work = Path(
                cleanup.enter_context(
                    tempfile.TemporaryDirectory(prefix="pisa-", ignore_cleanup_errors=True)
                )
            )
        runner = Runner(problem.evaluator, problem.checker, work, SEED.get(values), problem.source)
        staff = Staff(runner, options, problem.timeout, desk)
        cleanup.callback(staff.close)
        staff.on_wait = lambda: self._publish(True)
        self._folder = work.parent if options.folder and not desk else None
        self._published = 0.0
        self.evaluations = Evaluations(problem, runner, staff, config.lambda_)
        header, log = log_header(problem), desk.log if desk else None
        if self._folder:
            cleanup.callback(remove_in_flight, self._folder)
            log = reopen(path := work.with_name(LOG_NAME), header, options.same_model)
            self._writer = cleanup.enter_context(contextlib.closing(LogWriter(path, header, log)))
        if log and options.retry_failed:
            log = self._retry_failed(log)
        self.replay, self._log = Replay(log, self.memory), log
        self._taken_over: list[tuple[int, Place]] = []
        self._given: list[tuple[int, Design]] = []
        #: A noisy model is asked again about a given design, but not the first time.
        self._unshown: dict[bytes, int] = {}
        earlier = self._source = read_log(Path(options.warm_start)) if options.warm_start else None
        if earlier and (options.same_model or earlier.header.get("model") == header["model"]):
            self._take_over(earlier)
        self._budget = Stops(values).evaluations or math.inf
        self.evaluations.spare = self._spare

    def _retry_failed(self, log: Log) -> Log | None:
        """A new line for each, which takes the old one's place."""
        for old in log.records(place for place in log.places if place.number and not place.ok):
            assert old.number
            again = Order(
                old.number, old.design, old.repeats, old.attempts + 1, old.attempts, old.calls
            )
            self.evaluations.submit([again._replace(origin=old.origin)])
        while self._collect(math.inf):
            pass
        return read_log(log.path)

    def _take_over(self, earlier: Log) -> None:
        space = Space(self._problem.variables)
        for place, record in zip(earlier.places, earlier.records(), strict=True):
            fits = has_outputs(self._problem, record) and space.holds(record.design)
            if not fits:
                continue
            key = key_of(self._problem.settled(record.design))
            # Each draw of a noisy model counts, unless our own log holds them already.
            if not self.memory.knows(key) or (self._problem.noisy and not self._log):
                record = record._replace(number=None, origin="")
                self._taken_over.append((self.memory.recall(record)[1], place))
                if self._writer:
                    self._writer.append(record)

    def take_given(self, records: list[Record]) -> None:
        """Results that the user vouches for. A resumed run's log holds them already."""
        places = [place for place in self._log.places if not place.number] if self._log else []
        logged = sum(record.given for record in self._log.records(places)) if self._log else 0
        for record in records[logged:]:
            if self._problem.noisy or not self.memory.knows(key_of(record.design)):
                self._given.append((self.memory.recall(record)[1], record.design))
                if self._writer:
                    self._writer.append(record)
        if self._problem.noisy and records:
            self._unshown = {key_of(design): tag for tag, design in self.earlier()}

    def earlier(self) -> Iterator[tuple[int, Design]]:
        """The tag and the design of each result that was known before the run began."""
        # The log's results have the first tags, and those without a number come first.
        own = [
            (tag, p) for tag, p in enumerate(self._log.places if self._log else []) if not p.number
        ]
        for log, entries in ((self._log, own), (self._source, self._taken_over)):
            records = log.records(place for _, place in entries) if log else ()
            for (tag, _), record in zip(entries, records, strict=True):
                yield tag, record.design
        yield from self._given

    @property
    def committed(self) -> int:
        """What is spent once everything in flight has ended."""
        return self.spent + self.evaluations.owed

    @property
    def left(self) -> float:
        """The rest of the budget."""
        return self._budget - self.committed

    def _spare(self) -> float:
        # Without one success there would be no front at all.
        return self.left if self.succeeded else math.inf

    def begin(self, designs: list[Design], origins: list[str] | None) -> list[int]:
        """A tag for each design. Those that are not known are now being evaluated."""
        tags, orders = [], []
        for design, origin in zip(designs, origins or [""] * len(designs), strict=True):
            if (key := key_of(design)) in self._unshown:
                tag = self._unshown.pop(key)
                self.replay.repeats += 1
            elif logged := self.replay.take(key):
                tag = self.count(logged)
            elif (known := self.memory.find(key)) is not None:
                tag = known
                self.replay.repeats += 1
            elif refusal := self._problem.checker.refusal(design):
                tag = self.memory.refuse(key, refusal)
                self.replay.repeats += 1
                self.refused += 1
            else:
                number = self.replay.new_number()
                orders.append(Order(number, design, self.replay.repeats, origin=origin))
                tag = self._tags[number] = self.memory.expect(key)
            tags.append(tag)
        if orders:
            self.evaluations.submit(orders)
        return tags

    def count(self, logged: Logged) -> int:
        """Count a logged result as this run's, and return its tag."""
        self._count(logged.place.ok, logged.calls)
        return logged.tag

    def _count(self, ok: bool, calls: int) -> None:
        self.spent += calls
        self.failed += not ok
        self.repeated_alone += calls - 1
        self.succeeded += ok

    def how_to_try(self, design: Design) -> str:
        """A line with the command that shows one evaluation in full, if the problem is a file."""
        if not self._file:
            return ""
        values = [f"{n}={as_cell(value)}" for n, value in design.items() if value is not None]
        words = shlex.join([os.path.relpath(self._file), *values])
        return f"\nTo see that evaluation in full: pisa try {words}"

    def retraces(self, designs: list[Design]) -> bool:
        """Whether the log goes on with these designs, as far as they would be paid for."""
        keys = [key_of(design) for design in designs if not self._problem.checker.refusal(design)]
        for key in self._unshown.keys() & keys:
            keys.remove(key)
        return self.replay.retraces(keys)

    def _collect(self, seconds: float) -> list[Record]:
        try:
            records = self.evaluations.collect(seconds)
        except Ambiguity as doubt:
            raise InputError(f"{doubt}.{self.how_to_try(doubt.design)}") from None
        for record in records:
            if self._writer:
                self._writer.append(record)
            self.evaluations.owed -= record.calls
        return records

    def collect(self, seconds: float = math.inf) -> bool:
        """Take in one finished job, on disk first. False if none ends within so many seconds."""
        records = self._collect(seconds)
        for record in records:
            self.memory.store(self._tags.pop(record.number or 0), record)
            self._count(record.status == "ok", record.calls)
            if record.error:
                self.first_failure, self.last_failure = self.first_failure or record, record
        if records:
            self.paid += len(records)
            self._publish(any(record is self.first_failure for record in records))
        return bool(records)

    def _publish(self, is_urgent: bool) -> None:
        if self._folder and (is_urgent or time.monotonic() - self._published > _PUBLISH_SECONDS):
            write_in_flight(self._folder, self.evaluations.staff.running())
            self._published = time.monotonic()
        self.on_evaluation(is_urgent)

    def restore(self, record: Record) -> int:
        """The tag for a design that was asked for earlier, and is still out."""
        assert record.number
        self.evaluations.submit([Order(record.number, record.design, origin=record.origin)])
        tag = self._tags[record.number] = self.memory.expect(key_of(record.design))
        self.memory.origins[tag] = record.origin
        return tag

    def finish(self) -> None:
        """Wait for everything in flight."""
        while self.collect():
            pass
