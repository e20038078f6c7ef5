"""The variator of a test problem: joins it to a variation, and keeps the individuals by ID."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

import moocore
import numpy as np

from pisa_protocol.config import Config
from pisa_protocol.roles import Batch, Floats, Ints, Variator
from pisa_support.parameters import Parameter, Values, choice, text
from pisa_support.text.stored import write_whole
from pisa_variators.operators.base import Genomes, Variation, with_room
from pisa_variators.problems.benchmark import Benchmark
from pisa_variators.result import RUNNING, STOPPED_EARLY, Progress, Result, StepSizes
from pisa_variators.stopping import LIMITS, WHOLE_BUDGET, Limits
from pisa_variators.tracking import HISTORY, TOLERANCE, AllTimeFront, Tracker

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


class OwnVariator(Variator, Protocol):
    """What a launcher can ask of any variator of ours."""

    #: What it returns, if anything, is a reason to end the run.
    on_progress: Callable[[Progress], str | None]
    variation: Variation

    def result(self) -> Result | None:
        """The front so far, also after an interrupt; None while there is none."""


def free_ids(taken: Ints, count: int) -> Ints:
    """The lowest, since the C selectors index arrays by them."""
    free = np.ones(len(taken) + count, bool)
    free[taken[taken < len(free)]] = False
    return free.nonzero()[0][:count]


def write_output(
    path: str, ids: Ints, values: Floats, rows: Iterable[list[Any]], *, are_bits: bool = False
) -> None:
    """The `outputfile` of the original variators."""
    lines = []
    for identity, objectives, row in zip(ids.tolist(), values.tolist(), rows, strict=True):
        numbers = " ".join(repr(value).removesuffix(".0") for value in objectives)
        lines.append(f"{identity} {numbers} {('' if are_bits else ' ').join(map(str, row))}\n")
    write_whole(Path(path), "".join(lines))


class Evolution:
    """One run of a test problem, a generation at a time."""

    def __init__(
        self, config: Config, values: Values, task: Benchmark, variation: Variation
    ) -> None:
        self.task, self.variation, self.notes = task, variation, list[str]()
        self.on_progress: Callable[[Progress], str | None] = lambda progress: None
        self._config, self._output = config, OUTPUT_FILE.get(values)
        self._limits, self._tracker = Limits(config, values), Tracker(config, values)
        self._planned = self._limits.planned_generations()
        self._best = AllTimeFront() if FRONT.get(values) == "all" else None
        self._generations = self._evaluations = 0
        self._step_sizes: list[StepSizes] = []
        self._ended: str | None = None
        self._archive: Ints = np.empty(0, np.intp)
        self._genomes: Genomes = np.empty(0)
        self._costs: Floats = np.empty((0, config.dim))

    def initial(self) -> Batch:
        ids, genomes = np.arange(self._config.alpha), self.variation.create(self._config.alpha)
        self.variation.welcome(genomes)
        self._genomes = genomes[:0]
        batch, self._archive = self._generation(ids, genomes, None), ids
        return batch

    def vary(self, archive: Ints, parents: Ints) -> Batch | None:
        self._archive, limits = archive, self._limits
        self.variation.learn(archive)
        counts = self._generations, self._evaluations, 0, len(archive)
        limits.stopped = self.on_progress(Progress(*counts, so_far=self._front)) or limits.stopped
        self._ended = limits.reached(self._generations, self._evaluations, self._tracker.stagnant)
        self._note(last=bool(self._ended))
        if self._ended:
            return None
        ids = free_ids(archive, self._config.lambda_)
        paid = ids[: int(min(max(limits.affordable(self._evaluations), 1), len(ids)))]
        elapsed = self._generations / self._planned if self._planned else 0.0
        return self._generation(ids, *self.variation.breed(self._genomes, parents, paid, elapsed))

    def _note(self, *, last: bool) -> None:
        is_due = self._tracker.note(self._evaluations, lambda: self._candidates()[2], last=last)
        if is_due and (sizes := self.variation.step_sizes(self._archive)) is not None:
            summary = sizes.mean(), *np.quantile(sizes, [0, 0.5, 1])
            self._step_sizes.append(StepSizes(self._evaluations, *map(float, summary)))

    def _generation(self, ids: Ints, genomes: Genomes, penalty: Floats | None) -> Batch:
        """Copies fill it up if there are fewer genomes than IDs."""
        costs, paid = self.task.evaluate(genomes), len(genomes)
        if self._best:
            self._best.add(costs, genomes, self._evaluations + 1 + np.arange(paid))
        if paid < len(ids):
            rows = np.arange(len(ids)) % paid
            genomes, costs = genomes[rows], costs[rows]
            penalty = None if penalty is None else penalty[rows]
            self.variation.adopt(ids[paid:], genomes[paid:], self._archive)
        if ids[-1] >= len(self._genomes):
            self._genomes = with_room(self._genomes, ids[-1])
            self._costs = with_room(self._costs, ids[-1])
        self._genomes[ids], self._costs[ids] = genomes, costs
        self._generations, self._evaluations = self._generations + 1, self._evaluations + paid
        self._tracker.add(costs)
        return Batch(ids, self.task.to_wire(costs, penalty))

    def close(self, archive: Ints | None = None) -> None:
        self._archive = self._archive if archive is None else archive
        if self._output and len(ids := np.sort(self._archive)):
            genomes, values = self._genomes[ids], self.task.output_values(self._costs[ids])
            rows = self.task.describe(genomes)[1]
            write_output(self._output, ids, values, rows, are_bits=genomes.dtype == bool)

    def _candidates(self) -> tuple[Ints, Genomes, Floats]:
        """Those among which the front is. Outside the archive, an ID is an evaluation's number."""
        if self._best:
            costs, genomes, numbers = self._best.arrays()
            return numbers, genomes, costs
        ids = np.sort(self._archive)
        return ids, self._genomes[ids], self._costs[ids]

    def result(self) -> Result | None:
        if (front := self._front()) is None:
            return None
        self._tracker.note(self._evaluations, lambda: self._candidates()[2], last=True)
        return replace(
            front,
            ended=self._ended or STOPPED_EARLY,
            notes=self.notes,
            history=self._tracker.snapshots(self.task.natural),
            step_sizes=self._step_sizes,
            true_front=self.task.true_front(),
        )

    def _front(self) -> Result | None:
        if not len(self._archive):
            return None
        task, (ids, genomes, costs) = self.task, self._candidates()
        best = np.flatnonzero(moocore.is_nondominated(costs))
        best = best[np.lexsort(task.natural(costs[best]).T[::-1])]
        columns, rows = task.describe(genomes[best])
        return Result(
            ids=ids[best].tolist(),
            objectives=task.natural(costs[best]),
            objective_names=list(task.objective_names),
            maximise=list(task.maximise),
            columns=columns,
            rows=rows,
            feasible=True,
            generations=self._generations,
            evaluations=self._evaluations,
            failed=0,
            ended=RUNNING,
            wire_offset=task.wire_offset(),
        )
