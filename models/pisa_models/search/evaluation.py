"""Getting new designs evaluated: chunks, checks and retries, on any pool."""

import contextlib
import math
import re
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pisa_models.designs import Design
from pisa_models.problem.definition import Problem
from pisa_models.problem.function import Function
from pisa_models.record.log import Record
from pisa_models.simulators.command import Command, printed
from pisa_models.workers.pool import Done, Pool
from pisa_protocol.encoding import LARGEST
from pisa_support.text.decoding import to_number

_COMMA = re.compile(r"\S*[0-9],[0-9]\S*")


class Job(NamedTuple):
    """Designs that go to the model in one call."""

    numbers: list[int]
    designs: list[Design]
    attempt: int = 1


class Answer(NamedTuple):
    """One design's outputs, or what is wrong with them."""

    outputs: dict[str, Any]
    error: str | None
    printed: str = ""


@dataclass(frozen=True)
class Runner:
    """What a worker runs for each job."""

    evaluator: Function | Command
    required: list[str]
    work: Path

    def folder(self, job: Job) -> Path:
        """Where a command runs."""
        return self.work / f"{job.numbers[0]:06d}"

    def __call__(self, job: Job) -> list[Answer]:
        folder = self.folder(job)
        answers = [self._checked(outputs) for outputs in self.evaluator(job.designs, folder)]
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


def evaluate_all(
    problem: Problem, runner: Runner, pool: Pool, designs: dict[int, Design]
) -> Iterator[Record]:
    """A record for each numbered design, in the order in which they finish."""
    unfinished = 0

    def submit(numbers: list[int], attempt: int) -> None:
        nonlocal unfinished
        timeout = problem.timeout and problem.timeout * len(numbers)
        pool.submit(Job(numbers, [designs[number] for number in numbers], attempt), timeout)
        unfinished += 1

    order = list(designs)
    chunk = -(-len(order) // pool.size()) if problem.batch else 1
    for start in range(0, len(order), chunk):
        numbers = order[start : start + chunk]
        # In a square answer, designs in columns would pass for designs in rows.
        if len(numbers) == len(problem.outputs) > 1:
            submit([numbers.pop()], 1)
        submit(numbers, 1)
    while unfinished:
        done = pool.next_done()
        unfinished -= 1
        job: Job = done.job
        if done.error and len(job.numbers) > 1:
            # Find the one design that brought the batch down.
            for number in job.numbers:
                submit([number], job.attempt)
            continue
        seconds = round(done.seconds / len(job.numbers), 6)
        for number, answer in zip(job.numbers, _answers(runner, done), strict=True):
            if answer.error and job.attempt <= problem.retries:
                submit([number], job.attempt + 1)
            else:
                status = "failed" if answer.error else "ok"
                yield Record(
                    number,
                    status,
                    seconds,
                    designs[number],
                    answer.outputs,
                    job.attempt,
                    *answer[1:],
                )


def _answers(runner: Runner, done: Done) -> list[Answer]:
    if done.error is None:
        return [a._replace(printed=a.printed or done.output) if a.error else a for a in done.value]
    return [Answer({}, done.error, done.output or printed(runner.folder(done.job)))]
