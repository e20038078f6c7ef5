"""Optuna's `study.trials_dataframe()`, and what `optuna trials` prints."""

import itertools
import re
from dataclasses import replace

from pisa_support.tables.layout import arrange
from pisa_support.tables.limits import Limit, compared
from pisa_support.tables.results import Results
from pisa_support.tables.sheets import Sheet
from pisa_support.tables.sources import Source

_VALUE = re.compile(r"values?(_.+)?")
_CONSTRAINTS = "system_attrs_constraints"
_UNFINISHED = {"RUNNING", "WAITING", "PRUNED", "FAIL"}


def read(source: Source) -> Results | None:
    """A trial counts if it is complete and no constraint is above 0. Directions are not stored."""
    sheet = _two_level(source) or source.sheet
    header = sheet.header
    objectives = [name for name in header if _VALUE.fullmatch(_key(name))]
    variables = [name for name in header if _key(name).startswith("params_")]
    state = sheet.column("state")
    states = set() if state is None else set(map(_state, sheet.cells(state)))
    is_trials = "number" in header and states and states <= {"COMPLETE", *_UNFINISHED}
    if not objectives or not (variables or is_trials):
        return None
    limits = []
    if state is not None:
        limits += [
            Limit(header[state], "", lambda c: _state(c) not in _UNFINISHED, "unfinished"),
            Limit(header[state], "", lambda c: _state(c) == "COMPLETE", "doubtful"),
        ]
    for whole in (_CONSTRAINTS, "constraints"):
        if whole in (keys := list(map(_key, header))):
            _spread(sheet, keys.index(whole))
    for name in header:
        if re.fullmatch(f"({_CONSTRAINTS}|constraints)[:_].+", _key(name)):
            # Optuna counts a trial that lacks a constraint's value as meeting it.
            limits.append(compared(name, "<=", 0)._replace(is_optional=True))
    if not any(limit.text for limit in limits):
        sheet.note("it holds no constraints, so every complete trial counts as feasible")
    prefixes: tuple[str, ...] = ("params_", "values_", "value_", f"{_CONSTRAINTS}:", "user_attrs_")
    prefixes += ("constraints_", "params ", "param ", "values ")
    return Results(
        sheet, "Optuna's trials", objectives, variables=variables, limits=limits, prefixes=prefixes
    )


def _key(heading: str) -> str:
    """R and spreadsheets' users change the marks between the words."""
    return re.sub("[ .]", "_", heading.lower())


def _state(cell: str) -> str:
    return cell.removeprefix("TrialState.").upper()


def _spread(sheet: Sheet, place: int) -> None:
    """Give each value of a tuple such as '(1.5, -2)' a column."""
    tuples = [
        re.findall(r"[^\s,()\[\]]+", re.sub(r"np\.\w+|array", "", cell))
        for cell in sheet.cells(place)
    ]
    count = max(map(len, tuples), default=0)
    sheet.header[place : place + 1] = [f"{_CONSTRAINTS}_{k}" for k in range(count)]
    for (_, cells), values in zip(sheet.rows, tuples, strict=True):
        # repr always writes a point, whatever the table's other columns have.
        exact = [value + "0" * bool(re.fullmatch(r"-?\d+\.\d{3}", value)) for value in values]
        cells[place : place + 1] = exact + [""] * (count - len(values))


def _two_level(source: Source) -> Sheet | None:
    """`multi_index=True` writes 'values' above '0', and 'params' above each name."""
    rows = source.table.rows
    if len(rows) < 3 or source.value is not None or not {"number", "values"} <= set(rows[0][1]):
        return None
    (line, upper), (_, lower) = rows[:2]
    if "".join(lower[: upper.index("number") + 1]):
        return None
    # A spreadsheet merges the upper cells.
    upper = upper.copy()
    for place in range(1, len(upper)):
        upper[place] = upper[place] or upper[place - 1]
    pairs = itertools.zip_longest(upper, lower, fillvalue="")
    header = ["_".join(filter(None, pair)) for pair in pairs]
    table = replace(source.table, rows=[(line, header), *rows[2:]])
    return arrange(table, replace(source.reading, header=line))
