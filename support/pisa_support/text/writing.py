"""Writing CSV files, in which text stays text."""

import csv
import itertools
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import orjson

from pisa_support.text.stored import replacing

_FORMULA = re.compile(r"'*[-=+@\t\r]")
# Where orjson spells a float otherwise than Python does.
_SMALL, _EXPONENT = re.compile(rb",(-?)0\.0000([0-9])([0-9]*)"), re.compile(rb"e(-?)([0-9]+)")


def as_cell(value: Any) -> Any:
    """A value as one CSV cell or one piece of a command."""
    if isinstance(value, list):
        return " ".join(map(str, value))
    if isinstance(value, float) and math.isnan(value):
        return None
    return int(value) if isinstance(value, bool) else value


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


def _quick_line(row: Sequence[object]) -> str | None:
    """For a row of finite numbers, gaps and plain words."""
    gaps = 0
    for cell in [cell for cell in row if type(cell) is not float]:
        if cell is None:
            gaps += 1
        elif not (abs(cell) < 2**63 if type(cell) is int else type(cell) is str and cell.isalpha()):
            return None
    line = b"," + orjson.dumps(row)[1:-1]
    if line.count(b"null") != gaps or len(row) == gaps:
        return None
    if b"e" in line:
        line = _EXPONENT.sub(lambda m: b"e%b%02d" % (m[1] or b"+", int(m[2])), line)
    if b"0.0000" in line:
        line = _SMALL.sub(lambda m: b",%b%b%b%be-05" % (m[1], m[2], m[3] and b".", m[3]), line)
    return line[1:].replace(b"null", b"").replace(b'"', b"").decode() + "\n"


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a CSV file whole; floats round-trip and text stays text."""
    misleading = re.compile(r"^\s*(#|//|%|sep=)|[\t;|\r]")
    with replacing(path) as file:
        bare = csv.writer(file, lineterminator="\n")
        quoting = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
        for row in itertools.chain([header], rows):
            if line := _quick_line(row):
                file.write(line)
                continue
            cells = [c if type(c) is float else _guard(c) for c in row]
            # Quotes keep text from being read as a comment, or split at another separator.
            needed = any(type(c) is str and misleading.search(c) for c in cells)
            (quoting if needed else bare).writerow(cells)
