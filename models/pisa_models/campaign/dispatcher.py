"""Getting requests evaluated: chunks, retries, and whose fault a failure is."""

import hashlib
import itertools
import math
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pisa_models.campaign.calls import (
    CallResult,
    EvaluationRequest,
    ModelCall,
    SerialOutcomes,
)
from pisa_models.campaign.worker_pool import WorkerPool
from pisa_models.designs import ByPosition, Design
from pisa_models.history.log import FAILED, OK, Evaluation, EvaluationBatch
from pisa_models.problem.definition import Problem
from pisa_models.problem.function import Function
from pisa_models.problem.setups import Setup
from pisa_models.simulators.command import Command, printed
from pisa_models.workers.pool import Done
from pisa_protocol.roles import Floats
from pisa_support.errors import InputError, PisaError

# A design is blamed only once signals have ended it so often, as when it uses up the memory.
_LOSSES = 3
# The noise in a batch depends on its rows, so these are cut alike for any number of workers.
_NOISY_CHUNKS = 16
_IDLE_NOTE_BELOW, _IDLE_NOTE_SECONDS, _WAITING_NOT_OVERHEAD = 0.75, 1.0, 0.02


class Ambiguity(InputError):
    """The first answers cannot be read, and no other would fare better."""

    def __init__(self, design: Design, setup: Setup, reason: str) -> None:
        super().__init__(reason)
        self.design, self.setup = design, setup


class Dispatcher:
    """Turns requests into evaluations, in the order in which they finish."""

    def __init__(self, problem: Problem, call: ModelCall, pool: WorkerPool, lambda_: int) -> None:
        self._problem, self._call, self.pool = problem, call, pool
        self._noisy_chunk = -(-lambda_ // _NOISY_CHUNKS)
        #: What is left of the budget, and taking one more call from it for an evaluation.
        self.spare: Callable[[], float] = lambda: math.inf
        self.charge: Callable[[int, Setup], None] = lambda number, setup: None
        evaluator = problem.model.evaluator
        self._files = (
            _FileWatch(evaluator, call.work.parent) if isinstance(evaluator, Command) else None
        )
        self._batch_failed = self._has_read = self._is_interrupted = False
        #: Whether results may wait a moment for their lines, as those of a temporary log may.
        self.may_delay_logging = False
        self._busy = self._available = self._since = 0.0
        self._finished = self._most_workers = 0

    @property
    def free(self) -> int:
        """How many more designs should be out."""
        return self.pool.room() - self.pool.jobs

    def submit(self, requests: list[EvaluationRequest]) -> None:
        """Begin evaluating."""
        for request in requests:
            self._since = self._since or time.monotonic()
            for start, stop in itertools.pairwise(self._cuts(request.numbers)):
                # In a square answer, designs in columns would pass for designs in rows.
                if (
                    self._problem.model.batch
                    and stop - start == len(self._problem.goals.reported) > 1
                ):
                    self.pool.submit(request.part(stop - 1, stop))
                    stop -= 1
                self.pool.submit(request.part(start, stop))

    def _cuts(self, numbers: list[int]) -> list[int]:
        """Where a request is cut into calls."""
        model, count = self._problem.model, len(numbers)
        if not model.batch and self.may_delay_logging and self.pool.is_inline:
            return [0, count] if isinstance(model.evaluator, Function) else list(range(count + 1))
        if not model.batch or (self._batch_failed and self.spare() < count):
            return list(range(count + 1))
        assert isinstance(model.evaluator, Function)
        if self._problem.noisy and not model.evaluator.takes_seed:
            chunks = (np.array(numbers) - 1) // self._noisy_chunk
            return [0, *(np.flatnonzero(np.diff(chunks)) + 1).tolist(), count]
        return [*range(0, count, -(-count // self.pool.size())), count]

    def next_done(self, seconds: float = math.inf) -> list[Evaluation] | EvaluationBatch | None:
        """The results of one call; None if nothing finishes within so many seconds."""
        while not self._is_interrupted and (done := self.pool.next_done(seconds)):
            self._count_time(done)
            if self._files:
                self._files.require_unchanged()
            results: list[Evaluation] | EvaluationBatch
            if isinstance(done.value, SerialOutcomes):
                results = self._of_serial_calls(done.job, done.value)
            elif isinstance(done.value, dict):
                # A batch's designs share its time, as if one came after the other.
                count, started = len(done.job.numbers), done.started or time.time() - done.seconds
                shares = np.full(count, done.seconds / count)
                results = self._batch(
                    done.job, done.value, shares, started + shares * np.arange(count)
                )
            else:
                results = list(self._evaluations(done))
            if results:
                return results
        if self._is_interrupted:
            raise KeyboardInterrupt
        return None

    def _batch(
        self,
        request: EvaluationRequest,
        columns: dict[str, Floats],
        seconds: Floats,
        started: Floats,
    ) -> EvaluationBatch:
        numbers = np.array(request.numbers)
        return EvaluationBatch(
            numbers,
            seconds.round(6),
            request.designs,
            columns,
            request.seeds(self._call.run_seed, numbers),
            started.round(3),
            request.generation,
            request.origins,
            isinstance(columns, ByPosition),
        )

    def _of_serial_calls(
        self, request: EvaluationRequest, outcomes: SerialOutcomes
    ) -> list[Evaluation] | EvaluationBatch:
        self._is_interrupted, count = outcomes.is_interrupted, len(outcomes)
        if count < len(request.numbers):
            self.pool.submit(request.part(count, len(request.numbers)))
        answers = [outcome.value for outcome in outcomes]
        kinds = {(type(answer), *(answer or ())) for answer in answers}
        cells = [value for answer in answers if answer for value in answer.values()]
        if len(kinds) == 1 and {*map(type, cells)} == {float}:
            kind, *names = kinds.pop()
            columns = kind(zip(names, np.reshape(cells, (count, -1)).T, strict=True))
            if self._call.are_plain(request, columns):
                seconds, started = np.array([(o.seconds, o.started) for o in outcomes]).T
                return self._batch(request.part(0, count), columns, seconds, started)
        evaluations = list[Evaluation]()
        for place, outcome in enumerate(outcomes):
            value = outcome.error or [
                self._call.checked(outcome.job[0], outcome.value, request.setup)
            ]
            alone = outcome._replace(job=request.part(place, place + 1), value=value)
            evaluations += self._evaluations(alone)
        return evaluations

    def _evaluations(self, done: Done) -> Iterator[Evaluation]:
        request: EvaluationRequest = done.job
        if done.blame == "machine":
            raise PisaError(f"{done.error}. No design is blamed; resume once that is mended")
        if done.blame == "signal" and request.losses + 1 < _LOSSES:
            self.pool.submit(request._replace(losses=request.losses + 1))
        elif done.error and len(request.numbers) > 1:
            yield from self._repeat_alone(done)
        else:
            for place, answer in enumerate(self._answers(done)):
                if answer.is_ambiguous and not self._has_read:
                    raise Ambiguity(self._design(request, place), request.setup, str(answer.error))
                # An infeasible design may not have printed what is in doubt.
                self._has_read = self._has_read or (
                    not answer.error and answer.outputs.keys() >= set(self._problem.goals.reported)
                )
                if (
                    answer.error
                    and request.attempt - request.earlier <= self._problem.model.retries
                ):
                    again = request.part(place, place + 1)
                    self.pool.submit(again._replace(attempt=request.attempt + 1, losses=0))
                else:
                    yield self._evaluation(done, place, answer)

    def _repeat_alone(self, done: Done) -> Iterator[Evaluation]:
        """Find the design that brought a batch down, as far as the budget allows."""
        self._batch_failed, request = True, done.job
        for place, number in enumerate(request.numbers):
            if self.spare() >= 1:
                self.charge(number, request.setup)
                self.pool.submit(request.part(place, place + 1)._replace(calls=request.calls + 1))
            else:
                error = f"its batch failed ({done.error}), with no budget to repeat it alone"
                yield self._evaluation(done, place, CallResult({}, error=error))

    def _answers(self, done: Done) -> list[CallResult]:
        if done.error is None:
            return list(done.value)
        output = done.output or printed(self._call.folder(done.job))
        return [CallResult({}, error=done.error, printed=output)]

    def _design(self, request: EvaluationRequest, place: int) -> Design:
        return dict(zip(self._call.variables, request.designs[place].tolist(), strict=True))

    def _evaluation(self, done: Done, place: int, answer: CallResult) -> Evaluation:
        request: EvaluationRequest = done.job
        number, seconds = request.numbers[place], done.seconds / len(request.numbers)
        design = self._design(request, place)
        return Evaluation(
            number,
            FAILED if answer.error else OK,
            round(seconds, 6),
            design,
            answer.outputs,
            request.seeds(self._call.run_seed, number),
            round((done.started or time.time() - done.seconds) + place * seconds, 3),
            request.generation,
            request.origins[place],
            self._problem.model.inputs(design, request.setup) or None,
            answer.by_position,
            request.attempt,
            request.calls,
            answer.error,
            answer.culprit,
            (answer.printed or done.output) if answer.error else "",
            case=request.setup.case,
            fidelity=request.setup.fidelity,
        )

    def _count_time(self, done: Done) -> None:
        now = time.monotonic()
        self._available += (now - self._since) * (size := self.pool.size())
        self._most_workers = max(self._most_workers, size)
        self._busy, self._since = self._busy + done.seconds, now
        self._finished += 1

    def idling(self) -> float | None:
        """The share of their time that the workers were busy, if they waited much."""
        is_slow = self._busy > _WAITING_NOT_OVERHEAD * self._finished
        matters = self._most_workers > 1 and self._available - self._busy > _IDLE_NOTE_SECONDS
        is_idle = self._busy < _IDLE_NOTE_BELOW * self._available
        return self._busy / self._available if is_slow and matters and is_idle else None

    def notes(self) -> list[str]:
        """What the user should know."""
        return self.pool.notes() + (self._files.notes if self._files else [])


class _FileWatch:
    """Stops a run whose command has been edited, before two models' results are mixed."""

    def __init__(self, command: Command, run: Path) -> None:
        # A run inside a tree that is copied is refused by its first evaluation, with the remedy.
        files = [] if run in command.files() else command.files()
        own = [path for path in files if path.is_file()]
        self._inputs, self.notes = set(command.inputs.sources()), list[str]()
        self._files = {path: (_stamp(path), _digest(path)) for path in own}
        self._is_first = True

    def require_unchanged(self) -> None:
        """Call this between an evaluation's end and its line in the log."""
        for path, (stamp, digest) in list(self._files.items()):
            if (now := _stamp(path)) == stamp:
                continue
            if now and _digest(path) == digest and now[-1] == stamp[-1]:
                self._files[path] = now, digest
            elif now and self._is_first and not (path in self._inputs or os.access(path, os.X_OK)):
                del self._files[path]
                self.notes.append(
                    f"{path} changed during the first evaluation, so it was taken for a file that "
                    "the model writes; if you edited it, start again"
                )
            else:
                raise PisaError(
                    f"{path} was {'changed' if now else 'moved or deleted'} during the run, so "
                    "what was in flight is not logged. No design is blamed; restore it and resume"
                )
        self._is_first = False


def _stamp(path: Path) -> tuple[Any, ...]:
    """Empty if it is gone. The mode comes last."""
    try:
        with path.open("rb") as file:  # Unlike `stat`, this makes NFS ask its server.
            info = os.fstat(file.fileno())
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, PermissionError):
        return ()
    return info.st_ino, info.st_size, info.st_mtime_ns, info.st_mode & 0o100


def _digest(path: Path) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
