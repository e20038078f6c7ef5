"""What a worker does with a job: call the model, and check what it gives."""

import contextlib
import math
import re
import shutil
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pisa_models.designs import Design
from pisa_models.problem.files import function_of
from pisa_models.problem.function import Function
from pisa_models.problem.sources import Source
from pisa_models.search.seeds import evaluation_seed
from pisa_models.simulators.command import Command, printed
from pisa_protocol.encoding import LARGEST
from pisa_support.text.decoding import to_number

_COMMA = re.compile(r"\S*[0-9],[0-9]\S*")


class Order(NamedTuple):
    """One design to evaluate, and how that has gone so far."""

    number: int
    design: Design
    repeats: int = 0
    attempt: int = 1
    #: Attempts that were made before this run.
    earlier: int = 0
    calls: int = 1
    #: How often a signal has ended it.
    losses: int = 0
    origin: str = ""


#: Designs that go to the model in one call.
Job = list[Order]


class Answer(NamedTuple):
    """One design's outputs, or what is wrong with them."""

    outputs: dict[str, Any]
    error: str | None
    printed: str = ""


@dataclass
class Runner:
    """The work of a pool."""

    evaluator: Function | Command
    required: list[str]
    work: Path
    run_seed: int
    #: The file that a worker runs to get the model.
    source: Source | None

    def load(self) -> None:
        """A command's file may set its environment, so that is run too."""
        if self.source and isinstance(self.evaluator, Command):
            self.source.load()
        elif (
            self.source and isinstance(self.evaluator, Function) and not self.evaluator.is_attached
        ):
            self.evaluator = self.evaluator.attached(function_of(self.source))

    def for_workers(self) -> "Runner":
        """A copy that leaves a file's model to each worker."""
        if self.source and isinstance(self.evaluator, Function):
            return replace(self, evaluator=self.evaluator.detached())
        return self

    def folder(self, job: Job) -> Path:
        """Where a command runs."""
        return self.work / f"{job[0].number:06d}"

    def seed(self, order: Order) -> int:
        """An attempt's seed."""
        return evaluation_seed(self.run_seed, order.number, order.attempt)

    def __call__(self, job: Job) -> list[Answer]:
        folder, designs = self.folder(job), [order.design for order in job]
        given = self.evaluator(designs, [self.seed(order) for order in job], folder)
        answers = [self._checked(outputs) for outputs in given]
        if isinstance(self.evaluator, Command):
            if answers[0].error:
                return [answers[0]._replace(printed=printed(folder))]
            if not self.evaluator.keep:
                shutil.rmtree(folder, ignore_errors=True)
        return answers

    def _checked(self, given: dict[str, Any]) -> Answer:
        outputs = {str(name): _plain(value) for name, value in given.items()}
        for name in self.required:
            if name not in outputs:
                return Answer(outputs, f"the model gave no value for '{name}'")
            value = outputs[name]
            value = value[0] if isinstance(value, list) and len(value) == 1 else value
            number = to_number(value) if isinstance(value, str) else value
            if not isinstance(number, int | float) or not abs(number) < LARGEST:
                limit = " below 1e60" * isinstance(number, int | float)
                comma = "; it must print a decimal point" * bool(_COMMA.fullmatch(str(value)))
                return Answer(outputs, f"'{name}' is {value}, not a number{limit}{comma}")
            outputs[name] = float(number)
        return Answer(outputs, None)


def _plain(value: Any) -> Any:
    """A value that strict JSON can hold."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if value is None or isinstance(value, str | int):
        return value
    with contextlib.suppress(TypeError, ValueError):
        return _plain(float(value))
    return str(value)
