"""A table with named columns, and the numbers in them."""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from pisa_support.errors import InputError, suggest
from pisa_support.tables.cells import Row
from pisa_support.text.numerals import (
    EITHER,
    MISSING,
    is_figure,
    is_number,
    proven_marks,
    read_with,
    split_unit,
)

_UNIT_IN_HEADING = re.compile(r"(.*?\S)\s*(?:\[([^\[\]]*)\]|\(([^()]*)\))|(.*?\S) (?:/|in) (\S+)")
_NOT_PLAIN = re.compile(r"[^-+.0-9eE\n]")
_PREVIEW_ROWS, _PREVIEW_COLUMNS, _PREVIEW_CELL = 3, 12, 24


@dataclass(frozen=True)
class Reading:
    """What the user or the caller knows about a file, in place of what would be worked out."""

    #: The line that names the columns; 0 if none does.
    header: int | None = None
    #: The decimal mark, "." or ",".
    decimal: str = ""
    sheet: str = ""
    #: Names that the header is expected to hold.
    names: Sequence[str] = ()
    #: Whether gaps are known to separate runs, even runs of one point.
    gaps: bool = False


class Undecided(InputError):
    """Two readings remain. `in_file` is the message for callers that have no flags."""

    def __init__(self, doubt: str, flag: str = "", edit: str = "", preview: str = "") -> None:
        super().__init__(f"{doubt}; {flag}{preview}" if flag else doubt)
        self.in_file = f"{doubt}; {edit or flag}{preview}"


def split_heading(heading: str) -> tuple[str, str]:
    """'Mass [kg]' as 'mass' and 'kg'."""
    heading = heading.lstrip("%# ")
    match = _UNIT_IN_HEADING.fullmatch(heading[:200])
    name, *unit = filter(None, match.groups()) if match else [heading]
    return " ".join(name.lower().split()), "".join(unit).strip()


def find_column(header: Sequence[str], name: str) -> int | None:
    """By its exact heading; else in any letter case; else without the heading's unit."""
    wanted = " ".join(name.lower().lstrip("%# ").split())
    for fits in (
        name.__eq__,
        lambda h: h.lower() == wanted,
        lambda h: split_heading(h)[0] == wanted,
    ):
        if places := [place for place, heading in enumerate(header) if fits(heading)]:
            return places[0] if len(places) == 1 else None
    return None


def preview(rows: Sequence[Sequence[str]]) -> str:
    """The first rows in aligned columns, to end a message with."""
    shown = [
        [
            cell if len(cell) <= _PREVIEW_CELL else cell[: _PREVIEW_CELL - 1] + "…"
            for cell in [*row[:_PREVIEW_COLUMNS], *"…"[: len(row) > _PREVIEW_COLUMNS]]
        ]
        for row in rows[: _PREVIEW_ROWS + 1]
    ]
    widths = [
        max(len(row[place]) for row in shown if place < len(row))
        for place in range(max(map(len, shown), default=0))
    ]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in shown)
    return ". It was understood as:" + "".join(f"\n    {line}" for line in lines)


@dataclass
class Sheet:
    """Every row is as wide as the header. Blocks are the parts that the file sets apart as runs."""

    path: Path
    header: list[str]
    blocks: list[list[Row]]
    #: Whether the headings are the file's own.
    named: bool = True
    separator: str = ""
    decimal: str = ""
    #: What was decided on the way, for the user.
    notes: list[str] = field(default_factory=list)
    #: By column, the unit that was taken off its cells.
    units: dict[int, str] = field(default_factory=dict)

    @cached_property
    def rows(self) -> list[Row]:
        """Of all blocks together."""
        return [row for block in self.blocks for row in block]

    @property
    def noun(self) -> str:
        """What the number of a row counts."""
        return "line" if self.separator else "row"

    def where(self, line: int) -> str:
        """The start of a message."""
        return f"{self.path}, {self.noun} {line}"

    def undecided(self, doubt: str, flag: str, edit: str = "") -> Undecided:
        """An error that shows the first rows."""
        shown = [self.header, *(cells for _, cells in self.rows[:_PREVIEW_ROWS])]
        return Undecided(doubt, flag, edit, preview(shown))

    def column(self, name: str) -> int | None:
        """The place of a column."""
        return find_column(self.header, name)

    def require(self, name: str) -> int:
        """The place of a column that must exist."""
        place = self.column(name)
        if place is None:
            raise InputError(f"{self.path} has no column '{name}'; {suggest(name, self.header)}")
        return place

    def cells(self, place: int) -> list[str]:
        """One column."""
        return [cells[place] for _, cells in self.rows]

    def holds_numbers(self, place: int) -> bool:
        """One number is enough, so that bad cells cannot turn a column into labels."""
        cells = dict.fromkeys(self.cells(place))
        if any(map(is_number, cells)):
            return True
        sample = [cell for cell in itertools.islice(cells, 200) if not MISSING.fullmatch(cell)]
        return 2 * sum(map(is_figure, sample)) >= len(sample) > 0

    def numbers(self, rows: Sequence[Row], place: int) -> list[float]:
        """The finite values of one column, or an error that names the cell."""
        cells = [row[place] for _, row in rows]
        if (values := self._plain(cells)) is not None:
            return values
        values, amounts = [], list(map(split_unit, cells))
        for (line, _), cell, (text, unit) in zip(rows, cells, amounts, strict=True):
            readings = {mark: read_with(mark, text) for mark in self.decimal or ".,"}
            if not self.decimal and EITHER.fullmatch(text):
                value = readings[self._mark(place, line, text)]
            else:
                value = next((v for v in readings.values() if v is not None), None)
            if value is None or math.isinf(value):
                raise self._bad_cell(line, place, cell, "is not a finite number")
            if self.units.setdefault(place, unit) != unit:
                fault = f"differs in its unit from '{cells[0]}' above"
                raise self._bad_cell(line, place, cell, fault)
            values.append(value)
        if unit := self.units.get(place, ""):
            self.note(f"'{self.header[place]}' is in {unit}")
        return values

    def note(self, text: str) -> None:
        """Add a note once."""
        self.notes += [text] * (text not in self.notes)

    def _plain(self, cells: list[str]) -> list[float] | None:
        """The quick way, for a column as programs write it."""
        dotted = (cell for cell in cells if "." in cell)
        if self.decimal == "," or _NOT_PLAIN.search("\n".join(cells)):
            return None
        if not self.decimal and all(map(EITHER.fullmatch, dotted)) and "." in "".join(cells):
            return None
        try:
            values = list(map(float, cells))
        except ValueError:
            return None
        return values if all(map(math.isfinite, values)) else None

    @cached_property
    def _marks(self) -> list[tuple[set[str], set[str]]]:
        """For each column, the marks that it shows as decimal, and as grouping thousands."""
        found = []
        for place in range(len(self.header)):
            cells = [split_unit(c)[0] for c in set(self.cells(place)) if "," in c or "." in c]
            grouped = [cell for cell in cells if cell.count(",") + cell.count(".") > 1]
            other = {",": ".", ".": ","}
            found.append((proven_marks(cells), {other[mark] for mark in proven_marks(grouped)}))
        return found

    def _mark(self, place: int, line: int, cell: str) -> str:
        """The decimal mark for 1,234 or 1.234, by what its column or else its file shows."""
        own, other = ",." if "," in cell else ".,"
        if own == "." and not self.separator:
            return own
        decimal, grouping = self._marks[place]
        decimal = decimal or set().union(*(marks for marks, _ in self._marks))
        if decimal == {own} or (not decimal and own == "." and self.separator != ";"):
            return own
        if decimal == {other} and (own in grouping or own == self.separator == ","):
            self.note(f"in '{self.header[place]}', '{own}' separates thousands")
            return other
        raise self.undecided(
            f"{self.where(line)}: the '{own}' in '{cell}' may mark decimals or separate thousands",
            "name the decimal mark with --decimal point or --decimal comma",
            "save it without thousands separators, or with a fourth decimal",
        )

    def _bad_cell(self, line: int, place: int, cell: str, fault: str) -> InputError:
        header = f"; if this {self.noun} names the columns, add --header {line}"
        return self.undecided(
            f"{self.where(line)}: '{cell[:60]}' {fault}, in the column '{self.header[place]}'",
            "mend it, or leave the column out with --objectives"
            + header * (not self.named and line <= self.rows[:4][-1][0] and not is_figure(cell)),
            "mend it",
        )
