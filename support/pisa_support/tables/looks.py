"""What a line of a table is, judged by its looks alone.

A tool's marks and the user's flags come first. Whoever acts on one of these answers leaves a note.
"""

import re
import statistics
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

from pisa_support.text.numerals import UNIT, is_figure, is_number, roughly, split_unit

T = TypeVar("T")
SAMPLE = 200
_RUN_TITLE = re.compile(r"(?i)(run|seed|set)\W*[0-9]+\W*")
_SNAPSHOT = re.compile(r"(?i)\W*(gen|generation|iter|iteration|nfe)\W*[0-9]")
_TOTAL = re.compile(r"(?i)((grand |sub)?totals?|sum|summe):?")
_SUMMARIES: dict[str, list[Callable[[list[float]], float]]] = {
    "": [sum],
    "median": [statistics.median],
    **{name: [statistics.fmean] for name in ("mean", "average", "avg")},
    **{name: [min, max] for name in ("min", "max", "best", "worst", "ideal", "nadir")},
}
# A spreadsheet's #DIV/0! or #N/A in the first column is a broken value, not a comment.
COMMENT = re.compile(r"\s*(//|%|#(?!N/A|[A-Z][A-Z/0]+[!?]))")
# Spaces also stand in text, and commas in numbers.
_WEIGHTS = {" ": 0.5, "\t": 1.0, ";": 1.0, "|": 1.0, ",": 0.8}
_ENCLOSED = re.compile(r'(?<![^\s,;|])(?:"((?:[^"]|"")*+)"|\[[^\[\]\n]*\])(?![^\s,;|])')
_BRACKETS = re.compile(r"-|\[.*\]|\(.*\)")


class Shape(NamedTuple):
    """The width at which most figures stand, and the columns that mostly hold them."""

    width: int
    numeric: list[int]

    def fits(self, cells: list[str]) -> bool:
        """Whether these are a whole row of data."""
        wide = bool(self.numeric) and len(cells) > self.numeric[-1]
        return wide and all(is_figure(cells[place]) for place in self.numeric)


def sample(items: Sequence[T], size: int = SAMPLE) -> list[T]:
    """The first and the last few."""
    return [*items[:size], *items[max(size, len(items) - size) :]]


def separator_of(lines: Sequence[str]) -> str:
    """The one that sets most figures apart."""
    masked = _ENCLOSED.sub(lambda m: "x0"[is_figure(m[1] or "")], "\n".join(s[:999] for s in lines))
    texts = [line for line in masked.split("\n") if re.search(r"\w", line)]
    # A label may begin with # too.
    uncommented = [line for line in texts if not COMMENT.match(line)]

    def vote(separator: str, line: str) -> float:
        words = [word for word in line.split() if "," in word or is_number(word)]
        amounts = (is_number(split_unit(word)[0]) and word[-1] != "," for word in words)
        cells = line.rstrip().split(None if separator == " " else separator)
        if len(cells) < 2 or (separator == "," and len(words) > 1 and all(amounts)):
            return 0
        figures = min(3, sum(is_figure(cell.strip()) for cell in cells))
        return _WEIGHTS[separator] * (figures + (separator != " ") / 3)

    voters = uncommented if uncommented[1:] else texts
    return max(_WEIGHTS, key=lambda separator: sum(vote(separator, line) for line in voters))


def shape_of(rows: Sequence[list[str]]) -> Shape:
    """Of a table's filled rows, titles and all."""
    kinds = [list(map(is_figure, cells)) for cells in rows if not is_text(cells)]
    weights = Counter(len(kind) for kind in kinds[::-1] for figure in kind if figure)
    width = max(weights, key=weights.__getitem__, default=len(rows[-1]) if rows else 0)
    columns = zip(*(kind for kind in kinds if len(kind) == width), strict=True)
    return Shape(width, [k for k, kind in enumerate(columns) if 2 * sum(kind) >= len(kind)])


def is_text(cells: list[str]) -> bool:
    """A title, a header or a remark."""
    filled = [cell for cell in cells if cell]
    return not any(map(is_number, filled)) and 2 * sum(map(is_figure, filled)) < len(filled)


def is_units(cells: list[str]) -> bool:
    """Such as 'kg, [EUR], -'."""
    units = [bool(UNIT.fullmatch(cell) or _BRACKETS.fullmatch(cell)) for cell in cells if cell]
    return 2 * sum(units) >= len(units) and not any(map(is_number, cells))


def is_run_title(cells: list[str]) -> bool:
    """Such as 'Run 3'."""
    return len(cells) <= 2 and bool(_RUN_TITLE.fullmatch(" ".join(cells)))


def is_snapshot_title(cells: list[str]) -> bool:
    """Such as 'Generation 30'."""
    return bool(_SNAPSHOT.match(" ".join(cells)))


def is_total(cells: list[str]) -> bool:
    """Such as 'Total, 12, 30'."""
    return bool(_TOTAL.fullmatch(cells[0]))


def is_summary_label(cells: list[str]) -> bool:
    """A design may be called 'max' too, so `summarises` has the last word."""
    return cells[0].lower().rstrip(":") in (*_SUMMARIES, "std")


def summarises(cells: list[str], rows: Sequence[list[str]]) -> bool:
    """Whether each number is what the row's label says of its column, up to rounding."""
    summaries = _SUMMARIES.get(cells[0].lower().rstrip(":"), [])
    for place, cell in enumerate(cells):
        column = [v for row in rows if (v := roughly("".join(row[place : place + 1]))) is not None]
        if (value := roughly(cell)) is not None:
            slack = 10.0 ** -len(re.sub(r"^[^.,]*[.,]?", "", cell)) / 2 * ("e" not in cell)
            slack += abs(value) / 1e3
            if not column or all(abs(summary(column) - value) > slack for summary in summaries):
                return False
    return len(rows) > 1


def is_row_name(cell: str, line: str, separator: str) -> bool:
    """R and pandas give row names no heading. Between commas, 1,5 may be one number instead."""
    is_index = cell.isdigit() and (separator != "," or "." in line)
    return line.startswith('"') or is_index or not is_figure(cell)


def respaced(text: str, width: int, *, is_comment: bool) -> list[str] | None:
    """So many cells, where one may hold a space, be empty, or be followed by its unit."""
    gaps = [r"\s{2,}|\t", r"(?<!\s)\s++(?![\[(])", *[r"[,;]"] * is_comment]
    ways = [[cell.strip() for cell in re.split(gap, text.strip())] for gap in gaps]
    return next((cells for cells in (*ways, text.split(" ")) if len(cells) == width), None)


def is_size(cells: list[str], below: Sequence[list[str]]) -> bool:
    """Such as '100 2' above a hundred rows of two values."""
    return sorted(cells) == sorted(["2", str(len(below))]) and any("." in row[0] for row in below)


def is_numbering(cells: list[str], below: Sequence[list[str]], separator: str) -> bool | None:
    """Whether these are headings that count up, as pandas' do; None if they may as well be a point.

    pandas writes a column's values all with a point or all without, and a front's first point does
    not dominate the others.
    """
    kinds = [{c.lstrip("-").isdigit() for c in column} for column in zip(*below, strict=True)]
    skip = not is_number(cells[0])
    first = next((k for k in (0, 1, *range(1990, 2100)) if cells[skip : skip + 1] == [str(k)]), 0)
    if cells[skip:] != [str(first + k) for k in range(len(cells) - skip)] or not below:
        return False
    if first or (skip and cells[0]):
        # Columns that are numbered from 1, or by years.
        is_unlike = separator != " " and len(cells) > skip + 1 and kinds[skip:][-1:] == [{False}]
        return None if is_unlike and kinds[skip] == {False} else False
    if not cells[0] or (separator and {True, False} in kinds):
        return not cells[0]
    floats = all(kind == {False} for kind in kinds)
    if not any(r != cells and all((roughly(c) or 0) >= k for k, c in enumerate(r)) for r in below):
        return None if floats and separator != " " else False
    return (floats and any(c.endswith((".0", ",0")) for row in below for c in row)) or None
