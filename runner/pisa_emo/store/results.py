"""The files that hold a run's result."""

import itertools
import json
from pathlib import Path
from typing import Any

from pisa_emo.store.outcome import Result as StoredResult
from pisa_models.designs import as_cell
from pisa_support.errors import describe
from pisa_support.text.stored import FORMAT, write_record, write_whole
from pisa_support.text.writing import write_csv
from pisa_variators.result import Result


def save_ending(
    folder: Path,
    record: dict[str, Any],
    result: Result | None,
    error: BaseException | None,
    status: str = "done",
) -> None:
    """Write the results, and run.json last, so that `done` vouches for them."""
    status = (
        "interrupted" if isinstance(error, KeyboardInterrupt) else "failed" if error else status
    )
    record = record | {"status": status, "ended": describe(error) if error else None}
    if result is not None:
        _save_fronts(folder, result)
        record |= {
            "ended": record["ended"] or result.ended,
            "generations": result.generations,
            "evaluations": result.evaluations,
            "failed_evaluations": result.failed,
            "objectives": {
                name: "max" if up else "min"
                for name, up in zip(result.objective_names, result.maximise, strict=True)
            },
            "values": "as sent on the wire" if "command" in record["variator"] else "natural",
            "wire_offset": result.wire_offset,
            "feasible": result.feasible,
        }
    if (folder / "evaluations.jsonl").exists():
        from pisa_models.record.export import export_log, write_tables

        book = result.logbook if isinstance(result, StoredResult) else None
        if book:
            write_tables(book, folder)
        else:
            export_log(folder)
    write_record(folder / "run.json", record)


def _save_fronts(folder: Path, result: Result) -> None:
    names = result.objective_names
    rows = zip(result.ids, result.objectives.tolist(), result.rows, strict=True)
    header = ["id", *names, *result.columns]
    cells = [[identity, *map(as_cell, (*values, *row))] for identity, values, row in rows]
    if result.numbers is not None:
        header.append(
            next(h for k in itertools.count() if (h := "evaluation" + "_" * k) not in header)
        )
        cells = [[*row, number or None] for row, number in zip(cells, result.numbers, strict=True)]
    write_csv(folder / "front.csv", header, cells)
    if result.true_front is not None:
        write_csv(folder / "true_front.csv", names, result.true_front.tolist())
    if result.history:
        lines = [
            {"evaluations": count, "archive": archive.tolist(), "all_time": all_time.tolist()}
            for count, archive, all_time in result.history
        ]
        text = "".join(json.dumps(line) + "\n" for line in [{"format": FORMAT}, *lines])
        write_whole(folder / "history.jsonl", text)
