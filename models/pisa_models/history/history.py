"""A log under a problem: the one table of designs that everything else reads.

The log stores facts, and all conclusions are drawn here, when it is read. So a changed formula,
objective or range needs no migration. A result is kept exactly when the same model would be given
the same inputs again.
"""

import contextlib
import itertools
import math
import sys
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np

from pisa_models.designs import Design
from pisa_models.history import log
from pisa_models.history.keys import key_of, key_of_line
from pisa_models.history.log import Evaluation, EvaluationBatch, Log
from pisa_models.history.means import Means
from pisa_models.history.problem_files import edited_files, file_entry
from pisa_models.history.tally import Tally
from pisa_models.history.validity import OTHER_MODEL, Headers, SetupRemoved, Stale
from pisa_models.history.verdicts import Judge, Verdict, merged
from pisa_models.history.verdicts import State as State
from pisa_models.problem.definition import Problem
from pisa_models.problem.goals import as_number
from pisa_models.problem.setups import Setup
from pisa_protocol.roles import Floats, Ints, Mask
from pisa_support.errors import ChangedModel, InputError
from pisa_support.text.phrases import counted
from pisa_support.text.stored import stored_in
from pisa_variators.operators.base import with_room
from pisa_variators.result import best_rows

#: Where a line is: its offset, and its header's index.
_Place = tuple[int, int]


class Cursor:
    """How many rows a reader has looked at, and which of those were still to end."""

    rows = 0
    pending: Ints = np.empty(0, np.intp)


class History:
    """A row an evaluation. Designs stay on disk, so memory does not grow with their size.

    With load cases, a row holds all calls of one design at one fidelity. A fidelity's place in the
    problem is its **level**; where a method takes one, it defaults to the last.

    Without `problem`, it is the one that the log was last written under. Opening writes nothing.
    """

    def __init__(
        self,
        path: Path,
        problem: Problem | None = None,
        *,
        same_model: bool = False,
        problem_file: str | None = None,
    ) -> None:
        self.log, self._given, self._same_model = Log(path), problem, same_model
        # Taken once: after a later edit, the files no longer hold the problem that was given.
        self._files = file_entry(problem_file, path.parent)
        #: Rises when rows are drawn up anew, which makes row indices held elsewhere void.
        self.version = 0
        self.reload()

    @classmethod
    def open(cls, path: Path) -> Self | None:
        """For reading; None if not even its header has been written."""
        try:
            return cls(path)
        except _NoLog:
            return None

    # Drawing up the table

    def reload(self) -> None:
        """Read the log anew. Rows that were only reserved are forgotten."""
        logged, lines, earlier = self.log.contents()
        if not (logged or self._given):
            raise _NoLog
        with stored_in(self.log.path):
            self.headers = headers = Headers(logged, self._given, self._same_model, self._files)
        self.problem = problem = headers.problem
        #: Whether the problem has been edited since the last line, and whether ever.
        self.is_newly_edited = bool(logged) and not headers.is_like_today[-2]
        self.was_ever_edited = not all(headers.is_like_today)
        #: Whether it has ever had cases or fidelities.
        self.has_setups = any(header.has_setups for header in headers.all)
        self._judge, self.fidelities = Judge(problem, headers.today.inputs), [*problem.goals_at]
        self._clear(len(lines))
        places = [(number, offset, headers.all[k]) for number, (offset, k) in lines.items()]
        for found, place in zip(self.log.read(places), lines.values(), strict=True):
            try:
                if self.has_setups:
                    self._enter_design(found.number, [*earlier.get(found.number, ()), place])
                else:
                    self._enter(found, place)
            except (ValueError, TypeError, LookupError, OverflowError):
                raise self.log.damaged(place[0]) from None

    def _clear(self, size: int) -> None:
        self._table = np.zeros(size, _row_type(len(self.problem.goals.names)))
        # For each level, the rows by number and the first rows by design.
        self._rows: list[dict[int, int]] = [{} for _ in self.fidelities]
        self._firsts: list[dict[bytes, int]] = [{} for _ in self.fidelities]
        self._places: dict[int, dict[str, _Place]] = {}
        self.origins: list[str] = []
        #: By row: why it failed or is set aside, and the standard errors that came with it.
        self.reasons: dict[int, str] = {}
        self.standard_errors: dict[int, list[float]] = {}
        #: The pending rows of which some outputs have been told.
        self.begun: set[int] = set()
        #: By row, the cases that have no line, and for each that is to come what it takes in calls.
        self.lacking: dict[int, Sequence[str]] = {}
        self.awaited: dict[int, dict[str, int]] = {}
        #: The rows that no further case can make feasible.
        self.ruled_out: set[int] = set()
        #: By a design's number, the rows that check it. They count as lying outside.
        self.checks: dict[int, list[int]] = {}
        #: Every name that the model has reported.
        self.reported: dict[str, None] = {}
        self._tally = Tally(self.problem.fidelities.costs)
        #: How many rows are in each state: at any level, and at the last.
        self.counts, self.last_counts = self._tally.counts, self._tally.last_counts
        self.last_generation, self.has_seeds, self.has_given = 0, False, False
        self._stale_results, self._of_removed_setups = Counter[str](), Counter[str]()
        self._stale_failures: list[str] = []
        self.version += 1

    def _enter(self, found: Evaluation, place: _Place, row: int | None = None) -> None:
        """As a new row, or in place of one of the same design."""
        try:
            found = self.headers.checked(found, place[1])
            verdict = self._judge.of_call(found)
        except Stale as stale:
            verdict = self._set_aside(found, stale)
        self._store(found, place, verdict, row)

    def _set_aside(self, found: Evaluation, stale: Stale) -> Verdict:
        counter = (
            self._of_removed_setups if isinstance(stale, SetupRemoved) else self._stale_results
        )
        counter[str(stale)] += found.status in (log.OK, log.PENDING)
        if found.status == log.FAILED:
            self._stale_failures.append(found.name)
        return Verdict(State.STALE, str(stale))

    def _enter_design(self, number: int, places: list[_Place]) -> None:
        """All lines of one number, oldest first, as a row for each level."""
        lines = self.log.read((number, offset, self.headers.all[k]) for offset, k in places)
        latest = {found.setup: (place, found) for place, found in zip(places, lines, strict=True)}
        valid: list[tuple[_Place, Evaluation]] = []
        for place, found in sorted(latest.values()):
            try:
                valid.append((place, self.headers.checked(found, place[1])))
            except Stale as stale:
                verdict = self._set_aside(found, stale)
        if not valid:
            self._store(found._replace(fidelity=self.fidelities[-1]), place, verdict)
            return
        design = self._design_meant([found for _, found in valid])
        for fidelity in self.fidelities:
            own = [(p, f) for p, f in valid if (f.fidelity, f.design) == (fidelity, design)]
            if calls := {found.case: found for _, found in own}:
                self._places[len(self)] = {found.case: place for place, found in own}
                self._enter_calls(len(self), list(calls.values()))
                for found in calls.values():
                    self._note_time(found)

    def _design_meant(self, calls: list[Evaluation]) -> Design:
        """Of one number's lines, which differ if it was withdrawn and has gone to another design.

        They also differ if a case's value has become a variable. Then one inside its range counts.
        """
        latest = calls[-1].design
        if all(call.design == latest for call in calls):
            return latest
        kept = (call for call in calls[::-1] if call.status != log.WITHDRAWN)
        return next((call.design for call in kept if self._is_inside(call)), latest)

    def _enter_calls(self, row: int, calls: list[Evaluation] | None = None) -> None:
        """Judge a row by the lines that it has."""
        calls, awaited = calls or list(self.calls_of(row)), self.awaited.get(row, {})
        verdict, found = self._judge.of_design(calls, bool(awaited)), merged(calls)
        found = found._replace(calls=found.calls + sum(awaited.values()))
        self._store(
            found, max(self._places[row].values()), verdict, row if row < len(self) else None
        )
        self.lacking[row] = verdict.lacking
        if not verdict.lacking:
            del self.lacking[row]
        self.ruled_out.discard(row)
        self.ruled_out.update([row] * verdict.is_ruled_out)

    def _note_time(self, found: Evaluation) -> None:
        if found.status == log.OK and found.seed:
            self._tally.note_time(self.fidelities.index(found.fidelity), found.seconds)

    def _store(
        self, found: Evaluation, place: _Place, verdict: Verdict, row: int | None = None
    ) -> None:
        state, level = verdict.state, self.fidelities.index(found.fidelity)
        if row is None:
            row = first = self._rows[level][found.number] = len(self.origins)
            self._table = with_room(self._table, row)
            self.origins.append(sys.intern(found.origin))
            if verdict.is_known:
                first = self._firsts[level].setdefault(key_of_line(found), row)
            is_ours = found.generation and found.calls and not (found.asked or self.was_ever_edited)
            is_inside = bool(is_ours or (state < State.STALE and self._is_inside(found)))
            if found.of:
                self.checks.setdefault(found.of, []).append(row)
        else:
            _, _, _, calls, before, _, is_inside, _, first, _ = self._table.item(row)
            self._tally.add(before, level, calls, -1)
            self.reasons.pop(row, None)
            self.standard_errors.pop(row, None)
        cells = self.problem.goals.row(verdict.values)
        flags = is_inside, verdict.is_known
        self._table[row] = found.number, *place, found.calls, state, level, *flags, first, cells
        self._tally.add(state, level, found.calls, 1)
        if verdict.reason is not None:
            self.reasons[row] = verdict.reason
        if state < State.STALE:
            self._note_columns(found, row)

    def _is_inside(self, found: Evaluation) -> bool:
        """What a person has made may lie between two steps."""
        is_by_hand = found.asked is not None or not (found.generation or found.seed)
        return not found.of and self.problem.space.holds(found.design, between_steps=is_by_hand)

    def _note_columns(self, found: Evaluation, row: int) -> None:
        if found.status == log.PENDING and found.outputs:
            self.begun.add(row)
        self.has_seeds |= found.seed is not None
        self.has_given |= found.given
        self.last_generation = max(self.last_generation, found.generation * bool(found.calls))
        if not self.reported.keys() >= found.outputs.keys():
            self.reported |= dict.fromkeys(found.outputs)
        names = self.problem.goals.error_names
        if not found.outputs.keys().isdisjoint(names):
            told = (as_number(found.outputs.get(name)) for name in names)
            self.standard_errors[row] = [
                math.nan if error is None else abs(error) for error in told
            ]

    # The budget

    @property
    def costs(self) -> list[float]:
        """Of one call at each level: as the problem says, or else as measured so far."""
        return self._tally.costs()

    @property
    def spent(self) -> float:
        """What the rows that have ended take from the budget."""
        return self._tally.spent()

    @property
    def owed(self) -> float:
        """What the pending ones take."""
        return self._tally.owed()

    # Writing

    def refresh(self) -> None:
        """Read what another process has written meanwhile."""
        if self.log.has_grown():
            self.reload()

    def require_valid_results(self) -> None:
        """Raise if going on would set results aside that were paid for."""
        if stale := +self._stale_results:
            reason = stale.most_common(1)[0][0]
            total = stale.total() + len(self.rows(State.PENDING, State.OK, State.INCOMPLETE))
            raise ChangedModel(
                f"{stale.total():,} of the {counted(total, 'design')} in {self.log.path} would be "
                f"set aside: {reason}",
                set(stale) == {OTHER_MODEL},
            )

    def _write(self, lines: list[bytes]) -> Iterator[int]:
        """The offset of each line."""
        self.declare()
        self.log.append(lines)
        offset = self.log.size - sum(map(len, lines))
        return itertools.accumulate(map(len, lines[:-1]), initial=offset)

    @property
    def is_superseded(self) -> bool:
        """Whether the log's last problem is another than this one."""
        return self.is_newly_edited and not self.headers.is_declared

    def declare(self) -> None:
        """Write today's problem into the log, so that every reader goes by it."""
        if not self.headers.is_declared:
            header = self.headers.today._replace(stale_failures=self._stale_failures)
            self.log.append([log.line_of(header)])
            self.headers.is_declared = True

    def reserve(
        self, numbers: list[int], keys: list[bytes], origins: list[str], level: int = -1
    ) -> None:
        """Rows for designs whose results are to come, in all cases. Nothing is written."""
        rows, cases = range(len(self), len(self) + len(numbers)), self.problem.cases.names
        level, calls = level % len(self.fidelities), len(cases) or 1
        self._table = with_room(self._table, rows.stop)
        new = self._table[rows.start : rows.stop]
        new["number"], new["calls"], new["is_inside"], new["values"] = numbers, calls, True, np.nan
        new["offset"], new["level"], new["is_known"] = -1, level, True
        new["first"] = list(map(self._firsts[level].setdefault, keys, rows))
        self._rows[level].update(zip(numbers, rows, strict=True))
        self.origins += origins
        self._tally.add(State.PENDING, level, calls, len(numbers))
        for row in rows if cases else ():
            self.lacking[row], self.awaited[row] = cases, dict.fromkeys(cases, 1)

    def await_cases(self, row: int, cases: Collection[str]) -> None:
        """Say which of a logged row's lacking cases are to come. Nothing is written."""
        before = self.awaited.pop(row, {})
        if cases:
            self.awaited[row] = {case: before.get(case, 1) for case in cases}
        self._enter_calls(row)

    def charge(self, number: int, setup: Setup) -> None:
        """A pending evaluation takes one more call."""
        level = self.fidelities.index(setup.fidelity)
        self._table["calls"][row := self._rows[level][number]] += 1
        self._tally.charge(level)
        if setup.case:
            self.awaited[row][setup.case] += 1

    def append(self, evaluations: Sequence[Evaluation] | EvaluationBatch) -> None:
        """Log them. Each takes the place of an earlier line of its number, case and fidelity."""
        if isinstance(evaluations, EvaluationBatch):
            self._append_batch(evaluations)
            return
        offsets = self._write(list(map(log.line_of, evaluations)))
        header = len(self.headers.all) - 1
        for found, offset in zip(evaluations, offsets, strict=False):
            if not self._take_in(found, (offset, header)):
                self.reload()
                return

    def _take_in(self, found: Evaluation, place: _Place) -> bool:
        """False if it changes which designs are known, so that the table must be drawn up anew."""
        level = self.fidelities.index(found.fidelity)
        row = self._rows[level].get(found.number)
        is_logged = row is not None and self._table["offset"][row] >= 0
        if row is not None and is_logged:
            first = self._firsts[level].get(key_of_line(found))
            if first != self._table["first"][row] or not self._table["is_known"][row]:
                return False
        if self.has_setups:
            self._places.setdefault(len(self) if row is None else row, {})[found.case] = place
            self._note_time(found)
            if row is None:
                self._enter_calls(len(self), [found])
            else:
                self.await_cases(row, self.awaited.get(row, {}).keys() - {found.case})
        else:
            self._enter(found, place, row)
        return row is None or not is_logged or bool(self._table["is_known"][row])

    def _append_batch(self, batch: EvaluationBatch) -> None:
        """Its rows must have been reserved."""
        offsets = list(self._write(log.lines_of(batch, self.problem.variables)))
        rows, table = list(map(self._rows[-1].__getitem__, batch.numbers.tolist())), self._table
        columns = [batch.outputs[name] for name in self.problem.goals.names]
        table["values"][rows], table["state"][rows] = np.array(columns).T, State.OK
        table["offset"][rows], table["header"][rows] = offsets, len(self.headers.all) - 1
        self._tally.add(State.PENDING, -1, 1, -len(rows))
        self._tally.add(State.OK, -1, 1, len(rows))
        self.reported |= dict.fromkeys(batch.outputs)
        self.has_seeds, self.last_generation = True, max(self.last_generation, batch.generation)

    # Reading

    def __len__(self) -> int:
        return len(self.origins)

    def _column(self, name: str) -> Any:
        return self._table[name][: len(self.origins)]

    @property
    def numbers(self) -> Ints:
        """Each row's number, by which users know it."""
        return np.asarray(self._column("number"))

    @property
    def states(self) -> Ints:
        """Each row's `State`."""
        return np.asarray(self._column("state"))

    @property
    def calls(self) -> Ints:
        """How many each has paid for."""
        return np.asarray(self._column("calls"))

    @property
    def levels(self) -> Ints:
        """Each row's place in `fidelities`."""
        return np.asarray(self._column("level"))

    @property
    def is_inside(self) -> Mask:
        """Whose designs are in today's space."""
        return np.asarray(self._column("is_inside"))

    @property
    def is_eligible(self) -> Mask:
        """Those inside, at the last fidelity. Others teach, but stay off the front."""
        if len(self.fidelities) == 1:
            return self.is_inside
        return np.asarray(self.is_inside & (self.levels == len(self.fidelities) - 1))

    @property
    def firsts(self) -> Ints:
        """For each row, the first of the same design."""
        return np.asarray(self._column("first"))

    @property
    def values(self) -> Floats:
        """The objectives and constraint values; NaN unless the state is OK.

        If a design was ruled out without all its cases, a broken constraint may have only a bound.
        """
        return np.asarray(self._column("values"))

    def without_bounds(self, numbers: Ints, values: Floats) -> Floats:
        """Some designs' values as users may be shown them."""
        values = values.copy()
        for place, number in enumerate(numbers.tolist() if self.lacking else ()):
            if (row := self._rows[-1].get(number, -1)) in self.lacking:
                named = self.named_values(next(self.evaluations([row])))
                values[place] = self.problem.goals.row(named)
        return values

    @property
    def distinct(self) -> int:
        """How many different designs are known or pending."""
        return len(self._firsts[-1])

    def find(self, key: bytes, level: int = -1) -> int | None:
        """The first row of a design that is known or pending."""
        return self._firsts[level].get(key)

    def first_rows(self, key: bytes) -> list[int]:
        """The same for each level that has one."""
        return [firsts[key] for firsts in self._firsts if key in firsts]

    def design_of(self, number: int) -> Design:
        """By the number that a user gives."""
        row = self.row_of(number)
        if row is None or self.states[row] == State.STALE:
            known = f"1 to {self.numbers.max():,}" if len(self) else "none yet"
            why = f"the ids are {known}" if row is None else self.reasons[row]
            raise InputError(f"{self.log.path.parent} has no design {number}; {why}")
        return next(self.evaluations([row])).design

    def row_for(self, design: Design, level: int = -1) -> int | None:
        """The first row of a design, if that has a result."""
        row = self.find(key_of(design), level)
        return row if row is not None and self.states[row] == State.OK else None

    def problem_of(self, row: int) -> Problem:
        """That under which a row was logged."""
        return self.headers.problems[int(self._table["header"][row])]

    def are_new(self, keys: list[bytes], numbers: range) -> bool:
        """Whether none of these designs is known or comes twice, and no number is in use."""
        return len(set(keys)) == len(keys) and all(
            firsts.keys().isdisjoint(keys) and rows.keys().isdisjoint(numbers)
            for firsts, rows in zip(self._firsts, self._rows, strict=True)
        )

    def row_of(self, number: int, level: int | None = None) -> int | None:
        """By default that of the finest level. None for a number that was never given out."""
        levels = self._rows[::-1] if level is None else [self._rows[level]]
        return next((rows[number] for rows in levels if number in rows), None)

    def row_of_call(self, call: Evaluation) -> int | None:
        """That of its number at its fidelity."""
        return self._rows[self.fidelities.index(call.fidelity)].get(call.number)

    def rows_of(self, number: int) -> list[int]:
        """A design's row at each level that has one."""
        return [rows[number] for rows in self._rows if number in rows]

    @property
    def last_number(self) -> int:
        """The highest that has been given out, or 0."""
        return int(self.numbers.max(initial=0))

    def is_in_use(self, number: int) -> bool:
        """Whether a design has it that is neither withdrawn nor stale."""
        row = self.row_of(number)
        return row is not None and bool(self.states[row] < State.STALE)

    def rows(self, *states: State, eligible: bool = False) -> Ints:
        """Those in some states, in the order of their numbers."""
        rows = np.flatnonzero(np.isin(self.states, states) & (self.is_eligible | (not eligible)))
        return np.asarray(rows[np.lexsort([self.levels[rows], self.numbers[rows]])])

    def ended_since(self, cursor: Cursor, until: int | None = None) -> Ints:
        """The results and failures that a cursor has not met, up to a row or the last."""
        until = len(self) if until is None else until
        rows = np.append(cursor.pending, np.arange(cursor.rows, until))
        states, cursor.rows = self.states[rows], until
        cursor.pending = rows[(states == State.PENDING) | (states == State.INCOMPLETE)]
        return np.asarray(rows[(states == State.OK) | (states == State.FAILED)])

    def evaluations(self, rows: Iterable[int]) -> Iterator[Evaluation]:
        """Logged rows, read again. Their designs have today's variables, where that can be."""
        if self.has_setups:
            return (merged(list(self.calls_of(row))) for row in rows)
        chosen = self._table[np.fromiter(rows, np.intp)]
        return self._read(*(chosen[name].tolist() for name in ("number", "offset", "header")))

    def calls_of(self, row: int) -> Iterator[Evaluation]:
        """A row's lines, in the order of the cases; none if it is only reserved."""
        cases = self.problem.cases.names or [""]
        if own := self._places.get(row):
            places = [own[case] for case in cases if case in own]
        else:
            places = [self._table.item(row)[1:3]] * (self._table["offset"].item(row) >= 0)
        offsets, headers = ([place[k] for place in places] for k in (0, 1))
        return self._read([self._table["number"].item(row)] * len(places), offsets, headers)

    def calls_with(self, status: str, rows: Iterable[int]) -> list[Evaluation]:
        """Those lines of some rows that have one status."""
        return [call for row in rows for call in self.calls_of(row) if call.status == status]

    def _read(
        self, numbers: list[int], offsets: list[int], headers: list[int]
    ) -> Iterator[Evaluation]:
        own = map(self.headers.all.__getitem__, headers)
        lines = self.log.read(zip(numbers, offsets, own, strict=True))
        for found, header in zip(lines, headers, strict=True):
            if not self.headers.is_like_today[header]:
                with contextlib.suppress(Stale):
                    found = self.headers.as_of_today(found, header)
            yield found

    def named_values(self, found: Evaluation) -> dict[str, Any]:
        """Its outputs, and the formulas' values."""
        if not (self.problem.goals.formulas.expressions and found.outputs):
            return found.outputs
        return self._judge.answer(found).values

    def means(self) -> Means | None:
        """If a design's results are to be averaged, or have standard errors."""
        rows = self.rows(State.OK, eligible=True)
        if not (self.problem.noisy or self.standard_errors or (self.firsts[rows] != rows).any()):
            return None
        means = Means(self.problem.goals, self.problem.noisy)
        means.add(
            self.firsts[rows], self.values[rows], map(self.standard_errors.get, rows.tolist())
        )
        return means

    def front(self) -> tuple[Ints, Means | None]:
        """The first rows of the best designs, or else of the least violating."""
        if means := self.means():
            return means.front(), means
        rows = self.rows(State.OK, eligible=True)
        return rows[best_rows(*self.problem.goals.score(self.values[rows]))], None

    def summary(self) -> str:
        """How many results are kept, how many are set aside, and why."""
        kept, aside = self.rows(State.OK), self._stale_results + self._of_removed_setups
        aside.update(self.reasons[row] for row in self.rows(State.INCOMPLETE).tolist())
        parts = [f"{len(kept):,} of {counted(len(kept) + aside.total(), 'result')} kept"]
        checks = [row for rows in self.checks.values() for row in rows]
        if outside := np.count_nonzero(~self.is_inside[np.setdiff1d(kept, checks)]):
            parts[0] += f", {outside:,} of them outside the ranges and so off the front"
        parts += [f"{count:,} set aside, as {reason}" for reason, count in aside.most_common(5)]
        return "; ".join(parts if aside else [*parts, "none set aside"])

    def cautions(self) -> list[str]:
        """What a reader should know."""
        return [
            f"{path} has been edited since, and these figures are from before; "
            "`pisa resume` or `pisa ask` applies the edit"
            for path in edited_files(self.headers.today.file, self.log.path.parent)
        ]


class _NoLog(InputError):
    def __init__(self) -> None:
        super().__init__("there is no evaluation log")


def _row_type(width: int) -> np.dtype[Any]:
    whole = [(name, np.intp) for name in ("number", "offset", "header", "calls", "state", "level")]
    flags = [("is_inside", bool), ("is_known", bool)]
    return np.dtype([*whole, *flags, ("first", np.intp), ("values", float, (width,))], align=True)
