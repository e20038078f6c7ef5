"""The designs of one run or table, as the page needs them."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import moocore
import numpy as np

from pisa_assessment.directions import ASSUMED, lacking, raised_by
from pisa_assessment.fits import Fit
from pisa_assessment.points import Wishes, choose_points, points_of
from pisa_assessment.progress import ObjectiveTrace
from pisa_assessment.runs import Moment
from pisa_protocol.roles import Floats, Ints, Mask
from pisa_support.errors import InputError, suggest
from pisa_support.tables.cells import Row
from pisa_support.tables.formats import ours, read_results
from pisa_support.tables.results import rejection_notes
from pisa_support.tables.sheets import Sheet


class Detail(NamedTuple):
    """What is known of a design besides its objectives."""

    id: object
    #: Its variables and further outputs, by name.
    cells: dict[str, Any]
    started: float | None = None
    seconds: float | None = None
    folder: str | None = None


@dataclass
class Designs:
    """A row a design, oldest first."""

    label: str
    problem: str
    names: list[str]
    maximise: list[bool]
    #: In natural units; NaN where a value is not known.
    values: Floats
    feasible: Mask
    front: Ints
    #: The other columns, and which of them are variables.
    columns: list[str]
    variables: list[str]
    #: Reads only the rows that the page will hold.
    details: Callable[[Ints], list[Detail]]
    path: Path
    #: By row, why it failed.
    errors: dict[int, str] = field(default_factory=dict)
    #: Whether the rows are all of a run's evaluations. `pisa pick` then takes only the front.
    is_log: bool = False
    history: Sequence[Moment] = ()
    true_front: Floats | None = None
    notes: list[str] = field(default_factory=list)
    #: Of a log with one objective: its results in order, and the curves of its best design.
    trace: ObjectiveTrace | None = None
    fits: Sequence[Fit] = ()
    noisy: bool = False
    #: The rows that are not of the last fidelity.
    coarse: list[int] = field(default_factory=list)

    @property
    def costs(self) -> Floats:
        return np.where(self.maximise, -self.values, self.values)


def read_designs(path: Path, wishes: Wishes, maximise: Sequence[str]) -> list[Designs]:
    """Of any table that `pick` reads; several if its columns name algorithms or problems."""
    results = read_results(path, wishes.reading)
    points, sheet = choose_points(results, wishes.objectives, wishes.limits), results.sheet
    names, notes = points.names, [*rejection_notes(points.rejected, sheet.noun), *sheet.notes]
    for name in lacking(maximise, names):
        raise InputError(f"there is no objective '{name}' to maximise; {suggest(name, names)}")
    if results.format != ours.FORMAT:
        notes.insert(0, f"{path} was read with the objectives {', '.join(names)}")
        notes += [ASSUMED] * (not maximise and results.maximised is None)
    values = dict(zip((line for line, _ in points.rows), points.values, strict=True))
    counting, errors, rows = set(values), {}, list(points.rows)
    for row, verdict, reason, _ in points.rejected:
        rows.append(row)
        if verdict == "unfinished":
            errors[row[0]] = reason
            continue
        with contextlib.suppress(InputError):
            values[row[0]] = points_of(replace(sheet, notes=[]), [row], names)[0]
    others = [name for name in sheet.header if name and name not in names and name != "id"]
    unknown, directions = (
        np.full(len(names), np.nan),
        raised_by(maximise, names) if maximise else [n in (results.maximised or ()) for n in names],
    )
    groups: dict[tuple[str, ...], list[Row]] = {}
    for row in sorted(rows):
        key = (" ".join(row[1][place] for place in places) for places in results.labels[:2])
        groups.setdefault(tuple(key), []).append(row)
    found = []
    for (algorithm, problem), own in groups.items():
        table = np.array([values.get(line, unknown) for line, _ in own])
        feasible = np.array([line in counting for line, _ in own])
        sound = np.flatnonzero(feasible)
        costs = np.where(directions, -table[sound], table[sound])
        front = sound[moocore.is_nondominated(costs, keep_weakly=True)] if len(sound) else sound
        columns, details = _details(sheet, own, others)
        variables = results.variables or [n for n in columns if n not in ("status", "violation")]
        found.append(
            Designs(
                *(algorithm or path.stem, problem, names, directions, table, feasible, front),
                *(columns, variables, details, path),
                errors={k: errors[line] for k, (line, _) in enumerate(own) if line in errors},
                notes=notes,
            )
        )
    if not found:
        raise InputError(f"{path}: there are no points in this file; check the path")
    return found


def _details(
    sheet: Sheet, rows: list[Row], names: list[str]
) -> tuple[list[str], Callable[[Ints], list[Detail]]]:
    def column(chosen: list[Row], name: str) -> list[Any]:
        place = sheet.header.index(name)
        filled = [row for row in chosen if row[1][place]]
        try:
            numbers = iter(replace(sheet, notes=[], units={}).numbers(filled, place))
        except InputError:
            return [cells[place] or None for _, cells in chosen]
        return [next(numbers) if cells[place] else None for _, cells in chosen]

    def details(places: Ints) -> list[Detail]:
        chosen = [rows[place] for place in places.tolist()]
        columns = {name: column(chosen, name) for name in names}
        ids = column(chosen, "id") if "id" in sheet.header else [line for line, _ in chosen]
        return [
            Detail(identity, {name: cells[k] for name, cells in columns.items()})
            for k, identity in enumerate(ids)
        ]

    return names, details
