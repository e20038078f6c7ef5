"""A table of results: which columns are what, and which rows count."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from pisa_support.tables.cells import Row
from pisa_support.tables.limits import Limit, Verdict
from pisa_support.tables.sheets import Sheet, Undecided
from pisa_support.text.numerals import MISSING, NOT_FINITE, is_number, split_unit
from pisa_support.text.phrases import counted, listed


class Rejected(NamedTuple):
    """A row that does not count."""

    row: Row
    verdict: Verdict
    reason: str
    limit: Limit | None = None


@dataclass
class Results:
    """What a format says about a sheet. Columns are given by their headings."""

    sheet: Sheet
    #: Such as "Optuna's trials"; empty for a plain table.
    format: str = ""
    objectives: list[str] = field(default_factory=list)
    #: The objectives that are maximised; None if the file does not say.
    maximised: list[str] | None = None
    #: Whether the tool only minimises, so that its users negate what they maximise.
    minimises: bool = False
    variables: list[str] = field(default_factory=list)
    limits: list[Limit] = field(default_factory=list)
    #: What the tool puts before the user's own names, such as "params_".
    prefixes: Sequence[str] = ()
    #: The columns that name a row's algorithm, its problem and its run.
    labels: Sequence[Sequence[int]] = ((), (), ())
    #: Why the objectives have to be named.
    doubt: Undecided | None = None

    def column(self, name: str) -> int | None:
        """The place of a column, also by the name that the user gave it in the tool."""
        places = (self.sheet.column(prefix + name) for prefix in (*self.prefixes, ""))
        return next((place for place in places if place is not None), None)

    def heading(self, name: str) -> str:
        """The heading of a column that must exist."""
        place = self.sheet.column(name)
        place = self.column(name) if place is None else place
        return self.sheet.header[self.sheet.require(name) if place is None else place]

    def objective_names(self, asked: Sequence[str] = ()) -> list[str]:
        """Those asked for, or else those of the format."""
        sheet = self.sheet
        if list(asked) == ["all"] and self.column("all") is None:
            return [name for k, name in enumerate(sheet.header) if name and sheet.holds_numbers(k)]
        if asked:
            return list(dict.fromkeys(map(self.heading, asked)))
        if self.doubt or not self.objectives:
            raise self.doubt or sheet.undecided(
                f"{sheet.path}: no column is known to hold objectives",
                "name them with --objectives",
            )
        return self.objectives

    def sift(
        self,
        objectives: Sequence[str],
        limits: Sequence[Limit] = (),
        exempt: Collection[str] = (),
        *,
        gaps: bool = False,
    ) -> tuple[list[Row], list[Rejected]]:
        """The rows that count, and the others.

        One of `limits` replaces what the format says about its column, and so does `exempt`.
        With `gaps`, a plain table's row that has no number to be judged by is doubtful.
        """
        sheet, rows, rejected = self.sheet, self.sheet.rows, list[Rejected]()
        given = [limit._replace(column=self.heading(limit.column)) for limit in limits]
        # Ruling out one more word does not let in those that mean failure.
        replaced = {limit.column for limit in given if limit.text or not limit.holds("\0")}
        own = [
            limit
            for limit in self.limits
            if limit.column not in {*exempt, *replaced}
            and not (limit.verdict == "doubtful" and any(g.column == limit.column for g in given))
        ]

        def keep(passed: Sequence[bool], failure: Callable[[Row], Rejected]) -> None:
            nonlocal rows
            rejected.extend(failure(row) for row, ok in zip(rows, passed, strict=True) if not ok)
            rows = [row for row, ok in zip(rows, passed, strict=True) if ok]

        ordered = sorted([*own, *given], key=lambda limit: limit.verdict != "unfinished")
        for limit in (limit for limit in ordered if not limit.text):
            place = sheet.header.index(limit.column)
            keep([limit.holds(cells[place]) for _, cells in rows], partial(_failure, limit, place))
        if places := [sheet.header.index(name) for name in objectives]:
            passed = [self._has_values([cells[k] for k in places]) for _, cells in rows]
            keep(passed, lambda row: Rejected(row, "unfinished", "no finite objective values"))
        for limit in (limit for limit in ordered if limit.text):
            place = sheet.header.index(limit.column)
            if limit.is_optional:
                filled = [row for row in rows if not MISSING.fullmatch(row[1][place])]
                pairs = zip(filled, self._limit_values(filled, place), strict=True)
                broken = {line for (line, _), value in pairs if not limit.holds(value)}
                keep([line not in broken for line, _ in rows], partial(_failure, limit, place))
                continue
            if self.format:
                passed = [not MISSING.fullmatch(cells[place]) for _, cells in rows]
                reason = f"{limit.column} has no value"
                keep(passed, partial(Rejected, verdict="unfinished", reason=reason))
            elif gaps:
                passed = [is_number(split_unit(cells[place])[0]) for _, cells in rows]
                reason = f"{limit.column} has no value"
                keep(passed, partial(Rejected, verdict="doubtful", reason=reason))
            values = self._limit_values(rows, place)
            if limit.verdict == "doubtful" and len({(v > 0) - (v < 0) for v in values}) < 2:
                sheet.note(f"the bounds of '{limit.column}' are unknown; --limit sets them")
            else:
                keep(list(map(limit.holds, values)), partial(_failure, limit, place))
        return rows, rejected

    def counting(
        self, objectives: Sequence[str], limits: Sequence[Limit] = ()
    ) -> tuple[list[Row], list[Rejected]]:
        """As `sift`, but a doubtful row is an error."""
        rows, rejected = self.sift(objectives, limits, objectives)
        for (line, _), verdict, reason, limit in rejected:
            if limit and verdict == "doubtful":
                one, other = ("<=0", ">=0") if limit.text else ("==WORD,WORD", "!=WORD")
                raise self.sheet.undecided(
                    f"{self.sheet.where(line)}: {reason}",
                    f"say which rows count, as with --limit '{limit.column}{one}' or "
                    f"'{limit.column}{other}'",
                )
        return rows, rejected

    def _has_values(self, cells: list[str]) -> bool:
        """A tool logs a failure as NaN or infinity. In a plain table, one gap is a mistake."""
        if cells[0][-1:].isdigit() and cells[-1][-1:].isdigit() and len(cells) < 3:
            return True
        gaps = [bool(MISSING.fullmatch(cell) or NOT_FINITE.fullmatch(cell)) for cell in cells]
        return not (any(gaps) if self.format else all(gaps))

    def _limit_values(self, rows: list[Row], place: int) -> list[float]:
        """A constraint may be infinite."""
        cells = [row[1][place] for row in rows]
        infinite = ["i" in cell.lower() and bool(NOT_FINITE.fullmatch(cell)) for cell in cells]
        finite = [row for row, odd in zip(rows, infinite, strict=True) if not odd]
        values = iter(self.sheet.numbers(finite, place))
        return [float(c) if odd else next(values) for c, odd in zip(cells, infinite, strict=True)]

    def unused(self, objectives: Sequence[str]) -> list[str]:
        """The other columns, except those with neither a name nor content."""
        return [
            name or f"the unnamed column {place + 1}"
            for place, name in enumerate(self.sheet.header)
            if name not in objectives and (name or any(row[place] for _, row in self.sheet.rows))
        ]


def _failure(limit: Limit, place: int, row: Row) -> Rejected:
    if limit.text == "?":
        reason = f"the file does not say which values of {limit.column} are feasible"
    elif limit.text:
        reason = f"not {limit.column}{limit.text}"
    else:
        doubt = ", which may or may not mean failure" * (limit.verdict == "doubtful")
        reason = f"{limit.column} is '{row[1][place][:40]}'{doubt}"
    return Rejected(row, limit.verdict, reason, limit)


def rejection_notes(rejected: Sequence[Rejected], noun: str = "") -> list[str]:
    """How many rows are left out for each reason; with `noun`, also which."""
    lines: dict[tuple[str, str], list[int]] = {}
    for (line, _), verdict, reason, _ in rejected:
        lines.setdefault((verdict, reason), []).append(line)
    return [
        f"{counted(len(own), 'row')} left out as {verdict}: {reason}"
        + f" ({noun}{'s' * (len(own) > 1)} {listed(own, 5)})" * bool(noun)
        for (verdict, reason), own in lines.items()
    ]
