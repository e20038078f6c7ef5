"""Carrying out a plan, and leaving its folder in order however it ends."""

import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, cast

from pisa_emo.launch.ending import EXPECTED_ERRORS, Ending, OnProgress, ignore_progress
from pisa_emo.plan.plan import Own, Plan
from pisa_emo.store.folder import BASE, RELAYED_BASE, make_room, prepare_base, settle_in
from pisa_emo.store.record import record_of
from pisa_emo.store.result import Result
from pisa_emo.store.saving import save_ending
from pisa_models.history.folder import RunRecord
from pisa_protocol.config import Config
from pisa_protocol.roles import pair
from pisa_support.errors import ChangedModel, InputError, PisaError
from pisa_support.process.ownership import claimed, owner_check
from pisa_support.process.scratch import Scratch
from pisa_variators.evolution import OwnVariator
from pisa_variators.result import STOPPED_EARLY

if TYPE_CHECKING:
    from pisa_models.campaign.variator import ModelVariator


def require_own(plan: Plan) -> tuple[Own, Own]:
    """Both halves, if the plan can run in one process."""
    if not (plan.all_own and isinstance(plan.selector, Own) and isinstance(plan.variator, Own)):
        raise InputError(
            "only our own modules can run in one process, "
            "or a selector named as FILE.py; remove --in-process"
        )
    return plan.selector, plan.variator


def start_run(
    plan: Plan,
    folder: Path,
    *,
    in_process: bool,
    force: bool,
    on_progress: OnProgress = ignore_progress,
) -> Ending:
    """A new run in a folder."""
    with claimed(folder):
        plan = settle_in(plan, folder, make_room(plan, folder, force))
        return execute(plan, folder, in_process, on_progress)


def run_unstored(
    plan: Plan, in_process: bool | None = None, *, on_progress: OnProgress = ignore_progress
) -> Ending:
    """A run that leaves no folder, once its result has gone."""
    if plan.all_own if in_process is None else in_process:
        return _pair(plan, Path(), True, on_progress)
    scratch = Scratch()
    result, error = start_run(
        plan, scratch.path, in_process=False, force=False, on_progress=on_progress
    )
    return Ending(result and replace(result, _keeps_folder=scratch), error)


def _in_one_process(
    selector: Own, variator: Own, config: Config, on_progress: OnProgress
) -> Ending:
    """Pair the two objects directly."""
    built: OwnVariator = variator.build(config)
    built.on_progress, failure = on_progress, None
    try:
        pair(selector.build(config), built)
    except EXPECTED_ERRORS as error:
        failure = error
    if (front := built.result()) is None:
        return Ending(None, failure)
    if not variator.outline.keeps_log:
        return Ending(Result.of(front, None), failure)
    model = cast("ModelVariator", built)
    result = Result.of(front, model.history.log.path.parent, model.history)
    return Ending(replace(result, _keeps_folder=model.scratch), failure)


def _pair(plan: Plan, folder: Path, in_process: bool, on_progress: OnProgress) -> Ending:
    if in_process:
        result, error = _in_one_process(*require_own(plan), plan.config, on_progress)
    elif isinstance(plan.variator, Own):
        from pisa_emo.launch.pairing import through_files

        result, error = through_files(plan, plan.variator, folder, on_progress)
    else:
        from pisa_emo.launch.relay import relay

        result, error = relay(plan, folder, on_progress)
    return Ending(result and replace(result, notes=[*plan.notes, *result.notes]), error)


def _is_behind(result: Result, used: int) -> bool:
    """Whether a resumed run has ended before it had retraced all of the earlier one."""
    if result.evaluations >= used:
        return False
    # Its log may count for less by now, as when an outage's failures or a case have gone.
    history = result.evaluation_history
    return history is None or result.evaluations < history.spent


def execute(
    plan: Plan,
    folder: Path,
    in_process: bool,
    on_progress: OnProgress,
    previous: RunRecord | None = None,
) -> Ending:
    """Run in a claimed folder. `previous` is the run.json of the run being resumed."""
    if not in_process:
        for side in (plan.selector, plan.variator):
            side.write_files(folder)
        for base in [BASE] if isinstance(plan.variator, Own) else [BASE, RELAYED_BASE]:
            prepare_base(folder, base, plan.config)
    record, started = record_of(plan), time.monotonic()
    if previous:
        # Until this part ends, the tables in the folder are still the last one's.
        record = replace(record, objectives=previous.objectives, values=previous.values)
    record.write(folder)
    require_owner = owner_check(folder)
    result, error = _pair(plan, folder, in_process, on_progress)
    result = result and replace(result, folder=folder.absolute())
    require_owner()
    used = (previous and previous.evaluations) or 0
    behind = result is not None and _is_behind(result, used)
    if not error and (result is None or result.ended == STOPPED_EARLY):
        error = PisaError(f"someone else stopped the run, by writing to {folder / BASE}sta")
    if result and behind and not error:
        error = InputError(
            f"the run has already used {used} evaluations, but would stop earlier "
            f"({result.ended}); limits count from its start, so give a larger one"
        )
    if previous and (behind or isinstance(error, ChangedModel)):
        # The stored front is the later one.
        previous.write(folder)
        return Ending(None, error)
    record = replace(record, status="done", seconds=round(time.monotonic() - started, 3))
    try:
        save_ending(folder, record, result, error)
    except OSError:
        # On a full disk the first error is the one to report.
        if error is None:
            raise
    return Ending(result, error)
