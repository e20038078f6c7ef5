"""A log under a problem: the one table of designs that everything else reads.

The log stores facts, and all conclusions are drawn here, when it is read. So a changed formula,
objective or range needs no migration. A result is kept exactly when the same model would be given
the same inputs again.
"""

import array
import contextlib
import hashlib
import itertools
import json
import marshal
import math
import os
import sys
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum
from pathlib import Path
from typing import Any, Self

import numpy as np

from pisa_models.designs import Design
from pisa_models.history import log
from pisa_models.history.log import Evaluation, EvaluationBatch, Header, Log
from pisa_models.history.means import Means
from pisa_models.problem.definition import Problem
from pisa_models.problem.goals import as_number
from pisa_models.problem.space import DesignArray
from pisa_protocol.roles import Floats, Ints, Mask
from pisa_support.errors import ChangedModel, InputError
from pisa_support.text.phrases import counted
from pisa_support.text.stored import FORMAT, stored_in
from pisa_variators.operators.base import with_room
from pisa_variators.result import best_rows

_OTHER_MODEL = "the model's code, command or files have changed"
# By these shares an input may differ: with a formula written otherwise, or an unknown format.
_LAST_BITS, _ROUNDED = 1e-14, 1e-2


class State(IntEnum):
    """What an evaluation is under today's problem. Those up to FAILED need not be paid again."""

    PENDING = 0
    OK = 1
    FAILED = 2
    #: It lacks an output that is needed now.
    INCOMPLETE = 3
    #: Another model gave it, or the same for other inputs.
    STALE = 4
    WITHDRAWN = 5


def key_of(values: list[Any]) -> bytes:
    """Equal for equal designs, also after a trip through the log."""
    if {*map(type, values)} == {float}:
        return _digest(array.array("d", values).tobytes())
    # Version 2 writes floats as they are, and nothing that depends on an object's identity.
    return _digest(marshal.dumps(values, 2))


def keys_of(designs: DesignArray) -> list[bytes]:
    """The same for many."""
    if designs.dtype == object:
        return list(map(key_of, designs.tolist()))
    rows = np.ascontiguousarray(designs).view(f"V{designs.shape[1] * designs.itemsize}")
    return list(map(_digest, rows.ravel().tolist()))


def _digest(data: bytes) -> bytes:
    return hashlib.sha1(data, usedforsecurity=False).digest()


class Cursor:
    """How many rows a reader has looked at, and which of those were still pending."""

    rows = 0
    pending: Ints = np.empty(0, np.intp)


class History:
    """A row an evaluation. Designs stay on disk, so memory does not grow with their size.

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
        self._file = problem_file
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
        self._headers, lines = self.log.contents()
        with stored_in(self.log.path):
            self._choose_header()
        width = len(self.problem.goals.names)
        self._table = np.zeros(len(lines), _row_type(width))
        self._rows: dict[int, int] = {}
        self._firsts: dict[bytes, int] = {}
        self.origins: list[str] = []
        #: By row: why it failed or is set aside, and the standard errors that came with it.
        self.reasons: dict[int, str] = {}
        self.standard_errors: dict[int, list[float]] = {}
        #: The pending rows of which some outputs have been told.
        self.begun: set[int] = set()
        #: Every name that the model has reported.
        self.reported: dict[str, None] = {}
        #: What ended and pending evaluations take from the budget, and how many are in each state.
        self.spent, self.owed, self.counts = 0, 0, [0] * len(State)
        self.last_generation, self.has_seeds, self.has_given = 0, False, False
        self._stale_results = Counter[str]()
        self.version += 1
        places = [(number, offset, self._headers[k]) for number, (offset, k) in lines.items()]
        for found, (offset, header) in zip(self.log.read(places), lines.values(), strict=True):
            try:
                self._enter(found, offset, header)
            except (ValueError, TypeError, LookupError, OverflowError):
                raise self.log.damaged(offset) from None

    def _choose_header(self) -> None:
        """Today's comes last. It is written with the next line, unless the log has it last."""
        last = self._headers[-1] if self._headers else None
        if self._given is None:
            if last is None:
                raise _NoLog
            self.problem, today = Problem.described(last.problem), last
            self._trusted = {last.model, *last.same_as}
        else:
            self.problem, today = self._given, self._header_for(self._given, last)
        self._is_declared = last is not None and log.line_of(last) == log.line_of(today)
        self._headers.append(today)
        self._is_like_today = [
            json.dumps(header.problem) == json.dumps(today.problem) for header in self._headers
        ]
        #: Whether the problem has been edited since the last line, and whether ever.
        self.is_newly_edited = last is not None and not self._is_like_today[-2]
        self.was_ever_edited = not all(self._is_like_today)
        self._is_reordered = [
            not is_like
            and Problem.described(header.problem).goals.reported != self.problem.goals.reported
            for header, is_like in zip(self._headers, self._is_like_today, strict=True)
        ]

    def _header_for(self, problem: Problem, last: Header | None) -> Header:
        own, *former = problem.model.fingerprints()
        self._trusted = {own}
        if last:
            # An earlier format's fingerprint leaves out the formulas that a program may read.
            same_formulas = last.problem.get("derived") == problem.description().get("derived")
            is_former = (
                last.format < FORMAT
                and last.model in former
                and (same_formulas or not problem.model.reads_formulas)
            )
            if self._same_model or is_former or own in (last.model, *last.same_as):
                self._trusted |= {last.model, *last.same_as}
        file: list[str] = []
        if self._file and os.path.isfile(self._file):
            file = [os.path.relpath(self._file, self.log.path.parent), _checksum(Path(self._file))]
        vouched = sorted(self._trusted - {own})
        return Header(FORMAT, problem.description(), own, vouched, problem.model.input_names, file)

    def _as_of_today(self, found: Evaluation, header: int) -> Evaluation:
        """A formula's value that was told without its outputs holds only for that formula."""
        problems = self._headers[header].problem, self._headers[-1].problem
        then, now = (problem.get("derived", {}) for problem in problems)
        has_same_data = problems[0].get("data") == problems[1].get("data")
        outputs = {
            name: value
            for name, value in found.outputs.items()
            if (has_same_data and then.get(name) == now.get(name))
            or not (name in now or (name in then and found.given))
        }
        return found._replace(design=self._design_today(found.design), outputs=outputs)

    def _design_today(self, design: Design) -> Design:
        """With a value for each of today's variables. Raises _Stale if that cannot be known."""
        space, today = self.problem.space, Design()
        for name in design.keys() - space.variables.keys():
            if design[name] is not None:
                raise _Stale(
                    f"'{name}' is no variable any more; to keep them, fix it at a value instead"
                )
        for name, variable in space.variables.items():
            value = design.get(name)
            applies = space.conditions.applies(name, today)
            if value is None and applies and (value := variable.was) is None:
                raise _Stale(
                    f"they have no value for '{name}'; give the one that they were made with, as "
                    f"in {name} = {{ …, was = VALUE }}"
                )
            try:
                today[name] = None if value is None else variable.settled(variable.read(value))
            except ValueError:
                today[name] = value
        return today

    def _require_valid(self, found: Evaluation, header: int) -> None:
        is_old = self._headers[header].format < FORMAT
        if is_old and not self._given and self._headers[-1].inputs is None and not found.calls:
            # Format 2's warm start kept results whatever their formulas had become.
            _require_same_inputs(found, self.problem.rules.early_values(found.design), _ROUNDED)
        elif self._given and (is_old or not self._is_like_today[header]):
            _require_same_inputs(found, self.problem.model.inputs(found.design), _LAST_BITS)
            if not self.problem.model.sees_alike(
                [*self._headers[header].problem["variables"]], [*found.design]
            ):
                raise _Stale(
                    "the model may take its variables by position, and their order has changed"
                )
        if found.by_position and self._is_reordered[header]:
            raise _Stale("the model answers without names, and the outputs' order has changed")
        if self._headers[header].model not in self._trusted:
            raise _Stale(_OTHER_MODEL)

    def _judge(self, found: Evaluation) -> tuple[State, str | None, dict[str, Any]]:
        """Its state if it is valid, the reason for that, and all its values by name."""
        is_partial = found.status == log.PENDING and found.outputs
        if not (found.status == log.OK or found.culprit or is_partial):
            return State[found.status.upper()], found.error, {}
        verdict = self.problem.goals.judge(found.design, found.outputs, self._inputs(found))
        if not verdict.error:
            return State.OK, None, verdict.values
        if found.status != log.OK:
            return State[found.status.upper()], found.error, {}
        is_missing = verdict.culprit not in verdict.values and "no value" in verdict.error
        lack = f"they have no value for '{verdict.culprit}'" if is_missing else verdict.error
        return State.INCOMPLETE, lack, {}

    def _inputs(self, found: Evaluation) -> dict[str, Any] | None:
        names = self._headers[-1].inputs
        if not found.inputs or names is None:
            return found.inputs
        return {name: value for name, value in found.inputs.items() if name in names}

    def _enter(self, found: Evaluation, offset: int, header: int, row: int | None = None) -> None:
        """As a new row, or in place of one of the same design."""
        is_like = (
            self._is_like_today[header] and self._headers[header].model == self._headers[-1].model
        )
        is_like = is_like and self._headers[header].format > 1
        try:
            if not is_like:
                found = self._as_of_today(found, header)
            self._require_valid(found, header)
            state, reason, values = self._judge(found)
        except _Stale as stale:
            state, reason, values = State.STALE, str(stale), {}
            self._stale_results[reason] += found.status in (log.OK, log.PENDING)
        if row is None:
            row = first = self._rows[found.number] = len(self.origins)
            self._table = with_room(self._table, row)
            self.origins.append(sys.intern(found.origin))
            if state <= State.FAILED:
                first = self._firsts.setdefault(key_of(list(found.design.values())), row)
            is_ours = found.generation and found.calls and not (found.asked or self.was_ever_edited)
            is_inside = bool(is_ours or (state < State.STALE and self._is_inside(found)))
        else:
            _, _, _, calls, before, is_inside, first, _ = self._table.item(row)
            self._count(before, calls, -1)
            self.reasons.pop(row, None)
            self.standard_errors.pop(row, None)
        cells = self.problem.goals.row(values)
        self._table[row] = found.number, offset, header, found.calls, state, is_inside, first, cells
        self._count(state, found.calls, 1)
        if reason is not None:
            self.reasons[row] = reason
        if state < State.STALE:
            self._note_columns(found, row)

    def _is_inside(self, found: Evaluation) -> bool:
        """What a person has made may lie between two steps."""
        is_by_hand = found.asked is not None or not (found.generation or found.seed)
        return self.problem.space.holds(found.design, between_steps=is_by_hand)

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

    def _count(self, state: int, calls: int, times: int) -> None:
        self.counts[state] += times
        if state == State.PENDING:
            self.owed += times * calls
        elif state < State.STALE:
            self.spent += times * calls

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
                set(stale) == {_OTHER_MODEL},
            )

    def _write(self, lines: list[bytes]) -> Iterator[int]:
        """The offset of each line."""
        self.log.append(lines if self._is_declared else [log.line_of(self._headers[-1]), *lines])
        self._is_declared, offset = True, self.log.size - sum(map(len, lines))
        return itertools.accumulate(map(len, lines[:-1]), initial=offset)

    @property
    def is_superseded(self) -> bool:
        """Whether the log's last problem is another than this one."""
        return self.is_newly_edited and not self._is_declared

    def declare(self) -> None:
        """Write today's problem into the log, so that every reader goes by it."""
        if not self._is_declared:
            self._write([])

    def reserve(self, numbers: list[int], keys: list[bytes], origins: list[str]) -> None:
        """Rows for designs whose results are to come. Nothing is written."""
        rows = range(len(self), len(self) + len(numbers))
        self._table = with_room(self._table, rows.stop)
        new = self._table[rows.start : rows.stop]
        new["number"], new["calls"], new["is_inside"], new["values"] = numbers, 1, True, np.nan
        new["offset"], new["first"] = -1, list(map(self._firsts.setdefault, keys, rows))
        self._rows.update(zip(numbers, rows, strict=True))
        self.origins += origins
        self._count(State.PENDING, 1, len(numbers))

    def charge(self, number: int) -> None:
        """A pending evaluation takes one more call."""
        self._table["calls"][self._rows[number]] += 1
        self.owed += 1

    def append(self, evaluations: Sequence[Evaluation] | EvaluationBatch) -> None:
        """Log them. One with a known number takes the place of the earlier line."""
        if isinstance(evaluations, EvaluationBatch):
            self._append_batch(evaluations)
            return
        offsets, header = self._write(list(map(log.line_of, evaluations))), len(self._headers) - 1
        for found, offset in zip(evaluations, offsets, strict=False):
            row = self._rows.get(found.number)
            if row is not None and not self._keeps_its_place(found, row):
                self.reload()
                return
            self._enter(found, offset, header, row)

    def _keeps_its_place(self, found: Evaluation, row: int) -> bool:
        _, offset, _, _, state, _, first, _ = self._table.item(row)
        if offset < 0:
            return True
        is_same = self._firsts.get(key_of(list(found.design.values()))) == first
        return is_same and state <= State.FAILED and self._judge(found)[0] <= State.FAILED

    def _append_batch(self, batch: EvaluationBatch) -> None:
        """Its rows must have been reserved."""
        offsets = list(self._write(log.lines_of(batch, self.problem.variables)))
        rows, table = [self._rows[number] for number in batch.numbers.tolist()], self._table
        columns = [batch.outputs[name] for name in self.problem.goals.names]
        table["values"][rows], table["state"][rows] = np.array(columns).T, State.OK
        table["offset"][rows], table["header"][rows] = offsets, len(self._headers) - 1
        self._count(State.PENDING, 1, -len(rows))
        self._count(State.OK, 1, len(rows))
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
        """What each takes from the budget."""
        return np.asarray(self._column("calls"))

    @property
    def is_inside(self) -> Mask:
        """Whose designs are in today's space. Others teach, but stay off the front."""
        return np.asarray(self._column("is_inside"))

    @property
    def firsts(self) -> Ints:
        """For each row, the first of the same design."""
        return np.asarray(self._column("first"))

    @property
    def values(self) -> Floats:
        """The objectives and constraint values; NaN unless the state is OK."""
        return np.asarray(self._column("values"))

    @property
    def distinct(self) -> int:
        """How many different designs are known or pending."""
        return len(self._firsts)

    def find(self, key: bytes) -> int | None:
        """The first row of a design that is known or pending."""
        return self._firsts.get(key)

    def are_new(self, keys: list[bytes], numbers: range) -> bool:
        """Whether none of these designs is known or comes twice, and no number is in use."""
        is_unknown = self._firsts.keys().isdisjoint(keys) and len(set(keys)) == len(keys)
        return is_unknown and self._rows.keys().isdisjoint(numbers)

    def row_of(self, number: int) -> int | None:
        """None for a number that was never given out."""
        return self._rows.get(number)

    def rows(self, *states: State, inside: bool = False) -> Ints:
        """Those in some states, in the order of their numbers."""
        rows = np.flatnonzero(np.isin(self.states, states) & (self.is_inside | (not inside)))
        return rows[self.numbers[rows].argsort(kind="stable")]

    def ended_since(self, cursor: "Cursor", until: int | None = None) -> Ints:
        """The results and failures that a cursor has not met, up to a row or the last."""
        rows = np.append(
            cursor.pending, np.arange(cursor.rows, len(self) if until is None else until)
        )
        states = self.states[rows]
        cursor.rows, cursor.pending = (
            len(self) if until is None else until,
            rows[states == State.PENDING],
        )
        return np.asarray(rows[(states == State.OK) | (states == State.FAILED)])

    def evaluations(self, rows: Iterable[int]) -> Iterator[Evaluation]:
        """Logged rows, read again. Their designs have today's variables, where that can be."""
        chosen = self._table[np.fromiter(rows, np.intp)]
        headers = chosen["header"].tolist()
        places = chosen["number"].tolist(), chosen["offset"].tolist()
        lines = self.log.read(zip(*places, map(self._headers.__getitem__, headers), strict=True))
        for found, header in zip(lines, headers, strict=True):
            if not self._is_like_today[header]:
                with contextlib.suppress(_Stale):
                    found = self._as_of_today(found, header)
            yield found

    def named_values(self, found: Evaluation) -> dict[str, Any]:
        """Its outputs, and the formulas' values."""
        goals = self.problem.goals
        if not (goals.formulas.expressions and found.outputs):
            return found.outputs
        return goals.judge(found.design, found.outputs, self._inputs(found)).values

    def means(self) -> Means | None:
        """If a design's results are to be averaged, or have standard errors."""
        rows = self.rows(State.OK, inside=True)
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
        rows = self.rows(State.OK, inside=True)
        return rows[best_rows(*self.problem.goals.score(self.values[rows]))], None

    def summary(self) -> str:
        """How many results are kept, how many are set aside, and why."""
        kept, aside = self.rows(State.OK), +self._stale_results
        aside.update(self.reasons[row] for row in self.rows(State.INCOMPLETE).tolist())
        parts = [f"{len(kept):,} of {counted(len(kept) + aside.total(), 'result')} kept"]
        if outside := np.count_nonzero(~self.is_inside[kept]):
            parts[0] += f", {outside:,} of them outside the ranges and so off the front"
        parts += [f"{count:,} set aside, as {reason}" for reason, count in aside.most_common(5)]
        return "; ".join(parts if aside else [*parts, "none set aside"])

    def changed_formulas(self) -> list[str]:
        """Those of variables alone that have been edited since the last line."""
        then, now = (header.problem.get("derived", {}) for header in (self._headers[-2:] * 2)[-2:])
        return [
            name
            for name in self.problem.goals.formulas.early
            if then.get(name, now[name]) != now[name]
        ]

    def file_differs(self, problem_file: Path) -> bool:
        """Whether a problem's file may say something else than it did at the log's last line."""
        return list(self._headers[-1].file[1:]) != [_checksum(problem_file)]

    def cautions(self) -> list[str]:
        """What a reader should know."""
        if file := self._headers[-1].file:
            path = Path(os.path.normpath(self.log.path.parent / str(file[0])))
            if path.is_file() and self.file_differs(path):
                return [
                    f"{path} has been edited since, and these figures are from before; "
                    "`pisa resume` or `pisa ask` applies the edit"
                ]
        return []


class _NoLog(InputError):
    def __init__(self) -> None:
        super().__init__("there is no evaluation log")


class _Stale(Exception):
    """Why a result is not one that the model would give today."""


def _row_type(width: int) -> np.dtype[Any]:
    whole = [(name, np.intp) for name in ("number", "offset", "header", "calls", "state")]
    return np.dtype(
        [*whole, ("is_inside", bool), ("first", np.intp), ("values", float, (width,))], align=True
    )


def _checksum(path: Path) -> str:
    return f"{zlib.crc32(path.read_bytes()):08x}"


def _require_same_inputs(found: Evaluation, inputs: dict[str, Any], tolerance: float) -> None:
    for name, value in inputs.items():
        if not _are_close((found.inputs or {}).get(name, value), value, tolerance):
            raise _Stale(f"the model was given another value of '{name}'")


def _are_close(one: Any, other: Any, tolerance: float) -> bool:
    if isinstance(one, list) and isinstance(other, list):
        pairs = zip(one, other, strict=False)
        return len(one) == len(other) and all(_are_close(a, b, tolerance) for a, b in pairs)
    if isinstance(one, int | float) and isinstance(other, int | float):
        return math.isclose(one, other, rel_tol=tolerance)
    return bool(one == other)
