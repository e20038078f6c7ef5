"""What a design's logged calls come to under today's goals."""

from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

from pisa_models.designs import in_case, split_case
from pisa_models.history import log
from pisa_models.history.log import Evaluation
from pisa_models.problem.definition import Problem
from pisa_models.problem.goals import ScoredAnswer
from pisa_support.text.phrases import listed


class State(IntEnum):
    """What an evaluation is under today's problem. Those up to FAILED need not be paid again."""

    PENDING = 0
    OK = 1
    FAILED = 2
    #: It lacks an output or a case that is needed now.
    INCOMPLETE = 3
    #: Another model gave it, or the same for other inputs.
    STALE = 4
    WITHDRAWN = 5


class Verdict(NamedTuple):
    """A state, the reason for it, and the values to score."""

    state: State
    reason: str | None = None
    values: Mapping[str, Any] = {}
    #: The cases that a run may still call.
    lacking: Sequence[str] = ()
    #: No further case can make it feasible.
    is_ruled_out: bool = False
    #: A person has cancelled one of its cases, and others have results.
    is_given_up: bool = False

    @property
    def is_known(self) -> bool:
        """Whether asking for its design anew would pay for a call twice."""
        return self.state <= State.FAILED or bool(self.lacking) or self.is_given_up


def merged(calls: Sequence[Evaluation]) -> Evaluation:
    """A design's cases as one evaluation, whose outputs are named as `stress.gust`."""
    if not calls[0].case:
        return calls[0]
    valid = [call for call in calls if call.status != log.WITHDRAWN]
    statuses = (log.PENDING, log.FAILED, log.OK, log.WITHDRAWN)
    # That of the call that decides how the design stands.
    return min(calls, key=lambda call: statuses.index(call.status))._replace(
        case="",
        seconds=round(sum(call.seconds for call in valid), 6),
        started=min((call.started for call in calls if call.started), default=None),
        outputs={n: v for call in valid for n, v in in_case(call.outputs, call.case).items()},
        calls=sum(call.calls for call in valid),
    )


def by_case(outputs: Mapping[str, Any], cases: Sequence[str]) -> dict[str, dict[str, Any]]:
    """The inverse of `merged`: the outputs of each case that has any. Without cases, all of ""."""
    own: dict[str, dict[str, Any]] = {}
    for name, value in outputs.items():
        bare, case = split_case(name, cases)
        if case or not cases:
            own.setdefault(case, {})[bare] = value
    return own


class Judge:
    """`inputs` names the formulas that the model is given; None if the log does not say."""

    def __init__(self, problem: Problem, inputs: Sequence[str] | None) -> None:
        self._problem, self._cases = problem, problem.cases.names
        per_case = problem.model.formulas.per_case
        self._inputs = None if inputs is None else set(inputs).difference(per_case)

    def answer(self, found: Evaluation) -> ScoredAnswer:
        """Of one call, or of a design's merged ones."""
        inputs, names = found.inputs, self._inputs
        if inputs and names is not None:
            inputs = {name: value for name, value in inputs.items() if name in names}
        goals = self._problem.goals_at[found.fidelity]
        return goals.judge(found.design, found.outputs, inputs, found.case)

    def of_call(self, found: Evaluation) -> Verdict:
        """For a line of the log that is valid."""
        is_partial = found.status == log.PENDING and found.outputs
        if not (found.status == log.OK or found.culprit or is_partial):
            return Verdict(State[found.status.upper()], found.error)
        answer = self.answer(found)
        if not answer.error:
            return Verdict(State.OK, None, answer.values)
        if found.status != log.OK:
            return Verdict(State[found.status.upper()], found.error)
        is_missing = answer.culprit not in answer.values and "no value" in answer.error
        lack = f"they have no value for '{answer.culprit}'" if is_missing else answer.error
        return Verdict(State.INCOMPLETE, lack)

    def of_design(self, calls: Sequence[Evaluation], awaits_more: bool) -> Verdict:
        """For its lines at one fidelity, of which no two are of one case."""
        if not self._cases:
            return self.of_call(calls[0])
        verdicts = {call.case: self.of_call(call) for call in calls}
        states = {case: verdict.state for case, verdict in verdicts.items()}
        lacking = [c for c in self._cases if states.get(c, State.WITHDRAWN) == State.WITHDRAWN]
        answered = [call for call in calls if states[call.case] == State.OK]
        answer = self.answer(merged(answered)) if answered else ScoredAnswer({}, "no result")
        values = answer.values | dict(answer.bounds)
        is_infeasible = not answer.error and bool(self._problem.goals.violation(values))
        worst = {state: case for case, state in reversed(states.items())}
        if awaits_more or State.PENDING in worst:
            verdict = Verdict(State.PENDING)
        elif case := worst.get(State.FAILED) or worst.get(State.INCOMPLETE):
            verdict = Verdict(states[case], f"{verdicts[case].reason} (in the case '{case}')")
        elif not answered:
            verdict = Verdict(State.WITHDRAWN)
        elif lacking and not is_infeasible:
            verdict = Verdict(State.INCOMPLETE, f"they lack {listed(lacking)} of the cases")
        else:
            verdict = Verdict(State.FAILED, answer.error) if answer.error else Verdict(State.OK)
            verdict = verdict._replace(values={} if answer.error else values)
        # A run withdraws what fell into an outage. What a person has cancelled stays so.
        is_cancelled = any(call.status == log.WITHDRAWN and not call.seed for call in calls)
        if is_cancelled or State.INCOMPLETE in worst or verdict.state == State.WITHDRAWN:
            lacking = []
        return verdict._replace(
            lacking=lacking,
            is_ruled_out=is_infeasible or State.FAILED in worst,
            is_given_up=is_cancelled and bool(answered) and State.INCOMPLETE not in worst,
        )
