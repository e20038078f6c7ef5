"""Reading what `pisa run` leaves behind."""

import csv
import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pisa_assessment.points import Wishes, read_points
from pisa_assessment.runs import Moment, Run
from pisa_models.history.folder import RunRecord, open_history
from pisa_protocol.roles import Floats
from pisa_support.errors import InputError
from pisa_support.text.decoding import read_text
from pisa_support.text.stored import parse_record
from pisa_variators.result import Result, Snapshot, StepSizes

if TYPE_CHECKING:
    from pisa_models.history.history import History


def feasible_points(path: Path, names: list[str]) -> Floats:
    """Some columns of one of our CSV files."""
    points = read_points(path, Wishes([name.strip() for name in names]))
    for (line, _), _, reason, limit in points.rejected:
        if limit is None:
            raise InputError(f"{path}, line {line}: {reason}; mend or delete the line")
    return points.values


def stored_true_front(
    folder: Path, names: list[str], fronts: dict[bytes, Floats] | None = None
) -> Floats | None:
    """If a run's folder has one. `fronts` holds those that were read before, by their text."""
    if not (path := folder / "true_front.csv").exists():
        return None
    fronts = {} if fronts is None else fronts
    if (content := path.read_bytes()) not in fronts:
        fronts[content] = feasible_points(path, names)
    return fronts[content]


def read_run(folder: Path, record: RunRecord, all_time: bool, fronts: dict[bytes, Floats]) -> Run:
    """A run that has a log or has ended. `fronts` spares reading one true front for every seed."""
    is_all = all_time or record.by_hand or record.variator_values.get("front") == "all"
    if (is_all or record.status != "done") and (logged := open_history(folder)) is not None:
        front = stored_front(folder, record, logged)
        names, maximise, evaluations = front.objective_names, front.maximise, front.evaluations
        points = front.objectives[: len(front.ids) * front.feasible]
        history = _history(folder / "history.jsonl", len(names)) if record.status == "done" else []
    else:
        names, evaluations = list(record.objectives or ()), record.evaluations or 0
        if not names:
            raise InputError(f"{folder} has no front yet; its run is {record.status}")
        maximise = [way == "max" for way in (record.objectives or {}).values()]
        history = _history(folder / "history.jsonl", len(names))
        if not all_time:
            points = feasible_points(folder / "front.csv", names)
        elif history and history[-1].all_time is not None:
            points = history[-1].all_time
        else:
            raise InputError(f"{folder} did not record its all-time front; run it with --history N")
    labels, on_wire = record.labels, record.values != "natural"
    return Run(
        str(labels["algorithm"]),
        points,
        str(labels["problem"]),
        names,
        maximise,
        stored_true_front(folder, names, fronts),
        evaluations,
        history,
        [f"{labels['problem']}: the values are as sent on the wire"] * on_wire,
        on_wire=on_wire,
        wire_offset=record.wire_offset,
    )


def stored_front(folder: Path, record: RunRecord, history: "History | None") -> Result:
    """From the log, which may be ahead of run.json; or else from the run's tables."""
    if history is not None:
        from pisa_models.history.tables import best_result

        ended = record.ended if record.status == "done" else None
        best = best_result(history)
        generations = max(record.generations, best.generations)
        return replace(
            best,
            generations=generations,
            ended=ended or record.status,
            notes=history.cautions(),
            true_front=stored_true_front(folder, best.objective_names),
        )
    if not (folder / "front.csv").exists():
        raise InputError(f"{folder} has no front yet; its run is {record.status}")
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
        feasible=bool(record.feasible),
        generations=record.generations,
        evaluations=record.evaluations or 0,
        failed=record.failed_evaluations or 0,
        ended=record.ended or record.status,
        history=[
            Snapshot(count, archive, np.empty(0) if every is None else every)
            for count, archive, every in run.history
        ],
        step_sizes=_step_sizes(folder / "step_sizes.csv"),
        true_front=run.true_front,
        wire_offset=record.wire_offset,
    )


def _step_sizes(path: Path) -> list[StepSizes]:
    rows = feasible_points(path, list(StepSizes._fields)).tolist() if path.exists() else []
    return [StepSizes(int(count), *sizes) for count, *sizes in rows]


def _history(path: Path, dim: int) -> list[Moment]:
    if not path.exists():
        return []
    header, *lines = read_text(path).splitlines() or [""]
    parse_record(header, path)
    moments = []
    for number, line in enumerate(lines, 2):
        try:
            entry = json.loads(line)
            fronts = (
                np.array(entry[key], float).reshape(-1, dim) for key in ("archive", "all_time")
            )
            moments.append(Moment(int(entry["evaluations"]), *fronts))
        except (ValueError, KeyError, TypeError, RecursionError, OverflowError):
            raise InputError(
                f"{path}, line {number}: damaged; delete the line or the file"
            ) from None
    return moments
