"""pymoo's result arrays F, X, G, H and CV: in one .npz or JSON file, or as a file each."""

import re
from pathlib import Path

from pisa_support.tables.arrays import as_rows
from pisa_support.tables.cells import Table
from pisa_support.tables.formats.companions import bare_sheet, side_by_side
from pisa_support.tables.layout import arrange
from pisa_support.tables.limits import compared
from pisa_support.tables.results import Results
from pisa_support.tables.sheets import Reading, Sheet
from pisa_support.tables.sources import Source
from pisa_support.text.phrases import listed

_ARRAYS = ("F", "X", "G", "H", "CV")
_MARK = re.compile(r"(?<![A-Za-z])(F|X|G|H|CV)(?![A-Za-z])")
# pymoo's own default for equality constraints.
_TOLERANCE = 1e-4


def _beside(path: Path, array: str) -> Path:
    return path.with_name(_MARK.sub(array, path.name, 1))


def is_companion(path: Path) -> bool:
    """Whether it holds the variables or constraints of an F file beside it."""
    return _beside(path, "F") != path and all(_beside(path, key).is_file() for key in "FX")


def _array(path: Path, value: object) -> Sheet:
    header, rows = as_rows(path, value if isinstance(value, list) else [value])
    if header:
        return Sheet(path, header, [list(enumerate(rows, 1))])
    return arrange(Table(path, list(enumerate(rows, 1))), Reading(header=0))


def read(source: Source) -> Results | None:
    """pymoo minimises. A point is feasible if CV is 0, or else if G <= 0 and H = 0."""
    value, path = source.value, source.path
    if isinstance(value, dict) and isinstance(value.get("F"), list):
        # An unconstrained result has None, or an array without columns.
        held = [k for k in _ARRAYS if isinstance(value.get(k), list) and value[k][:1] != [[]]]
        parts = {key.lower(): _array(path, value[key]) for key in dict.fromkeys(["F", *held])}
        if others := [key for key in value if key not in _ARRAYS]:
            parts["f"].note(f"not read: {listed(others)}")
    else:
        files = {key: _beside(path, key) for key in _ARRAYS if _MARK.search(path.name)}
        files = {key: file for key, file in files.items() if file.is_file() and file.stat().st_size}
        # Without X, these letters may as well number the runs.
        if not {"F", "X"} <= set(files):
            return None
        parts = {key.lower(): bare_sheet(file, source.reading) for key, file in files.items()}
    sheet, names = side_by_side(parts, "x")
    limits = [compared(name, "<=", 0) for name in names.get("cv") or names.get("g", [])]
    if "cv" not in names:
        limits += [compared(name, "==", 0, _TOLERANCE) for name in names.get("h", [])]
    return Results(sheet, "pymoo's arrays", names["f"], None, True, names.get("x", []), limits)
