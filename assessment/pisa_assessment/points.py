"""The points in a file of results, with notes on all that was chosen or left out."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pisa_protocol.roles import Floats
from pisa_support.errors import InputError
from pisa_support.tables.cells import Row
from pisa_support.tables.formats import read_results
from pisa_support.tables.limits import Limit
from pisa_support.tables.results import Rejected, Results
from pisa_support.tables.sheets import Reading, Sheet
from pisa_support.text.phrases import listed

_DECIMALS = {"": "", "point": ".", ".": ".", "comma": ",", ",": ","}


@dataclass(frozen=True)
class Wishes:
    """What the user says about other tools' files."""

    objectives: Sequence[str] = ()
    limits: Sequence[Limit] = ()
    reading: Reading = field(default_factory=Reading)


def reading_of(header: int | None, decimal: str, sheet: str) -> Reading:
    """From the arguments of `load` and `pick`."""
    if decimal not in _DECIMALS:
        raise InputError(f"the decimal mark is 'point' or 'comma', not {decimal!r}")
    return Reading(header, _DECIMALS[decimal], sheet)


class Points(NamedTuple):
    """The rows that count, with their objective values as (rows, names)."""

    results: Results
    names: list[str]
    rows: list[Row]
    values: Floats
    rejected: list[Rejected]

    def columns_note(self) -> str:
        """To follow the names of the objectives."""
        others = self.results.unused(self.names)
        return f"; not objectives: {listed(others)}" * bool(others)


def points_of(sheet: Sheet, rows: Sequence[Row], names: Sequence[str]) -> Floats:
    """The named columns as an array."""
    columns = [sheet.numbers(rows, sheet.require(name)) for name in names]
    return np.array(columns, float).reshape(len(names), len(rows)).T.copy()


def choose_points(results: Results, objectives: Sequence[str], limits: Sequence[Limit]) -> Points:
    """With the format's own objectives if none are asked for."""
    names = results.objective_names(objectives)
    rows, rejected = results.counting(names, limits)
    return Points(results, names, rows, points_of(results.sheet, rows, names), rejected)


def read_points(path: Path, wishes: Wishes) -> Points:
    """Of any file that `read_results` reads."""
    return choose_points(read_results(path, wishes.reading), wishes.objectives, wishes.limits)
