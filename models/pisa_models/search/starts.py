"""Known designs for the initial population: from a spreadsheet, or from an earlier run."""

import contextlib
from pathlib import Path

import moocore
import numpy as np

from pisa_models.problem.definition import Problem
from pisa_models.problem.variables import Integer, Real, Variable
from pisa_models.record.log import Log
from pisa_models.record.scoring import output_rows, score
from pisa_support.errors import InputError
from pisa_support.text.tables import Table, read_table

#: Genome columns by variable; a variable that is left out gets a random value.
Start = dict[str, list[float]]


def read_starts(path: Path, problem: Problem, most: int) -> list[Start]:
    """Designs from a table whose header names every variable; other columns are ignored."""
    # A cell may begin with #, so a comment is told from a design by its length.
    table = read_table(path, comments=False)
    rows = [(line, cells) for line, cells in table.rows if cells]
    for header_row, (_, cells) in enumerate(rows):
        lowered = [cell.lower() for cell in cells]
        if all(name.lower() in lowered for name in problem.variables):
            places = {
                name: cells.index(name) if name in cells else lowered.index(name.lower())
                for name in problem.variables
            }
            rows, width = [row for row in rows[header_row + 1 :] if row[1] != cells], len(cells)
            break
    else:
        raise InputError(
            f"{path}: no line names all of {', '.join(problem.variables)}; add such a header"
        )
    rows = [
        row
        for row in rows
        if not (row[1][0].startswith("#") and len(row[1]) <= max(places.values()))
    ]
    if not 1 <= len(rows) <= most:
        raise InputError(
            f"{path}: {len(rows)} designs, but the initial population takes 1 to {most}; "
            "change alpha or the file"
        )
    starts = []
    for line, cells in rows:
        if len(cells) > width:
            raise InputError(
                f"{path}, line {line}: more cells than the header has; with decimal commas, "
                "separate cells by semicolons"
            )
        cells = cells + [""] * (width - len(cells))
        starts.append(
            {
                name: _encode(table, line, name, problem.variables[name], cells[at])
                for name, at in places.items()
            }
        )
    return starts


def _encode(table: Table, line: int, name: str, variable: Variable, cell: str) -> list[float]:
    try:
        if isinstance(variable, Real | Integer):
            return variable.encode(table.number(line, cell))
        with contextlib.suppress(ValueError):
            return variable.encode(cell)
        with contextlib.suppress(ValueError, InputError):
            return variable.encode(table.number(line, cell))
        return variable.encode(cell)
    except ValueError as remedy:
        raise InputError(
            f"{table.path}, line {line}: '{name}' cannot be '{cell}'; {remedy}"
        ) from None


def best_starts(log: Log, problem: Problem, most: int) -> list[Start]:
    """The best logged designs, as far as they fit a problem that may have changed since."""
    places = [place for place in log.places if place.ok]
    if not places:
        return []
    costs, violation = score(problem, output_rows(problem, log.records(places)))
    depth = np.zeros(len(places))
    if (feasible := violation == 0).any():
        depth[feasible] = moocore.pareto_rank(costs[feasible])
        depth[np.where(feasible[:, None], costs, np.inf).argmin(axis=0)] = -1
    # A front may be larger than the population; golden-ratio steps along it keep its spread.
    place = np.argsort(np.argsort(costs[:, 0], kind="stable"))
    starts = []
    best = np.lexsort([place * 0.6180339887 % 1, depth, violation])[:most].tolist()
    for record in log.records(places[row] for row in best):
        start: Start = {}
        for name, variable in problem.variables.items():
            with contextlib.suppress(KeyError, ValueError):
                start[name] = variable.encode(record.design[name])
        starts.append(start)
    return starts
