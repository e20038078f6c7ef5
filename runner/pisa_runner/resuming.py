"""Continuing a run by replaying it: the same seeds, with evaluations served from the log."""

import shlex
import shutil
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pisa_protocol.errors import InputError
from pisa_protocol.text.settings import Setting
from pisa_protocol.text.stored import read_record
from pisa_runner.execution import execute, ignore_progress
from pisa_runner.folder import claimed, settle_in, versions
from pisa_runner.pairing import Ending, OnProgress
from pisa_runner.plan import Plan, plan_from_record
from pisa_runner.request import as_settings
from pisa_runner.sides import Own
from pisa_variators.catalog import MODEL
from pisa_variators.errors import ReplayMismatch
from pisa_variators.model.log import LOG_NAME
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


def read_run(folder: Path) -> dict[str, Any]:
    """A folder's run.json."""
    if not (folder / "run.json").is_file():
        raise InputError(
            f"{folder} holds no run.json; name a run's folder, or start with `pisa run`"
        )
    return read_record(folder / "run.json")


def resumed_plan(folder: Path, changes: Changes) -> Plan:
    """The stored plan with the changes applied."""
    record = read_run(folder)
    stored = record.get("variator", {})
    if "command" in stored:
        raise InputError(f"{folder}: a foreign variator keeps no log to resume from; run it again")
    is_file = isinstance(changes.problem, str | Path)
    if stored.get("program") == MODEL.name and changes.problem is not None:
        stored["parameters"]["problem"] = str(changes.problem) if is_file else None
    plan = plan_from_record(record, folder)
    assert isinstance(plan.variator, Own)
    module, values = plan.variator.module, plan.variator.values
    values = values | dict.fromkeys(_LIMIT_KEYS if changes.new_limits else [])
    if module is MODEL:
        values |= {"same_model": changes.same_model}
        if any(option.key == "workers" for option in changes.options):
            values["scheduler"] = None
    options = [option for option in changes.options if option.key in values]
    variator = replace(
        plan.variator, values=module.resolve(as_settings(values, "run.json") + options)
    )
    if module is MODEL:
        from pisa_variators.model.problem_file import as_problem, load_problem

        if values["problem"]:
            variator = replace(variator, problem=load_problem(Path(values["problem"])))
        elif changes.problem is not None:
            variator = replace(variator, problem=as_problem(changes.problem, "the problem"))
        else:
            raise InputError(
                f"{folder} was started from Python; call resume(folder, problem=...), or name a "
                "file that defines the problem with --problem"
            )
    remote = plan.remote_selector if changes.remote_selector is None else changes.remote_selector
    return replace(plan, variator=variator, remote_selector=remote)


def warm_plan(plan: Plan, folder: Path) -> Plan:
    """A new run that starts from the best designs in a folder's log."""
    variator = plan.variator
    if not (isinstance(variator, Own) and variator.problem and (folder / LOG_NAME).is_file()):
        raise InputError(f"{folder} has no evaluation log to start from; use `pisa run`")
    values = variator.values | {"warm_start": str((folder / LOG_NAME).absolute()), "initial": None}
    config = plan.config._replace(dim=len(variator.problem.maximise))
    return replace(plan, config=config, variator=replace(variator, values=values))


def resume_run(
    plan: Plan, folder: Path, *, in_process: bool, on_progress: OnProgress = ignore_progress
) -> Ending:
    """Replay and go on. A finished front is kept under the number of its evaluations."""
    with claimed(folder):
        previous = read_run(folder)
        assert isinstance(plan.variator, Own)
        problem = plan.variator.problem
        if problem and len(problem.maximise) != plan.config.dim:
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
