"""One design, evaluated as a run would do it, with all that there is to see."""

import contextlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pisa_models.campaign.calls import EvaluationRequest, ModelCall, as_array
from pisa_models.campaign.worker_pool import WorkerPool
from pisa_models.designs import Design
from pisa_models.problem.definition import Problem
from pisa_models.problem.goals import ScoredAnswer, as_answer
from pisa_models.problem.setups import NO_SETUP, Setup
from pisa_models.simulators.command import TRACE_FILE, Command
from pisa_models.simulators.reading.report import OutputReading
from pisa_models.workers.pool import Failure
from pisa_support.errors import InputError, PisaError

_DRAWS = 300


class Trial(NamedTuple):
    """`steps` holds each command's arguments, stdin and env, and its status and seconds."""

    verdict: ScoredAnswer
    seconds: float
    printed: str
    steps: list[dict[str, Any]]
    readings: dict[str, OutputReading]


class _TrialCall(ModelCall):
    """Leaves the folder as it is, and the answer unchecked."""

    def folder(self, request: EvaluationRequest) -> Path:
        return self.work

    def __call__(self, request: EvaluationRequest) -> Any:
        if self.model.batch:
            return {name: column[0] for name, column in self.columns(request).items()}
        return self.outputs(dict(zip(self.variables, request.designs[0], strict=True)), request)


def design_from(problem: Problem, typed: Mapping[str, str]) -> Design:
    """The typed values. Others lie mid-range, or as near to that as the rules allow."""
    space = problem.space
    conditions, given = space.conditions, space.typed(typed)
    lower, upper, _, unordered = space.bounds
    fixed = space.columns_for(given)
    rng = np.random.default_rng(1)
    genomes = rng.uniform(lower, upper, (_DRAWS if problem.rules else 1, len(lower)))
    genomes[0] = np.where(unordered, lower, (lower + upper) / 2)
    genomes[:, list(fixed)] = list(fixed.values())
    first = conditions.apply(space.named(space.decode(genomes[:1]))[0] | given)
    for name in given:
        if first[name] is None:
            raise InputError(f"'{name}' applies only when {conditions.text(name)}; give that too")
    if problem.rules:
        genomes = problem.rules.repair(genomes, fixed, rng, curved=True)
        allowed = problem.rules.allow(genomes) & ~space.lacks(genomes, given)
        for design in space.named(space.decode(genomes[allowed])):
            if problem.rules.refusal(design | given) is None:
                return design | given
    return first


def try_design(
    problem: Problem, design: Design, folder: Path, seed: int, setup: Setup = NO_SETUP
) -> Trial:
    """A command runs in `folder`, which stays. A function runs in this process, if it can."""
    evaluator = problem.model.evaluator
    command = evaluator if isinstance(evaluator, Command) else None
    if command:
        command.traces = True
    call = _TrialCall(problem.model, problem.goals_at, [*design], folder.absolute(), seed)
    with contextlib.closing(WorkerPool(call, int(bool(command)), None)) as pool:
        pool.submit(EvaluationRequest([1], as_array([design]), [""], setup=setup))
        done = pool.next_done(float("inf"))
    assert done
    if done.blame == "machine":
        raise PisaError(f"{done.error}. The design is not to blame")
    verdict = ScoredAnswer({}, done.error)
    if not done.error:
        goals, inputs = problem.goals_at[setup.fidelity], problem.model.inputs(design, setup)
        verdict = goals.judge(design, as_answer(done.value), inputs, setup.case)
    if not command:
        return Trial(verdict, done.seconds, done.output, [], {})
    if verdict.error and not (done.error or verdict.is_ambiguous):
        verdict = verdict._replace(error=command.explained(verdict.error, folder, verdict.culprit))
    if verdict.excused:
        verdict = verdict._replace(excused=command.explained(verdict.excused, folder))
    readings = {}
    with contextlib.suppress(Failure):
        readings = command.outputs.explain(folder)
    return Trial(verdict, done.seconds, done.output, _steps(folder / TRACE_FILE), readings)


def _steps(trace: Path) -> list[dict[str, Any]]:
    lines = trace.read_text().splitlines() if trace.exists() else []
    trace.unlink(missing_ok=True)
    entries: list[dict[str, Any]] = [*map(json.loads, lines), {}]
    return [begun | ended for begun, ended in zip(entries[:-1:2], entries[1::2], strict=False)]
