"""A run's front, read back from its folder."""

import csv
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pisa_support.errors import InputError
from pisa_variators.result import Result, Snapshot

if TYPE_CHECKING:
    from pisa_models.record.logbook import Logbook


def best_fields(book: "Logbook") -> dict[str, Any]:
    """The fields of a result that hold the best of everything evaluated."""
    best = book.best
    return {
        "ids": [book.log.places[row].number or 0 for row in best.rows.tolist()],
        "objectives": best.objectives,
        "columns": best.columns,
        "rows": best.cells,
        "feasible": best.feasible,
        "numbers": None,
    }


def logged_front(book: "Logbook", record: dict[str, Any]) -> Result:
    """From the log, which may be ahead of run.json."""
    return Result(
        **best_fields(book),
        objective_names=list(book.problem.maximise),
        maximise=list(book.problem.maximise.values()),
        generations=record.get("generations", 0),
        evaluations=book.spent,
        failed=len(book.errors),
        ended=(record.get("ended") if record["status"] == "done" else None) or record["status"],
    )


def written_front(folder: Path, record: dict[str, Any]) -> Result:
    """From the files of a run that keeps no log."""
    from pisa_assessment.run_folders import read_run

    if "objectives" not in record or not (folder / "front.csv").exists():
        raise InputError(f"{folder} has no front yet; its run is {record.get('status')}")
    run = read_run(folder, record, False, {})
    with (folder / "front.csv").open(newline="", encoding="utf-8-sig") as file:
        header, *rows = csv.reader(file)
    first = 1 + len(run.names)
    try:
        ids = [int(row[0]) for row in rows]
        cells = [[int(c) if c.isdecimal() else float(c) for c in row[first:]] for row in rows]
    except (ValueError, IndexError):
        raise InputError(f"{folder / 'front.csv'} was changed; restore it, or resume") from None
    return Result(
        ids=ids,
        objectives=run.points,
        objective_names=list(run.names),
        maximise=list(run.maximise),
        columns=header[first:],
        rows=cells,
        feasible=record["feasible"],
        generations=record["generations"],
        evaluations=record["evaluations"],
        failed=record["failed_evaluations"],
        ended=record["ended"],
        history=[
            Snapshot(count, archive, np.empty(0) if every is None else every)
            for count, archive, every in run.history
        ],
        true_front=run.true_front,
        wire_offset=record.get("wire_offset"),
    )
