"""From the paths that a user names to the data of a page."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pisa_assessment.folders import run_files
from pisa_assessment.loading import find_run_folders
from pisa_assessment.points import Wishes
from pisa_assessment.run_folders import read_run as read_front
from pisa_assessment.view.designs import Designs, Detail, read_designs
from pisa_assessment.view.payload import payload
from pisa_emo.store.record import read_run
from pisa_models.designs import as_cell
from pisa_models.record.log import LOG_NAME
from pisa_models.record.logbook import Logbook
from pisa_protocol.roles import Ints
from pisa_support.errors import InputError
from pisa_support.process.shared_files import forget_names


def view_data(paths: Sequence[Path], wishes: Wishes, maximise: Sequence[str]) -> dict[str, Any]:
    """Runs, studies, tables and folders of tables, side by side."""
    found, notes = list[Designs](), list[str]()
    for path in paths:
        forget_names(path)
        if not path.exists():
            raise InputError(f"{path} does not exist; name a run, a study or a table")
        if path.is_file():
            found += read_designs(path, wishes, maximise)
        elif (folders := find_run_folders(path, notes)) is not None:
            found += [run for folder in folders for run in _of_run(folder, notes)]
        else:
            files, skipped = run_files(path)
            notes += skipped
            found += [run for file in files for run in read_designs(file.path, wishes, maximise)]
    if not found:
        raise InputError("; ".join(["there is nothing to show", *notes[:3]]))
    if len({run.label for run in found}) < len(found) == len(paths):
        # Runs that are named one by one are to be told apart.
        found = [replace(run, label=str(run.path)) for run in found]
    found[0] = replace(found[0], notes=[*found[0].notes, *notes[:10]])
    return payload(", ".join(map(str, paths)), found)


def stamp(paths: Sequence[Path]) -> list[tuple[int, int]]:
    """Changes when `view_data` would."""
    files = [path for path in paths if not path.is_dir()]
    for path in paths:
        for folder, children, names in os.walk(path):
            if "run.json" in names:
                children.clear()
                names = [name for name in names if name in ("run.json", LOG_NAME)]
            files += [Path(folder, name) for name in names]
    stamps = []
    for file in files:
        try:
            with file.open("rb") as opened:  # Unlike `stat`, this makes NFS ask its server.
                stamps.append(((info := os.fstat(opened.fileno())).st_mtime_ns, info.st_size))
        except OSError:
            continue
    return stamps


def _of_run(folder: Path, notes: list[str]) -> list[Designs]:
    record = read_run(folder)
    labels = record["labels"]
    if book := Logbook.open(folder):
        return [_of_log(book, folder, labels["algorithm"], labels["problem"])]
    if "objectives" not in record or not (folder / "front.csv").exists():
        notes.append(f"{folder} has no front yet; only runs of your own problems show as they go")
        return []
    run = read_front(folder, record, False, {})
    return [
        replace(
            designs,
            label=run.algorithm,
            problem=run.problem,
            path=folder,
            history=run.history,
            true_front=run.true_front,
            notes=list(run.notes),
        )
        for designs in read_designs(folder / "front.csv", Wishes(), ())
    ]


def _of_log(book: Logbook, folder: Path, label: str, name: str) -> Designs:
    problem, best, places = book.problem, book.best, book.log.places
    values = np.where(list(problem.maximise.values()), -book.costs, book.costs)
    values[list(book.errors)] = np.nan
    values[best.rows] = best.objectives
    outputs = [name for name in book.output_names if name not in problem.maximise]
    # A noisy model's front has means, counts and standard errors.
    means = {
        row: dict(zip(best.columns, cells, strict=True))
        for row, cells in zip(best.rows.tolist(), best.cells, strict=True)
        if problem.noisy
    }
    more = [name for name in best.columns if problem.noisy and name not in ("status", "violation")]
    has_limits = bool(problem.constraints)
    columns = [*problem.variables, *outputs, *more, *["violation"] * has_limits]
    kept = set(os.listdir(folder / "work")) if (folder / "work").is_dir() else set()

    def details(rows: Ints) -> list[Detail]:
        found = []
        records = book.log.records(places[row] for row in rows.tolist())
        for row, record in zip(rows.tolist(), records, strict=True):
            cells = record.outputs | record.design | means.get(row, {})
            if has_limits:
                cells["violation"] = book.violation.item(row)
            work = f"{record.number or 0:06d}"
            found.append(
                Detail(
                    record.number,
                    {name: as_cell(cell) for name, cell in cells.items()},
                    record.started,
                    record.seconds,
                    str(folder.absolute() / "work" / work) if work in kept else None,
                )
            )
        return found

    front = best.rows if best.feasible else best.rows[:0]
    feasible = book.violation == 0
    feasible[front] = True
    return Designs(
        label=label,
        problem=name,
        names=list(problem.maximise),
        maximise=list(problem.maximise.values()),
        values=values,
        feasible=feasible,
        front=front,
        columns=list(dict.fromkeys(columns)),
        variables=list(problem.variables),
        details=details,
        path=folder,
        errors=book.errors,
        is_log=True,
    )
