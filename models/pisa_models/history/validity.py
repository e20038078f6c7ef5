"""Which logged results still hold: those whose model would be given the same inputs again today."""

import json
import math
from typing import Any

from pisa_models.designs import Design
from pisa_models.history.log import FAILED, Evaluation, Header, line_of
from pisa_models.problem.definition import Problem
from pisa_models.problem.setups import Setups
from pisa_support.text.phrases import listed
from pisa_support.text.stored import FORMAT

OTHER_MODEL = "the model's code, command or files have changed"
# By these shares an input may differ: with a formula written otherwise, or an unknown format.
_LAST_BITS, _ROUNDED = 1e-14, 1e-2


class Stale(Exception):
    """Why a result is not one that the model would give today."""


class SetupRemoved(Stale):
    """Its case or fidelity has been removed, which says nothing against the other results."""


class Headers:
    """A log's headers, with today's last. That is written with the next line, unless it is there.

    Without `problem`, today's is the one that the log was last written under.
    """

    def __init__(
        self, logged: list[Header], problem: Problem | None, same_model: bool, file: list[str]
    ) -> None:
        last, self._has_model = logged[-1] if logged else None, problem is not None
        if problem is None:
            assert last
            self.problem, self.today = Problem.described(last.problem), last
            self._trusted = {last.model, *last.same_as}
        else:
            self.problem, self.today = problem, self._header_for(problem, last, same_model, file)
        self.all = [*logged, self.today]
        self.is_declared = last is not None and (
            line_of(last._replace(stale_failures=self.today.stale_failures)) == line_of(self.today)
        )
        self._stale_failures = set(self.today.stale_failures)
        self.is_like_today = [
            json.dumps(header.problem) == json.dumps(self.today.problem) for header in self.all
        ]
        self.problems: list[Problem] = [
            self.problem if is_like else Problem.described(header.problem)
            for header, is_like in zip(self.all, self.is_like_today, strict=True)
        ]
        self._is_current = [
            is_like and header.model == self.today.model and header.format > 1
            for header, is_like in zip(self.all, self.is_like_today, strict=True)
        ]

    def _header_for(
        self, problem: Problem, last: Header | None, same_model: bool, file: list[str]
    ) -> Header:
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
            if same_model or is_former or own in (last.model, *last.same_as):
                self._trusted |= {last.model, *last.same_as}
        vouched = sorted(self._trusted - {own})
        return Header(FORMAT, problem.description(), own, vouched, problem.model.input_names, file)

    def checked(self, found: Evaluation, header: int) -> Evaluation:
        """`as_of_today`, if the result holds. Else it raises `Stale`."""
        current = found if self._is_current[header] else self.as_of_today(found, header)
        self._require_valid(current, header)
        is_earlier_failure = found.status == FAILED and not self.is_like_today[header]
        if is_earlier_failure and found.name in self._stale_failures:
            raise Stale("the model would be given other inputs today")
        return current

    def as_of_today(self, found: Evaluation, header: int) -> Evaluation:
        """With today's variables, case and fidelity. Raises `Stale` if those cannot be known."""
        problems = self.all[header].problem, self.today.problem
        then, now = (problem.get("derived", {}) for problem in problems)
        has_same_data = problems[0].get("data") == problems[1].get("data")
        # A formula's value that was told without its outputs holds only for that formula.
        outputs = {
            name: value
            for name, value in found.outputs.items()
            if (has_same_data and then.get(name) == now.get(name))
            or not (name in now or (name in then and found.given))
        }
        former, today = self.problems[header], self.problem
        given = found.design | former.model.values_of(found.setup)
        return found._replace(
            case=_name_today(today.cases, former.cases, found.case, given),
            fidelity=_name_today(today.fidelities, former.fidelities, found.fidelity, given),
            design=self._design_today(given),
            outputs=outputs,
        )

    def _design_today(self, given: Design) -> Design:
        space, today = self.problem.space, Design()
        for name in given.keys() - self.problem.arguments:
            if given[name] is not None:
                raise Stale(
                    f"'{name}' is no variable any more; to keep them, fix it at a value instead"
                )
        for name, variable in space.variables.items():
            value = given.get(name)
            applies = space.conditions.applies(name, today)
            if value is None and applies and (value := variable.was) is None:
                raise Stale(
                    f"they have no value for '{name}'; give the one that they were made with, as "
                    f"in {name} = {{ …, was = VALUE }}"
                )
            try:
                today[name] = None if value is None else variable.settled(variable.read(value))
            except ValueError:
                today[name] = value
        return today

    def _require_valid(self, found: Evaluation, header: int) -> None:
        problem, former = self.problem, self.problems[header]
        is_old = self.all[header].format < FORMAT
        if is_old and not self._has_model and self.today.inputs is None and not found.calls:
            # Format 2's warm start kept results whatever their formulas had become.
            _require_same_inputs(found, problem.rules.early_values(found.design), _ROUNDED)
        elif self._has_model and (is_old or not self.is_like_today[header]):
            _require_same_inputs(found, problem.model.inputs(found.design, found.setup), _LAST_BITS)
            if not problem.model.sees_alike(former.arguments, problem.arguments):
                raise Stale(
                    "the model may take its variables by position, and their order has changed"
                )
        if found.by_position and former.goals.reported != problem.goals.reported:
            raise Stale("the model answers without names, and the outputs' order has changed")
        if self.all[header].model not in self._trusted:
            raise Stale(OTHER_MODEL)

    def changed_formulas(self) -> list[str]:
        """Those of variables alone that have been edited since the last line."""
        then, now = (header.problem.get("derived", {}) for header in (self.all[-2:] * 2)[-2:])
        early = self.problem.model.formulas.early
        return [name for name in early if then.get(name, now[name]) != now[name]]


def _name_today(today: Setups, then: Setups, name: str, given: Design) -> str:
    if (found := today.former(given, bool(then))) is not None:
        return found
    if name and name not in today.names:
        raise SetupRemoved(f"the {today.kind} '{name}' has been removed")
    if lacking := [key for key in today.keys if key not in given]:
        raise Stale(
            f"they have no value for {listed(lacking)}; write was = true in each {today.kind} "
            "whose values they were made with"
        )
    if not name:
        raise Stale(f"no {today.kind} has the values that they were made with; add one")
    raise Stale(
        f"the {today.kind} '{name}' has other values now; to go on, give it another name too"
    )


def _require_same_inputs(found: Evaluation, inputs: dict[str, Any], tolerance: float) -> None:
    for name, value in inputs.items():
        if not _are_close((found.inputs or {}).get(name, value), value, tolerance):
            raise Stale(f"the model was given another value of '{name}'")


def _are_close(one: Any, other: Any, tolerance: float) -> bool:
    if isinstance(one, list) and isinstance(other, list):
        pairs = zip(one, other, strict=False)
        return len(one) == len(other) and all(_are_close(a, b, tolerance) for a, b in pairs)
    if isinstance(one, int | float) and isinstance(other, int | float):
        return math.isclose(one, other, rel_tol=tolerance)
    return bool(one == other)
