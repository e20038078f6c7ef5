"""Running the cells of a study that are still to do."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple

from pisa_emo.launch.execution import start_run
from pisa_emo.launch.resuming import Changes, resume_run, resumed_plan
from pisa_emo.plan.plan import Own, Plan
from pisa_emo.plan.planning import make_plan
from pisa_emo.store.code import our_code
from pisa_emo.store.folder import write_true_front
from pisa_emo.study.changes import changes
from pisa_emo.study.file import Cell, Study
from pisa_models.history.folder import LOG_NAME, RECORD_NAME, RunRecord
from pisa_models.options import ModelOptions
from pisa_models.workers.choosing import make_pool
from pisa_models.workers.pool import Failure
from pisa_support.errors import describe
from pisa_support.process.ownership import claimed
from pisa_support.retrying import remove
from pisa_support.text.phrases import listed
from pisa_support.text.stored import write_record

# A run that takes less than this for an evaluation is quicker to repeat than its log is worth.
_CHEAP_SECONDS = 0.005
#: A run was made now, or earlier, or earlier and by other code of ours.
Made = Literal["now", "earlier", "older"]


class Rerun(NamedTuple):
    """Which stored runs to make again."""

    changed: bool = False
    older: bool = False


class StudyCounts(NamedTuple):
    """How many runs were done already and now, and why the others failed."""

    earlier: int
    new: int
    failures: dict[Path, str]
    notes: list[str]


def _run_cell(job: tuple[Cell, Path, Rerun]) -> Made:
    """Start or continue one run, unless it is finished."""
    cell, folder, rerun = job
    plan = replace(make_plan(cell.request), labels=cell.labels)
    if not (folder / RECORD_NAME).exists():
        return _run(plan, folder, cell.log, resume=False)
    record, has_log = RunRecord.read(folder), (folder / LOG_NAME).exists()
    is_done, found = record.status == "done", changes(record, folder, plan)
    if cell.log and is_done and plan.variator.outline.keeps_log and not has_log:
        found.append("it kept no log")
    # An unfinished run without a log has nothing to lose.
    if found and not rerun.changed and (is_done or has_log):
        raise Failure(
            f"it was run with other settings or files ({listed(found, 3)}); pass --rerun to "
            "make it again, or use another --out"
        )
    is_older = record.our_code != our_code(plan)
    if found or (is_older and rerun.older):
        return _run(plan, folder, cell.log, resume=False)
    if not is_done:
        _run(plan, folder, cell.log, resume=isinstance(plan.variator, Own))
        if is_older and has_log:
            # Its first part stays the older code's work.
            replace(RunRecord.read(folder), our_code=record.our_code).write(folder)
        return "now"
    write_true_front(plan, folder)
    return "older" if is_older else "earlier"


def _run(plan: Plan, folder: Path, log: bool | None, *, resume: bool) -> Made:
    keeps_log = plan.variator.outline.keeps_log
    if resume:
        problem = ModelOptions.problem.get(plan.variator.values) if keeps_log else None
        resumed = resumed_plan(folder, Changes(problem=problem))
        ending = resume_run(resumed, folder, in_process=plan.all_own)
    else:
        ending = start_run(plan, folder, in_process=plan.all_own, force=True)
    if isinstance(ending.error, KeyboardInterrupt):
        raise ending.error
    if ending.error:
        raise Failure(describe(ending.error))
    # A resumed run's time says nothing of what its earlier part cost.
    if keeps_log and (log is False or (log is None and not resume and _is_cheap(folder))):
        for name in (LOG_NAME, "evaluations.csv"):
            remove(folder / name)
    return "now"


def _is_cheap(folder: Path) -> bool:
    """Only the log says why an evaluation failed, or which design a work folder is of."""
    record = RunRecord.read(folder)
    workers = max(ModelOptions.workers.get(record.variator_values), 1)
    is_quick = (record.seconds or 0) * workers < _CHEAP_SECONDS * (record.evaluations or 0)
    return is_quick and not record.failed_evaluations and not any(folder.glob("work/*"))


def run_study(
    study: Study,
    folder: Path,
    workers: int,
    scheduler: str | None,
    rerun: Rerun,
    on_done: Callable[[int, int], None],
) -> StudyCounts:
    """Run everything; a failed run costs only itself. `on_done` gets the runs ended and failed."""
    new, failures, older, cells = 0, {}, [], study.cells
    with claimed(folder), contextlib.closing(make_pool(_run_cell, workers, scheduler)) as pool:
        # In the study file's order, which the report keeps.
        runs = [cell.folder(Path()).as_posix() for cell in cells]
        record = {"runs": runs, "compare": study.options}
        write_record(folder / "study.json", record)
        for cell in cells:
            pool.submit((cell, cell.folder(folder.absolute()), rerun))
        for count in range(1, len(cells) + 1):
            done = pool.next_done()
            assert done is not None
            if done.error:
                failures[done.job[0].folder(folder)] = done.error
            new += done.value == "now"
            older += [done.job[0].labels["algorithm"]] * (done.value == "older")
            on_done(count, len(failures))
        notes = [
            f"{len(older)} of the {len(cells)} runs ({listed(sorted({*older}))}) were made by "
            "another version of pisa-emo's selectors, operators or problems, and may differ from "
            "today's; `pisa study --rerun-older` makes them again"
        ] * bool(older)
        failed = {path.relative_to(folder).as_posix(): why for path, why in failures.items()}
        write_record(folder / "study.json", record | {"failed": failed, "notes": notes})
    return StudyCounts(len(cells) - new - len(failures), new, failures, notes)
