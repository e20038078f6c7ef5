"""Load cases and fidelities: named sets of values that the model is given besides a design."""

import os
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pisa_models.designs import Design
from pisa_models.problem.goals import as_plain
from pisa_models.problem.variables import is_number
from pisa_models.simulators.command import DEFAULT_FOLDER
from pisa_support.errors import EntryError, InputError, suggest
from pisa_support.text.decoding import to_number
from pisa_support.text.phrases import listed
from pisa_support.text.writing import spare_heading

_MOST_SETUPS = 1000
_COST, _WAS = "relative_cost", "was"
_SECTIONS = {"case": "cases", "fidelity": "fidelities"}


class Setup(NamedTuple):
    """The names of a call's case and fidelity; "" where the problem has none."""

    case: str = ""
    fidelity: str = ""

    def __bool__(self) -> bool:
        return bool(self.case or self.fidelity)

    def call_name(self, number: int) -> str:
        """Of a design's call, as `12 (gust, coarse)`."""
        return f"{number} ({', '.join(filter(None, self))})" if self else str(number)

    def folder_name(self, number: int) -> str:
        """Of a design's call, as `000012-gust-coarse`."""
        safe = (re.sub(r"\W", lambda sign: f"+{ord(sign[0]):x}", name) for name in self if name)
        return "-".join([f"{number:06d}", *safe])


NO_SETUP = Setup()


class Setups:
    """A problem's cases, or its fidelities. `kind` says which, and `taken` names are in use."""

    def __init__(self, kind: str, given: Any, taken: Collection[str]) -> None:
        self.kind, self.section = kind, (section := _SECTIONS[kind])
        self._entries = _entries(given or {}, section, may_be_table=kind == "case")
        self.names = list(self._entries)
        #: By name, what the model is given. Entries without any values give their name.
        self.values: dict[str, Design] = {
            name: {k: v for k, v in entry.items() if k not in (_COST, _WAS)} or {kind: name}
            for name, entry in self._entries.items()
        }
        self.keys = list(next(iter(self.values.values()), ()))
        #: The keys whose values are lists.
        self.vectors = list(
            {k: 0 for own in self.values.values() for k in own if type(own[k]) is list}
        )
        #: Of each fidelity; None if it is to be measured.
        self.costs: list[float | None] = [entry.get(_COST) for entry in self._entries.values()]
        for place, name in enumerate(self.names):
            try:
                self._check(place, taken)
            except InputError as error:
                raise EntryError(name, error, section) from None
        self.costs[-1:] = [1.0]
        # A sheet's columns, and a function that goes by position, need one order for all.
        self.values = {n: {k: own[k] for k in self.keys} for n, own in self.values.items()}
        is_implied = all(values == {kind: name} for name, values in self.values.items())
        #: Of the column that names a row's case or fidelity.
        self.heading = spare_heading(kind, [*taken, *([] if is_implied else self.keys)])

    def __bool__(self) -> bool:
        return bool(self.names)

    def _check(self, place: int, taken: Collection[str]) -> None:
        name, cost = self.names[place], self.costs[place]
        values, earlier = self.values[name], self.names[:place]
        if not name.strip() or not name.isprintable() or len(name) > 60:
            raise InputError("give it a name of 1 to 60 printable characters")
        if values.keys() != set(self.keys):
            raise InputError(f"give it the same keys as '{self.names[0]}': {listed(self.keys)}")
        for key, value in values.items():
            if key in taken or key == "dir":
                raise InputError(f"'{key}' is the name of something else; rename one")
            items = value if isinstance(value, list) else [value]
            is_plain = all(is_number(item) or isinstance(item, bool | str) for item in items)
            if not (is_plain and items):
                raise InputError(f"'{key}' must be a number, a text or a list of those")
        for other in earlier:
            if self.values[other] == values or other.lower() == name.lower():
                raise InputError(f"'{other}' has the same name or values; remove one")
        if cost is not None:
            self._check_cost(place, cost)

    def _check_cost(self, place: int, cost: float) -> None:
        if self.kind == "case":
            raise InputError(f"only a fidelity has a {_COST}; remove it")
        if place == len(self.names) - 1:
            if cost != 1:
                raise InputError("the last fidelity is the truth, and costs 1; list it last")
        elif not (is_number(cost) and 0 < cost < 1):
            raise InputError(f"{_COST} is a share of the last fidelity's cost, between 0 and 1")
        elif cost < max(filter(None, self.costs[:place]), default=0):
            raise InputError("list the fidelities from the cheapest to the dearest")

    def description(self) -> dict[str, Any]:
        """As a log's header stores them, and as they may be given."""
        return self._entries

    def having(self, given: Mapping[str, Any]) -> list[str]:
        """The names of those that agree with whichever of their values are given."""
        return [
            name
            for name, values in self.values.items()
            if all(_is_value(given.get(key, value), value) for key, value in values.items())
        ]

    def meant(self, given: Mapping[str, Any]) -> list[str]:
        """Those that a person may mean, by a name under `heading` or by values; else [""]."""
        name = given.get(self.heading)
        if self and name is not None and name not in self.values:
            raise InputError(f"there is no {self.kind} '{name}'; {suggest(str(name), self.names)}")
        names = [one for one in self.having(given) if name in (None, one)]
        if self and not names:
            values = ", ".join(f"{key} = {given[key]}" for key in self.keys if key in given)
            whose = f"the {self.kind} '{name}' does not have" if name else f"no {self.kind} has"
            raise InputError(f"{whose} {values}; mend that, or add a {self.kind} to the problem")
        return names or [""]

    def former(self, given: Mapping[str, Any], had_any: bool) -> str | None:
        """Which of these an earlier call was, by the values that its model was given."""
        names = self.having(given)
        if given.keys() >= set(self.keys):
            return next(iter(names), None) if self else ""
        marked = [name for name in names if self._entries[name].get(_WAS)]
        if not marked and self.kind == "fidelity" and not had_any:
            # The run has gained a finer level. If not, its results are merely confirmed again.
            marked = [name for name in names if name in self.names[-2:-1]]
        return marked[0] if len(marked) == 1 else None


def _is_value(given: Any, value: Any) -> bool:
    """A number may have been typed."""
    return bool(given == value or (isinstance(given, str) and to_number(given) == value))


def _entries(given: Any, section: str, may_be_table: bool) -> dict[str, dict[str, Any]]:
    if isinstance(given, str | os.PathLike):
        given = {section: given}
    if not isinstance(given, Mapping):
        raise EntryError(section, 'give a dict such as {"first": {"speed": 60}}')
    entries: dict[str, dict[str, Any]] = {}
    for name, entry in given.items():
        try:
            if may_be_table and isinstance(entry, str | os.PathLike):
                found = _read_cases(Path(DEFAULT_FOLDER.get(), entry))
            elif isinstance(entry, Mapping):
                found = {str(name): _plain(entry)}
            else:
                raise InputError("give its values in braces, as in { speed = 60 }")
            for twice in found.keys() & entries.keys():
                raise InputError(f"'{twice}' is named twice; rename one")
        except InputError as error:
            raise EntryError(name, getattr(error, "in_file", error), section) from None
        entries |= found
    if len(entries) > _MOST_SETUPS:
        raise EntryError(section, f"name at most {_MOST_SETUPS}")
    return entries


def _plain(entry: Mapping[Any, Any]) -> dict[str, Any]:
    for key, value in entry.items():
        if isinstance(value, float) and not is_number(value):
            raise InputError(f"'{key}' must be a finite number, not {value}")
    return dict(as_plain(dict(entry)))


def _read_cases(path: Path) -> dict[str, dict[str, Any]]:
    """A row a case, named by a column `case` or `name`, or else by its place."""
    from pisa_support.tables.sheets import Reading
    from pisa_support.tables.sources import Source

    sheet = Source(path, Reading()).sheet
    if not (sheet.named and sheet.rows and all(sheet.header)):
        raise InputError(f"{path} needs a heading for each column, and a row for each case")
    label = next((k for k in map(sheet.column, ("case", "name")) if k is not None), None)
    columns: dict[str, list[Any]] = {}
    for place, heading in enumerate(sheet.header):
        if "" in (cells := sheet.cells(place)):
            line = sheet.rows[cells.index("")][0]
            raise InputError(f"{sheet.where(line)}: there is no value for '{heading}'; add one")
        if place != label and sheet.holds_numbers(place):
            is_whole = all(re.fullmatch(r"[-+]?[0-9]+", cell) for cell in cells)
            columns[heading] = list(
                map(int if is_whole else float, sheet.numbers(sheet.rows, place))
            )
        elif place != label:
            columns[heading] = cells
    cases: dict[str, dict[str, Any]] = {}
    for place, (line, cells) in enumerate(sheet.rows):
        name = f"case_{place + 1}" if label is None else cells[label]
        if name in cases:
            raise InputError(f"{sheet.where(line)}: '{name}' is named twice; rename one")
        cases[name] = {heading: column[place] for heading, column in columns.items()}
    return cases
