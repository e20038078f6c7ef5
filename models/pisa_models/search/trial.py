"""One design, evaluated as a run would do it, with all that there is to see."""

import contextlib
import json
import random
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pisa_models.designs import Design
from pisa_models.options import ModelOptions
from pisa_models.problem.checking import Checked
from pisa_models.problem.conditions import Conditions
from pisa_models.problem.definition import Problem
from pisa_models.search.runner import Job, Order, Runner
from pisa_models.search.staff import Staff
from pisa_models.simulators.command import TRACE_FILE, Command
from pisa_models.simulators.reading.report import Reading
from pisa_models.workers.pool import Failure
from pisa_support.errors import InputError, PisaError, suggest
from pisa_support.parameters import declared, resolve

_DRAWS = 2000


class Trial(NamedTuple):
    """`steps` holds each command's arguments, stdin and env, and its status and seconds."""

    checked: Checked
    seconds: float
    printed: str
    steps: list[dict[str, Any]]
    readings: dict[str, Reading]


class _TrialRunner(Runner):
    def folder(self, job: Job) -> Path:
        return self.work

    def __call__(self, job: Job) -> Any:
        return self.evaluator([job[0].design], [self.seed(job[0])], self.work)[0]


def design_from(problem: Problem, typed: Mapping[str, str]) -> Design:
    """The typed values. Others lie mid-range, unless a constraint on variables forbids that."""
    variables, conditions, given = problem.variables, Conditions(problem.variables), {}
    for name, text in typed.items():
        if name not in variables:
            raise InputError(f"there is no variable '{name}'; {suggest(name, variables)}")
        try:
            given[name] = variables[name].decode(variables[name].parse(text))
        except ValueError as remedy:
            raise InputError(f"'{name}' cannot be '{text}'; {remedy}") from None
    middle = {
        name: kind.decode([c.low if c.unordered else (c.low + c.high) / 2 for c in kind.columns()])
        for name, kind in variables.items()
    }
    first = design = conditions.apply(middle | given)
    for name in given:
        if first[name] is None:
            wanted = (
                f"{n} is {' or '.join(map(str, v))}" for n, v in conditions.wanted[name].items()
            )
            raise InputError(f"'{name}' applies only when {' and '.join(wanted)}; give that too")
    rng = random.Random(1)
    for _ in range(_DRAWS):
        if not problem.checker.refusal(design) and all(design[n] is not None for n in given):
            return design
        drawn = {
            name: kind.decode([rng.uniform(column.low, column.high) for column in kind.columns()])
            for name, kind in variables.items()
        }
        design = conditions.apply(drawn | given)
    return first


def try_design(problem: Problem, design: Design, folder: Path, seed: int) -> Trial:
    """A command runs in `folder`, which stays. A function runs in this process, if it can."""
    evaluator = problem.evaluator
    command = evaluator if isinstance(evaluator, Command) else None
    if command:
        command.traces = True
    runner = _TrialRunner(evaluator, problem.checker, folder.absolute(), seed, problem.source)
    options = ModelOptions(resolve(declared(ModelOptions), []) | {"workers": int(bool(command))})
    with contextlib.closing(Staff(runner, options, problem.timeout)) as staff:
        staff.submit([Order(1, design)])
        done = staff.next_done(float("inf"))
    assert done
    if done.blame == "machine":
        raise PisaError(f"{done.error}. The design is not to blame")
    checked = Checked({}, done.error) if done.error else problem.checker.check(design, done.value)
    if not command:
        return Trial(checked, done.seconds, done.output, [], {})
    if checked.error and not (done.error or checked.is_ambiguous):
        checked = checked._replace(error=command.explained(checked.error, folder, checked.culprit))
    if checked.excused:
        checked = checked._replace(excused=command.explained(checked.excused, folder))
    readings = {}
    with contextlib.suppress(Failure):
        readings = command.outputs.explain(folder)
    return Trial(checked, done.seconds, done.output, _steps(folder / TRACE_FILE), readings)


def _steps(trace: Path) -> list[dict[str, Any]]:
    lines = trace.read_text().splitlines() if trace.exists() else []
    trace.unlink(missing_ok=True)
    entries: list[dict[str, Any]] = [*map(json.loads, lines), {}]
    return [begun | ended for begun, ended in zip(entries[:-1:2], entries[1::2], strict=False)]
