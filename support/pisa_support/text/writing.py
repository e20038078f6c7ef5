"""Writing CSV files, in which text stays text."""

import csv
import itertools
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from pisa_support.text.stored import replacing

_FORMULA = re.compile(r"'*[-=+@\t\r]")
_NUMBERS = frozenset((int, float))


def unguard(cell: str) -> str:
    """A cell as it was before `write_csv` guarded it."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _guard(cell: object) -> object:
    """A spreadsheet runs text that starts like a formula; a leading apostrophe prevents it."""
    if isinstance(cell, str) and _FORMULA.match(cell):
        return "'" + cell
    return int(cell) if isinstance(cell, bool) else cell


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a CSV file whole; floats round-trip and text stays text."""
    misleading = re.compile(r"^\s*(#|//|%|sep=)|[\t;|\r]")
    with replacing(path) as file:
        bare = csv.writer(file, lineterminator="\n")
        quoting = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
        for row in itertools.chain([header], rows):
            if _NUMBERS.issuperset(map(type, row)):
                file.write(",".join(map(repr, row)) + "\n")
                continue
            cells = [c if type(c) is float else _guard(c) for c in row]
            # Quotes keep text from being read as a comment, or split at another separator.
            needed = any(type(c) is str and misleading.search(c) for c in cells)
            (quoting if needed else bare).writerow(cells)
