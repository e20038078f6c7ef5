"""Reading what `pisa run` leaves behind."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from pisa_assessment.points import Wishes, read_points
from pisa_assessment.runs import Moment, Run
from pisa_protocol.roles import Floats
from pisa_support.errors import InputError
from pisa_support.text.decoding import read_text
from pisa_support.text.stored import parse_record


def objectives_of(record: dict[str, Any]) -> tuple[list[str], list[bool]]:
    """The names and directions in a run.json."""
    return list(record["objectives"]), [way == "max" for way in record["objectives"].values()]


def feasible_points(path: Path, names: list[str]) -> Floats:
    """Some columns of one of our CSV files."""
    points = read_points(path, Wishes([name.strip() for name in names]))
    for (line, _), _, reason, limit in points.rejected:
        if limit is None:
            raise InputError(f"{path}, line {line}: {reason}; mend or delete the line")
    return points.values


def read_run(
    folder: Path, record: dict[str, Any], all_time: bool, fronts: dict[bytes, Floats]
) -> Run:
    """A finished run. `fronts` spares reading the same true front for every seed."""
    names, maximise = objectives_of(record)
    history = _history(folder / "history.jsonl", len(names))
    if not all_time:
        points = feasible_points(folder / "front.csv", names)
    elif (folder / "nondominated.csv").exists():
        points = feasible_points(folder / "nondominated.csv", names)
    elif history and history[-1].all_time is not None:
        points = history[-1].all_time
    else:
        raise InputError(f"{folder} did not record its all-time front; run it with --history N")
    true_front = None
    if (known := folder / "true_front.csv").exists():
        if (content := known.read_bytes()) not in fronts:
            fronts[content] = feasible_points(known, names)
        true_front = fronts[content]
    labels = record["labels"]
    notes = [f"{labels['problem']}: the values are as sent on the wire"] * (
        record["values"] != "natural"
    )
    return Run(
        str(labels["algorithm"]),
        points,
        str(labels["problem"]),
        names,
        maximise,
        true_front,
        int(record["evaluations"]),
        history,
        notes,
        on_wire=record["values"] != "natural",
        wire_offset=record.get("wire_offset"),
    )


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
