"""The reader of one column in a block of rows."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from pisa_models.simulators.reading.candidate import (
    Candidate,
    Label,
    is_figure,
    line_at,
    line_end,
    line_start,
    literally,
)
from pisa_models.simulators.reading.rows import cells_of, is_rule, lines_from, resembles_row
from pisa_models.simulators.reading.rule import Rule
from pisa_models.simulators.reading.tables import CSV, TABLE, is_next, table_values
from pisa_support.text.decoding import to_number

COLUMN = "column"
# Lines of headings between an anchor and its first row.
_MOST_HEADINGS = 12


class _Row(NamedTuple):
    at: int
    line: str
    cells: list[str]


def column_values(text: str, rule: Rule, start: int, end: int, label: Label) -> list[Candidate]:
    """The rule's cells between two offsets."""
    key = [] if rule.row is None else str(rule.row).split()
    rows = _block(text, start, end, key, ends=rule.after is not None)
    if not isinstance(rule.column, str):
        assert rule.column is not None
        columns = rule.column if isinstance(rule.column, list) else [rule.column]
        return [found._replace(label=label) for found in _numbered(rows, key, columns)]
    found = _aligned(text, start, rows, key, rule.column)
    if not found:
        found = table_values(text[start:end], [rule.column], [rule.column], True)[0][rule.column]
        found = [value._replace(at=value.at + start) for value in found]
        found = [value for value in found if _has_key(cells_of(line_at(text, value.at)), key)]
    return [value._replace(label=label) for value in found]


def foreign_point(text: str, values: Sequence[Candidate]) -> Candidate | None:
    """The first value of another column or table, with its flaw. It would pass for a point."""
    if not values or values[0].format not in (COLUMN, CSV, TABLE):
        return None
    first = cells_of(line_at(text, values[0].at))[:1]
    for above, value in itertools.pairwise(values):
        if value.at == above.at:
            return value._replace(flaw="several columns have this heading; give its number")
        is_apart = value.at > line_end(text, above.at) + 1
        if is_apart and cells_of(line_at(text, value.at))[:1] == first:
            return value._replace(flaw="a second table begins; choose one with after and block")
    return None


def _numbered(rows: Iterable[_Row], key: list[str], columns: list[int]) -> Iterator[Candidate]:
    """An empty cell shifts those beyond it, so each row must be laid out as the first is."""
    first: list[bool] = []
    count = 0
    for at, _, cells in rows:
        kinds = list(map(is_figure, cells))
        first = first or kinds
        if not _has_key(cells, key):
            continue
        count = count or sum(kinds)
        for column in columns:
            before = slice(column - 1) if column > 0 else slice(-1, column, -1)
            cell = flaw = ""
            if abs(column) > len(cells):
                flaw = f"its row has only {len(cells)} columns"
            elif sum(kinds) != count or kinds[before] != first[before]:
                flaw = "its row is laid out unlike the first; name the column by its heading"
            else:
                cell = cells[column - (column > 0)]
            yield Candidate(at, cell, COLUMN, flaw=flaw)


def _aligned(
    text: str, start: int, rows: Iterable[_Row], key: list[str], heading: str
) -> list[Candidate]:
    """In a table of fixed columns, which may be empty, the cells that stand below a heading."""
    rows = iter(rows)
    if (first := next(rows, None)) is None:
        return []
    above = text[max(line_start(text, start), first.at - 2000) : first.at].split("\n")
    named = re.compile(rf"(?<!\S){literally(heading)}(?!\S)")
    line = next((line for line in reversed(above) if named.search(line)), "")
    spans = [match.span() for match in named.finditer(line)]
    if not spans or not _is_padded(line) or not _is_padded(first.line):
        return []
    # Underlining shows how far a column reaches beyond its heading.
    rule = next(
        (row for row in reversed(above) if re.fullmatch(r"[-= ]*[-=] +[-=][-= ]*", row)), ""
    )
    for run in re.finditer(r"\S+", rule):
        if run.start() <= spans[0][0] and spans[0][1] <= run.end():
            is_alone = line[run.start() : run.end()].split() == heading.split()
            spans[0] = run.span() if is_alone else spans[0]
    found = []
    for at, row, cells in itertools.chain([first], rows):
        if not _has_key(cells, key):
            continue
        (left, right), flaw = spans[0], ""
        below = [
            word for word in re.finditer(r"\S+", row) if left < word.end() and word.start() < right
        ]
        if len(spans) > 1:
            flaw = f"{len(spans)} columns have this heading; give its number"
        elif len(below) != 1:
            flaw = f"{len(below) or 'no'} cells stand below the heading"
        elif line[below[0].start() : left].strip() or line[right : below[0].end()].strip():
            flaw = "the cell stands below two headings; give its column's number"
        found.append(Candidate(at, "" if flaw else below[0][0], COLUMN, flaw=flaw))
    # Where each row has a word for each heading, their order decides, and not their alignment.
    is_regular = len(line.lstrip("#% ").split()) == len(first.cells) and len(heading.split()) == 1
    return [] if is_regular else found


def _is_padded(line: str) -> bool:
    return "  " in line.strip() and not re.search(r"[\t,;|]", line)


def _has_key(cells: list[str], key: list[str]) -> bool:
    """Numbers must begin the row. A name may follow the row's own number."""
    starts = (0, 1) if key and not is_figure(key[0]) else (0,)
    return not key or any(
        len(cells) >= start + len(key) and all(map(_is_same, cells[start:], key))
        for start in starts
    )


def _is_same(cell: str, word: str) -> bool:
    return cell == word or to_number(cell) == to_number(word) is not None


def _block(text: str, start: int, end: int, key: list[str], ends: bool) -> Iterator[_Row]:
    """The lines that begin with a number, or with the key. `ends` stops after their first run.

    A run goes on over a page break, where the headings come again and the rows' count goes on.
    """
    headings, last, gap = list[list[str]](), list[str](), ""
    by_name = bool(key) and not is_figure(key[0])
    for at, line in lines_from(text, start, end):
        cells = [] if is_rule(line) or line.lstrip()[0] in "#%!" else cells_of(line, unglue=True)
        is_named = by_name and (_has_key(cells, key) or resembles_row(cells))
        if cells and (is_figure(cells[0]) or is_named):
            if gap and not (gap == "page" and is_next(last, cells)):
                return
            last, gap = cells, ""
            yield _Row(at, line, cells)
        elif ends and last:
            if cells and line.split() not in headings:
                return
            gap = "page" if cells else gap or "blank"
        elif ends and cells:
            headings.append(line.split())
            if len(headings) > _MOST_HEADINGS:
                return
