"""Designs out as a table, and their results back from a spreadsheet that may have rounded them."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pisa_emo.asking.book import Book
from pisa_models.designs import as_cell
from pisa_models.problem.definition import Problem
from pisa_models.record.log import PENDING, Record
from pisa_support.errors import InputError
from pisa_support.text.formats import read_results
from pisa_support.text.numerals import MISSING, NOT_FINITE, is_number, split_unit
from pisa_support.text.phrases import listed
from pisa_support.text.sheets import Reading, Sheet, Undecided
from pisa_support.text.tables import Row
from pisa_support.text.writing import write_csv

_FAILED = re.compile(r"(?i)fail(ed|ure)?|error|nan")


def write_asked(path: Path, problem: Problem, book: Book, records: Sequence[Record]) -> None:
    """With empty columns for the results, and one for the reason of a failure."""
    reason = ["error"] * ("error" not in [*problem.variables, *book.needed])
    blanks = [None] * (len(book.needed) + len(reason))
    rows = ([r.number, *map(as_cell, r.design.values()), *blanks] for r in records)
    write_csv(path, ["id", *problem.variables, *book.needed, *reason], rows)


class Telling(NamedTuple):
    """What a table adds to the log, and how many of its rows add nothing."""

    records: list[Record]
    known: int
    empty: int


class Filled:
    """A table with results, read against the book."""

    def __init__(self, path: Path, problem: Problem, book: Book, reading: Reading) -> None:
        self._problem, self._book = problem, book
        results = read_results(path, reading)
        self._sheet: Sheet = results.sheet
        self._id = results.column("id") if self._sheet.named else None
        # Another run's numbers mean nothing here.
        if results.format and path.parent.resolve() != book.folder.resolve():
            self._id = None
        places = {n: results.column(n) for n in (*problem.variables, *book.needed, "error")}
        self._places = {n: k for n, k in places.items() if k is not None and self._sheet.named}
        free = [name for name, variable in problem.variables.items() if variable.width]
        wanted = [*(free if self._id is None else []), *book.needed]
        if missing := [name for name in wanted if name not in self._places]:
            raise self._sheet.undecided(
                f"{path}: there is no column for {listed(missing)}", "name them in the header"
            )

    @property
    def notes(self) -> list[str]:
        """What was decided in reading it."""
        return self._sheet.notes

    def telling(self) -> Telling:
        """Raises at the first bad row, so that a table counts whole or not at all."""
        records, new, known, empty = dict(self._book.records), list[Record](), 0, 0
        for row in self._sheet.rows:
            try:
                outputs, error = self._result(row)
                if not outputs and error is None:
                    empty += 1
                elif (asked := self._asked(row, records, outputs, error)) is None:
                    known += 1
                else:
                    new.append(self._book.told(asked, outputs, error))
                    records[asked.number or 0] = new[-1]
            except InputError as fault:
                where = self._sheet.where(row[0])
                text = str(fault) if str(fault).startswith(where) else f"{where}: {fault}"
                kind = Undecided if isinstance(fault, Undecided) else InputError
                raise kind(f"{text}\nNothing was told.") from None
        return Telling(new, known, empty)

    def _cell(self, row: Row, name: str) -> str:
        return row[1][self._places[name]] if name in self._places else ""

    def _number(self, row: Row, name: str) -> float:
        return self._sheet.numbers([row], self._places[name])[0]

    def _result(self, row: Row) -> tuple[dict[str, Any], str | None]:
        is_own = "error" in self._problem.variables or "error" in self._book.needed
        error = None if is_own else self._cell(row, "error") or None
        outputs: dict[str, Any] = {}
        for name in self._book.needed:
            cell = self._cell(row, name)
            if _FAILED.fullmatch(cell):
                error = error or "told as failed"
            elif NOT_FINITE.fullmatch(cell):
                outputs[name] = float(cell)
            elif not MISSING.fullmatch(cell):
                outputs[name] = self._number(row, name)
        return outputs, error

    def _asked(
        self, row: Row, records: dict[int, Record], outputs: dict[str, Any], error: str | None
    ) -> Record | None:
        """The design that a row tells of; None if this result is known already."""
        identity = "" if self._id is None else row[1][self._id]
        if identity:
            candidates = [self._by_id(row, identity, records)]
        else:
            # With a column of IDs, an empty cell means a design of the user's own.
            rounded = self._id is None
            candidates = [r for r in records.values() if not self._difference(row, r, rounded)]
        ended = [record for record in candidates if record.status != PENDING]
        if any(self._repeats(row, record, outputs, error) for record in ended):
            return None
        if len(waiting := [r for r in candidates if r.status == PENDING]) > 1 and not all(
            record.design == waiting[0].design for record in waiting
        ):
            numbers = listed([record.number for record in waiting])
            raise InputError(f"this could be any of the designs {numbers}; add a column 'id'")
        if waiting:
            return waiting[0]
        if succeeded := [record for record in ended if record.status == "ok"]:
            if identity or not self._problem.noisy:
                before = self._book.numbers(succeeded[0]).items()
                raise InputError(
                    f"design {succeeded[0].number} was told "
                    f"{', '.join(f'{name} = {value}' for name, value in before)} before; restore "
                    "that, or remove the row"
                )
        elif ended:
            return ended[0]._replace(attempts=ended[0].attempts + 1, started=None)
        return Record(max(records, default=0) + 1, PENDING, 0.0, self._design(row), {})

    def _by_id(self, row: Row, identity: str, records: dict[int, Record]) -> Record:
        number = self._number_at(row, self._id)
        if (record := records.get(int(number)) if number.is_integer() else None) is None:
            raise InputError(f"no design has the id {identity}; for one of your own, clear the id")
        if name := self._difference(row, record, True):
            raise InputError(
                f"'{name}' is {self._cell(row, name)}, but design {identity} has "
                f"{as_cell(record.design[name])}; if you ran other values, clear the id"
            )
        return record

    def _number_at(self, row: Row, place: int | None) -> float:
        assert place is not None
        return self._sheet.numbers([row], place)[0]

    def _difference(self, row: Row, record: Record, rounded: bool) -> str | None:
        """The first variable in which they differ."""
        for name, value in record.design.items():
            if name in self._places and not self._shows(row, name, value, rounded):
                return name
        return None

    def _shows(self, row: Row, name: str, value: Any, rounded: bool) -> bool:
        """Whether a cell is this value, as far as its digits go."""
        cell = self._cell(row, name)
        if value is None or not cell:
            return value is None and not cell
        if isinstance(value, float):
            if not math.isfinite(value):
                return cell.lower().lstrip("+").startswith(str(value))
            shown = self._number(row, name)
            return abs(shown - value) <= rounded * _half_unit(cell, shown) + 1e-12 * abs(value)
        try:
            return self._value(row, name) == value or cell == str(as_cell(value))
        except InputError:
            return False

    def _repeats(self, row: Row, old: Record, outputs: dict[str, Any], error: str | None) -> bool:
        if error or old.error:
            return bool(error and old.error) or self._book.numbers(old) == outputs
        before = self._book.numbers(old)
        return all(self._shows(row, name, before[name], True) for name in self._book.needed)

    def _value(self, row: Row, name: str) -> Any:
        variable, cell = self._problem.variables[name], self._cell(row, name)
        if isinstance(variable.at(0.5), float) and is_number(split_unit(cell)[0]):
            return self._number(row, name)
        try:
            return variable.decode(variable.parse(cell))
        except ValueError as remedy:
            raise InputError(f"'{name}' cannot be '{cell}'; {remedy}") from None

    def _design(self, row: Row) -> dict[str, Any]:
        given = [name for name in self._problem.variables if self._cell(row, name)]
        return self._book.design({name: self._value(row, name) for name in given})


def _half_unit(cell: str, value: float) -> float:
    """Half of the last digit that a cell shows, whatever its decimal mark and grouping."""
    digits = re.sub(r"[^0-9]", "", re.split("[eE]", split_unit(cell)[0])[0])
    # The digits, read as a whole number, count units of the last one.
    whole = int(digits[:300] or 0)
    return 0.5000001 * (abs(value) / whole if whole else 10.0 ** (1 - len(digits)))
