"""The variator: joins a problem and a variation, and keeps the individuals by ID."""

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pisa_protocol.config import Config
from pisa_protocol.roles import Batch, Floats, Ints
from pisa_support.parameters import Parameter, Values, choice, text
from pisa_support.text.stored import write_whole
from pisa_variators.operators.base import Variation, with_room
from pisa_variators.result import (
    RUNNING,
    STOPPED_EARLY,
    Progress,
    Result,
    Snapshot,
    Standing,
    best_rows,
)
from pisa_variators.stopping import LIMITS, WHOLE_BUDGET, Limits
from pisa_variators.task import Genomes, Scores, Task
from pisa_variators.tracking import HISTORY, TOLERANCE, BestSoFar, History, trackers

OUTPUT_FILE = text(
    "outputfile", "where to write the last archive: ID, objectives, variables", "a path"
)
FRONT = choice(
    "front",
    "archive",
    "under pisa run, report the best of the last archive, or of all evaluations",
    ("archive", "all"),
)
PARAMETERS: tuple[Parameter[Any], ...] = (
    *(*LIMITS, WHOLE_BUDGET, TOLERANCE),
    *(OUTPUT_FILE, FRONT, HISTORY),
)
_STANDING_SECONDS = 0.1


class Evolution:
    """One run of a task. It can report its result at any moment, also after an interrupt."""

    def __init__(self, config: Config, values: Values, task: Task, variation: Variation) -> None:
        self.task = task
        #: What it returns, if anything, is a reason to end the run.
        self.on_progress: Callable[[Progress], str | None] = lambda progress: None
        self._standing: Standing | None = None
        self._standing_due = 0.0
        task.on_evaluation = self._report
        self._config, self.variation, self._output = config, variation, OUTPUT_FILE.get(values)
        self._limits = Limits(config, values)
        self._planned = self._limits.planned_generations()
        self._history, self._stagnation = trackers(config, values)
        self._best = BestSoFar() if FRONT.get(values) == "all" else None
        self._generations = 0
        self._ended: str | None = None
        self._archive: Ints = np.empty(0, np.intp)
        self._genomes: Genomes = np.empty(0)
        self._scores = Scores(np.empty((0, config.dim)), np.empty(0), np.empty(0, np.intp))

    def initial(self) -> Batch:
        ids, genomes = np.arange(self._config.alpha), self._first_genomes()
        batch = self._generation(ids, ids[:0], genomes)
        self._archive = ids
        return batch

    def vary(self, archive: Ints, parents: Ints) -> Batch | None:
        self._note(archive)
        self._ended = self._limit()
        if self._ended:
            return None
        self.variation.learn(archive)
        return self._generation(self._free_ids(), parents, self._genomes[:0])

    def _first_genomes(self) -> Genomes:
        """The initial population, less what the variation wants to breed."""
        create = self.variation.create
        genomes = self.task.starting_points(self.task.admitted(create(self._config.alpha), create))
        self._genomes = genomes[:0]
        if self._is_watched and (earlier := self.task.earlier_results()):
            self._show(np.full(len(earlier[0]), -1), *earlier)
        if self.variation.studies_results:
            genomes = genomes[: self.task.known_starts]
        self.variation.welcome(genomes)
        return genomes

    def _generation(self, ids: Ints, parents: Ints, given: Genomes) -> Batch:
        """The given individuals, then offspring, then copies if the budget has run out."""
        parts, done, penalty, is_cut = [], 0, None, False
        while done < len(ids) and not is_cut:
            if done < len(given):
                part, genomes = ids[: len(given)], given
            else:
                at_once = self.task.at_once() if self.variation.studies_results else len(ids)
                part, most = ids[done : done + at_once], max(self._affordable(), not done)
                if is_cut := most < len(part):
                    part = part[: int(most)]
                if not len(part):
                    break
                elapsed = self._generations / self._planned if self._planned else 0.0
                genomes, penalty = self.variation.breed(self._genomes, parents, part, elapsed)
            scores = self._evaluate(part, genomes, penalty)
            self._show(part, genomes, scores)
            if len(part) == len(ids):
                return self._admit(ids, genomes, scores, penalty)
            parts.append((genomes, *scores))
            done += len(part)
        rows = np.arange(len(ids)) % done
        genomes, *rest = (np.concatenate(arrays)[rows] for arrays in zip(*parts, strict=True))
        scores = Scores(*rest)
        if done < len(ids):
            self.variation.adopt(ids[done:], genomes[done:], self._archive)
            self._show(ids[done:], genomes[done:], scores.take(np.arange(done, len(ids))))
        penalty = None if penalty is None else penalty[rows]
        return self._admit(ids, genomes, scores, penalty)

    def _affordable(self) -> float:
        return self._limits.affordable(self.task.evaluations)

    @property
    def _is_watched(self) -> bool:
        watches = self.variation.studies_results or self.variation.watches_results
        return self._best is not None or watches or self.task.noisy

    def _show(self, ids: Ints, genomes: Genomes, scores: Scores) -> None:
        if self.variation.studies_results or self.variation.watches_results:
            self.variation.study(ids, genomes, scores)
        self.task.note(genomes, scores)
        if self._best:
            self._best.add(genomes, scores)
            self._report(has_result=True)

    def _note(self, archive: Ints) -> None:
        self._archive = archive
        if self._history and self._history.due(self.task.evaluations):
            self._record_history(self._history)
        self._report(has_result=True)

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
        self.task.check(scores)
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

    def _report(self, is_urgent: bool = False, has_result: bool = False) -> None:
        task = self.task
        if task.keeps_log and (is_urgent or time.monotonic() > self._standing_due):
            before, self._standing = time.monotonic(), task.standing()
            # A large front is costly to look at, and must not slow a quick model.
            self._standing_due = before + max(_STANDING_SECONDS, 30 * (time.monotonic() - before))
        counts = self._generations, task.evaluations, task.failed, len(self._archive)
        so_far = self._front if has_result else None
        if reason := self.on_progress(Progress(*counts, self._standing, is_urgent, so_far)):
            self._limits.stopped = reason

    def _record_history(self, history: History) -> None:
        if front := self._candidates():
            costs, violation, _ = front[2]
            history.record(self.task.evaluations, costs[violation == 0])

    def _candidates(self) -> tuple[Ints, Genomes, Scores] | None:
        """Those among which the front is. Outside the archive, an ID is an evaluation's number."""
        if self._best or self.task.noisy:
            best = self.task.own_front() or (self._best.individuals() if self._best else None)
            return (self.task.numbers(best[1].tags), *best) if best and len(best[0]) else None
        ids = np.sort(self._archive)
        return (ids, self._genomes[ids], self._scores.take(ids)) if len(ids) else None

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
        """The front so far; None while there is nothing to choose from."""
        if (front := self._front()) is None:
            return None
        task, history = self.task, []
        if self._history:
            self._record_history(self._history)
            history = [
                Snapshot(count, task.natural(archive), task.natural(all_time))
                for count, archive, all_time in self._history.entries()
            ]
        return replace(
            front,
            ended=self._ended or STOPPED_EARLY,
            notes=self.variation.notes() + task.notes(),
            history=history,
            true_front=task.true_front(),
        )

    def _front(self) -> Result | None:
        if (candidates := self._candidates()) is None:
            return None
        task, (ids, genomes, (costs, violation, tags)) = self.task, candidates
        best = best_rows(costs, violation)
        feasible = bool(len(best)) and not violation[best].any()
        if feasible:
            best = best[np.lexsort(task.natural(costs[best]).T[::-1])]
        has_pisa_ids = task.keeps_log and not (self._best or task.noisy)
        columns, rows = task.describe(genomes[best], tags[best])
        return Result(
            ids=ids[best].tolist(),
            objectives=task.natural(costs[best]),
            objective_names=list(task.objective_names),
            maximise=list(task.maximise),
            columns=columns,
            rows=rows,
            feasible=feasible,
            generations=self._generations,
            evaluations=task.evaluations,
            failed=task.failed,
            ended=RUNNING,
            wire_offset=task.wire_offset(),
            numbers=task.numbers(tags[best]).tolist() if has_pisa_ids else None,
        )
