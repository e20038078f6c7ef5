"""The rows of any table as designs with results: a laboratory's sheet, or another tool's file."""

import contextlib
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from pisa_models.designs import Design, split_case
from pisa_models.problem.arithmetic import ARGUMENTS
from pisa_models.problem.definition import RESERVED, Problem
from pisa_models.problem.expressions import Call, names_in, walk
from pisa_models.problem.formulas import Formulas
from pisa_models.problem.goals import INACTIVE
from pisa_models.problem.setups import NO_SETUP, Setup
from pisa_models.problem.variables import Integer, Permutation, Real, Variable
from pisa_support.errors import InputError
from pisa_support.tables.cells import Row
from pisa_support.tables.formats import ours, read_results
from pisa_support.tables.results import Results
from pisa_support.tables.sheets import Reading, Sheet, Undecided, preview
from pisa_support.text.decoding import to_number
from pisa_support.text.numerals import MISSING, NOT_FINITE, is_figure, is_number, split_unit
from pisa_support.text.phrases import listed
from pisa_support.text.writing import as_cell, spare_heading

_FAILED = re.compile(r"(?i)fail(ed|ure)?|error|nan")
_CANCELLED = re.compile(r"(?i)cancell?(ed)?|withdrawn?")
_NO_ERROR = re.compile(r"(?i)|0|-|no(ne)?|n/?a|ok")
# As a verdict names the call that failed.
_IN_CASE = re.compile(r" \(in the case '(.*)'\)$")
_OURS = ("seconds", "error", "evaluation_seed", "given", "evaluation", "count")


class ReportedResult(NamedTuple):
    """What someone says of one design."""

    #: The variables that were given, as the log holds them. They may lie outside the ranges.
    design: Design
    outputs: dict[str, Any]
    error: str | None = None
    is_cancelled: bool = False
    number: int | None = None
    #: For a table's row: by name, half of the last digit that its cell shows.
    rounding: dict[str, float] | None = None
    #: The calls that it may be of.
    setups: Sequence[Setup] = (NO_SETUP,)


class InvalidValue(InputError):
    """A value that its variable cannot take."""

    def __init__(self, name: str, cell: object, remedy: object) -> None:
        super().__init__(f"'{name}' cannot be '{cell}'; {remedy}")
        self.of_all = f"'{name}' does not fit the problem; {remedy}"


class DesignTable:
    """A table whose columns are matched with a problem's names.

    Given `folder`, it is told to the run there: an `id` may stand for the variables, any further
    column of numbers is an output too, and a result that cannot be read is an error.
    """

    def __init__(
        self, path: Path, problem: Problem, reading: Reading, folder: Path | None = None
    ) -> None:
        self._problem, self._is_told = problem, folder is not None
        self.results = results = read_results(path, reading)
        self.sheet = sheet = results.sheet
        # Another run's numbers mean nothing here.
        is_ours = folder and (not results.format or path.parent.resolve() == folder.resolve())
        self.id_column = results.column("id") if is_ours and sheet.named else None
        if self.id_column is None:
            self._variables = _variable_columns(results, problem)
        else:
            self._variables = {n: [k] for n, k in _named(results, problem.variables).items()}
        both = [setups for setups in (problem.cases, problem.fidelities) if setups]
        self._setups = _named(results, [n for one in both for n in (one.heading, *one.keys)])
        used = {place for places in self._variables.values() for place in places}
        used.update(self._setups.values())
        self.outputs = _output_columns(results, problem, used)
        #: Those of its outputs that are results, and do not follow from the variables.
        self.results_told = self.outputs.keys() - set(problem.goals.formulas.early)
        #: The headings whose meaning the problem gives.
        self.own = [sheet.header[place] for place in (*used, *self.outputs.values())]
        self._error = _named(results, [error_heading(problem)]).get(error_heading(problem))
        if self._error in (*used, *self.outputs.values()):
            self._error = None
        self._status = _named(results, ["status"]).get("status")
        self._extras = self._further_columns() if self._is_told else {}
        curves = _used_as_curves(problem.goals.formulas) - set(problem.goals.names)
        self._curves = curves | {split_case(name, problem.cases.names)[0] for name in curves}

    def _further_columns(self) -> dict[str, int]:
        """Today's problem has no use for them, but tomorrow's may."""
        if self.results.format not in ("", ours.FORMAT) or not self.sheet.named:
            return {}
        known = {*self.own, *self._problem.goals.formulas.expressions}
        return {
            name: place
            for place, name in enumerate(self.sheet.header)
            if name and name not in known and name.lower().rstrip("_") not in (*RESERVED, *_OURS)
        }

    def read(self, row: Row) -> ReportedResult:
        """Raises InputError for a cell that cannot be read, and `InvalidValue` for a variable's."""
        cells, rounding = row[1], dict[str, float]()
        words = [cells[place] for place in self.outputs.values()]
        status = cells[self._status] if self._status is not None else ""
        reason = "" if self._error is None else cells[self._error]
        is_ours = self.results.format == ours.FORMAT
        if _NO_ERROR.fullmatch(reason) or (is_ours and status != "failed"):
            reason = ""
        elif self._is_told and is_number(reason):
            raise InputError(
                f"'{reason}' is no reason for a failure; put a standard error under NAME_se"
            )
        is_cancelled = any(map(_CANCELLED.fullmatch, [*words, status, reason]))
        error = reason or (
            "told as failed" if any(map(_FAILED.fullmatch, [*words, status])) else None
        )
        design, outputs = self._design(row, rounding), self._outputs(row, rounding)
        number = None
        if self.id_column is not None and (identity := cells[self.id_column]):
            if not (found := self.sheet.numbers([row], self.id_column)[0]).is_integer():
                raise InputError(f"no design has the id {identity}; for one of your own, clear it")
            number = int(found)
        given = {n: self._setup_value(row, n) for n, place in self._setups.items() if cells[place]}
        if is_ours and (case := _IN_CASE.search(reason)) and self._problem.cases:
            given[self._problem.cases.heading], error = case[1], reason[: case.start()]
        setups = self._problem.split(given)[1]
        return ReportedResult(design, outputs, error, is_cancelled, number, rounding, setups)

    def _setup_value(self, row: Row, name: str) -> Any:
        """The problem's own value that a cell shows, as far as its digits go; else the cell."""
        cell, problem = row[1][self._setups[name]], self._problem
        entries = *problem.cases.values.values(), *problem.fidelities.values.values()
        values = [entry[name] for entry in entries if name in entry]
        if same := [value for value in values if str(as_cell(value)).lower() == cell.lower()]:
            return same[0]
        if not (values and is_figure(cell)):
            return cell
        number = self.sheet.numbers([row], self._setups[name])[0]
        numbers = [value for value in values if isinstance(value, int | float)]
        near = {
            v
            for v in numbers
            if abs(v - number) <= _half_unit(cell, number) * ("." in cell or "," in cell)
        }
        return near.pop() if len(near) == 1 else number

    def cell(self, row: Row, variable: str) -> str:
        """A variable's value as it is typed."""
        return " ".join(row[1][place] for place in self._variables[variable]).strip()

    def _design(self, row: Row, rounding: dict[str, float]) -> Design:
        design = Design()
        for name, places in self._variables.items():
            if cell := self.cell(row, name):
                try:
                    value = _value(
                        self.sheet, row, places[0], self._problem.space.variables[name], cell
                    )
                except ValueError as remedy:
                    if self.id_column is None or not row[1][self.id_column]:
                        raise InvalidValue(name, cell, remedy) from None
                    value = cell  # Its design may have an option that has been removed since.
                design[name] = value
                if isinstance(value, float):
                    rounding[name] = _half_unit(cell, value)
                elif isinstance(value, list) and {*map(type, value)} == {float}:
                    # An element that ends in zeros is shown without them, so the finest counts.
                    rounding[name] = min(map(_half_unit, cell.split(), value))
        return design

    def _outputs(self, row: Row, rounding: dict[str, float]) -> dict[str, Any]:
        outputs: dict[str, Any] = {}
        for name, place in (self.outputs | self._extras).items():
            cell = row[1][place]
            if any(p.fullmatch(cell) for p in (MISSING, _FAILED, _CANCELLED)) or cell == INACTIVE:
                continue
            if NOT_FINITE.fullmatch(cell):
                outputs |= {} if "nan" in cell.lower() else {name: float(cell)}
                continue
            try:
                if curve := _curve(self.sheet, row, place, name in self._curves):
                    outputs[name] = curve
                    # As for a vector, the point with the most digits counts.
                    rounding[name] = min(_half_unit(repr(point), point) for point in curve)
                    continue
                outputs[name] = self.sheet.numbers([row], place)[0]
                rounding[name] = _half_unit(cell, outputs[name])
            except Undecided:
                if name in self._extras:
                    continue
                if self._is_told:
                    raise
                heading = self.sheet.header[place]
                self.sheet.note(f"'{heading}' has cells that cannot be read as results")
        return outputs


def error_heading(problem: Problem) -> str:
    """Of the column for the reason of a failure."""
    names = *problem.variables, *problem.goals.names, *problem.goals.reported
    return spare_heading("error", [*names, *problem.goals.formulas.expressions])


def _used_as_curves(formulas: Formulas) -> set[str]:
    """The names behind the arguments of functions such as interp, or max of one value."""
    calls = (n for e in formulas.expressions.values() for n in walk(e.tree) if isinstance(n, Call))
    return {
        leaf
        for call in calls
        if call.operation in ("interp", "integral", "element")
        or (ARGUMENTS.get(call.operation, 1) is None and len(call.arguments) == 1)
        for leaf in formulas.leaves(names_in(call))
    }


def _curve(sheet: Sheet, row: Row, place: int, is_expected: bool) -> list[float] | None:
    """A JSON list, or where a curve is expected, numbers between spaces. None for other cells."""
    line, cell = row[0], row[1][place]
    where = f"{sheet.where(line)}, in the column '{sheet.header[place]}'"
    if cell.startswith("[") and cell.endswith("]"):
        words = cell[1:-1].split("," if "," in cell else None)
        points = [to_number(word.strip()) for word in words]
        for word, point in zip(words, points, strict=True):
            if len(words) > 1 and (point is None or not math.isfinite(point)):
                raise Undecided(f"{where}: '{word.strip()[:60]}' is not a finite number", "mend it")
        return [point for point in points if point is not None] if len(words) > 1 else None
    words = re.split(r",?\s+", cell)
    if not is_expected or sum(map(is_figure, words)) < 2:
        return None
    if is_number(cell):
        raise Undecided(
            f"{where}: the spaces in '{cell[:60]}' may separate points or thousands",
            "put a curve in square brackets, or write one number without spaces",
        )
    return sheet.numbers([(line, [*[""] * place, word]) for word in words], place)


def _half_unit(cell: str, value: float) -> float:
    """Half of the last digit that a cell shows, whatever its decimal mark and grouping."""
    digits = re.sub(r"[^0-9]", "", re.split("[eE]", split_unit(cell)[0])[0])
    # The digits, read as a whole number, count units of the last one.
    whole = int(digits[:300] or 0)
    return 0.5000001 * (abs(value) / whole if whole else 10.0 ** (1 - len(digits)))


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
    goals = problem.goals
    wanted = [*goals.names, *goals.reported, *goals.outputs, *filter(None, goals.error_names)]
    found = {name: k for name, k in _named(results, wanted).items() if k not in used}
    if not results.format:
        return found
    objectives, raised = list(goals.maximise), results.maximised
    theirs = results.objectives
    if not found.keys() & objectives and len(theirs) == len(objectives) and _are_numbered(theirs):
        sheet.note(f"{listed(theirs)} are taken for {listed(objectives)}")
        found |= zip(objectives, map(sheet.header.index, theirs), strict=True)
    for name, up in goals.maximise.items():
        heading = sheet.header[found[name]] if name in found else ""
        is_turned = results.minimises and up if raised is None else up != (heading in raised)
        if heading in theirs and is_turned:
            sheet.note(f"{heading} is not taken for {name}: it has the other direction")
            del found[name]
    limits = [limit for limit in results.limits if limit.text]
    if not found.keys() & goals.constraints and len(limits) == len(goals.constraints):
        for (name, own), limit in zip(goals.constraints.items(), limits, strict=True):
            sides = (("<=", own.max), (">=", own.min))
            # With other bounds, the tool's value was probably shifted to suit the tool.
            agree = [limit.text] == [f"{sign}{x:.15g}" for sign, x in sides if x is not None]
            if agree and _are_numbered([limit.column]) and not limit.column.startswith("cv"):
                sheet.note(f"{limit.column} is taken for {name}")
                found[name] = sheet.header.index(limit.column)
    return found


def _value(sheet: Sheet, row: Row, place: int, variable: Variable, cell: str) -> Any:
    if isinstance(variable, Real | Integer):
        return variable.read(sheet.numbers([row], place)[0])
    with contextlib.suppress(ValueError):
        return variable.parse(cell)
    if isinstance(variable, Permutation):
        return variable.read([w.strip("'") for w in cell.strip("[]()").replace(",", " ").split()])
    with contextlib.suppress(ValueError, InputError):
        return variable.read(replace(sheet, notes=[]).numbers([row], place)[0])
    return variable.read(cell)
