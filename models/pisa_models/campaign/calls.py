"""What a worker does with a request: call the model, and check what it gives."""

import functools
import hashlib
import os
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from pisa_models.designs import ByPosition, Design
from pisa_models.history.log import Evaluation
from pisa_models.problem.files import function_of
from pisa_models.problem.function import Function
from pisa_models.problem.goals import Goals, as_answer, as_plain
from pisa_models.problem.model import Model
from pisa_models.problem.setups import NO_SETUP, Setup
from pisa_models.problem.space import DesignArray
from pisa_models.simulators.command import Command, printed
from pisa_models.workers.pool import Done, attempt
from pisa_protocol.encoding import LARGEST
from pisa_protocol.roles import Floats, Ints
from pisa_support.process.scratch import remove_folder

_MASK = 2**31 - 1
_SERIAL_SECONDS = 0.05
Numbers = TypeVar("Numbers", int, Ints)


def as_array(designs: Sequence[Design]) -> DesignArray:
    """A row for each, in which a vector stays one cell."""
    return np.array([np.fromiter(design.values(), object) for design in designs])


class EvaluationRequest(NamedTuple):
    """Designs to evaluate, and how that has gone so far."""

    numbers: list[int]
    designs: DesignArray
    origins: list[str]
    generation: int = 0
    attempt: int = 1
    #: Attempts that were made before this run.
    earlier: int = 0
    calls: int = 1
    #: How often a signal has ended it.
    losses: int = 0
    setup: Setup = NO_SETUP

    @classmethod
    def for_design_of(cls, call: Evaluation) -> Self:
        """A first attempt at a logged call."""
        designs = as_array([call.design])
        return cls([call.number], designs, [call.origin], call.generation, setup=call.setup)

    def part(self, start: int, stop: int) -> "EvaluationRequest":
        """Some of its designs."""
        own = self.numbers[start:stop], self.designs[start:stop], self.origins[start:stop]
        return self._replace(numbers=own[0], designs=own[1], origins=own[2])

    def seeds(self, run_seed: int, numbers: Numbers) -> Numbers:
        """Of one or several of its designs."""
        return evaluation_seed(run_seed, numbers, self.attempt, self.setup)


class CallResult(NamedTuple):
    """One design's outputs, and what is wrong with them."""

    outputs: dict[str, Any]
    by_position: bool = False
    error: str | None = None
    culprit: str = ""
    printed: str = ""
    #: The problem file must say which value is meant.
    is_ambiguous: bool = False


class SerialOutcomes(list[Done]):
    """The outcomes of a request's first designs, each with its outputs unchecked."""

    is_interrupted = False


@functools.lru_cache(maxsize=16)
def _keys(run_seed: int, attempt: int, setup: Setup) -> list[int]:
    text = " ".join([str(run_seed), str(attempt), *filter(None, setup)])
    digest = hashlib.blake2b(text.encode(), digest_size=12).digest()
    return [int.from_bytes(digest[start : start + 4]) for start in (0, 4, 8)]


def evaluation_seed(
    run_seed: int, number: Numbers, attempt: int, setup: Setup = NO_SETUP
) -> Numbers:
    """From 1 to 2³¹ − 1, which any language's generator takes; for one number, or an array.

    Numbers are shuffled, not hashed, so two evaluations of a run do not get one seed by chance.
    """

    def shuffled(value: Any) -> Any:
        for key in _keys(run_seed, attempt, setup):
            value = (value + key) * 0x2C1B3C6D & _MASK
            value ^= value >> 15
        return value

    seed: Numbers = shuffled(number)
    if isinstance(seed, int):
        return seed or shuffled(0)
    return np.where(seed, seed, shuffled(0))


@dataclass
class ModelCall:
    """The work of a pool."""

    model: Model
    #: By fidelity.
    goals_at: dict[str, Goals]
    variables: list[str]
    work: Path
    run_seed: int

    def load(self) -> None:
        """A command's file may set its environment, so that is run too."""
        evaluator, source = self.model.evaluator, self.model.source
        if source and isinstance(evaluator, Command):
            source.load()
        elif source and isinstance(evaluator, Function) and not evaluator.is_attached:
            self.model = replace(self.model, evaluator=evaluator.attached(function_of(source)))

    def for_workers(self) -> Self:
        """A copy that leaves a file's model to each worker."""
        return replace(self, model=self.model.detached())

    def folder(self, request: EvaluationRequest) -> Path:
        """Where a command runs."""
        return self.work / request.setup.folder_name(request.numbers[0])

    def outputs(self, design: Design, request: EvaluationRequest) -> dict[str, Any]:
        """What the model gives for a request's one design, unless it is a batch function."""
        model, setup = self.model, request.setup
        seed, given = request.seeds(self.run_seed, request.numbers[0]), model.values_of(setup)
        if isinstance(model.evaluator, Command):
            filling = model.filling(design, setup)
            return model.evaluator(design | given, filling, seed, self.folder(request))
        assert model.evaluator
        return model.evaluator(design | given, seed)

    def columns(self, request: EvaluationRequest) -> dict[str, Any]:
        """What a batch function gives."""
        assert isinstance(self.model.evaluator, Function)
        seeds = request.seeds(self.run_seed, np.array(request.numbers))
        return self.model.evaluator.batch(
            request.designs, seeds, self.model.values_of(request.setup)
        )

    def __call__(
        self, request: EvaluationRequest
    ) -> list[CallResult] | dict[str, Floats] | SerialOutcomes:
        """An answer for each design; or a batch's columns, if nothing needs a closer look."""
        if not self.model.batch:
            if len(request.numbers) > 1:
                return self._call_serially(request)
            design = dict(zip(self.variables, request.designs[0].tolist(), strict=True))
            answer = self.checked(design, self.outputs(design, request), request.setup)
            is_command = isinstance(self.model.evaluator, Command)
            return [self._tidied(answer, request) if is_command else answer]
        if self.are_plain(request, columns := self.columns(request)):
            return columns
        return [
            self.checked(
                dict(zip(self.variables, values, strict=True)),
                type(columns)((name, column[row]) for name, column in columns.items()),
                request.setup,
            )
            for row, values in enumerate(request.designs.tolist())
        ]

    def _call_serially(self, request: EvaluationRequest) -> SerialOutcomes:
        """Call a plain function for one design after another, for a moment."""
        function, outcomes = self.model.evaluator, SerialOutcomes()
        assert isinstance(function, Function)
        seeds = request.seeds(self.run_seed, np.array(request.numbers)).tolist()
        until, folder = time.monotonic() + _SERIAL_SECONDS, os.getcwd()
        given = self.model.values_of(request.setup)

        def call(job: tuple[Design, int]) -> dict[str, Any]:
            return as_answer(function(job[0] | given if given else job[0], job[1]))

        for values, seed in zip(request.designs, seeds, strict=True):
            design = dict(zip(self.variables, values.tolist(), strict=True))
            try:
                outcomes.append(attempt(call, (design, seed)))
            except KeyboardInterrupt:
                outcomes.is_interrupted = True
                break
            if time.monotonic() > until or os.getcwd() != folder:
                break
        return outcomes

    def are_plain(self, request: EvaluationRequest, columns: dict[str, Any]) -> bool:
        """Whether a request's results can be logged as they are."""
        if request.attempt > 1 or request.calls != 1 or request.setup:
            return False
        goals = self.goals_at[""]
        if goals.formulas.expressions or not columns.keys() >= set(goals.names):
            return False
        return columns.keys().isdisjoint(goals.error_names) and all(
            type(name) is str and c.ndim == 1 and c.dtype == float and (abs(c) < LARGEST).all()
            for name, c in columns.items()
        )

    def checked(self, design: Design, given: dict[str, Any], setup: Setup) -> CallResult:
        """With the outputs as they are logged."""
        outputs, goals = as_answer(given), self.goals_at[setup.fidelity]
        inputs = None if setup.case else self.model.inputs(design, setup)
        values, error, culprit, is_ambiguous, *_ = goals.judge(design, outputs, inputs, setup.case)
        formulas = goals.formulas.expressions
        facts = {n: as_plain(v if n in formulas else values[n]) for n, v in outputs.items()}
        return CallResult(facts, isinstance(given, ByPosition), error, culprit, "", is_ambiguous)

    def _tidied(self, answer: CallResult, request: EvaluationRequest) -> CallResult:
        command, folder = self.model.evaluator, self.folder(request)
        assert isinstance(command, Command)
        if answer.error and not answer.is_ambiguous:
            answer = answer._replace(error=command.explained(answer.error, folder, answer.culprit))
        if answer.error:
            return answer._replace(printed=printed(folder))
        if not command.keep:
            remove_folder(folder)
        return answer
