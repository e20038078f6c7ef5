"""Running the cells of a study that are still to do."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from pisa_emo.launch.execution import start_run
from pisa_emo.launch.resuming import Changes, resume_run, resumed_plan
from pisa_emo.plan.plan import Own, Plan
from pisa_emo.plan.planning import make_plan
from pisa_emo.store.record import COPIED_INPUTS, record_of
from pisa_emo.study.file import Cell
from pisa_models.history.folder import RunRecord
from pisa_models.options import ModelOptions
from pisa_models.workers.choosing import make_pool
from pisa_models.workers.pool import Failure
from pisa_support.errors import describe
from pisa_support.process.ownership import claimed
from pisa_support.text.stored import write_record

# Paths differ between machines and after a move; the fingerprint covers what is in the files.
# The last two keys tell only how a run was last resumed.
_PLACES = {
    "folder",
    "outputfile",
    "problem",
    "instance",
    *COPIED_INPUTS,
    "same_model",
    "retry_failed",
}
# A run that was stored with these had the defaults of its time, and counts as one with today's.
_FORMER_DEFAULTS = {
    "variable_swap_probability": 0.5,
    "eta_recombination": 15,
    "recombination_probability": 0.8,
}


class StudyCounts(NamedTuple):
    """How many runs were done already and now, and why the others failed."""

    earlier: int
    new: int
    failures: dict[Path, str]


def _settings(record: RunRecord) -> list[Any]:
    sides = [side["parameters"] for side in (record.selector, record.variator)]
    return [
        record.config,
        record.relay,
        record.fingerprint,
        *(Path(side["name"]).name for side in (record.selector, record.variator)),
        *(
            {k: v for k, v in side.items() if k not in _PLACES} if isinstance(side, dict) else side
            for side in sides
        ),
    ]


def _differs(record: RunRecord, plan: Plan) -> bool:
    for side, entry in ((plan.selector, record.selector), (plan.variator, record.variator)):
        # A key that is younger than the run had its default.
        if isinstance(side, Own) and isinstance(stored := entry["parameters"], dict):
            defaults = side.module.resolve()
            values = defaults | stored
            for key, former in _FORMER_DEFAULTS.items():
                if values.get(key) == former and side.values.get(key) == defaults.get(key):
                    values[key] = defaults[key]
            entry["parameters"] = values
    return _settings(record) != _settings(record_of(plan))


def _run_cell(job: tuple[Cell, Path]) -> bool:
    """Start or continue one run; False if it was finished already."""
    cell, folder = job
    plan = replace(make_plan(cell.request), labels=cell.labels)
    record = RunRecord.read(folder) if (folder / "run.json").exists() else None
    if record and _differs(record, plan):
        raise Failure("it was run with other settings or files; delete it, or use another --out")
    if record and record.status == "done":
        return False
    if record and isinstance(plan.variator, Own):
        changes = Changes(
            problem=ModelOptions.problem.get(plan.variator.values)
            if plan.variator.outline.keeps_log
            else None
        )
        ending = resume_run(resumed_plan(folder, changes), folder, in_process=plan.all_own)
    else:
        ending = start_run(plan, folder, in_process=plan.all_own, force=True)
    if isinstance(ending.error, KeyboardInterrupt):
        raise ending.error
    if ending.error:
        raise Failure(describe(ending.error))
    return True


def run_study(
    cells: list[Cell],
    folder: Path,
    workers: int,
    scheduler: str | None,
    on_done: Callable[[int, int], None],
) -> StudyCounts:
    """Run everything; a failed run costs only itself. `on_done` gets the runs ended and failed."""
    earlier, new, failures = 0, 0, {}
    with claimed(folder), contextlib.closing(make_pool(_run_cell, workers, scheduler)) as pool:
        runs = [str(cell.folder(Path())) for cell in cells]
        # In the study file's order, which the report keeps.
        write_record(folder / "study.json", {"runs": runs})
        for cell in cells:
            pool.submit((cell, cell.folder(folder.absolute())))
        for count in range(1, len(cells) + 1):
            done = pool.next_done()
            assert done is not None
            if done.error:
                failures[done.job[0].folder(folder)] = done.error
            earlier, new = earlier + (done.value is False), new + (done.value is True)
            on_done(count, len(failures))
        failed = {str(path.relative_to(folder)): reason for path, reason in failures.items()}
        write_record(folder / "study.json", {"runs": runs, "failed": failed})
    return StudyCounts(earlier, new, failures)
