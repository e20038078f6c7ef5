"""Text split into cells, and CSV that is safe to open in a spreadsheet."""

import csv
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from pisa_support.errors import InputError
from pisa_support.tables import looks
from pisa_support.tables.unpacking import check_size, unpack
from pisa_support.text.decoding import decode
from pisa_support.text.numerals import EITHER, proven_marks, read_with
from pisa_support.text.writing import unguard
from pisa_support.text.writing import write_csv as write_csv

#: A line's number and its cells.
Row = tuple[int, list[str]]
_LONGEST_LINE = 10_000_000
# The csv module's own limit on a cell is lower than that of the tables that we write.
csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_LINE))
_RULE = re.compile(r"[-=+|:\s]*(---|===)[-=+|:\s]*|```\w*")
_BRACKETED = re.compile(r"^\s*\[+([^\[\]]*)\]+,?\s*$|^\s*\(([^()]*)\),?\s*$")


@dataclass(frozen=True)
class Table:
    """Rows of cells, each with its line number. A blank line is a row without cells."""

    path: Path
    rows: list[Row]
    decimal_comma: bool = False
    #: Empty where the cells do not come from lines of text.
    separator: str = ""
    #: The text of line 1, if that is a comment.
    first_comment: str = ""
    lines: Sequence[str] = field(default=(), repr=False)
    #: The numbers of the lines that are comments.
    comments: Sequence[int] = ()

    def number(self, line: int, cell: str) -> float:
        """The finite value of a cell, or an error that names the line."""
        mark, other = ",." if self.decimal_comma else ".,"
        value = None if other in cell else read_with(mark, cell)
        if value is None or math.isinf(value):
            mark = "comma, as elsewhere in this file," if self.decimal_comma else "point"
            raise InputError(
                f"{self.path}, line {line}: '{cell}' is not a finite number; write it with a "
                f"decimal {mark} and without units or thousands separators"
            )
        return value


def read_table(path: Path, *, comments: bool = True) -> Table:
    """Just the cells of a text file, with one decimal mark for all. See also `read_results`."""
    table = split_table(path, decode(unpack(path), path), comments=comments)
    marks = proven_marks(cell for _, cells in table.rows for cell in cells)
    for line, cells in table.rows if table.separator == ";" and "." not in marks else ():
        for cell in filter(EITHER.fullmatch, cells):
            if "." in cell:
                raise InputError(
                    f"{path}, line {line}: the point in '{cell}' may separate thousands; "
                    "save without thousands separators, or with commas between cells"
                )
    return replace(table, decimal_comma="," in marks)


def split_table(path: Path, text: str, *, comments: bool = True, separator: str = "") -> Table:
    """Cells separated by tabs, semicolons, bars, commas or spaces."""
    check_size(path, text.count("\n"), max(map(text.count, "\t;|,")))
    lines = text.split("\n")
    if max(map(len, lines)) > _LONGEST_LINE:
        raise InputError(f"{path}: a line is over the limit of {_LONGEST_LINE:,} characters")
    if declared := re.fullmatch(r'"?sep=([^"])"?\1*', lines[0].strip(" ")):
        lines[0], separator = "", declared[1]
    if all(_BRACKETED.match(line) for line in lines if line.strip()):
        lines = [_BRACKETED.sub(r"\1\2", line) for line in lines]
    filled = (line for line in looks.sample(lines, 5000) if line.strip())
    separator = separator or looks.separator_of(looks.sample(list(filled)))
    rows, remarks, size = [], [], 0
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        if comments and looks.COMMENT.match(line):
            remarks.append(number)
        elif len(line) > 1000 or not _RULE.fullmatch(line):
            rows.append((number, split_line(path, number, line, separator, numbered)))
            check_size(path, 0, size := size + len(rows[-1][1]))
    first = lines[0].strip("#/% \t") if looks.COMMENT.match(lines[0]) else ""
    return Table(path, rows, False, separator, first, lines, remarks)


def split_line(
    path: Path, number: int, line: str, separator: str, more: Iterable[tuple[int, str]] = ()
) -> list[str]:
    """The cells up to the last that is filled. A quoted one may go on in `more` lines."""
    if '"' not in line:
        raw = line.partition(" # ")[0].split() if separator == " " else line.split(separator)
    else:
        used: list[str] = []

        def texts() -> Iterator[str]:
            for text in itertools.chain([line], (text for _, text in more)):
                used.append((" ".join(text.split()) if separator == " " else text) + "\n")
                yield used[-1]

        try:
            raw = next(csv.reader(texts(), delimiter=separator, skipinitialspace=True))
            if len(used) > 1:
                # Only a well-formed cell may take in other lines, or a stray quote hides rows.
                next(csv.reader(used, delimiter=separator, skipinitialspace=True, strict=True))
        except (csv.Error, ValueError):
            raise InputError(
                f'{path}, line {number}: a cell opens with " and does not close; mend the quotes'
            ) from None
    cells = [cell.strip() for cell in raw]
    while cells and not cells[-1]:
        cells.pop()
    return list(map(unguard, cells)) if "'" in line or '"' in line else cells
