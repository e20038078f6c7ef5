"""Which case of which design is called next, and which are not worth their price any more."""

import itertools
from collections import Counter, deque
from dataclasses import dataclass, field

import moocore
import numpy as np

from pisa_models.campaign.calls import EvaluationRequest
from pisa_models.history.history import History, State
from pisa_models.history.log import PENDING
from pisa_models.history.verdicts import merged
from pisa_models.problem.setups import Setup
from pisa_protocol.roles import Floats

# The other cases wait for one that rules a design out with at least this chance.
_RISKY = 0.05


@dataclass
class _OpenDesign:
    request: EvaluationRequest
    #: The cases that have not gone out, each with its risk, the riskiest first.
    unsent: dict[str, float]
    #: Those that are out, and that the others wait for.
    risky: set[str] = field(default_factory=set)


def cannot_reach_front(history: History, row: int) -> bool:
    """Whatever a design's other cases give, it is infeasible, or a feasible one is better."""
    if row in history.ruled_out:
        return True
    if history.problem.noisy:
        return False
    found = next(history.evaluations([row]))
    goals = history.problem.goals_at[found.fidelity]
    best = goals.best_possible(goals.bounds_of(found.design, found.outputs))
    rivals = (history.states == State.OK) & (history.levels == history.levels[row])
    costs, violation = goals.score(history.values[rivals & history.is_inside])
    hoped = goals.natural(best[: len(goals.maximise)])
    return bool((costs[violation == 0] <= hoped).all(axis=1).any())


class CaseQueue:
    """With `drops_cases`, a design's cases stop once it is infeasible or cannot reach the front.

    The designs in the log that lack a case are finished first, the most promising first.
    """

    def __init__(self, history: History, drops_cases: bool) -> None:
        self._history, self._cases = history, history.problem.cases.names
        # One noisy result proves nothing.
        self._drops_cases = drops_cases and not history.problem.noisy
        self._open: dict[int, _OpenDesign] = {}
        #: How often each case has been waited for, and how often it then ended the design.
        self._tried, self._ended = Counter[str](), Counter[str]()
        for row in list(history.awaited):
            history.await_cases(row, ())
        wanted = history.is_inside if drops_cases else history.is_eligible
        rows = [row for row in history.lacking if wanted[row]]
        self._backlog = deque(self._by_promise([row for row in rows if not self._is_ended(row)]))

    def _by_promise(self, rows: list[int]) -> list[int]:
        """By their Pareto rank, if each lacking case turned out like the first known one."""
        history, goals, values = self._history, self._history.problem.goals, []
        for row in rows:
            calls = list(history.calls_of(row))
            guessed = [calls[0]._replace(case=case) for case in history.lacking[row]]
            values.append(goals.row(history.named_values(merged([*guessed, *calls]))))
        costs, violation = goals.score(np.reshape(values, (len(rows), len(goals.names))))
        costs = np.nan_to_num(costs)
        depth = moocore.pareto_rank(costs) if rows and costs.shape[1] > 1 else costs[:, 0]
        return [rows[place] for place in np.lexsort([depth, violation])]

    def add(self, request: EvaluationRequest, risks: Floats | None) -> None:
        """Designs that have just been reserved. `risks` has each case's chance to end each one."""
        level = self._history.fidelities.index(request.setup.fidelity)
        for place, number in enumerate(request.numbers):
            row = self._history.row_of(number, level)
            assert row is not None
            self._begin(
                row, request.part(place, place + 1), None if risks is None else risks[place]
            )

    def _begin(self, row: int, request: EvaluationRequest, risks: Floats | None = None) -> None:
        usual = [(self._ended[case] + 0.5) / (self._tried[case] + 1) for case in self._cases]
        chances = dict(zip(self._cases, usual if risks is None else risks.tolist(), strict=True))
        if not self._drops_cases:
            chances = dict.fromkeys(chances, 0.0)
        cases = sorted(self._history.lacking[row], key=lambda case: -chances[case])
        self._open[row] = _OpenDesign(request, {case: chances[case] for case in cases})

    def reopen(self, row: int, left: float) -> bool:
        """Take up a logged design that lacks cases, if so many calls are `left`."""
        history = self._history
        if row in self._open or not 0 < len(history.lacking.get(row, ())) <= left:
            return False
        request = EvaluationRequest.for_design_of(next(history.calls_of(row)))
        self._begin(row, request._replace(setup=request.setup._replace(case="")))
        self._open[row].risky = self._pending_cases(row) if self._drops_cases else set()
        history.await_cases(row, history.lacking[row])
        return True

    @property
    def may_save(self) -> bool:
        """Whether calls that the budget has set aside may yet be dropped."""
        return self._drops_cases and any(design.unsent for design in self._open.values())

    def next_unfinished(self, left: float) -> int | None:
        """Reopen the next logged design that is worth finishing."""
        while self._backlog:
            if self.may_save and len(self._history.lacking.get(self._backlog[0], ())) > left:
                break
            row = self._backlog.popleft()
            may_skip = self._drops_cases or self._history.was_ever_edited
            if not (may_skip and cannot_reach_front(self._history, row)) and self.reopen(row, left):
                return row
        return None

    def _pending_cases(self, row: int) -> set[str]:
        return {call.case for call in self._history.calls_with(PENDING, [row])}

    def _is_ended(self, row: int) -> bool:
        return row in self._history.ruled_out and (
            self._drops_cases or self._history.was_ever_edited
        )

    def settle(self) -> None:
        """Take in the results that the history has got since."""
        history = self._history
        for row, design in list(self._open.items()):
            # By hand, a case may be told before it is asked for.
            awaited = history.awaited.get(row, {})
            design.unsent = {case: risk for case, risk in design.unsent.items() if case in awaited}
            out = awaited.keys() - design.unsent
            is_cancelled = row not in history.lacking
            is_over = is_cancelled or (self._drops_cases and row in history.ruled_out)
            if design.risky and design.risky.isdisjoint(out | self._pending_cases(row)):
                is_over = is_over or cannot_reach_front(history, row)
                self._tried.update(design.risky)
                self._ended.update(design.risky if is_over else ())
                design.risky.clear()
            if is_over and design.unsent:
                design.unsent.clear()
                history.await_cases(row, out)
            if not (design.unsent or design.risky):
                del self._open[row]

    def take(self, count: float) -> list[EvaluationRequest]:
        """Up to so many calls. For a batch function, those of one case are one request."""
        requests: list[EvaluationRequest] = []
        for design in self._open.values():
            while design.unsent and not design.risky and len(requests) < count:
                case = next(iter(design.unsent))
                design.risky.update([case] * (design.unsent.pop(case) >= _RISKY))
                setup = design.request.setup._replace(case=case)
                requests.append(design.request._replace(setup=setup))
        return _joined(requests) if self._history.problem.model.batch else requests


def _joined(requests: list[EvaluationRequest]) -> list[EvaluationRequest]:
    def kind(request: EvaluationRequest) -> tuple[Setup, int]:
        return request.setup, request.generation

    groups = (list(own) for _, own in itertools.groupby(sorted(requests, key=kind), kind))
    return [
        own[0]._replace(
            numbers=[one.numbers[0] for one in own],
            designs=np.vstack([one.designs for one in own]),
            origins=[one.origins[0] for one in own],
        )
        for own in groups
    ]
