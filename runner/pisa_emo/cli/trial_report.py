"""What `pisa try` prints."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pisa_models.campaign.trial import Trial
from pisa_models.designs import Design
from pisa_models.problem.definition import Problem
from pisa_models.problem.goals import INACTIVE, ScoredAnswer, as_number
from pisa_models.problem.setups import Setup
from pisa_models.simulators.command import Command, printed
from pisa_models.simulators.reading.report import OutputReading, Unread
from pisa_support.process import system
from pisa_support.process.commands import pasteable
from pisa_support.text.writing import abridged, as_cell

_MOST_INPUT_LINES, _MOST_PRINTED_LINES, _LONGEST = 30, 15, 200


def _short(value: object) -> str:
    text = "".join(c if c.isprintable() or c == "\t" else " " for c in str(value)[: _LONGEST + 1])
    return text if len(text) <= _LONGEST else f"{text[:_LONGEST]}…"


def _output(value: object) -> str:
    return _short(as_cell(abridged(value)))


def design_lines(problem: Problem, design: Design, setup: Setup) -> Iterator[str]:
    """The variables, and what is derived from them alone."""
    yield "Design"
    for name, value in design.items():
        yield f"  {name} = {'(inactive)' if value is None else _short(as_cell(value))}"
    derived = problem.model.formulas
    for name, value in problem.model.early_values(design, setup._replace(case=""))[0].items():
        yield f"  {name} = {_output(value)}    from {derived.expressions[name].text}"


def refusal_lines(problem: Problem, design: Design) -> Iterator[str]:
    """For a design that a run would not pay for."""
    yield "\nNot evaluated, since its variables alone make it infeasible:"
    for name, mixture in problem.space.mixtures.items():
        if fault := mixture.fault(design):
            yield f"  {name}: {fault}"
    values = problem.rules.early_values(design)
    for name, limits in problem.goals.constraints.items():
        if (number := as_number(values.get(name))) is not None and limits.violation(number):
            yield f"  {name} = {number}    {_role(problem, name, number)}"


def trial_lines(problem: Problem, trial: Trial, folder: Path, setup: Setup) -> Iterator[str]:
    """Input, commands, outputs and the verdict."""
    if setup:
        names = ", ".join(f"{kind} {name}" for kind, name in setup._asdict().items() if name)
        values = (f"{n} = {_output(v)}" for n, v in problem.model.values_of(setup).items())
        yield f"\n{names[0].upper()}{names[1:]}: {', '.join(values)}"
    is_command = isinstance(problem.model.evaluator, Command)
    if isinstance(problem.model.evaluator, Command):
        yield from _input_lines(problem.model.evaluator, folder)
        yield from _step_lines(trial.steps)
    if trial.verdict.values or any(reading.source for reading in trial.readings.values()):
        yield "\nOutputs"
        early = set(problem.goals.formulas.early) - set(problem.goals.names)
        for name in dict.fromkeys(
            [
                *(problem.goals.cases.get(setup.case, problem.goals.names)),
                *trial.readings,
                *trial.verdict.values,
            ]
        ):
            if name not in early:
                yield from _output_lines(problem, trial, name)
    if trial.verdict.error and not trial.verdict.is_ambiguous:
        yield from _printed_lines(trial, folder, is_command)
    violation = problem.goals.violation(trial.verdict.values)
    verdict = "Failed" if trial.verdict.error else "Infeasible" if violation else "Feasible"
    verdict = "Answered" if setup.case and not trial.verdict.error else verdict
    kept = f" Its files are in {folder}." * is_command
    yield f"\n{verdict}, after {trial.seconds:.2f} s.{kept}"
    if trial.verdict.excused:
        yield f"Had it been feasible, it would have failed: {trial.verdict.excused}."


def across_cases_lines(problem: Problem, verdict: ScoredAnswer) -> Iterator[str]:
    """The goals, from the answers of all cases."""
    yield "\nAcross the cases"
    for name in problem.goals.names:
        yield from _output_lines(problem, Trial(verdict, 0.0, "", [], {}), name)
    violation = problem.goals.violation({**verdict.values, **verdict.bounds})
    yield f"\n{'Failed' if verdict.error else 'Infeasible' if violation else 'Feasible'}."


def _input_lines(command: Command, folder: Path) -> Iterator[str]:
    for place, text, encoding, _ in command.inputs.templates:
        if not (folder / place).is_file():
            continue
        filled = (folder / place).read_bytes().decode(encoding, "surrogateescape").splitlines()
        pairs = enumerate(itertools.zip_longest(text.splitlines(), filled, fillvalue=""), 1)
        changed = [(number, line) for number, (blank, line) in pairs if line != blank]
        yield f"\nInput {folder / place}, the lines that were filled in"
        for number, line in changed[:_MOST_INPUT_LINES]:
            yield f"  {number:4}  {_short(line)}"
        if len(changed) > _MOST_INPUT_LINES:
            yield f"        and {len(changed) - _MOST_INPUT_LINES:,} more"


def _step_lines(steps: list[dict[str, Any]]) -> Iterator[str]:
    for number, step in enumerate(steps, 1):
        yield f"\nStep {number}" if len(steps) > 1 else "\nCommand"
        stdin = f" < {pasteable(step['stdin'])}" if step["stdin"] else ""
        yield f"  {system.pasteable_line(step['arguments'], step['env'])}{stdin}"
        if "status" in step:
            ending = (
                system.describe_exit(step["status"]) if step["status"] else "exited with status 0"
            )
            yield f"  {ending} after {step['seconds']:.2f} s"


def _role(problem: Problem, name: str, number: float | None) -> str:
    roles = []
    if name in problem.goals.maximise:
        roles.append("maximised" if problem.goals.maximise[name] else "minimised")
    if limits := problem.goals.constraints.get(name):
        met = "" if number is None else ": NOT MET" if limits.violation(number) else ": met"
        roles.append(f"{limits}{met}")
    return ", ".join(roles)


def _output_lines(problem: Problem, trial: Trial, name: str) -> Iterator[str]:
    reading, derived = trial.readings.get(name), problem.goals.formulas.expressions.get(name)
    value = reading.value if reading and not derived else trial.verdict.values.get(name)
    shown = "not found" if value is None else _output(value)
    shown = "does not apply" if derived and value == INACTIVE else shown
    shown = "not computed" if derived and value is None else shown
    yield f"  {name} = {shown}    {_role(problem, name, as_number(value))}".rstrip()
    if derived:
        yield f"      rule:  {derived.text}"
    elif reading:
        yield from _reading_lines(reading)


def _reading_lines(reading: OutputReading) -> Iterator[str]:
    if reading.source:
        yield f"      from:  {_short(reading.source)}"
    yield f"      rule:  {reading.rule}"
    for other in reading.others:
        yield f"      other: {_short(other.text)}, in {_short(other)}"
    if reading.more:
        yield f"      other: {reading.more:,} more"
    if isinstance(reading.value, Unread) and not reading.value.is_ambiguous:
        yield f"      fault: {_short(reading.value.reason)}"


def _printed_lines(trial: Trial, folder: Path, is_command: bool) -> Iterator[str]:
    text = printed(folder) if is_command else trial.printed
    if lines := [line for line in text.splitlines() if line.strip()]:
        yield "\nThe end of what it printed" if is_command else "\nWhere it failed"
        yield from (f"  {_short(line)}" for line in lines[-_MOST_PRINTED_LINES:])
