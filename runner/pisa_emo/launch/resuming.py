"""Continuing a run from its folder."""

import os
import shutil
from dataclasses import dataclass, field, replace
from pathlib import Path

from pisa_emo.launch.ending import Ending, OnProgress, ignore_progress
from pisa_emo.launch.execution import execute
from pisa_emo.plan.auto import with_workers
from pisa_emo.plan.plan import Own, Plan
from pisa_emo.plan.request import among
from pisa_emo.store.folder import settle_in
from pisa_emo.store.record import plan_from_record, problem_file, with_problem
from pisa_models.history.folder import LOG_NAME, RunRecord
from pisa_models.options import ModelOptions
from pisa_models.program import MODEL, named_problem
from pisa_support.errors import ChangedModel, InputError
from pisa_support.process.commands import pasteable
from pisa_support.process.ownership import claimed
from pisa_support.text.settings import Setting
from pisa_variators.stopping import LIMITS, Stops

_LIMIT_KEYS = [limit.name for limit in LIMITS]


@dataclass(frozen=True)
class Changes:
    """What may differ when a run goes on."""

    #: Limits, which replace all the old ones, and how to evaluate.
    options: list[Setting] = field(default_factory=list)
    #: A moved problem file, or the object for a run that was started from Python.
    problem: object = None
    same_model: bool = False
    retry_failed: bool = False
    remote_selector: bool | None = None

    @property
    def new_limits(self) -> bool:
        return any(option.key in _LIMIT_KEYS for option in self.options)


def resumed_plan(folder: Path, changes: Changes) -> Plan:
    """The stored plan with the changes applied."""
    record = RunRecord.read(folder)
    if record.by_hand:
        raise InputError(
            f"{folder} is run by asking and telling; go on with `pisa ask` or Optimiser"
        )
    if record.has_foreign_variator:
        raise InputError(f"{folder}: a foreign variator keeps no log to resume from; run it again")
    values, is_model = record.variator_values, record.variator.get("program") == MODEL.name
    values |= dict.fromkeys(_LIMIT_KEYS if changes.new_limits else [])
    problem = problem_file(record, folder) if changes.problem is None else changes.problem
    is_file = isinstance(problem, str | Path)
    if is_model:
        values[ModelOptions.same_model.name] = changes.same_model
        values[ModelOptions.retry_failed.name] = changes.retry_failed
        values[ModelOptions.problem.name] = str(problem) if is_file else None
        values[ModelOptions.folder.name] = str(folder.absolute())
        if among([ModelOptions.workers], changes.options):
            values[ModelOptions.scheduler.name] = None
        if problem is None:
            raise InputError(
                f"{folder} was started from Python; call resume(folder, problem=...), or name a "
                "file that defines the problem with --problem"
            )
    plan = plan_from_record(record, folder, changes.options)
    if is_model:
        plan = with_problem(plan, None if is_file else problem)
    if plan.choice and among([ModelOptions.asynchronous], changes.options):
        # From now on it is the user's setting.
        kept = {k: v for k, v in plan.choice.values.items() if k != ModelOptions.asynchronous.name}
        plan = replace(plan, choice=plan.choice._replace(values=kept))
    elif plan.choice:
        plan = plan.with_variator_values(with_workers(plan.choice, plan.variator.values))
    if changes.remote_selector is not None:
        plan = replace(plan, remote_selector=changes.remote_selector)
    return plan


def is_complete(folder: Path) -> bool:
    """Whether a run has reached a limit that still holds, with its problem and model unchanged."""
    # A test problem's run never imports these.
    from pisa_models.history.log import Log
    from pisa_models.history.problem_files import file_entry
    from pisa_models.history.validity import Headers

    record = RunRecord.read(folder)
    if record.status != "done" or record.ended in ("time limit", "stopped", "callback"):
        return False
    file = problem_file(record, folder) if (folder / LOG_NAME).exists() else None
    logged = Log(folder / LOG_NAME).contents().headers if file and os.path.isfile(file) else []
    if not (file and logged):
        return True
    return Headers(
        logged, named_problem(file, needs_model=not record.by_hand), False, file_entry(file, folder)
    ).is_declared


def warm_plan(plan: Plan, folder: Path) -> Plan:
    """A new run that starts from the best designs in a folder's log."""
    outline, log = plan.variator.outline, (folder / LOG_NAME).absolute()
    if not (outline.keeps_log and log.is_file()):
        raise InputError(f"{folder} has no evaluation log to start from; use `pisa run`")
    if plan.choice and (budget := Stops.evaluations.get(plan.variator.values)):
        plan = replace(plan, config=plan.config._replace(alpha=min(plan.config.alpha, budget)))
    return plan.with_variator_values(
        {
            ModelOptions.warm_start.name: str(log),
            ModelOptions.folder.name: None,
            ModelOptions.initial.name: None,
            ModelOptions.trust_initial.name: False,
        }
    )


def resume_run(
    plan: Plan, folder: Path, *, in_process: bool, on_progress: OnProgress = ignore_progress
) -> Ending:
    """Go on from the log. A finished front is kept under the number of its evaluations."""
    with claimed(folder):
        previous = RunRecord.read(folder)
        assert isinstance(plan.variator, Own)
        plan.variator.build(plan.config)
        kept = folder / f"front-{previous.evaluations}.csv"
        was_kept = kept.exists()
        if previous.status == "done" and (folder / "front.csv").exists():
            shutil.copyfile(folder / "front.csv", kept)
        ending = execute(settle_in(plan, folder), folder, in_process, on_progress, previous)
        is_refused = ending.result is None and RunRecord.read(folder) == previous
        if is_refused and not was_kept:
            kept.unlink(missing_ok=True)
    if isinstance(ending.error, ChangedModel):
        return Ending(None, _with_advice(ending.error, folder))
    return ending


def _with_advice(error: ChangedModel, folder: Path) -> ChangedModel:
    command = f"pisa resume {pasteable(folder)}"
    lines = [f"cannot continue the run: {error}."]
    if error.only_code:
        lines.append(f"If it still gives the same results: {command} --same-model")
    lines.append(f"The log is intact. To start anew from its best designs: {command} --warm-start")
    return ChangedModel("\n".join(lines), error.only_code)
