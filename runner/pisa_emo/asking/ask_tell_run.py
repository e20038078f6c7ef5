"""A run whose caller evaluates: a campaign and a selector in this process, over a shared log."""

import contextlib
import math
import os
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pisa_emo.launch.execution import require_own
from pisa_emo.plan.plan import Own, Plan
from pisa_emo.plan.planning import make_plan
from pisa_emo.plan.request import ModuleRequest, Request, among
from pisa_emo.store.folder import make_room, settle_in
from pisa_emo.store.record import plan_from_record, problem_file, record_of, with_problem
from pisa_emo.store.result import Result
from pisa_emo.store.saving import save_ending
from pisa_models.campaign.calls import EvaluationRequest
from pisa_models.campaign.campaign import Campaign
from pisa_models.campaign.case_queue import cannot_reach_front
from pisa_models.campaign.result_import import ResultImport
from pisa_models.campaign.rounding import NearDesigns
from pisa_models.campaign.starts import read_initial
from pisa_models.campaign.strategies import variation_for
from pisa_models.history.folder import LOG_NAME, RECORD_NAME, RunRecord
from pisa_models.history.history import History, State
from pisa_models.history.log import PENDING, WITHDRAWN, Evaluation
from pisa_models.history.setup_notes import setup_notes
from pisa_models.history.tables import best_result
from pisa_models.options import PYMOO, ModelOptions
from pisa_models.problem.definition import Problem
from pisa_models.problem.files import as_problem
from pisa_models.program import named_problem
from pisa_protocol.config import PARAMETERS
from pisa_protocol.roles import Selector
from pisa_support.errors import ChangedModel, InputError
from pisa_support.parameters import Values, resolve
from pisa_support.process.ownership import claimed
from pisa_support.process.scratch import Scratch
from pisa_support.process.shared_files import forget_names
from pisa_support.text.phrases import listed
from pisa_support.text.settings import Setting, as_settings
from pisa_variators.evolution import FRONT
from pisa_variators.stopping import WHOLE_BUDGET, Limits, Stops

# Others hold the folder only for one call.
_CLAIM_SECONDS = 600.0
_BUDGET = 100
_BY_HAND = {ModelOptions.asynchronous.name: True, WHOLE_BUDGET.name: True, FRONT.name: "all"}


class OptimiserSettings(NamedTuple):
    """What the caller gave; for a stored run, anything may be left out."""

    problem: object
    selector: str | None
    options: list[Setting]
    for_selector: list[Setting]
    for_variator: list[Setting]


class AskTellRun:
    """Nothing is written until a call has succeeded, or `store` is called."""

    def __init__(self, out: Path | None, arguments: OptimiserSettings) -> None:
        self._scratch, self._arguments = None if out else Scratch(), arguments
        self.folder = self._scratch.path if self._scratch else Path(out or "").absolute()
        self._open()

    def _open(self) -> None:
        forget_names(self.folder / RECORD_NAME)
        self.is_new, self._is_stored = not (self.folder / RECORD_NAME).exists(), False
        self.plan, self.problem = (_new if self.is_new else _stored)(self._arguments, self.folder)
        if None in self.problem.fidelities.costs:
            raise InputError("by hand, no times are measured; give each fidelity a relative_cost")
        file = ModelOptions.problem.get(self.plan.variator.values)
        # Whatever model the file names, the results are the caller's own.
        self.history = history = History(
            self.folder / LOG_NAME, self.problem, same_model=True, problem_file=file
        )
        try:
            history.require_valid_results()
        except ChangedModel as error:
            raise InputError(
                f"{error}. To go on without them, restore the problem and "
                "cancel them, or use another folder"
            ) from None
        #: What the user should know about opening it.
        self.notes = [f"the problem has changed: {history.summary()}"] * history.is_newly_edited
        if history.is_newly_edited and (names := history.headers.changed_formulas()):
            self.notes.append(
                f"the sheets so far showed other values of {listed(names)}; if the results were "
                "made with those, they no longer hold, so use another folder"
            )
        self._near = NearDesigns(history)
        self._running: tuple[Campaign, Selector, int] | None = None

    @contextlib.contextmanager
    def _claim(self) -> Iterator[None]:
        with contextlib.nullcontext() if self._scratch else claimed(self.folder, _CLAIM_SECONDS):
            if self.is_new and not self._is_stored and (self.folder / RECORD_NAME).exists():
                self._open()  # Another process has started the run meanwhile.
            self.history.refresh()
            if self._is_stored and self.history.is_superseded:
                raise InputError(
                    f"{self.folder} has been given another problem since; open it again"
                )
            try:
                yield
            except InputError:
                raise
            except BaseException:
                # The campaign may have proposed what the log never got.
                self.history.reload()
                raise
            finally:
                self.history.log.close()

    def _store(self) -> None:
        if not self._is_stored:
            aside = make_room(self.plan, self.folder, False) if self.is_new else None
            self.plan = settle_in(self.plan, self.folder, aside)
            record = replace(record_of(self.plan), status="waiting", by_hand=True)
            if not self.is_new:
                names = "folder", "selector", "variator", "config", "fingerprint"
                own = {name: getattr(record, name) for name in names}
                record = replace(RunRecord.read(self.folder), **own)
            record.write(self.folder)
            self._is_stored = True
            self.history.declare()
            if self.history.is_newly_edited:
                self._save()

    def store(self) -> None:
        """Begin the run in its folder, or apply an edited problem and a new budget to it."""
        with self._claim():
            self._store()

    def _campaign(self) -> tuple[Campaign, Selector]:
        """Built from the log, so it is thrown away whenever the log has moved on without it."""
        history, config, values = self.history, self.plan.config, self.plan.variator.values
        if self._running is None or self._running[2] != history.version:
            starts = []
            if not history.was_ever_edited:
                starts = read_initial(ModelOptions(values), self.problem, config.alpha).designs
            variation = variation_for(self.problem, config, values)
            campaign = Campaign(history, variation, config, values, starts, keeps_numbers=True)
            self._running = campaign, require_own(self.plan)[0].build(config), history.version
        return self._running[:2]

    def ask(self, count: int, fix: Mapping[str, Any]) -> list[Evaluation]:
        """New pending designs; fewer once the budget or the designs have run out."""
        fixed, asked = self.problem.space.fixed_columns(fix), list[Evaluation]()
        with self._claim():
            self._store()
            campaign, selector = self._campaign()
            while True:
                for request in campaign.ask(count - len(asked), fixed):
                    asked += self._pending_lines(request)
                if (batch := campaign.offspring()) is None:
                    break
                campaign.take_selection(*selector.select(*batch))
            self.history.append(asked)
            if fixed:
                self._running = None  # That it found nothing new there does not end the run.
            if asked and (record := RunRecord.read(self.folder)).status != "waiting":
                replace(record, status="waiting", ended=None).write(self.folder)
        return asked

    def _pending_lines(self, request: EvaluationRequest) -> Iterator[Evaluation]:
        now, named = round(time.time(), 3), self.problem.space.named(request.designs)
        for number, design, origin in zip(request.numbers, named, request.origins, strict=True):
            inputs = self.problem.model.inputs(design, request.setup) or None
            facts = None, now, request.generation, origin, inputs
            line = Evaluation(number, PENDING, 0.0, design, {}, *facts)
            yield line._replace(case=request.setup.case, fidelity=request.setup.fidelity)

    def tell(self, add_results: Callable[[ResultImport], None], correct: bool) -> ResultImport:
        """Log what `add_results` adds, or nothing if it raises."""
        checked_against = None
        if self.is_new and not self._is_stored:
            # Even claiming a folder leaves files in it.
            add_results(telling := ResultImport(self.history, self._near, correct))
            checked_against = self.history, self.history.version
        with self._claim():
            if checked_against != (self.history, self.history.version):
                add_results(telling := ResultImport(self.history, self._near, correct))
            self._store()
            history = self.history
            rows = list(map(history.row_of_call, telling.lines))
            is_as_asked = None not in rows and all(e.status != WITHDRAWN for e in telling.lines)
            if not is_as_asked or (history.states[np.array(rows, np.intp)] != State.PENDING).any():
                self._running = None
            was_finished = self._is_finished
            self.history.append(telling.lines)
            if self._is_finished != was_finished:
                self._save()
        return telling

    def pending(self) -> list[Evaluation]:
        """Asked for and not told, oldest first."""
        with self._claim():
            self._store()
            return self.pending_calls()

    def pending_calls(self) -> list[Evaluation]:
        """The same, as far as this process has read the log."""
        return self.history.calls_with(PENDING, self.history.rows(State.PENDING))

    @property
    def left(self) -> int:
        """What the budget still allows; 0 if that pays for no design."""
        history, budget = self.history, Stops(self.plan.variator.values).evaluations or 0
        left = max(math.floor(round(budget - history.spent - history.owed, 9)), 0)
        can_go_on = left >= len(self.problem.cases.names) or any(
            len(cases) <= left and history.is_inside[row] and not cannot_reach_front(history, row)
            for row, cases in history.lacking.items()
        )
        return left * can_go_on

    @property
    def _is_finished(self) -> bool:
        return not self.left and not self.history.counts[State.PENDING]

    def result(self) -> Result:
        """The best of everything told so far. This also brings the folder's tables up to date."""
        with self._claim():
            self._store()
            return replace(self._save(), _history=None, _keeps_folder=self._scratch)

    def _save(self) -> Result:
        status, ended = ("done", "evaluation budget") if self._is_finished else ("waiting",) * 2
        front = replace(
            best_result(self.history), ended=ended, notes=[*self.notes, *setup_notes(self.history)]
        )
        result = Result.of(front, self.folder, self.history)
        record = replace(RunRecord.read(self.folder), status=status, ended=None)
        save_ending(self.folder, record, result, None)
        return result


def _load(given: object) -> tuple[Problem, str | None]:
    if not isinstance(given, str | os.PathLike):
        return as_problem(given, "the problem"), None
    name = os.fspath(given)
    problem = named_problem(name, needs_model=False)
    return problem, name if name.startswith(PYMOO) else str(Path(name).absolute())


def _new(arguments: OptimiserSettings, folder: Path) -> tuple[Plan, Problem]:
    if arguments.problem is None:
        raise InputError(f"{folder} holds no run yet; name the problem to start one")
    problem, file = _load(arguments.problem)
    request = Request(
        ModuleRequest(arguments.selector or "auto", arguments.for_selector),
        ModuleRequest(
            problem, as_settings({"problem": file}, "the problem") + arguments.for_variator
        ),
        options=arguments.options,
        defaults=as_settings({"evaluations": _BUDGET, "workers": 0}, "default"),
    )
    plan = make_plan(request)
    if not plan.all_own:
        raise InputError(f"asking and telling needs one of our selectors, not {arguments.selector}")
    for key in (ModelOptions.trust_initial, ModelOptions.warm_start):
        if key.get(plan.variator.values):
            raise InputError(f"{key.name} is not for asking and telling; tell those results")
    return plan.with_variator_values(_BY_HAND), problem


def _stored(arguments: OptimiserSettings, folder: Path) -> tuple[Plan, Problem]:
    record = RunRecord.read(folder)
    if not record.by_hand:
        raise InputError(
            f"{folder} holds a run that evaluates for itself; continue it with `pisa resume`, or "
            "use another folder and tell it this one's evaluations.csv"
        )
    given = problem_file(record, folder) if arguments.problem is None else arguments.problem
    is_there = os.path.isfile(str(given)) or str(given).startswith(PYMOO)
    if arguments.problem is None and (given is None or not is_there):
        whose = f"its problem file {given} is gone" if given else "it was started from Python"
        raise InputError(f"{folder}: {whose}; name the problem again")
    problem, record.variator_values[ModelOptions.problem.name] = _load(given)
    plan = plan_from_record(record, folder, among([Stops.evaluations], arguments.options))
    plan = with_problem(plan, problem)
    _require_same(plan, arguments, folder)
    selector, variator = require_own(plan)
    selector.build(plan.config)
    Limits(plan.config, variator.values)
    return plan, problem


def _require_same(plan: Plan, arguments: OptimiserSettings, folder: Path) -> None:
    assert isinstance(plan.selector, Own) and isinstance(plan.variator, Own)
    stored: list[Values] = [{"selector": plan.algorithm.lower()}, plan.config.as_dict()]
    # A selector's file is known by its stem.
    name = arguments.selector and os.path.basename(arguments.selector).lower().removesuffix(".py")
    asked: list[Values] = [{"selector": name}]
    asked.append(resolve(PARAMETERS, among(PARAMETERS, arguments.options)))
    for side, own in (
        (plan.selector, arguments.for_selector),
        (plan.variator, arguments.for_variator),
    ):
        settings = own + among(side.module.parameters, arguments.options)
        keys = {setting.key.lower() for setting in settings} - {"initial", "warm_start"}
        stored.append(side.values)
        asked.append({k: v for k, v in side.module.resolve(settings).items() if k in keys})
    for old, new in zip(stored, asked, strict=True):
        for key, value in new.items():
            if value is not None and value != old[key]:
                raise InputError(
                    f"{folder} holds a run with {key} {old[key]}, not {value}; leave {key} out, "
                    "or use another folder"
                )
