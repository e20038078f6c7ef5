"""Lines as rows of cells."""

import csv
import re
from collections.abc import Iterator

from pisa_models.simulators.reading.candidate import is_figure, line_end

_LONGEST_ROW, _KEPT_LINES = 1 << 16, 20
_CELL, _GAP = r"[-+0-9.eEdD]++", r"(?:[ \t]*+[,;][ \t]*+|[ \t]++)"
_NUMERIC = re.compile(rf"[ \t]*+{_CELL}(?:{_GAP}{_CELL})*+[ \t]*+")
_REMARK = re.compile(r"(?<=\S)[ \t]+(?:[(\[](?=[^()\[\]]*[^\W\deE])[^()\[\]]*+[)\]]|[#!].*|<-.*)$")
# Fixed columns leave no space before a minus sign.
_GLUED = re.compile(r"(?<=[0-9][eEdD][-+][0-9]{2})(?=-[0-9.])")


def lines_from(text: str, start: int, end: int) -> Iterator[tuple[int, str]]:
    """Each line's offset and text."""
    while start < end:
        stop = line_end(text, start)
        yield start, text[start : min(stop, start + _LONGEST_ROW)]
        start = stop + 1


def thinned_lines(text: str, start: int, end: int) -> Iterator[tuple[int, str]]:
    """Like `lines_from`, less the middle of each long run of lines with equally many numbers."""
    while start < end:
        at, line = next(lines_from(text, start, end))
        stop = line_end(text, at) + 1
        if _NUMERIC.fullmatch(line) and (count := len(re.findall(_CELL, line))) < 1000:
            row = rf"[ \t]*+{_CELL}(?:{_GAP}{_CELL}){{{count - 1}}}[ \t]*+\n"
            run = re.compile(rf"(?:{row})++").match(text, at, end)
            stop = run.end() if run else stop
        kept = _KEPT_LINES * (len(line) + 20)
        if stop - at > 4 * kept:
            yield from lines_from(text, at, at + kept)
            at = line_end(text, stop - 2 * kept) + 1
        yield from lines_from(text, at, stop)
        start = stop


def is_rule(line: str) -> bool:
    """Whether it is blank, or only draws a line."""
    return not re.search(r"\w", line) and not re.search(r"\*{3}[ \t,;]+\*{3}", line)


def delimited(line: str, delimiter: str) -> list[str]:
    """The cells of a line of CSV."""
    line = line.strip(" |") if delimiter == "|" else line
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    return [c.strip() for c in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def cells_of(line: str, unglue: bool = False) -> list[str]:
    """The cells of a row whose delimiter is not known, without any closing remark."""
    line = _REMARK.sub("", line.strip()).strip(" \t[]()|#")
    line = _GLUED.sub(" ", line) if unglue else line
    # Where something else parts the cells, a comma between digits is a decimal one.
    is_parted = re.search(r"[;|]|[^\s,][ \t]+[^\s,]", line)
    parts = re.split(r"(?:[\s;|]|,(?![0-9])|(?<![0-9]),)+" if is_parted else r"\s*,\s*", line)
    return [part.strip('"') for part in parts] if line else []


def resembles_row(cells: list[str]) -> bool:
    """Whether it is mostly numbers, whole or broken."""
    figures = [is_figure(cell) for cell in cells]
    return bool(cells) and 2 * sum(figures) >= len(cells) and (figures[0] or sum(figures) > 1)
