"""A user's problem during one run."""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from pisa_models.options import ModelOptions
from pisa_models.problem.definition import Problem
from pisa_models.record.log import read_log
from pisa_models.record.reopening import outage
from pisa_models.record.scoring import design_table, has_failed, margins, ranked_score
from pisa_models.search.account import Account
from pisa_models.search.admission import Admission
from pisa_models.search.desk import Desk
from pisa_models.search.given import read_initial
from pisa_models.search.repeats import Repeats
from pisa_models.search.space import Space
from pisa_models.search.standing import Improvement
from pisa_models.search.starts import best_starts
from pisa_models.search.wire_values import WireValues
from pisa_protocol.config import Config
from pisa_protocol.roles import Floats, Ints
from pisa_support.errors import InputError, PisaError
from pisa_support.parameters import Values, per_objective
from pisa_support.text.phrases import counted
from pisa_variators.result import Standing
from pisa_variators.task import Genomes, Scores, Task
from pisa_variators.tracking import TOLERANCE

# So many known designs in a row, over at least so many generations, end a run.
_FRUITLESS_DESIGNS, _FRUITLESS_GENERATIONS = 2000, 20
_UNMOVED = "every design gave the same outputs; check that the model reads its variables"


class ModelTask(Task):
    """Opens no file and starts no worker until it is asked for the initial population."""

    keeps_log = True
    #: Set before the run begins if its caller evaluates.
    desk: Desk | None = None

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
        self.problem, self.space = problem, Space(problem.variables)
        self._config, self._options = config, ModelOptions(values)
        self._starts, self._given = read_initial(self._options, problem, config.alpha)
        if self._options.warm_start and (earlier := read_log(Path(self._options.warm_start))):
            self._starts += best_starts(earlier, problem, config.alpha - len(self._starts))
        self.known_starts, self.noisy = len(self._starts), problem.noisy
        self._wire = WireValues(problem, per_objective(values, ModelOptions.offset, config.dim))
        self._fruitless, self._admission = 0, Admission(problem, self.space)
        self._repeats = Repeats(problem, config, values) if problem.noisy else None
        self._counts = 0, 0
        self._improvement = Improvement(problem, TOLERANCE.get(values))
        self._cleanup = contextlib.ExitStack()

    def starting_points(self, random: Genomes) -> Genomes:
        if not (self.desk or self.problem.has_model):
            raise InputError(
                "the problem has no model; give it one, or use Optimiser to ask and tell"
            )
        values = self._options.values
        self.account = Account(self.problem, self._config, values, self._cleanup, self.desk)
        self.account.on_evaluation = self._update
        self.account.take_given(self._given)
        for row, start in enumerate(self._starts):
            for name, columns in start.items():
                random[row, self.space.columns[name]] = columns
        return random

    def _update(self, is_urgent: bool = False) -> None:
        self.evaluations, self.failed = self.account.spent, self.account.failed
        self.on_evaluation(is_urgent)

    def standing(self) -> Standing:
        account, first = self.account, self.account.first_failure
        return Standing(
            len(account.evaluations.staff.running()),
            account.paid,
            *self._improvement.look(account.memory, account.spent),
            first and f"evaluation {first.number} failed: {first.error}",
        )

    @property
    def is_catching_up(self) -> bool:
        return self.account.replay.departed and self.account.replay.behind

    def catch_up(self, genomes: Genomes) -> list[int]:
        """Put the next logged designs into the first rows, and return their tags."""
        tags = []
        for row, (logged, design, is_new) in enumerate(self.account.replay.catch_up(len(genomes))):
            genomes[row] = self.space.encode(design)
            tags.append(self.account.count(logged) if is_new else logged.tag)
        return tags

    def begin(self, genomes: Genomes, origins: list[str] | None) -> list[int]:
        """Start evaluating; a tag for each genome."""
        account, before = self.account, self.account.committed
        tags = account.begin(self.space.decode(genomes), origins)
        is_fruitful = account.committed > before or self._admission.closes_in(account.memory, tags)
        self._fruitless = 0 if is_fruitful else self._fruitless + len(tags)
        if (
            account.memory.remembers
            and account.memory.distinct >= self.space.size
            and not account.replay.behind
        ):
            self.exhausted = "every design has been evaluated"
        elif self._fruitless >= max(
            _FRUITLESS_GENERATIONS * self._config.lambda_, _FRUITLESS_DESIGNS
        ):
            self.exhausted = "the search finds no new design"
        return tags

    def admitted(self, genomes: Genomes, draw: Callable[[int], Genomes]) -> Genomes:
        return self._admission.admitted(genomes, draw)

    def repeat_some(self, genomes: Genomes, generations: int, only_at_end: bool) -> Ints:
        """Put designs that deserve another draw of a noisy model into some rows; returns those."""
        if not self._repeats or self.is_catching_up:
            return np.empty(0, np.intp)
        return self._repeats.place(genomes, self.account.committed, generations, only_at_end)

    def note(self, genomes: Genomes, scores: Scores) -> None:
        if self._repeats:
            memory, tags = self.account.memory, scores.tags
            self._repeats.note(genomes, tags, memory.firsts[tags], memory.outputs(tags))

    def own_front(self) -> tuple[Genomes, Scores] | None:
        return self._repeats.front() if self._repeats else None

    def scores(self, tags: list[int]) -> Scores:
        """Of evaluations that have ended."""
        self._update()
        rows = np.array(tags)
        return Scores(*ranked_score(self.problem, self.account.memory.outputs(rows)), rows)

    def check(self, generation: Scores) -> None:
        if self.desk:
            return  # Whoever tells failures knows of them.
        account, violation = self.account, generation.violation
        violation = violation[~account.memory.is_refused(generation.tags)]
        first = account.first_failure
        if not account.succeeded and len(violation) and np.isinf(violation).all() and first:
            raise PisaError(
                f"all {len(violation)} evaluations of the first population failed. The first, "
                f"number {first.number}, of {first.design}: {first.error}\n{first.printed}".rstrip()
                + account.how_to_try(first.design)
            )
        # Only after a generation that had new results, and none but failures.
        before, self._counts = self._counts, (account.succeeded, account.failed)
        if account.succeeded == before[0] and account.failed > before[1]:
            self._require_no_outage()

    def _outage(self) -> int:
        return outage(~has_failed(self.account.memory.outputs()))

    def _require_no_outage(self) -> None:
        if self._outage():
            self.account.finish()  # Whatever still runs has been paid for.
            if (streak := self._outage()) and (last := self.account.last_failure):
                raise PisaError(
                    f"the last {streak} evaluations all failed, which looks like an outage; "
                    f"resuming tries them again. The last: {last.error}\n{last.printed}".rstrip()
                    + self.account.how_to_try(last.design)
                )

    def at_once(self) -> int:
        return max(self.account.evaluations.staff.size(), 1)

    def earlier_results(self) -> tuple[Genomes, Scores] | None:
        rows = [(tag, self.space.encode(design)) for tag, design in self.account.earlier()]
        if not rows:
            return None
        return np.array([genome for _, genome in rows]), self.scores([tag for tag, _ in rows])

    def numbers(self, tags: Ints) -> Ints:
        return self.account.memory.numbers[tags]

    def margins(self, tags: Ints) -> Floats:
        return margins(self.problem, self.account.memory.outputs(tags))

    def origins(self, tags: Ints) -> list[str]:
        return [self.account.memory.origins[tag] for tag in tags.tolist()]

    def to_wire(self, scores: Scores, penalty: Floats | None) -> Floats:
        if self._repeats:
            # The selector is told the mean so far, so that a repeat is no further lottery ticket.
            means = self._repeats.tally.means(self.account.memory.firsts[scores.tags])
            means[np.isinf(scores.violation)] = np.nan
            scores = Scores(*ranked_score(self.problem, means), scores.tags)
        return self._wire(scores, penalty)

    def describe(self, genomes: Genomes, tags: Ints) -> tuple[list[str], list[list[Any]]]:
        memory, decoded = self.account.memory, self.space.decode(genomes)
        designs = list(map(memory.unrounded.get, tags.tolist(), decoded))
        if self._repeats:
            return self._repeats.tally.table(designs, memory.firsts[tags])
        columns, rows = design_table(self.problem, designs, memory.outputs(tags))
        return columns, list(rows)

    def notes(self) -> list[str]:
        account, outputs = self.account, self.account.memory.outputs()
        outputs = outputs[~has_failed(outputs)]
        notes = [_UNMOVED] if len(outputs) > 1 and (outputs == outputs[0]).all() else []
        if account.replay.departed and not self._options.asynchronous:
            notes.append(
                "the run could not be replayed exactly, so it went on from all logged results"
            )
        if self._given:
            notes.append(f"the run took {counted(len(self._given), 'result')} as given, at no cost")
        if account.refused:
            whose, verb = ("its", "was") if account.refused == 1 else ("their", "were")
            notes.append(
                f"{counted(account.refused, 'design')} broke a constraint on {whose} variables "
                f"alone, and {verb} not evaluated"
            )
        if account.repeated_alone:
            notes.append(
                f"{account.repeated_alone:,} evaluations repeated designs whose batch had failed; "
                "to spare them, return NaN for a bad row instead of raising"
            )
        if not self._options.asynchronous and (busy := account.evaluations.idling()) is not None:
            notes.append(
                f"the workers were busy only {busy:.0%} of the time, as each generation waited for "
                "its slowest evaluation; --async keeps them busy"
            )
        return notes + account.evaluations.staff.notes() + self._wire.notes()

    def close(self) -> None:
        self._cleanup.close()
