"""For tools that keep a run's objectives, variables and constraints in separate arrays."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from pisa_support.errors import InputError
from pisa_support.tables.sheets import Reading, Sheet
from pisa_support.tables.sources import Source
from pisa_support.text.phrases import counted


def bare_sheet(path: Path, reading: Reading) -> Sheet:
    """A companion file, which is read without regard to the names that are looked for."""
    return Source(path, replace(reading, names=())).sheet


def side_by_side(parts: Mapping[str, Sheet], optional: str) -> tuple[Sheet, dict[str, list[str]]]:
    """One sheet, with each part's columns named after its key: f1, f2, x1, …

    The first part gives the lines. The `optional` one is left out if its rows do not pair up.
    """
    first, *_ = parts.values()
    sheet = replace(first, header=[], blocks=[[(n, []) for n, _ in b] for b in first.blocks])
    names: dict[str, list[str]] = {}
    for key, part in parts.items():
        if len(part.rows) != len(first.rows):
            fault = (
                f"{counted(len(part.rows), 'row')} of {key}, but {len(first.rows)} of objectives"
            )
            if key != optional:
                raise InputError(f"{part.path}: {fault}; save them together again")
            sheet.note(f"the variables in {part.path.name} are left out: {fault}")
            continue
        # An unnamed column is an index.
        places = [place for place, name in enumerate(part.header) if name]
        own = [part.header[place] for place in places]
        keeps = part.named and not any(name.isdigit() or name in sheet.header for name in own)
        names[key] = own if keeps else [f"{key}{number + 1}" for number in range(len(own))]
        sheet.header += names[key]
        for (_, cells), (_, more) in zip(sheet.rows, part.rows, strict=True):
            cells += [more[place] for place in places]
        if part.path != first.path:
            sheet.note(f"{key}1, … come from the {part.path.name} beside it")
    return sheet, names
