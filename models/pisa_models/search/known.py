"""The designs in any tool's table, with the results that it holds for them."""

import contextlib
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from pisa_models.designs import Design
from pisa_models.problem.checking import INACTIVE
from pisa_models.problem.conditions import Conditions
from pisa_models.problem.definition import Problem
from pisa_models.problem.variables import Integer, Permutation, Real, Variable
from pisa_support.errors import InputError
from pisa_support.text.formats import ours, read_results
from pisa_support.text.numerals import MISSING, NOT_FINITE
from pisa_support.text.phrases import counted, listed
from pisa_support.text.results import Rejected, Results, rejection_notes
from pisa_support.text.sheets import Reading, Sheet, Undecided, preview
from pisa_support.text.tables import Row

#: Genome columns by variable; a variable that is left out gets a random value.
Start = dict[str, list[float]]


class KnownRow(NamedTuple):
    """One design of a table."""

    line: int
    start: Start
    #: The values as the table has them, None where inactive. A trial of Optuna may lack some.
    design: Design
    #: The outputs that the row holds, in the file's units and signs.
    outputs: dict[str, float]


class Known(NamedTuple):
    """The rows that count, in the file's order, and what the user should be told of them."""

    rows: list[KnownRow]
    notes: list[str]


def read_known(path: Path, problem: Problem) -> Known:
    """Failed and unfinished rows are left out; so is an infeasible one that would pass here."""
    free = [name for name, variable in problem.variables.items() if variable.width]
    try:
        return _known(read_results(path, Reading(names=free)), problem)
    except Undecided as doubt:
        raise InputError(doubt.in_file) from None


def _known(results: Results, problem: Problem) -> Known:
    sheet = results.sheet
    variables = _variable_columns(results, problem)
    used = {place for places in variables.values() for place in places}
    outputs = _output_columns(results, problem, used)
    # The problem itself says what its own columns mean.
    own = [sheet.header[place] for place in (*used, *outputs.values())]
    counting, rejected = results.sift((), (), own, gaps=True)
    verdicts = {entry.row[0]: entry for entry in rejected}
    left_out = [entry for entry in rejected if entry.verdict == "unfinished"]
    candidates = [entry.row for entry in rejected if entry.verdict != "unfinished"]
    rows = []
    for row in sorted(counting + candidates):
        values, entry = _outputs(sheet, row, outputs), verdicts.get(row[0])
        limits = problem.constraints.items()
        if entry and not any(name in values and c.violation(values[name]) for name, c in limits):
            # A plain table's g1 may be anything, and infeasible designs are better than none.
            is_assumed = not results.format and entry.reason.lower().startswith("not g")
            if entry.verdict == "infeasible" and counting and not is_assumed:
                left_out.append(entry)
                continue
            values = {}
            sheet.note(f"some rows give a design, but no results: {entry.reason}")
        try:
            start, design = _design(results, problem, row, variables)
        except _Misfit as error:
            if not results.format or results.format == ours.FORMAT:
                raise InputError(f"{sheet.where(row[0])}: {error.of_row}") from None
            left_out.append(Rejected(row, "unwanted", error.of_all))
            continue
        is_whole = len(design) == len(problem.variables)
        rows.append(KnownRow(row[0], start, design, values if is_whole else {}))
    notes = [*sheet.notes, *rejection_notes(left_out, sheet.noun)]
    if not rows:
        raise InputError("; ".join([f"{sheet.path}: no design to start from", *notes]))
    if results.format:
        notes.insert(0, f"read as {results.format}, with {counted(len(rows), 'design')}")
    if others := results.unused(own):
        notes.append(f"not used: {listed(others)}")
    return Known(rows, notes)


def _variable_columns(results: Results, problem: Problem) -> dict[str, list[int]]:
    """By name; else in order, if the file has no names of its own and just enough columns."""
    sheet, names = results.sheet, list(problem.variables)
    by_name = {name: [place] for name, place in _named(results, names).items()}
    names = [name for name in names if problem.variables[name].width or name in by_name]
    if len(by_name) == len(names):
        return by_name
    columns = results.variables or (sheet.header if _is_nameless(results) else [])
    if not by_name and not results.prefixes and _are_numbered(columns):
        places = iter(map(sheet.header.index, columns))
        for widths in ([1] * len(names), [problem.variables[name].width for name in names]):
            if sum(widths) == len(columns):
                sheet.note(f"its unnamed variables are taken in the order {listed(names)}")
                return {
                    name: [next(places) for _ in range(width)]
                    for name, width in zip(names, widths, strict=True)
                }
    missing = listed([name for name in names if name not in by_name])
    raise InputError(
        f"{sheet.path}: no line names all of {listed(names)}; add a header with {missing}"
        + preview([sheet.header, *(cells for _, cells in sheet.rows[:3])])
    )


def _is_nameless(results: Results) -> bool:
    """Without a header, or with the one that MATLAB, R or pandas makes up."""
    made_up = all(re.fullmatch("(Var|V)?[0-9]+", name) for name in results.sheet.header)
    return not results.format and (made_up or not results.sheet.named)


def _named(results: Results, names: Iterable[str]) -> dict[str, int]:
    """Headings that the reader made up, such as f1, say nothing about the user's names."""
    places = {name: results.column(name) for name in names if results.sheet.named}
    return {name: place for name, place in places.items() if place is not None}


def _are_numbered(headings: list[str]) -> bool:
    return all(heading[-1:].isdigit() for heading in headings)


def _output_columns(results: Results, problem: Problem, used: set[int]) -> dict[str, int]:
    """By name; else in order, where the format says which columns they are."""
    sheet = results.sheet
    wanted = [*problem.outputs, *problem.checker.derived.leaves(problem.outputs)]
    found = {name: k for name, k in _named(results, wanted).items() if k not in used}
    if not results.format:
        return found
    objectives, raised = list(problem.maximise), results.maximised
    theirs = results.objectives
    if not found.keys() & objectives and len(theirs) == len(objectives) and _are_numbered(theirs):
        sheet.note(f"{listed(theirs)} are taken for {listed(objectives)}")
        found |= zip(objectives, map(sheet.header.index, theirs), strict=True)
    for name, up in problem.maximise.items():
        heading = sheet.header[found[name]] if name in found else ""
        is_turned = results.minimises and up if raised is None else up != (heading in raised)
        if heading in theirs and is_turned:
            sheet.note(f"{heading} is not taken for {name}: it has the other direction")
            del found[name]
    limits = [limit for limit in results.limits if limit.text]
    if not found.keys() & problem.constraints and len(limits) == len(problem.constraints):
        for (name, own), limit in zip(problem.constraints.items(), limits, strict=True):
            sides = (("<=", own.max), (">=", own.min))
            # With other bounds, the tool's value was probably shifted to suit the tool.
            agree = [limit.text] == [f"{sign}{x:.15g}" for sign, x in sides if x is not None]
            if agree and _are_numbered([limit.column]) and not limit.column.startswith("cv"):
                sheet.note(f"{limit.column} is taken for {name}")
                found[name] = sheet.header.index(limit.column)
    return found


def _outputs(sheet: Sheet, row: Row, columns: dict[str, int]) -> dict[str, float]:
    values: dict[str, float] = {}
    for name, place in columns.items():
        if MISSING.fullmatch(cell := row[1][place]) or cell == INACTIVE:
            continue
        if NOT_FINITE.fullmatch(cell):
            values |= {} if "nan" in cell.lower() else {name: float(cell)}
        else:
            try:
                values[name] = sheet.numbers([row], place)[0]
            except Undecided:
                sheet.note(f"'{sheet.header[place]}' has cells that cannot be read as results")
    return values


class _Misfit(Exception):
    """A value that its variable cannot take."""

    def __init__(self, name: str, cell: str, remedy: object) -> None:
        self.of_row = f"'{name}' cannot be '{cell}'; {remedy}"
        self.of_all = f"'{name}' does not fit the problem; {remedy}"


def _design(
    results: Results, problem: Problem, row: Row, columns: dict[str, list[int]]
) -> tuple[Start, Design]:
    start, design, conditions = Start(), Design(), Conditions(problem.variables)
    for name, variable in problem.variables.items():
        if not (applies := conditions.applies(name, design)) or name not in columns:
            design[name] = variable.decode([]) if applies else None
            continue
        places = columns[name]
        cell = " ".join(row[1][place] for place in places)
        if not cell and results.prefixes:
            results.sheet.note(f"some trials have no {name}, and get a random one")
            continue
        try:
            value = _value(results.sheet, row, places[0], variable, cell)
            start[name] = variable.encode(value)
        except ValueError as remedy:
            raise _Misfit(name, cell, remedy) from None
        design[name] = value if _is_free_real(variable) else variable.decode(start[name])
    return start, design


def _is_free_real(variable: Variable) -> bool:
    """Decoding may change the last bit of such a value."""
    return isinstance(variable, Real) and not variable.step


def _value(sheet: Sheet, row: Row, place: int, variable: Variable, cell: str) -> Any:
    if isinstance(variable, Real | Integer):
        return sheet.numbers([row], place)[0]
    if isinstance(variable, Permutation):
        with contextlib.suppress(ValueError):
            return variable.decode(variable.encode(cell))
        return [word.strip("'") for word in cell.strip("[]()").replace(",", " ").split()]
    with contextlib.suppress(ValueError):
        return variable.decode(variable.parse(cell))
    with contextlib.suppress(ValueError, InputError):
        return variable.decode(variable.encode(replace(sheet, notes=[]).numbers([row], place)[0]))
    return cell
