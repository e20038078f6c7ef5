"""What a worker does with a job: call the model, and check what it gives."""

import shutil
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from pisa_models.designs import Design
from pisa_models.problem.checking import Checker
from pisa_models.problem.files import function_of
from pisa_models.problem.function import Function
from pisa_models.problem.sources import Source
from pisa_models.search.seeds import evaluation_seed
from pisa_models.simulators.command import Command, printed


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
    #: The problem file must say which value is meant.
    is_ambiguous: bool = False


@dataclass
class Runner:
    """The work of a pool."""

    evaluator: Function | Command
    checker: Checker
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
        checked = list(map(self.checker.check, designs, given))
        if not isinstance(self.evaluator, Command):
            return [Answer(one.outputs, one.error) for one in checked]
        outputs, error, culprit, is_ambiguous, _ = checked[0]
        if error:
            error = error if is_ambiguous else self.evaluator.explained(error, folder, culprit)
            return [Answer(outputs, error, printed(folder), is_ambiguous)]
        if not self.evaluator.keep:
            shutil.rmtree(folder, ignore_errors=True)
        return [Answer(outputs, None)]
