"""jMetal's and jMetalPy's pairs of files: objectives in FUN…, variables in VAR…, a row a point."""

import re
from dataclasses import replace
from pathlib import Path

from pisa_support.errors import InputError
from pisa_support.tables.formats.companions import bare_sheet, side_by_side
from pisa_support.tables.results import Results
from pisa_support.tables.sources import Source

_MARK = re.compile(r"(?<![A-Za-z])(FUN|VAR)(?![A-Za-z])")
_FORMAT = "jMetal's output"


def kind(path: Path) -> str:
    """FUN, VAR or nothing."""
    match = _MARK.search(path.name)
    return match[1] if match else ""


def is_run(path: Path) -> bool:
    """An experiment also keeps copies of its best and its median front."""
    return kind(path) == "FUN" and not path.name.startswith(("BEST_", "MEDIAN_"))


def read(source: Source) -> Results | None:
    """Either file leads to both. Neither holds constraints."""
    if not kind(source.path):
        return None
    fun, var = (source.path.with_name(_MARK.sub(k, source.path.name, 1)) for k in ("FUN", "VAR"))
    # A permutation may well begin 0 1 2.
    headless = replace(source.reading, header=source.reading.header or 0)
    if source.path == var and not fun.is_file():
        if source.sheet.named:
            return None
        sheet, names = side_by_side({"x": bare_sheet(var, headless)}, "")
        return Results(sheet, _FORMAT, variables=names["x"])
    parts = {"f": source.sheet if source.path == fun else bare_sheet(fun, source.reading)}
    if parts["f"].named:
        return None
    if source.path == var:
        parts["f"].note(f"the objectives come from the {fun.name} beside it")
    try:
        parts |= {"x": bare_sheet(var, headless)} if var.is_file() else {}
    except InputError as error:
        if source.path == var:
            raise
        parts["f"].note(f"the variables are left out: {str(error).splitlines()[0]}")
    sheet, names = side_by_side(parts, "x")
    sheet.notes = [note for note in sheet.notes if not note.startswith("x1")]
    return Results(sheet, _FORMAT, names["f"], minimises=True, variables=names.get("x", []))
