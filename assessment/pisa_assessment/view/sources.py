"""From the paths that a user names to the data of a page."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pisa_assessment.fits import fits_of
from pisa_assessment.folders import run_files
from pisa_assessment.loading import find_run_folders
from pisa_assessment.points import Wishes
from pisa_assessment.progress import ObjectiveTrace
from pisa_assessment.run_folders import read_run
from pisa_assessment.view.designs import Designs, Detail, read_designs
from pisa_assessment.view.payload import payload
from pisa_models.history.folder import LOG_NAME, RunRecord, open_history
from pisa_models.history.history import History, State
from pisa_models.history.setup_notes import setup_notes
from pisa_models.history.tables import best_result, output_names
from pisa_protocol.roles import Ints
from pisa_support.errors import InputError
from pisa_support.process.shared_files import forget_names
from pisa_support.text.writing import abridged, as_cell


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
    record = RunRecord.read(folder)
    if (history := open_history(folder)) is not None:
        notes += history.cautions()
        return [_of_log(history, folder, record.labels["algorithm"], record.labels["problem"])]
    if not record.objectives or not (folder / "front.csv").exists():
        notes.append(f"{folder} has no front yet; only runs of your own problems show as they go")
        return []
    run = read_run(folder, record, False, {})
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


def _of_log(history: History, folder: Path, label: str, name: str) -> Designs:
    problem, goals, best = history.problem, history.problem.goals, best_result(history)
    rows = history.rows(State.OK, State.FAILED)
    costs, violation = goals.score(history.values[rows])
    failed = np.flatnonzero(history.states[rows] == State.FAILED)
    on_front = np.searchsorted(history.numbers[rows], best.ids, "right") - 1
    values = goals.natural(costs)
    values[failed], values[on_front] = np.nan, best.objectives
    outputs = [name for name in output_names(history) if name not in goals.maximise]
    # A front of means has counts and standard errors too.
    of_front = {
        place: dict(zip(best.columns, cells, strict=True))
        for place, cells in zip(on_front.tolist(), best.rows, strict=True)
    }
    more = [name for name in best.columns if name not in ("status", "violation")]
    columns = [*problem.variables, *outputs, *more, *["violation"] * bool(goals.constraints)]
    columns += [problem.fidelities.heading] * bool(problem.fidelities)
    kept = set(os.listdir(folder / "work")) if (folder / "work").is_dir() else set()

    def details(places: Ints) -> list[Detail]:
        shown = []
        for place, found in zip(places.tolist(), history.evaluations(rows[places]), strict=True):
            cells = {name: abridged(value) for name, value in history.named_values(found).items()}
            cells |= found.design | problem.names_of(found.setup) | of_front.get(place, {})
            if goals.constraints:
                cells["violation"] = violation.item(place)
            setups = (found.setup._replace(case=case) for case in problem.cases.names or [""])
            work = next((n for s in setups if (n := s.folder_name(found.number)) in kept), None)
            shown.append(
                Detail(
                    found.number,
                    {name: as_cell(cell) for name, cell in cells.items()},
                    found.started,
                    found.seconds,
                    str(folder.absolute() / "work" / work) if work else None,
                )
            )
        return shown

    front = on_front if best.feasible else on_front[:0]
    feasible = (violation == 0) & history.is_eligible[rows]
    feasible[front], is_single = True, len(goals.maximise) == 1
    return Designs(
        label=label,
        problem=name,
        names=list(goals.maximise),
        maximise=list(goals.maximise.values()),
        values=values,
        feasible=feasible,
        front=front,
        columns=list(dict.fromkeys(columns)),
        variables=list(problem.variables),
        details=details,
        path=folder,
        errors={place: history.reasons.get(rows[place], "") for place in failed.tolist()},
        notes=[history.summary()] * history.was_ever_edited + setup_notes(history),
        is_log=True,
        trace=ObjectiveTrace.of(history) if is_single else None,
        fits=fits_of(history, best.ids[0]) if is_single and best.ids else (),
        noisy=problem.noisy,
        coarse=np.flatnonzero(history.levels[rows] < len(history.fidelities) - 1).tolist(),
    )
