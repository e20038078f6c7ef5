"""The variator: joins a problem and a variation, and keeps the individuals by ID."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from pisa_protocol.config import Config
from pisa_protocol.roles import Batch, Floats, Ints
from pisa_support.parameters import Parameter, Values, text
from pisa_support.text.stored import write_whole
from pisa_variators.operators.base import Variation, with_room
from pisa_variators.result import STOPPED_EARLY, Progress, Result, Snapshot, best_rows
from pisa_variators.stopping import LIMITS, Limits
from pisa_variators.task import Genomes, Scores, Task
from pisa_variators.tracking import HISTORY, TOLERANCE, History, trackers

OUTPUT_FILE = text(
    "outputfile", "where to write the last archive: ID, objectives, variables", "a path"
)
PARAMETERS: tuple[Parameter[Any], ...] = (*LIMITS, TOLERANCE, OUTPUT_FILE, HISTORY)


class Evolution:
    """One run of a task. It can report its result at any moment, also after an interrupt."""

    def __init__(self, config: Config, values: Values, task: Task, variation: Variation) -> None:
        self.task = task
        self.on_progress: Callable[[Progress], None] = lambda progress: None
        task.on_evaluation = self._report
        self._config, self._variation, self._output = config, variation, OUTPUT_FILE.get(values)
        self._limits = Limits(config, values)
        self._planned = self._limits.planned_generations()
        self._history, self._stagnation = trackers(config, values)
        self._generations = 0
        self._ended: str | None = None
        self._archive: Ints = np.empty(0, np.intp)
        self._genomes: Genomes = np.empty(0)
        self._scores = Scores(np.empty((0, config.dim)), np.empty(0), np.empty(0, np.intp))

    def initial(self) -> Batch:
        ids, genomes = np.arange(self._config.alpha), self._first_genomes()
        batch = self._admit(ids, genomes, self._evaluate(ids, genomes, None), None)
        self._archive = ids
        return batch

    def vary(self, archive: Ints, parents: Ints) -> Batch | None:
        self._note(archive)
        self._ended = self._limit()
        if self._ended:
            return None
        self._variation.learn(archive)
        ids = self._free_ids()
        elapsed = self._generations / self._planned if self._planned else 0.0
        genomes, penalty = self._variation.breed(self._genomes, parents, ids, elapsed)
        return self._admit(ids, genomes, self._evaluate(ids, genomes, penalty), penalty)

    def _first_genomes(self) -> Genomes:
        genomes = self.task.starting_points(self._variation.create(self._config.alpha))
        self._variation.welcome(genomes)
        self._genomes = genomes[:0]
        return genomes

    def _note(self, archive: Ints) -> None:
        self._archive = archive
        if self._history and self._history.due(self.task.evaluations):
            self._record_history(self._history)
        self._report()

    def _limit(self) -> str | None:
        """Why there is to be no further generation."""
        stagnant = self._stagnation.generations if self._stagnation else 0
        return self.task.exhausted or self._limits.reached(
            self._generations, self.task.evaluations, stagnant
        )

    def _free_ids(self) -> Ints:
        """The lowest, since the C selectors index arrays by them."""
        free = np.ones(max(len(self._genomes), len(self._archive) + self._config.lambda_), bool)
        free[self._archive] = False
        return free.nonzero()[0][: self._config.lambda_]

    def _evaluate(self, ids: Ints, genomes: Genomes, penalty: Floats | None) -> Scores:
        return self.task.evaluate(genomes)

    def _admit(self, ids: Ints, genomes: Genomes, scores: Scores, penalty: Floats | None) -> Batch:
        if ids[-1] >= len(self._genomes):
            self._scores = Scores(*(with_room(array, ids[-1]) for array in self._scores))
            self._genomes = with_room(self._genomes, ids[-1])
        self._genomes[ids] = genomes
        for stored, new in zip(self._scores, scores, strict=True):
            stored[ids] = new
        self._generations += 1
        if self._history:
            self._history.all_time.add(scores.costs[scores.violation == 0])
        if self._stagnation:
            self._stagnation.add(scores.costs, scores.violation)
        return Batch(ids, self.task.to_wire(scores, penalty))

    def _report(self) -> None:
        task = self.task
        self.on_progress(
            Progress(self._generations, task.evaluations, task.failed, len(self._archive))
        )

    def _record_history(self, history: History) -> None:
        feasible = self._archive[self._scores.violation[self._archive] == 0]
        history.record(self.task.evaluations, self._scores.costs[feasible])

    def close(self, archive: Ints | None = None) -> None:
        self._archive = self._archive if archive is None else archive
        self.task.close()
        if self._output and len(self._archive):
            write_whole(Path(self._output), self._output_text(np.sort(self._archive)))

    def _output_text(self, ids: Ints) -> str:
        values = self.task.output_values(self._scores.costs[ids]).tolist()
        _, rows = self.task.describe(self._genomes[ids], self._scores.tags[ids])
        between = "" if self._genomes.dtype == bool else " "
        lines = []
        for identity, objectives, row in zip(ids.tolist(), values, rows, strict=True):
            numbers = " ".join(repr(value).removesuffix(".0") for value in objectives)
            lines.append(f"{identity} {numbers} {between.join(map(str, row))}\n")
        return "".join(lines)

    def result(self) -> Result | None:
        """The front of the last archive; None before the first generation is complete."""
        if not len(self._archive):
            return None
        task, (costs, violation, tags) = self.task, self._scores
        ids = np.sort(self._archive)
        ids = ids[best_rows(costs[ids], violation[ids])]
        feasible = bool(len(ids)) and not violation[ids].any()
        if feasible:
            ids = ids[np.lexsort(task.natural(costs[ids]).T[::-1])]
        history = []
        if self._history:
            self._record_history(self._history)
            history = [
                Snapshot(count, task.natural(archive), task.natural(all_time))
                for count, archive, all_time in self._history.entries()
            ]
        columns, rows = task.describe(self._genomes[ids], tags[ids])
        return Result(
            ids=ids.tolist(),
            objectives=task.natural(costs[ids]),
            objective_names=list(task.objective_names),
            maximise=list(task.maximise),
            columns=columns,
            rows=rows,
            feasible=feasible,
            generations=self._generations,
            evaluations=task.evaluations,
            failed=task.failed,
            ended=self._ended or STOPPED_EARLY,
            notes=task.notes(),
            history=history,
            true_front=task.true_front(),
            wire_offset=task.wire_offset(),
        )
