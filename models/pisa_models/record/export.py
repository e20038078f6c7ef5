"""The evaluation log as tables."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pisa_models.designs import as_cell
from pisa_models.record.logbook import Logbook
from pisa_support.text.writing import write_csv


def export_log(folder: Path) -> list[Path]:
    """Write evaluations.csv and nondominated.csv beside a log, if there is one."""
    book = Logbook.open(folder)
    return write_tables(book, folder) if book else []


def write_tables(book: Logbook, folder: Path) -> list[Path]:
    """The same, from an open log."""
    everything, front = folder / "evaluations.csv", folder / "nondominated.csv"
    header, rows = every_evaluation(book)
    outputs = range(3 + len(book.problem.variables), len(header))
    write_csv(
        everything,
        header,
        ([_cell(v) if k in outputs else as_cell(v) for k, v in enumerate(row)] for row in rows),
    )
    best, places = book.best, book.log.places
    designs = zip(best.rows.tolist(), best.objectives.tolist(), best.cells, strict=True)
    write_csv(
        front,
        ["id", *book.problem.maximise, *best.columns],
        ([places[row].number, *map(as_cell, (*values, *cells))] for row, values, cells in designs),
    )
    return [everything, front]


def every_evaluation(book: Logbook) -> tuple[list[str], Iterator[list[Any]]]:
    """The headings and the rows of evaluations.csv, with values as they are."""
    seeded, given, shown = book.has_seeds, book.has_given, book.output_names
    header = ["id", "status", "seconds", *book.problem.variables, *shown, "violation", "error"]
    rows = (
        [
            record.number,
            book.status(row),
            record.seconds,
            *record.design.values(),
            *map(record.outputs.get, shown),
            book.violation.item(row) if record.status == "ok" else None,
            record.error,
            *[record.seed] * seeded,
            *[int(record.given)] * given,
        ]
        for row, record in enumerate(book.log.records())
    )
    # Not `seed`, which in a table of results tells runs apart.
    return distinct(header + ["evaluation_seed"] * seeded + ["given"] * given), rows


def distinct(headings: list[str]) -> list[str]:
    """A model may use a heading of ours; the later one gets an underscore."""
    found: dict[str, None] = {}
    for heading in headings:
        while heading in found:
            heading += "_"
        found[heading] = None
    return list(found)


def _cell(value: Any) -> Any:
    return json.dumps(value) if isinstance(value, list | dict) else value
