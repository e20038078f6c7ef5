"""Writing CSV files, in which text stays text."""

import contextlib
import csv
import itertools
import math
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import orjson

from pisa_support.errors import FileHeld
from pisa_support.text.stored import replacing

_FORMULA = re.compile(r"'*[-=+@\t\r]")
_PLAIN, _QUOTED = frozenset((int, float, str, type(None))), re.compile(rb'"[^"]*"')
_AT_ONCE = 500


def as_cell(value: Any) -> Any:
    """A value as one CSV cell or one piece of a command."""
    if isinstance(value, list):
        return " ".join(map(str, value))
    if isinstance(value, float) and math.isnan(value):
        return None
    return int(value) if isinstance(value, bool) else value


def abridged(value: Any, most: int = 6) -> Any:
    """A list of more than so many values as a short text, with its length and its ends."""
    if not isinstance(value, list) or len(value) <= most:
        return value
    ends = [f"{v:.6g}" if isinstance(v, float) else str(v)[:20] for v in (*value[:2], *value[-2:])]
    return f"{len(value):,} values: {ends[0]} {ends[1]} … {ends[2]} {ends[3]}"


def shown(value: Any, digits: int = 6) -> str:
    """For a person to read: a number with so many digits, and a long vector by its ends."""
    if isinstance(value := abridged(value, 12), list):
        return " ".join(shown(item, digits) for item in value)
    if isinstance(value, float):
        rounded = float(f"{value:.{digits}g}") + 0.0
        if rounded and math.isfinite(rounded) and not 1e-4 <= abs(rounded) < 1e6:
            figures, power = f"{rounded:.{digits - 1}e}".split("e")
            return f"{float(figures):.15g}e{int(power)}"
        return f"{rounded:.15g}"
    return "" if value is None else str(as_cell(value))


def unguard(cell: str) -> str:
    """A cell as it was before `write_csv` guarded it."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _guard(cell: object) -> object:
    """A spreadsheet runs text that starts like a formula; a leading apostrophe prevents it."""
    if isinstance(cell, str) and _FORMULA.match(cell):
        return "'" + cell
    return int(cell) if isinstance(cell, bool) else cell


def spare_heading(heading: str, taken: Iterable[str]) -> str:
    """A heading of ours, which gives way to users' names by gaining underscores."""
    theirs = {name.strip().lower() for name in taken}
    while heading.lower() in theirs:
        heading += "_"
    return heading


def _quick_lines(rows: list[Sequence[object]]) -> str | None:
    """For rows of finite numbers, gaps and plain words. orjson prints floats ten times faster."""
    if not _PLAIN.issuperset(map(type, itertools.chain.from_iterable(rows))) or len(rows[0]) < 2:
        return None
    try:
        text = orjson.dumps(rows)[2:-2]
    except TypeError:
        return None
    if not all(word[1:-1].isalpha() for word in set(_QUOTED.findall(text))):
        return None
    parts = text.split(b"null")
    if len(parts) - 1 != sum(row.count(None) for row in rows):
        return None
    return b"".join(parts).replace(b"],[", b"\n").replace(b'"', b"").decode() + "\n"


@contextlib.contextmanager
def unless_held(writer: str) -> Iterator[None]:
    """Around writing a table that only repeats the log, and that a spreadsheet may hold open.

    `writer` is the command that writes it again.
    """
    try:
        yield
    except FileHeld as error:
        print(
            f"Note: {error.filename} is out of date, since another program holds it open. Nothing "
            f"is lost; close it, and the next `{writer}` writes it.",
            file=sys.stderr,
        )


def write_csv(
    path: Path,
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    flattened: Callable[[Any], Sequence[object]] = list,
) -> None:
    """Write a CSV file whole; floats round-trip and text stays text.

    `flattened` gives the cells of a row that may hold more than numbers and words.
    """
    misleading = re.compile(r"^\s*(#|//|%|sep=)|[\t;|\r]")
    with replacing(path) as file:
        bare = csv.writer(file, lineterminator="\n")
        quoting = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
        rest, some = iter(rows), list[Sequence[object]]([header])
        while some:
            if len(some) == _AT_ONCE and (lines := _quick_lines(some)):
                file.write(lines)
                some = []
            for row in some:
                own = row if row is header else flattened(row)
                cells = [c if type(c) is float else _guard(c) for c in own]
                # Quotes keep text from being read as a comment, or split at another separator.
                needed = any(type(c) is str and misleading.search(c) for c in cells)
                (quoting if needed else bare).writerow(cells)
            some = list(itertools.islice(rest, _AT_ONCE))
