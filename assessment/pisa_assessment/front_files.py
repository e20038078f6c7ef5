"""Fronts in CSV or whitespace files, from any tool."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pisa_protocol.errors import InputError, suggest
from pisa_protocol.modules import Floats
from pisa_protocol.text.decoding import to_number
from pisa_protocol.text.tables import Table, read_table

Row = tuple[int, list[str]]
RUN_COLUMNS = ("run", "seed", "set", "trial")
_OBJECTIVE = re.compile(r"(?i)(f|obj|objective)[ _]?[0-9]+")
_NOT_OBJECTIVE = re.compile(
    r"(?i)|id|index|unnamed.*|algorithm|problem|status|feasible|violation|cv|(x|var|g)[ _]?[0-9]+|"
    + "|".join(RUN_COLUMNS)
)


def _is_numeric(cell: str) -> bool:
    """Also true for broken numbers, so that their line is reported and not taken for a title."""
    special = re.fullmatch(r"(?i)[-+]?(nan|inf(inity)?)|[-+]?[0-9][0-9.,' ]*", cell)
    return bool(special) or to_number(cell.replace(",", ".")) is not None


@dataclass(frozen=True)
class FrontFile:
    """Column names, and the rows in blocks: one block per run."""

    table: Table
    header: list[str]
    blocks: list[list[Row]]

    def column(self, name: str) -> int | None:
        """The place of a column, in any letter case."""
        lowered = [heading.lower() for heading in self.header]
        if name in self.header:
            return self.header.index(name)
        return lowered.index(name.lower()) if name.lower() in lowered else None

    def require(self, name: str) -> int:
        """The place of a column that must exist."""
        place = self.column(name)
        if place is None:
            raise InputError(
                f"{self.table.path} has no column '{name}'; {suggest(name, self.header)}"
            )
        return place

    def objective_names(self, asked: Sequence[str]) -> list[str]:
        """Those asked for; else f1, f2, … if there are such; else every other numeric column."""
        if asked:
            return [self.header[self.require(name)] for name in asked]
        rows = [cells for block in self.blocks for _, cells in block]
        names = [name for name in self.header if _OBJECTIVE.fullmatch(name)] or [
            name
            for place, name in enumerate(self.header)
            if not _NOT_OBJECTIVE.fullmatch(name) and any(_is_numeric(row[place]) for row in rows)
        ]
        if not names:
            raise InputError(
                f"{self.table.path}: no column holds objectives; name them with --objectives"
            )
        return names

    def feasible(self, rows: list[Row]) -> list[Row]:
        """Without the rows that a status, feasible, violation or cv column marks otherwise."""
        for name in ("status", "feasible"):
            if (place := self.column(name)) is not None:
                refused = ("infeasible", "failed") if name == "status" else ("0", "false", "no")
                rows = [row for row in rows if row[1][place].lower() not in refused]
        for name in ("violation", "cv"):
            if (place := self.column(name)) is not None:
                rows = [
                    (line, cells)
                    for line, cells in rows
                    if self.table.number(line, cells[place]) <= 0
                ]
        return rows

    def numbers(self, rows: list[Row], names: Sequence[str]) -> Floats:
        """The named columns as an array."""
        places = [self.require(name) for name in names]
        values = [
            [self.table.number(line, cells[place]) for place in places] for line, cells in rows
        ]
        return np.array(values).reshape(len(rows), len(places))


def read_front_file(path: Path) -> FrontFile:
    """Without a header, blank or comment lines separate runs; with one, a repeat of it does."""
    table = read_table(path)
    filled = [row for row in table.rows if row[1]]
    if not filled:
        raise InputError(f"{path}: there are no points in this file; check the path")
    # The data's shape is that of the usual line; a title above it is shorter, or all text.
    widths = [len(cells) for _, cells in filled if any(map(_is_numeric, cells))] or [
        len(filled[0][1])
    ]
    width = int(np.median(widths))
    start = next(
        (
            place
            for place, (_, cells) in enumerate(filled)
            if len(cells) >= width
            and sum(map(_is_numeric, cells)) > 0
            and not _is_heading(cells, filled[-1][1])
        ),
        len(filled),
    )
    if start and all(map(_is_numeric, filled[start - 1][1])):
        raise _ragged(path, filled[start - 1], width)
    header = filled[start - 1][1] if start and len(filled[start - 1][1]) >= width else None
    if start and header is None and len(filled[start - 1][1]) > 1:
        # It may be a header that the rows outgrow, as decimal commas or row names make them.
        raise InputError(
            f"{path}, line {filled[start][0]}: {width} values, but {len(filled[start - 1][1])} "
            "headings above; name every column, or put # before a title. With decimal commas, "
            "separate values by semicolons"
        )
    if header == [str(number) for number in range(width)]:
        header = None
    blocks: list[list[Row]] = [[]]
    for line, cells in filled[start:]:
        if blocks[-1] and (cells == header if header else line > blocks[-1][-1][0] + 1):
            blocks.append([])
        if cells != header:
            if len(cells) > len(header) if header else len(cells) != width:
                raise _ragged(path, (line, cells), len(header) if header else width)
            blocks[-1].append((line, cells + [""] * (len(header or cells) - len(cells))))
    return FrontFile(table, header or [f"f{number + 1}" for number in range(width)], blocks)


def _is_heading(cells: list[str], last: list[str]) -> bool:
    """Mostly text where the last line has numbers."""
    numeric = [
        _is_numeric(own) for own, other in zip(cells, last, strict=False) if _is_numeric(other)
    ]
    return (2 * sum(numeric) < len(numeric)) or not cells[0]


def _ragged(path: Path, row: Row, width: int) -> InputError:
    return InputError(
        f"{path}, line {row[0]}: {len(row[1])} values where {width} are expected; mend the line, "
        "and with decimal commas separate values by semicolons"
    )
