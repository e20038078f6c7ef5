"""A user's problem during one run."""

import contextlib
import shutil
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from pisa_models.designs import Design
from pisa_models.options import ModelOptions
from pisa_models.problem.definition import Problem
from pisa_models.record.log import LOG_NAME, Record, read_log
from pisa_models.record.memory import Memory, outage
from pisa_models.record.scoring import design_table, score
from pisa_models.search.evaluation import Runner, evaluate_all
from pisa_models.search.space import Space
from pisa_models.search.starts import best_starts, read_starts
from pisa_models.workers.choosing import make_pool
from pisa_models.workers.pool import Pool
from pisa_protocol.config import Config
from pisa_protocol.encoding import LARGEST, encode
from pisa_protocol.roles import Floats, Ints
from pisa_support.errors import InputError, PisaError
from pisa_support.parameters import Values, per_objective
from pisa_variators.evolution import Evolution
from pisa_variators.task import Genomes, Scores, Task

# So many known designs in a row, over at least so many generations, end a run.
_FRUITLESS_DESIGNS, _FRUITLESS_GENERATIONS = 2000, 20
_UNMOVED = "every design gave the same outputs; check that the model reads its variables"


class ModelTask(Task):
    """Opens no file and starts no worker until it is asked for the initial population."""

    def __init__(self, problem: Problem, config: Config, values: Values) -> None:
        if config.dim != len(problem.maximise):
            raise InputError(
                f"dim is {config.dim}, but the problem has {len(problem.maximise)} objectives; "
                "make them equal"
            )
        self.objective_names, self.maximise = (
            list(problem.maximise),
            list(problem.maximise.values()),
        )
        self.space = Space(problem.variables)
        options = self._options = ModelOptions(values)
        self._problem = problem
        self._folder = Path(options.folder).absolute() if options.folder else None
        self._earlier = read_log(Path(options.warm_start)) if options.warm_start else None
        self._starts = []
        if options.initial:
            self._starts = read_starts(Path(options.initial), problem, config.alpha)
        if self._earlier:
            self._starts += best_starts(
                self._earlier.records, problem, config.alpha - len(self._starts)
            )
        offset = per_objective(values, ModelOptions.offset, config.dim)
        self._offset = None if offset is None else np.array(offset)
        self._spread: Floats | None = None
        self._below_offset = np.zeros(config.dim, bool)
        self._fruitless = 0
        self._pool: Pool | None = None
        self._cleanup = contextlib.ExitStack()

    def starting_points(self, random: Genomes) -> Genomes:
        log = self._folder / LOG_NAME if self._folder else None
        self._memory = Memory(self._problem, log, self._earlier, self._options.same_model)
        self._cleanup.callback(self._memory.close)
        for row, start in enumerate(self._starts):
            for name, columns in start.items():
                random[row, self.space.columns[name]] = columns
        return random

    def evaluate(self, genomes: Genomes) -> Scores:
        memory, before = self._memory, self._memory.numbered
        tags, missing = memory.recall(self.space.decode(genomes))
        for number in range(before + 1, memory.numbered + 1):
            if number not in missing:
                self._count(memory.records[number])
        if missing:
            self._pay_for(missing)
        records = [memory.records[tag] for tag in tags]
        costs, violation = score(self._problem, records)
        if self._spread is None:
            self._learn_scales(records, costs[np.isfinite(violation)])
        all_failed = missing and all(memory.records[number].status != "ok" for number in missing)
        if all_failed and (streak := outage(memory.records.values())):
            raise PisaError(
                f"the last {len(streak)} evaluations all failed, which looks like an outage; "
                f"resuming tries them again. The last: {streak[-1].error}\n"
                f"{streak[-1].printed}".rstrip()
            )
        self._fruitless = 0 if memory.numbered > before else self._fruitless + 1
        if not self._problem.noisy and memory.distinct >= self.space.size:
            self.exhausted = "every design has been evaluated"
        elif self._fruitless >= max(_FRUITLESS_GENERATIONS, _FRUITLESS_DESIGNS / len(tags)):
            self.exhausted = "the search finds no new design"
        return Scores(costs, violation, np.array(tags))

    def _count(self, record: Record) -> None:
        self.evaluations += 1
        self.failed += record.status != "ok"

    def _pay_for(self, designs: dict[int, Design]) -> None:
        if self._pool is None:
            if self._folder:
                work = self._folder / "work"
            else:
                work = Path(tempfile.mkdtemp(prefix="pisa-"))
                self._cleanup.callback(shutil.rmtree, work, ignore_errors=True)
            self._runner = Runner(self._problem.evaluator, self._problem.outputs, work)
            # Only a process of its own can be stopped at a time-out.
            workers = self._options.workers or int(self._problem.timeout is not None)
            self._pool = make_pool(self._runner, workers, self._options.scheduler)
            self._cleanup.callback(self._pool.close)
        for record in evaluate_all(self._problem, self._runner, self._pool, designs):
            self._memory.store(record)
            self._count(record)
            self.on_evaluation()

    def _learn_scales(self, records: list[Record], costs: Floats) -> None:
        """Fix the wire's offsets and the penalty's unit from the first population."""
        if not len(costs):
            first = records[0]
            raise PisaError(
                f"all {len(records)} evaluations of the first population failed. The first, of "
                f"{first.design}: {first.error}\n{first.printed}".rstrip()
            )
        spread = np.ptp(costs, axis=0)
        self._spread = np.where(spread > 0, spread, 1.0)
        if self._offset is None:
            # A power of two, with room for the objective to improve sixteenfold.
            reach = np.ldexp(16.0, np.frexp(np.abs(costs).max(axis=0))[1])
            self._offset = np.where((costs.min(axis=0) < 0) | self.maximise, reach, 0.0)

    def to_wire(self, scores: Scores, penalty: Floats | None) -> Floats:
        assert self._offset is not None and self._spread is not None
        costs = scores.costs + self._offset
        if penalty is not None:
            costs += penalty[:, None] * self._spread
        self._below_offset |= (costs[scores.violation == 0] < 0).any(axis=0)
        return encode(np.minimum(costs, LARGEST * 0.99), scores.violation)

    def describe(self, genomes: Genomes, tags: Ints) -> tuple[list[str], list[list[Any]]]:
        return design_table(self._problem, [self._memory.records[tag] for tag in tags.tolist()])

    def notes(self) -> list[str]:
        notes = [_UNMOVED] if self._is_unmoved() else []
        if self._options.offset is not None:
            return notes
        return notes + [
            f"'{name}' improved past its offset, where the selector saw the right order but no "
            "distances; set a larger one with -v offset=… and run again"
            for name, below in zip(self.objective_names, self._below_offset, strict=True)
            if below
        ]

    def _is_unmoved(self) -> bool:
        records = [record for record in self._memory.records.values() if record.status == "ok"]
        return len(records) > 1 and all(
            record.outputs[name] == records[0].outputs[name]
            for record in records
            for name in self._problem.outputs
        )

    def close(self) -> None:
        self._cleanup.close()


def model_evolution(problem: Problem, config: Config, values: Values) -> Evolution:
    """The variator for a user's problem."""
    task = ModelTask(problem, config, values)
    return Evolution(config, values, task, task.space.variation(config, values))
