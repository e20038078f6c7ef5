"""A user's problem as a PISA variator: drives a campaign with workers."""

import contextlib
import math
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from pisa_models.campaign.calls import EvaluationRequest, ModelCall
from pisa_models.campaign.campaign import Campaign, limits_for
from pisa_models.campaign.dispatcher import Ambiguity, Dispatcher
from pisa_models.campaign.failures import FailureWatch
from pisa_models.campaign.population import UNLOGGED
from pisa_models.campaign.starts import Known, log_given, log_warm_start, read_initial
from pisa_models.campaign.worker_pool import WorkerPool
from pisa_models.designs import Design
from pisa_models.history.folder import LOG_NAME
from pisa_models.history.history import History, State
from pisa_models.history.log import Evaluation, EvaluationBatch
from pisa_models.history.setup_notes import setup_notes
from pisa_models.history.status import FrontProgress, remove_in_flight, write_in_flight
from pisa_models.history.tables import best_result, front_order, result_of
from pisa_models.options import ModelOptions, obstacle
from pisa_models.problem.definition import Problem
from pisa_models.problem.setups import Setup
from pisa_protocol.config import Config
from pisa_protocol.program import SEED
from pisa_protocol.roles import Batch, Floats, Ints
from pisa_support.errors import InputError, PisaError
from pisa_support.parameters import Values
from pisa_support.paths import relative_path
from pisa_support.process.commands import pasteable
from pisa_support.process.scratch import Scratch
from pisa_support.text.phrases import counted
from pisa_support.text.writing import as_cell
from pisa_variators.evolution import FRONT, OUTPUT_FILE, write_output
from pisa_variators.operators.base import Variation
from pisa_variators.operators.variations import VARIATION
from pisa_variators.outline import SURROGATE
from pisa_variators.result import STOPPED_EARLY, Progress, Result, RunStatus, best_rows
from pisa_variators.tracking import TOLERANCE

_STATUS_SECONDS, _PUBLISH_SECONDS = 0.1, 1.0


class ModelVariator:
    """Opens no log and starts no worker until it is asked for the initial population."""

    def __init__(
        self, problem: Problem, variation: Variation, config: Config, values: Values
    ) -> None:
        if config.dim != (dim := len(problem.goals.maximise)):
            raise InputError(
                f"dim is {config.dim}, but the problem has {dim} objectives; make them equal"
            )
        limits_for(problem, config, values)
        self.problem, self.variation = problem, variation
        self.on_progress: Callable[[Progress], str | None] = lambda progress: None
        self._config, self._values, self._options = config, values, ModelOptions(values)
        #: Holds the log and the evaluations' folders of a run that names none.
        self.scratch: Scratch | None = None
        # A resumed run's table may no longer fit an edited problem, which needs none of it.
        is_resumed = self._options.folder and Path(self._options.folder, LOG_NAME).exists()
        self.known = None if is_resumed else read_initial(self._options, problem, config.alpha)
        self.campaign: Campaign | None = None
        self._notes, self._cleanup = list[str](), contextlib.ExitStack()
        self._status: RunStatus | None = None
        self._status_due = self._publish_due = 0.0
        self._paid = 0

    # The loop

    def initial(self) -> Batch:
        self._open()
        batch = self._next_generation()
        assert batch is not None
        return batch

    def vary(self, archive: Ints, parents: Ints) -> Batch | None:
        assert self.campaign
        self.campaign.take_selection(archive, parents)
        self.campaign.tracker.note(self.campaign.evaluations, self._feasible_costs)
        self._report(has_result=True)
        return self._next_generation()

    def tend(self) -> None:
        """Keep the workers busy during the selector's turn."""
        if self._options.asynchronous:
            self._work(0.0)

    def _work(self, seconds: float) -> None:
        """Until a generation is ready, or nothing ends within so many seconds."""
        campaign, workers = self.campaign, self._dispatcher
        assert campaign
        while True:
            workers.submit(campaign.ask(workers.free))
            if not (results := self._next_done(0.0 if campaign.is_ready else seconds)):
                return
            campaign.tell(results)
            self._note(results)

    def _next_generation(self) -> Batch | None:
        assert self.campaign
        self._work(math.inf)
        batch = self.campaign.offspring()
        if outage := self._failures.outage(is_last=batch is None):
            raise self._stopped_by(*outage)
        return batch

    def _next_done(self, seconds: float) -> list[Evaluation] | EvaluationBatch | None:
        try:
            return self._dispatcher.next_done(seconds)
        except Ambiguity as doubt:
            raise InputError(f"{doubt}.{self._how_to_try(doubt.design, doubt.setup)}") from None

    def _evaluate(self, requests: list[EvaluationRequest]) -> None:
        """Log these, which no campaign has asked for, and everything else that is in flight."""
        self._dispatcher.submit(requests)
        while results := self._next_done(math.inf):
            self.history.append(results)
            self._note(results)

    # Beginning

    def _open(self) -> None:
        problem, options, alpha = self.problem, self._options, self._config.alpha
        if problem.model.evaluator is None:
            raise InputError(
                "the problem has no model; give it one, or use Optimiser to ask and tell"
            )
        self.scratch = None if options.folder else Scratch()
        self._folder = self.scratch.path if self.scratch else Path(str(options.folder)).absolute()
        self.history = history = History(
            self._folder / LOG_NAME,
            problem,
            same_model=options.same_model,
            problem_file=options.problem,
        )
        history.require_valid_results()
        self._cleanup.callback(history.log.close)
        if history.is_newly_edited and len(history):
            self._notes.append(f"the problem has changed: {history.summary()}")
        history.declare()
        self._start_workers()
        known = Known([], [])
        if not (history.was_ever_edited and history.spent):
            known = self.known or read_initial(options, problem, alpha)
            if options.warm_start:
                room = alpha - len(known.designs)
                again, account = log_warm_start(
                    history, Path(options.warm_start), options.same_model, room
                )
                known = known._replace(designs=known.designs + again)
                # Later, what was vouched for with `same_model` would count as set aside.
                self._notes += [f"of the earlier run: {account}"] * (not history.spent)
            log_given(history, known.results)
        self._messages = tuple(self._notes)
        if known.results:
            count = counted(len(known.results), "result")
            self._notes.append(f"the run took {count} as given, at no cost")
        self._failures = FailureWatch(history, self._evaluate)
        self._failures.retry(everything=options.retry_failed)
        self._progress = FrontProgress(history, TOLERANCE.get(self._values))
        campaign = Campaign(history, self.variation, self._config, self._values, known.designs)
        # Without one success there would be no front at all.
        self._dispatcher.spare = lambda: campaign.left if history.counts[State.OK] else math.inf
        self._dispatcher.charge, self.campaign = history.charge, campaign

    def _start_workers(self) -> None:
        problem, options, folder = self.problem, self._options, self._folder
        self._cleanup.callback(remove_in_flight, folder)
        seed = SEED.get(self._values)
        call = ModelCall(
            problem.model, problem.goals_at, [*problem.variables], folder / "work", seed
        )
        pool = WorkerPool(call, options.workers, options.scheduler)
        self._cleanup.callback(pool.close)
        pool.on_wait = lambda: self._report(is_urgent=True)
        self._dispatcher = Dispatcher(problem, call, pool, self._config.lambda_)
        self._dispatcher.may_delay_logging = self.scratch is not None

    # Failures

    def _stopped_by(self, what: str, shown: Evaluation) -> PisaError:
        return PisaError(
            f"{what}. Resuming tries a few again, and then goes on. Number "
            f"{shown.name}, of {shown.design}: {shown.error}\n{shown.printed}".rstrip()
            + self._how_to_try(shown.design, shown.setup)
        )

    def _how_to_try(self, design: Design, setup: Setup) -> str:
        """A line with the command that shows one evaluation in full, if the problem is a file."""
        if not self._options.problem:
            return ""
        named = design | self.problem.names_of(setup)
        values = [f"{n}={as_cell(value)}" for n, value in named.items() if value is not None]
        words = pasteable(relative_path(self._options.problem), *values)
        return f"\nTo see that evaluation in full: pisa try {words}"

    # Progress

    def _note(self, results: list[Evaluation] | EvaluationBatch) -> None:
        is_first_failure = False
        if isinstance(results, EvaluationBatch):
            self._paid += len(results.numbers)
        else:
            self._paid += len(results)
            is_first_failure = self._failures.note(results)
        is_pause = self._options.asynchronous or not self.history.counts[State.PENDING]
        self._report(is_first_failure, is_pause and FRONT.get(self._values) == "all")

    def _report(self, is_urgent: bool = False, has_result: bool = False) -> None:
        if not (campaign := self.campaign):
            return
        if is_urgent or time.monotonic() > self._status_due or not self._status:
            self._update_status(is_urgent)
        elif not has_result:
            return
        failed, archive = self.history.counts[State.FAILED], len(campaign.population.archive)
        counts = campaign.generations, campaign.evaluations, failed, archive
        so_far = self._front if has_result else None
        if reason := self.on_progress(Progress(*counts, self._status, is_urgent, so_far)):
            campaign.limits.stopped = reason

    def _update_status(self, is_urgent: bool) -> None:
        before, first = time.monotonic(), self._failures.first
        running = self._dispatcher.pool.running()
        if not self.scratch and (is_urgent or before > self._publish_due):
            self.history.log.publish()
            write_in_flight(self._folder, running)
            self._publish_due = before + _PUBLISH_SECONDS
        failure = (f"evaluation {first.name} failed: {first.error}",) if first else ()
        messages = self._messages + failure
        self._status = RunStatus(len(running), self._paid, *self._progress.look(), messages)
        # A large front is costly to look at, and must not slow a quick model.
        self._status_due = before + max(_STATUS_SECONDS, 30 * (time.monotonic() - before))

    # The result

    @property
    def _reports_archive(self) -> bool:
        """Else the front is that of everything evaluated."""
        is_all = FRONT.get(self._values) == "all" or self.problem.noisy
        return not (is_all and len(self.history.rows(State.OK, eligible=True)))

    def _designs(self, slots: Ints) -> list[Design]:
        assert self.campaign
        population, space = self.campaign.population, self.problem.space
        rows = population.rows[slots]
        logged = (found.design for found in self.history.evaluations(rows[rows != UNLOGGED]))
        decoded = iter(space.named(space.decode(population.genomes[slots[rows == UNLOGGED]])))
        return [next(decoded if row == UNLOGGED else logged) for row in rows.tolist()]

    def _result_of(self, slots: Ints) -> Result:
        assert self.campaign
        population = self.campaign.population
        numbers = np.append(self.history.numbers, 0)[population.rows[slots]]
        return result_of(self.history, numbers, self._designs(slots), population.values(slots))

    def _feasible_costs(self) -> Floats:
        assert self.campaign
        population = self.campaign.population
        if self._reports_archive:
            values = population.values(population.archive)
        else:
            rows, means = self.history.front()
            values = means.of(rows) if means else self.history.values[rows]
        costs, violation = self.problem.goals.score(values)
        return np.asarray(costs[violation == 0])

    def _front(self) -> Result | None:
        if not (campaign := self.campaign):
            return None
        population = campaign.population
        if not self._reports_archive:
            front = best_result(self.history)
        elif len(population.archive):
            # Of equal ones the oldest counts, whatever order the selector lists them in.
            slots = population.archive[population.rows[population.archive].argsort()]
            slots = slots[best_rows(*self.problem.goals.search_score(population.values(slots)))]
            slots = slots[front_order(self.problem, population.values(slots))]
            front = self._result_of(slots)
            front = replace(front, numbers=front.ids)
        else:
            return None
        return replace(front, generations=campaign.generations, evaluations=campaign.evaluations)

    def result(self) -> Result | None:
        if (front := self._front()) is None:
            return None
        assert self.campaign
        tracker = self.campaign.tracker
        if self.campaign.generations:
            tracker.note(front.evaluations, self._feasible_costs, last=True)
        return replace(
            front,
            ended=self.campaign.ended or STOPPED_EARLY,
            notes=[*self._own_notes(), *self.campaign.notes(), *self._dispatcher.notes()],
            history=tracker.snapshots(self.problem.goals.natural),
        )

    def _own_notes(self) -> list[str]:
        history = self.history
        notes = [*self._notes, *setup_notes(history)]
        if VARIATION.get(self._values) == SURROGATE and (
            hindrance := obstacle(self.variation, self._config.dim)
        ):
            notes.append(f"{hindrance}, so plain variation was used")
        values = history.values[history.states == State.OK]
        if len(values) > 1 and (values == values[0]).all():
            notes.append(
                "every design gave the same outputs; check that the model reads its variables"
            )
        if again := int((history.calls > max(len(self.problem.cases.names), 1)).sum()):
            notes.append(
                f"{again:,} evaluations repeated designs whose batch had failed; to spare them, "
                "return NaN for a bad row instead of raising"
            )
        if not self._options.asynchronous and (busy := self._dispatcher.idling()) is not None:
            notes.append(
                f"the workers were busy only {busy:.0%} of the time, as each generation waited for "
                "its slowest evaluation; --async keeps them busy"
            )
        return notes

    def close(self, archive: Ints | None = None) -> None:
        self._cleanup.close()
        if not self.campaign:
            return
        population = self.campaign.population
        if archive is not None:
            population.take_selection(archive, archive[:0])
        if (path := OUTPUT_FILE.get(self._values)) and len(population.archive):
            order = population.archive_ids.argsort()
            self._write_output(path, population.archive_ids[order], population.archive[order])

    def _write_output(self, path: str, ids: Ints, slots: Ints) -> None:
        last = self._result_of(slots)
        write_output(path, ids, last.objectives, last.rows)
