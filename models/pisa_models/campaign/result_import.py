"""Results by hand: which design each belongs to, and what it adds to the log."""

import contextlib
import math
import time
from typing import Any

import numpy as np

from pisa_models.campaign.rounding import NearDesigns, differences, shows
from pisa_models.designs import Design, split_case
from pisa_models.history.history import History, State
from pisa_models.history.keys import key_of
from pisa_models.history.log import FAILED, OK, PENDING, WITHDRAWN, Evaluation
from pisa_models.history.rows import ReportedResult
from pisa_models.history.verdicts import by_case
from pisa_models.problem.goals import as_plain
from pisa_models.problem.setups import NO_SETUP, Setup, Setups
from pisa_support.errors import InputError
from pisa_support.text.phrases import listed
from pisa_support.text.writing import as_cell

# The share of a range that rounding may hide: with an id, in a table without, and in Python.
_BY_ID, _BY_CELLS, _BY_FLOATS = 1e-2, 1e-3, 1e-4
_CORRECT = "to change that, tell it with --correct, or in Python with correct=True"


class ResultImport:
    """One call's results. Nothing is logged until all of them have been taken."""

    def __init__(self, history: History, near: NearDesigns, correct: bool) -> None:
        self._history, self._near, self._correct = history, near, correct
        self._problem, self._space = history.problem, history.problem.space
        self._last = history.last_number
        #: By number and by case and fidelity, the new lines.
        self._lines: dict[int, dict[Setup, Evaluation]] = {}
        #: Of the result that is being taken.
        self._setup = NO_SETUP
        self.known, self.notes = 0, list[str]()
        self._own: dict[bytes, list[int]] = {}
        #: By number and by case and fidelity, what the results so far have said.
        self._told: dict[tuple[int, Setup], dict[str, Any]] = {}

    @property
    def lines(self) -> list[Evaluation]:
        """What is to be logged."""
        return [line for own in self._lines.values() for line in own.values()]

    def add(self, told: ReportedResult) -> None:
        """Raises InputError if it cannot be taken."""
        if told.number is None:
            told = told._replace(design=self._whole(told))
        for setup, own in self._calls_told(told):
            self._setup = setup
            self._add_call(own)

    def _calls_told(self, told: ReportedResult) -> list[tuple[Setup, ReportedResult]]:
        """Which calls it is about. Pending ones are meant, as far as that decides it."""
        problem, setups = self._problem, list(told.setups)
        wide = by_case(told.outputs, problem.cases.names) if problem.cases else {}
        bare = {n: v for n, v in told.outputs.items() if not split_case(n, wide)[1]}
        names_its_cases = wide and not told.error and bare.keys().isdisjoint(problem.goals.reported)
        if len(setups) > 1:
            self._setup = setups[0]
            found = [self._by_number(told.number)] if told.number else self._candidates(told)
            logged = [c for one in found for c in self._calls(one.number) if c.setup in setups]
            pending = [call.setup for call in logged if call.status == PENDING]
            if told.is_cancelled and logged:
                return [(setup, told) for setup in pending or [call.setup for call in logged]]
            setups = pending or setups
        if not names_its_cases:
            _require_one(problem.cases, [setup.case for setup in setups])
        _require_one(problem.fidelities, [setup.fidelity for setup in setups])
        calls = {case: told._replace(outputs=own, error=None) for case, own in wide.items()}
        if not names_its_cases:
            calls[setups[0].case] = told._replace(outputs=wide.get(setups[0].case, {}) | bare)
        return [(setups[0]._replace(case=case), own) for case, own in calls.items()]

    def _add_call(self, told: ReportedResult) -> None:
        old = self._by_design(told) if told.number is None else self._by_number(told.number)
        if old is None:
            if told.is_cancelled:
                raise InputError("there is no such design to cancel; give it as it was asked for")
            self._last += 1
            self._own.setdefault(key_of(told.design), []).append(self._last)
            old = self._blank(self._last, told.design)
            if not self._space.holds(told.design, between_steps=True):
                self.notes.append(f"design {old.number} lies outside the ranges, so off the front")
        self._require_one_answer(old, told)
        new = self._with_result(old if told.number is None else self._as_made(old, told), told)
        if not (told.error or told.is_cancelled):
            self._compare_formulas(old, new, told)
        if new == old:
            self.known += 1
        else:
            self._lines.setdefault(new.number, {})[new.setup] = new
        # What was really made is the same in all its calls.
        for call in self._calls(new.number) if new.design != old.design else ():
            inputs = self._problem.model.inputs(new.design, call.setup) or None
            made = call._replace(design=new.design, asked=new.asked, inputs=inputs)
            self._lines[new.number][call.setup] = made

    def _blank(self, number: int, design: Design) -> Evaluation:
        inputs = self._problem.model.inputs(design, self._setup) or None
        found = Evaluation(number, PENDING, 0.0, design, {}, inputs=inputs)
        return found._replace(case=self._setup.case, fidelity=self._setup.fidelity)

    # Which design

    def _whole(self, told: ReportedResult) -> Design:
        """A design that was asked for before a variable existed may come back without it."""
        space = self._space
        former = {
            n: v.was
            for n, v in space.variables.items()
            if v.was is not None and n not in told.design
        }
        with contextlib.suppress(InputError):
            if former and self._candidates(told._replace(design=space.read(former | told.design))):
                return space.read(former | told.design)
        return space.read(told.design)

    def _calls(self, number: int) -> list[Evaluation]:
        history = self._history
        logged = {c.setup: c for row in history.rows_of(number) for c in history.calls_of(row)}
        return list((logged | self._lines.get(number, {})).values())

    def _logged(self, number: int) -> Evaluation | None:
        """The call that is being told, which a known design may not have had yet."""
        calls = self._calls(number)
        own = next((call for call in calls if call.setup == self._setup), None)
        if own or not calls:
            return own
        blank = self._blank(number, calls[0].design)._replace(asked=calls[0].asked)
        return (
            blank._replace(status=WITHDRAWN) if {c.status for c in calls} == {WITHDRAWN} else blank
        )

    def _by_number(self, number: int) -> Evaluation:
        row = self._history.row_of(number)
        if row is not None and self._history.states[row] == State.STALE:
            raise InputError(
                f"design {number} belongs to an earlier problem; clear its id, and give all its "
                "variables"
            )
        if (found := self._logged(number)) is None:
            raise InputError(f"no design has the id {number}; for one of your own, clear the id")
        return found

    def _same(self, design: Design) -> list[Evaluation]:
        history, key = self._history, key_of(design)
        firsts = history.first_rows(key)
        numbers = history.numbers[np.isin(history.firsts, firsts)].tolist() if firsts else []
        return self._not_withdrawn(list(dict.fromkeys([*numbers, *self._own.get(key, ())])))

    def _not_withdrawn(self, numbers: list[int]) -> list[Evaluation]:
        """A design that has other calls keeps its number for one that was withdrawn."""
        kept = (n for n in numbers if any(call.status != WITHDRAWN for call in self._calls(n)))
        return list(filter(None, map(self._logged, kept)))

    def _candidates(self, told: ReportedResult) -> list[Evaluation]:
        """The evaluations of this very design, or else of the one that it is beyond doubt."""
        if same := self._same(told.design):
            return same
        around = self._not_withdrawn(self._near.around(told))
        share = _BY_FLOATS if told.rounding is None else _BY_CELLS
        near = [f for f in around if not any(differences(self._space, told, f.design, share))]
        if any(found.design != near[0].design for found in near):
            numbers = listed([found.number for found in near])
            raise InputError(
                f"this could be any of the designs {numbers}; give more digits, or an id"
            )
        return near

    def _by_design(self, told: ReportedResult) -> Evaluation | None:
        candidates = self._candidates(told)
        if not candidates and (told.is_cancelled or told.rounding is not None):
            for found in filter(None, map(self._logged, self._near.around(told))):
                # A sheet may come again with a row that has been withdrawn since.
                is_meant = told.is_cancelled or _agrees(told, found)
                if found.status == WITHDRAWN and found.design == told.design and is_meant:
                    return found
                if found.status == PENDING and not any(
                    differences(self._space, told, found.design, math.inf)
                ):
                    self.notes.append(
                        f"a row with too few digits to be design {found.number} for sure was "
                        "logged as your own; if it is that one, withdraw it and tell it with its id"
                    )
        pending = [found for found in candidates if found.status == PENDING]
        ended = [found for found in candidates if found.status != PENDING]
        if not self._problem.noisy or (told.is_cancelled and pending):
            return next(iter(pending + ended[::-1]), None)
        return self._draw_meant(told, ended, bool(pending)) or next(iter(pending), None)

    def _draw_meant(
        self, told: ReportedResult, ended: list[Evaluation], is_awaited: bool
    ) -> Evaluation | None:
        """Which of a noisy design's results it repeats or changes. None for a further one."""
        is_table = told.rounding is not None
        if self._correct and ended and not is_table:
            return ended[-1]
        earlier = [found for found in ended if (found.number, found.setup) not in self._told]
        # A table may be told again, but a program tells a repeat that it has asked for.
        for found in earlier if is_table or not is_awaited else ():
            if _agrees(told, found) and bool(found.error) == bool(told.error):
                return found
        if told.is_cancelled:
            earlier = [
                f for f in earlier if _agrees(told, f) or f.outputs.keys().isdisjoint(told.outputs)
            ]
        elif not self._correct:
            return None
        if len(earlier) > 1:
            numbers = listed([found.number for found in earlier])
            raise InputError(f"this design has the results {numbers}; give the id of the one meant")
        return next(iter(earlier), None)

    def _as_made(self, old: Evaluation, told: ReportedResult) -> Evaluation:
        """With the values that were really made, where a row gives others than its id has."""
        changed = list(differences(self._space, told, old.design, _BY_ID))
        is_as_asked = (
            old.asked
            and old.asked.keys() == old.design.keys()
            and not any(differences(self._space, told, old.asked, _BY_ID))
        )
        if not changed or (is_as_asked and not self._correct):
            return old
        space, values = self._space, {name: told.design[name] for name in changed}
        made = (
            old.asked
            if is_as_asked and old.asked
            else space.read(space.conditions.apply(old.design | values) | values)
        )
        shown = ", ".join(f"{n} = {as_cell(made[n])} for {as_cell(old.design[n])}" for n in changed)
        others = self._candidates(told._replace(design=made, number=None))
        if twin := next((found for found in others if found.number != old.number), None):
            raise InputError(
                f"these are the values of design {twin.number}, not {old.number}; mend the id"
            )
        if old.status not in (PENDING, WITHDRAWN) and not self._correct:
            raise InputError(
                f"design {old.number} was told with other values ({shown}); {_CORRECT}"
            )
        self.notes.append(f"design {old.number} is logged as it was made, with {shown}")
        inputs = self._problem.model.inputs(made, old.setup) or None
        return old._replace(design=made, asked=old.asked or old.design, inputs=inputs)

    # What it adds

    def _require_one_answer(self, old: Evaluation, told: ReportedResult) -> None:
        """Not even a correction may let the later of two rows win."""
        earlier = self._told.setdefault((old.number, old.setup), {})
        if told.error or told.is_cancelled:
            return
        for name, value in told.outputs.items():
            if not shows(told, name, earlier.setdefault(name, value)):
                remedy = "clear its id" if self._problem.noisy else "set noisy to true"
                raise InputError(
                    f"an earlier row gives {name} = {earlier[name]} for design {old.number}; "
                    f"delete one, or if this is a further measurement, {remedy}"
                )

    def _compare_formulas(self, old: Evaluation, new: Evaluation, told: ReportedResult) -> None:
        """A formula that can be computed outranks a value that is told for it."""
        goals, stated = self._problem.goals_at[new.fidelity], old.outputs | told.outputs
        formulas = goals.formulas
        names = [name for name in formulas.expressions if name in stated]
        values = goals.judge(new.design, new.outputs, new.inputs, new.case).values if names else {}
        for name in names:
            value, is_early = as_plain(values.get(name, stated[name])), name in formulas.early
            # A sheet shows what follows from the variables as they were asked for.
            if (is_early and new.asked) or shows(told._replace(outputs=stated), name, value):
                continue
            fault = f"design {new.number} has {name} = {value} by its formula, not {stated[name]}"
            if name in told.outputs and not is_early and told.outputs.keys() <= {*names}:
                sources = listed(formulas.leaves([name]))
                raise InputError(f"{fault}; correct what it is computed from: {sources}")
            self.notes.append(fault)

    def _with_result(self, old: Evaluation, told: ReportedResult) -> Evaluation:
        has_result, may_change = old.status == OK, self._correct
        if told.is_cancelled or told.error:
            status = WITHDRAWN if told.is_cancelled else FAILED
            if old.status == status:
                return old
            if has_result and not may_change:
                raise InputError(
                    f"design {old.number} was told {_shown(old.outputs)} before; {_CORRECT}"
                )
            outputs = old.outputs | told.outputs
            return _ended(old, status=status, outputs=outputs, error=told.error, culprit="")
        is_void = old.status in (FAILED, WITHDRAWN) and old.outputs and not old.culprit
        if is_void and told.rounding is not None and not may_change and _agrees(told, old):
            self.notes.append(f"design {old.number} stays {old.status}; {_CORRECT}")
            return old
        goals, case = self._problem.goals_at[old.fidelity], old.case
        before = old.outputs if old.status in (OK, PENDING) else {}
        outputs = dict(before)
        for name, value in goals.facts(old.design, told.outputs, case).items():
            if name not in before or may_change:
                outputs[name] = value
            elif not shows(told, name, before[name]):
                earlier = _shown({name: before[name]})
                more = "; for a further measurement, clear the id" * self._problem.noisy
                raise InputError(f"design {old.number} was told {earlier} before; {_CORRECT}{more}")
        if not outputs.keys().isdisjoint(goals.formulas.expressions):
            outputs = goals.facts(old.design, outputs, case)
        if outputs == old.outputs and not is_void:
            return old
        verdict = goals.judge(old.design, outputs, old.inputs, case)
        if verdict.error and verdict.culprit in goals.reported and verdict.culprit not in outputs:
            # One that an edit has left incomplete is not waited for.
            status = (
                OK if has_result and goals.judge(old.design, before, None, case).error else PENDING
            )
            return old._replace(status=status, outputs=outputs, error=None, culprit="")
        return _ended(
            old._replace(attempts=old.attempts + (old.status == FAILED)),
            status=FAILED if verdict.error else OK,
            outputs={
                n: v if n in goals.formulas.expressions else verdict.values[n]
                for n, v in outputs.items()
            },
            error=verdict.error,
            culprit=verdict.culprit,
        )


def _require_one(kind: Setups, names: list[str]) -> None:
    if len(names := list(dict.fromkeys(names))) > 1:
        raise InputError(
            f"it may be of the {kind.kind} {listed(names)}; name one as '{kind.heading}', or give "
            "its values"
        )


def _ended(old: Evaluation, **changes: Any) -> Evaluation:
    if old.status == PENDING and old.started:
        changes["seconds"] = round(max(time.time() - old.started, 0), 3)
    return old._replace(**changes)


def _agrees(told: ReportedResult, found: Evaluation) -> bool:
    """Whether it says exactly what is logged."""
    shared = found.outputs.keys() & told.outputs.keys()
    return bool(shared or told.error) and all(found.outputs[n] == told.outputs[n] for n in shared)


def _shown(outputs: dict[str, Any]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in outputs.items())
