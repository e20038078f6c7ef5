"""Continuing a run by replaying it: the same seeds, with evaluations served from the log."""

import shlex
import shutil
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pisa_emo.launch.ending import Ending, OnProgress, ignore_progress
from pisa_emo.launch.execution import execute
from pisa_emo.plan.plan import Plan
from pisa_emo.plan.request import among
from pisa_emo.plan.sides import Own
from pisa_emo.store.folder import claimed, settle_in
from pisa_emo.store.record import plan_from_record, read_run, versions
from pisa_models.options import ModelOptions
from pisa_models.program import MODEL, model_with
from pisa_models.record.errors import ReplayMismatch
from pisa_models.record.log import LOG_NAME
from pisa_support.errors import InputError
from pisa_support.text.settings import Setting
from pisa_variators.stopping import LIMITS

_LIMIT_KEYS = [limit.name for limit in LIMITS]


@dataclass(frozen=True)
class Changes:
    """What may differ when a run goes on."""

    #: Limits, which replace all the old ones, and workers or scheduler.
    options: list[Setting] = field(default_factory=list)
    #: A moved problem file, or the object for a run that was started from Python.
    problem: object = None
    same_model: bool = False
    remote_selector: bool | None = None

    @property
    def new_limits(self) -> bool:
        return any(option.key in _LIMIT_KEYS for option in self.options)


def resumed_plan(folder: Path, changes: Changes) -> Plan:
    """The stored plan with the changes applied."""
    record = read_run(folder)
    stored = record.get("variator", {})
    if "command" in stored:
        raise InputError(f"{folder}: a foreign variator keeps no log to resume from; run it again")
    values, is_model = stored.get("parameters", {}), stored.get("program") == MODEL.name
    values |= dict.fromkeys(_LIMIT_KEYS if changes.new_limits else [])
    is_file = isinstance(changes.problem, str | Path)
    if is_model:
        values[ModelOptions.same_model.name] = changes.same_model
        if changes.problem is not None:
            values[ModelOptions.problem.name] = str(changes.problem) if is_file else None
        if among([ModelOptions.workers], changes.options):
            values[ModelOptions.scheduler.name] = None
        if changes.problem is None and not ModelOptions.problem.get(values):
            raise InputError(
                f"{folder} was started from Python; call resume(folder, problem=...), or name a "
                "file that defines the problem with --problem"
            )
    plan = plan_from_record(record, folder, changes.options)
    if is_model:
        module = model_with(None if is_file else changes.problem, plan.variator.values)
        plan = replace(plan, variator=Own(plan.variator.name, module, plan.variator.values))
    if changes.remote_selector is not None:
        plan = replace(plan, remote_selector=changes.remote_selector)
    return plan


def warm_plan(plan: Plan, folder: Path) -> Plan:
    """A new run that starts from the best designs in a folder's log."""
    outline, log = plan.variator.outline, (folder / LOG_NAME).absolute()
    if not (outline.keeps_log and log.is_file()):
        raise InputError(f"{folder} has no evaluation log to start from; use `pisa run`")
    plan = replace(plan, config=plan.config._replace(dim=outline.dim))
    return plan.with_variator_values(
        {ModelOptions.warm_start.name: str(log), ModelOptions.initial.name: None}
    )


def resume_run(
    plan: Plan, folder: Path, *, in_process: bool, on_progress: OnProgress = ignore_progress
) -> Ending:
    """Replay and go on. A finished front is kept under the number of its evaluations."""
    with claimed(folder):
        previous = read_run(folder)
        assert isinstance(plan.variator, Own)
        outline = plan.variator.outline
        if outline.keeps_log and outline.dim != plan.config.dim:
            return Ending(
                None, _with_advice(ReplayMismatch("the objectives have changed"), folder, previous)
            )
        plan.variator.build(plan.config)
        if previous["status"] == "done" and (folder / "front.csv").exists():
            shutil.copyfile(folder / "front.csv", folder / f"front-{previous['evaluations']}.csv")
        ending = execute(settle_in(plan, folder), folder, in_process, on_progress, previous)
    if isinstance(ending.error, ReplayMismatch):
        return Ending(None, _with_advice(ending.error, folder, previous))
    return ending


def _with_advice(error: ReplayMismatch, folder: Path, previous: dict[str, Any]) -> ReplayMismatch:
    then, command = previous.get("versions", {}), f"pisa resume {shlex.quote(str(folder))}"
    changed = [
        f"{name} {then.get(name)} is now {now}"
        for name, now in versions().items()
        if then.get(name) != now
    ]
    lines = [f"cannot replay the run: {error}."]
    if "another design" in str(error):
        lines.append(
            f"Since it began, {', '.join(changed)}."
            if changed
            else "The selector may ignore its seed, or the variation depend on the run's length."
        )
    if "model's code" in str(error):
        lines.append(f"If it still gives the same results: {command} --same-model")
    lines.append(f"The log is intact. To start anew from its best designs: {command} --warm-start")
    return ReplayMismatch("\n".join(lines))
