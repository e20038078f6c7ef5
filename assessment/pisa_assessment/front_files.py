"""Fronts in CSV or whitespace files, from any tool."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pisa_protocol.roles import Floats
from pisa_support.errors import InputError, suggest
from pisa_support.text.decoding import to_number
from pisa_support.text.tables import Table, read_table

Row = tuple[int, list[str]]
#: Headings that name the algorithm, the problem and the run of a row.
LABEL_COLUMNS = tuple(
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        "algo(rithm)?|method",
        "problem",
        "(run|seed|set|rep|repetition|replicate)([ _]?(id|no))?",
    )
)
_REFUSED = re.compile(r"(?i)infeasible|fail.*|error|crash.*|time.?out|pruned|false|no|0(\.0*)?")
_RUN_TITLE = re.compile(r"(?i)(run|seed|set)\W*[0-9]+\W*")
_OBJECTIVE = re.compile(r"(?i)(?:f|obj|objective)[ _]?([0-9]+)")
_UNIT = re.compile(r"-?|\[.*\]|\(.*\)")
_NOT_OBJECTIVE = re.compile(
    r"|id|index|number|trial|unnamed.*|gen(eration)?|iteration|eval(uation)?s|nfe|status|feasible|violation|cv"
    r"|params_.*|(x|var|g)[ _]?[0-9]+|" + "|".join(kind.pattern for kind in LABEL_COLUMNS),
    re.IGNORECASE,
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
        numbered = [(int(m[1]), m[0]) for m in map(_OBJECTIVE.fullmatch, self.header) if m]
        # A lone f1 is more likely a score of that name than a problem with one objective.
        names = [name for _, name in sorted(numbered) if len(numbered) > 1] or [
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
        for name in ("status", "state", "feasible"):
            if (place := self.column(name)) is not None:
                # As a status, 0 is an exit code that means success.
                kept = ("0",) if name != "feasible" else ()
                rows = [
                    row
                    for row in rows
                    if row[1][place] in kept or not _REFUSED.fullmatch(row[1][place])
                ]
        for name in ("violation", "cv"):
            if (place := self.column(name)) is not None:
                rows = [
                    (line, cells)
                    for line, cells in rows
                    if self.table.number(line, cells[place]) <= 0
                ]
        return rows

    def feasible_rows(self) -> list[Row]:
        """Of all blocks together."""
        return self.feasible([row for block in self.blocks for row in block])

    def numbers(self, rows: list[Row], names: Sequence[str]) -> Floats:
        """The named columns as an array."""
        places = [self.require(name) for name in names]
        values = [
            [self.table.number(line, cells[place]) for place in places] for line, cells in rows
        ]
        return np.array(values).reshape(len(rows), len(places))


def read_front_file(path: Path) -> FrontFile:
    """A repeated header separates runs. So do blank lines, except in a spreadsheet's table."""
    table = read_table(path)
    filled = [row for row in table.rows if row[1] and not _RUN_TITLE.fullmatch(" ".join(row[1]))]
    if not filled:
        raise InputError(f"{path}: there are no points in this file; check the path")
    start = _first_data_row(filled, table.separator)
    above, rows = filled[:start], filled[start:]
    width = int(np.median([len(cells) for _, cells in rows or above[-1:]]))
    header = _header(path, above, rows, width)
    gaps_separate = header is None or table.separator == " "
    blocks: list[list[Row]] = [[]]
    for line, cells in rows:
        if blocks[-1] and (cells == header or (gaps_separate and line > blocks[-1][-1][0] + 1)):
            blocks.append([])
        if cells != header:
            if len(cells) > len(header) if header else len(cells) != width:
                raise _ragged(path, (line, cells), len(header) if header else width)
            blocks[-1].append((line, cells + [""] * (len(header or cells) - len(cells))))
    # numpy.savetxt writes its header as a comment.
    commented = re.split(r"[\s,;]+", table.first_comment)
    if header is None and len(set(commented)) == width and not any(map(_is_numeric, commented)):
        header = commented if all(commented) else None
    return FrontFile(table, header or [f"f{number + 1}" for number in range(width)], blocks)


def _first_data_row(rows: list[Row], separator: str) -> int:
    """Titles and headings have text where the last line has numbers."""
    first, last = rows[0][1], rows[-1][1]
    # pandas heads unnamed columns 0, 1, …, and writes every float with a point or an exponent.
    numbered = [cell for cell in first if cell]
    if numbered == [str(number) for number in range(len(numbered))] and len(rows) > 1:
        floats = (re.search("[.eE]", cell) for _, cells in rows[1:] for cell in cells)
        if not first[0] or (separator == "," and all(floats)):
            return 1
    for place, (_, cells) in enumerate(rows):
        pairs = zip(cells, last, strict=False)
        numeric = [_is_numeric(own) for own, other in pairs if _is_numeric(other)]
        is_title = len(cells) < len(last) and not _is_numeric(cells[0]) and not all(numeric)
        if any(numeric) and not is_title:
            return place
    return len(rows)


def _header(path: Path, above: list[Row], rows: list[Row], width: int) -> list[str] | None:
    """The last line above the data that is not a row of units."""
    named = [row for row in above if not all(map(_UNIT.fullmatch, row[1]))] or above
    if not named or len(named[-1][1]) == 1 < width:
        return None
    line, header = named[-1]
    if len(header) < width:
        raise InputError(
            f"{path}, line {rows[0][0]}: {width} values, but {len(header)} headings above; name "
            "every column, or put # before a title. With decimal commas, separate values by "
            "semicolons"
        )
    if len({*filter(None, header)}) < len([*filter(None, header)]):
        raise InputError(f"{path}, line {line}: a heading is repeated; give each column its own")
    return header


def _ragged(path: Path, row: Row, width: int) -> InputError:
    return InputError(
        f"{path}, line {row[0]}: {len(row[1])} values where {width} are expected; mend the line, "
        "and with decimal commas separate values by semicolons"
    )
