"""One file of results, opened as whatever its first bytes say that it is."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pisa_support.errors import InputError, suggest
from pisa_support.tables.arrays import NPY, as_rows, read_json, read_npy, read_npz
from pisa_support.tables.cells import Row, Table, split_table
from pisa_support.tables.layout import arrange
from pisa_support.tables.sheets import Reading, Sheet, Undecided, find_column, preview
from pisa_support.tables.unpacking import ZIP, unpack
from pisa_support.tables.workbooks import NEVER_COMPUTED, XLS, read_sheets
from pisa_support.text.decoding import decode
from pisa_support.text.numerals import is_figure
from pisa_support.text.phrases import listed


@dataclass
class Source:
    """Each view of the file is made when a format first asks for it."""

    path: Path
    reading: Reading

    def __post_init__(self) -> None:
        self._data = unpack(self.path)
        self._notes: list[str] = []

    @cached_property
    def text(self) -> str:
        """Empty for a binary file."""
        return "" if self._data.startswith((ZIP, XLS, NPY)) else decode(self._data, self.path)

    @cached_property
    def value(self) -> Any:
        """The lists and dicts of a JSON or NumPy file, else None."""
        if self._data.startswith(NPY):
            return read_npy(self.path, self._data)
        if self._data.startswith(ZIP):
            return read_npz(self.path, self._data)
        return read_json(self.path, self.text)

    @cached_property
    def table(self) -> Table:
        """The cells."""
        if self.value is not None:
            header, rows = as_rows(self.path, self.value)
            return Table(self.path, [(0, header), *enumerate(rows, 1)])
        if self._data.startswith((ZIP, XLS)):
            return Table(self.path, self._worksheet())
        return split_table(self.path, self.text, separator=self._header_separator())

    def _header_separator(self) -> str:
        """That of an expected header on line 1, which a curve's many spaces must not outvote."""
        names, first = self.reading.names, self.text.partition("\n")[0]
        for separator in "\t;," if names else ():
            cells = [cell.strip(' "\r') for cell in first.split(separator)]
            is_named = all(find_column(cells, name) is not None for name in names)
            if len(cells) > 1 and (is_named or cells[0] == "id"):
                return separator
        return ""

    @cached_property
    def sheet(self) -> Sheet:
        """The cells under their headings."""
        table, reading = self.table, self.reading
        if self.value is None:
            sheet = arrange(table, reading)
        elif header := table.rows[0][1]:
            if any(len(cells) != len(header) for _, cells in table.rows):
                raise InputError(f"{self.path}: a row does not fit the columns; save it again")
            sheet = Sheet(self.path, header, [table.rows[1:]])
        else:
            is_numeric = len(table.rows) > 1 and any(map(is_figure, table.rows[1][1]))
            sheet = arrange(table, replace(reading, header=0) if is_numeric else reading)
        sheet.notes[:0] = self._notes
        return sheet

    def _worksheet(self) -> list[Row]:
        """The one that was named, or the only one that can be meant."""
        sheets = read_sheets(self.path, self._data)
        if (name := self.reading.sheet) and name not in sheets:
            raise InputError(f"{self.path} has no sheet '{name}'; {suggest(name, sheets)}")
        filled = [key for key, rows in sheets.items() if any(map(any, rows))]
        meant = [name] if name else [key for key in filled if self._may_be_meant(sheets[key])]
        if len(meant) > 1:
            raise Undecided(
                f"{self.path}: the sheets {listed(meant)} all hold numbers",
                f"choose one, as with --sheet '{meant[0]}'",
                "save the one that you mean as a file of its own",
                preview([row for row in sheets[meant[0]] if any(row)]),
            )
        name = (meant or filled or [""])[0]
        if others := [key for key in filled if key != name]:
            self._notes.append(f"only the sheet '{name}' is read, not {listed(others)}")
        rows = list(enumerate(sheets.get(name, []), 1))
        for line, cells in rows:
            if NEVER_COMPUTED in cells:
                raise InputError(
                    f"{self.path}, row {line}, column {cells.index(NEVER_COMPUTED) + 1}: this "
                    "formula has never been computed; open the file in a spreadsheet program, and "
                    "save it"
                )
            while cells and not cells[-1]:
                cells.pop()
        return rows

    def _may_be_meant(self, rows: list[list[str]]) -> bool:
        if names := self.reading.names:
            return any(all(find_column(r, n) is not None for n in names) for r in rows[:200])
        return any(sum(map(is_figure, row)) > 1 for row in rows)
