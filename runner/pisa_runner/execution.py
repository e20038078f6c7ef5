"""Carrying out a plan, and leaving its folder in order however it ends."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from pisa_protocol.errors import InputError
from pisa_protocol.text.stored import write_record
from pisa_runner.bases import BASE, RELAYED_BASE, prepare_base
from pisa_runner.folder import claimed, describe_start, make_room, save_ending, settle_in
from pisa_runner.pairing import Ending, OnProgress, in_one_process, through_files
from pisa_runner.plan import Plan
from pisa_runner.sides import Own
from pisa_variators.errors import ReplayMismatch
from pisa_variators.result import Progress


def ignore_progress(progress: Progress) -> None:
    """For runs that nobody watches."""


def require_own(plan: Plan) -> tuple[Own, Own]:
    """Both halves, if the plan can run in one process."""
    if not (plan.all_own and isinstance(plan.selector, Own) and isinstance(plan.variator, Own)):
        raise InputError("only our own modules can run in one process; remove --in-process")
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


def execute(
    plan: Plan,
    folder: Path,
    in_process: bool,
    on_progress: OnProgress,
    previous: dict[str, Any] | None = None,
) -> Ending:
    """Run in a claimed folder. `previous` is the run.json of the run being resumed."""
    if not in_process:
        for side in (plan.selector, plan.variator):
            side.write_files(folder)
        for base in [BASE] if isinstance(plan.variator, Own) else [BASE, RELAYED_BASE]:
            prepare_base(folder, base, plan.config)
    record, started = (previous or {}) | describe_start(plan), time.monotonic()
    write_record(folder / "run.json", record)
    if in_process:
        result, error = in_one_process(*require_own(plan), plan.config, on_progress)
    elif isinstance(plan.variator, Own):
        result, error = through_files(plan, plan.variator, folder, on_progress)
    else:
        from pisa_runner.relay import relay

        result, error = relay(plan, folder, on_progress)
    before = previous or {}
    used = before.get("evaluations", 0)
    # By successes, since resuming sets the failures of an outage aside.
    succeeded = used - before.get("failed_evaluations", 0)
    behind = result is not None and result.evaluations - result.failed < succeeded
    if result and behind and not error:
        error = InputError(
            f"the run has already used {used} evaluations, but would stop earlier "
            f"({result.ended}); limits count from its start, so give a larger one"
        )
    if previous and (behind or isinstance(error, ReplayMismatch)):
        # The stored front is the later one.
        write_record(folder / "run.json", previous)
        return Ending(None, error)
    if result:
        result = replace(result, notes=[*plan.notes, *result.notes])
    record["seconds"] = round(time.monotonic() - started, 3)
    try:
        save_ending(folder, record, result, error)
    except OSError:
        # On a full disk the first error is the one to report.
        if error is None:
            raise
    return Ending(result, error)
