"""What a user says of where an output is."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from pisa_support.errors import InputError, suggest

REDUCTIONS = ("max", "min", "maxabs", "mean", "sum")
#: The values of `take` that use every row, so that a damaged one fails them.
OF_ALL_ROWS = (*REDUCTIONS, "all")
#: For each value of `format`, the readers' own names.
FORMATS = {
    "json": ("JSON",),
    "csv": ("CSV",),
    "table": ("table",),
    "=": ("name = value",),
    ":": ("name: value",),
    "space": ("name value",),
}
_WAYS = ("label", "pattern", "after")


@dataclass(frozen=True)
class Rule:
    """An entry of [outputs]. With no key at all, the output is found by its name."""

    file: str | None = None
    label: str | None = None
    unit: str | None = None
    format: str | None = None
    pattern: str | None = None
    after: str | list[str] | None = None
    block: str | int | None = None
    row: str | int | None = None
    column: str | int | list[int] | None = None
    take: str | int | None = None
    rows: int | None = None

    @property
    def given(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if value is not None}

    @property
    def is_by_name(self) -> bool:
        return self.pattern is None and self.after is None and self.column is None

    @property
    def needs_all(self) -> bool:
        """Whether the end of a long text is not enough."""
        return self.take not in (None, "last") or any((self.after, self.column, self.rows))


def is_inside(name: str) -> bool:
    """Whether a path stays within the evaluation's folder."""
    return not Path(name).anchor and ".." not in Path(name).parts


def check_pattern(pattern: object, groups: int | None = 1) -> None:
    """Refuse what is no regular expression with so many groups."""
    try:
        found = re.compile(pattern).groups  # type: ignore[call-overload]
    except (re.error, TypeError, RecursionError, OverflowError) as error:
        raise InputError(f"the pattern is not a regular expression: {error}") from None
    if groups is not None and found != groups:
        raise InputError("the pattern needs exactly one group, around the number")


def _is_text(value: object) -> bool:
    return isinstance(value, str) and bool(value.strip())


def _is_place(value: object) -> bool:
    return type(value) is int and value != 0


def make_rule(given: object) -> Rule:
    """A checked rule from a table of its keys."""
    keys = [field.name for field in fields(Rule)]
    if not isinstance(given, Mapping):
        raise InputError(f'say where it is, as in {{ after = "TOTAL MASS" }}, not {given!r}')
    for key in given:
        if key not in keys:
            raise InputError(f"unknown key '{key}'; {suggest(str(key), keys)}")
    own: dict[str, Any] = {k: list(v) if isinstance(v, tuple) else v for k, v in given.items()}
    rule = Rule(**own)
    _check_values(rule)
    if len(ways := [key for key in _WAYS if key in rule.given]) > 1:
        raise InputError(f"give either {ways[0]} or {ways[1]}")
    if rule.column is not None and ways not in ([], ["after"]):
        raise InputError(f"column does not go with {ways[0]}; remove one")
    if not rule.is_by_name and (rule.unit or rule.format):
        raise InputError("unit and format choose among values found by name; remove them")
    if rule.block is not None and rule.after is None:
        raise InputError("block chooses among the places that 'after' finds; add after")
    if rule.row is not None and rule.column is None:
        raise InputError("row needs a column; add it")
    if rule.rows is not None and rule.take is None:
        raise InputError('rows is how many there must be to take from; add take, such as "all"')
    if isinstance(rule.column, list) and rule.take not in REDUCTIONS:
        raise InputError(f"several columns need take = one of {', '.join(REDUCTIONS)}")
    return rule


def _check_values(rule: Rule) -> None:
    for key in ("file", "label", "unit", "format"):
        if key in rule.given and not _is_text(rule.given[key]):
            raise InputError(f"{key} must be a text in quotes")
    if rule.file and not is_inside(rule.file):
        raise InputError("file must be inside the evaluation's folder; give a relative name")
    if rule.format and rule.format not in FORMATS:
        raise InputError(f"unknown format '{rule.format}'; {suggest(rule.format, FORMATS)}")
    if rule.pattern is not None:
        check_pattern(rule.pattern)
    anchors = rule.after if isinstance(rule.after, list) else [rule.after]
    if rule.after is not None and not (anchors and all(map(_is_text, anchors))):
        raise InputError("after must be a text in quotes, or a list of them")
    columns = rule.column if isinstance(rule.column, list) else [rule.column]
    is_heading = rule.column is None or _is_text(rule.column)
    if not is_heading and not (columns and all(map(_is_place, columns))):
        raise InputError(
            "column is a heading, a number from 1 (-1 is the last), or a list of numbers"
        )
    if rule.row is not None and not (_is_text(rule.row) or type(rule.row) is int):
        raise InputError("row is what the row begins with: a whole number, or a text in quotes")
    if rule.rows is not None and not (type(rule.rows) is int and rule.rows > 0):
        raise InputError("rows is how many rows there must be: a whole number from 1")
    for key, more in (("take", OF_ALL_ROWS), ("block", ("all",))):
        value, words = rule.given.get(key), ("first", "last", *more)
        if value is not None and value not in words and not _is_place(value):
            raise InputError(f"{key} is a number from 1, or a word; {suggest(str(value), words)}")
