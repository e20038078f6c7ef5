"""A file of results in the form that the first release offered; new code uses `read_results`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from pisa_assessment.points import points_of
from pisa_protocol.roles import Floats
from pisa_support.tables.cells import Row as Row
from pisa_support.tables.cells import Table
from pisa_support.tables.formats import read_results
from pisa_support.tables.formats.plain import LABEL_COLUMNS as LABEL_COLUMNS
from pisa_support.tables.formats.plain import describe
from pisa_support.tables.results import Results
from pisa_support.tables.sheets import Sheet
from pisa_support.text.numerals import proven_marks


@dataclass(frozen=True)
class FrontFile:
    """Column names, and the rows in blocks: one block per run."""

    table: Table
    header: list[str]
    blocks: list[list[Row]]
    known: Results | None = field(default=None, repr=False, compare=False)

    @property
    def _results(self) -> Results:
        return self.known or describe(Sheet(self.table.path, self.header, self.blocks))

    def column(self, name: str) -> int | None:
        """The place of a column, in any letter case."""
        return self._results.sheet.column(name)

    def require(self, name: str) -> int:
        """The place of a column that must exist."""
        return self._results.sheet.require(name)

    def objective_names(self, asked: Sequence[str]) -> list[str]:
        """Those asked for, or else those of the file's format."""
        return self._results.objective_names(asked)

    def feasible(self, rows: list[Row]) -> list[Row]:
        """Without those that do not count."""
        lines = {line for line, _ in self.feasible_rows()}
        return [row for row in rows if row[0] in lines]

    def feasible_rows(self) -> list[Row]:
        """Of all blocks together."""
        return self._results.counting(())[0]

    def numbers(self, rows: list[Row], names: Sequence[str]) -> Floats:
        """The named columns as an array."""
        return points_of(self._results.sheet, rows, names)


def read_front_file(path: Path) -> FrontFile:
    """Any file that `read_results` reads."""
    results = read_results(path)
    sheet = results.sheet
    marks = proven_marks(cell for _, cells in sheet.rows for cell in cells)
    table = Table(path, sheet.rows, "," in marks, sheet.separator)
    return FrontFile(table, sheet.header, sheet.blocks, results)
