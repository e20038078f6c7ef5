"""Tables as spreadsheets and other tools save them, and CSV that is safe to open in one."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from pisa_support.errors import InputError
from pisa_support.text.decoding import read_text, to_number
from pisa_support.text.stored import replacing

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
# A spreadsheet's #DIV/0! or #N/A in the first column is a broken value, not a comment.
_COMMENT = re.compile(r"\s*(//|#(?!N/A|[A-Z][A-Z/0]+[!?]))")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")


@dataclass(frozen=True)
class Table:
    """Rows of cells, each with its line number. A blank line is a row without cells."""

    path: Path
    rows: list[tuple[int, list[str]]]
    decimal_comma: bool
    separator: str
    #: The text of line 1, if that is a comment.
    first_comment: str

    def number(self, line: int, cell: str) -> float:
        """The finite value of a cell, or an error that names the line."""
        value = to_number(cell.replace(",", ".") if self.decimal_comma else cell)
        if self.decimal_comma and "." in cell:
            value = None
        if value is None or abs(value) == float("inf"):
            mark = "comma, as elsewhere in this file," if self.decimal_comma else "point"
            raise InputError(
                f"{self.path}, line {line}: '{cell}' is not a finite number; write it with a "
                f"decimal {mark} and without units or thousands separators"
            )
        return value


def read_table(path: Path, *, comments: bool = True) -> Table:
    """Read cells separated by tabs, semicolons, bars, commas or spaces; `#` starts a comment."""
    lines = read_text(path).split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" "))
    numbered = [
        (number, line)
        for number, line in enumerate(lines, 1)
        if not (comments and _COMMENT.match(line)) and not (declared and number == 1)
    ]
    separator = declared[1] if declared else _separator([line for _, line in numbered])
    try:
        rows = _rows(numbered, separator)
    except csv.Error as error:
        raise InputError(f"{path}: {error}; save it as CSV") from None
    dotted = [
        (line, c) for line, cells in rows for c in cells if "." in c and to_number(c) is not None
    ]
    if separator == ";" and dotted and all(_GROUPED.fullmatch(cell) for _, cell in dotted):
        raise InputError(
            f"{path}, line {dotted[0][0]}: the point in '{dotted[0][1]}' may separate thousands; "
            "save without thousands separators, or with commas between cells"
        )
    with_comma = [
        cell
        for _, cells in rows
        for cell in cells
        if "," in cell and to_number(cell.replace(",", ".")) is not None
    ]
    # 1,234 alone could be a thousands separator, so it proves nothing.
    decimal_comma = not all(_GROUPED.fullmatch(cell) for cell in with_comma)
    comment = lines[0].strip("#/ \t") if _COMMENT.match(lines[0]) else ""
    return Table(path, rows, decimal_comma, separator, comment)


def _separator(lines: list[str]) -> str:
    filled = [line.strip(" ") for line in lines if line.strip()]
    filled = [re.sub(r'"[^"]*"', "text", line) for line in filled[:100] + filled[100:][-100:]]

    def regular(separator: str) -> int:
        """How many lines have it equally often."""
        counts = Counter(line.count(separator) for line in filled if separator in line.rstrip("\t"))
        return max(counts.values(), default=0)

    for separator in "\t;|":
        present = sum(separator in line.rstrip("\t") for line in filled)
        if 2 * present > len(filled) and present >= regular(","):
            return separator
    spaced = Counter(
        all(to_number(word.replace(",", ".")) is not None for word in words) and len(words) > 1
        for words in (line.split() for line in filled if ", " not in line)
    )
    with_comma = sum("," in line for line in filled)
    return "," if 2 * with_comma > len(filled) and 2 * spaced[True] < with_comma else " "


def _rows(lines: list[tuple[int, str]], separator: str) -> list[tuple[int, list[str]]]:
    """A quoted cell may span lines; its row has the number of the first."""
    texts = (" ".join(line.split()) if separator == " " else line for _, line in lines)
    reader = csv.reader((f"{text}\n" for text in texts), delimiter=separator, skipinitialspace=True)
    rows, start = [], 0
    for raw in reader:
        cells = [_unguard(cell.strip()) for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        rows.append((lines[start][0], cells))
        start = reader.line_num
    return rows


def _unguard(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell


def _guard(cell: object) -> object:
    """A spreadsheet runs text that starts like a formula; a leading apostrophe prevents it."""
    if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS):
        return "'" + cell
    return int(cell) if isinstance(cell, bool) else cell


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a CSV file whole; floats round-trip and text stays text."""
    with replacing(path) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_guard, header))
        writer.writerows([c if type(c) is float else _guard(c) for c in row] for row in rows)
