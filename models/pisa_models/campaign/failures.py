"""Telling an outage from a hard problem, and trying failed designs again."""

from collections.abc import Callable

import numpy as np

from pisa_models.campaign.calls import EvaluationRequest
from pisa_models.history.history import History, State
from pisa_models.history.log import FAILED, WITHDRAWN, Evaluation
from pisa_protocol.roles import Ints

# Failures in a row that make an outage, in units of the evaluations that a success has cost.
_OUTAGE = 20
# Resuming tries so many of them again. If those fail too, the streak may grow by this factor.
_PROBES, _PATIENCE = 3, 3


class FailureWatch:
    """`evaluate` hands requests out, and returns once nothing at all is in flight."""

    def __init__(
        self, history: History, evaluate: Callable[[list[EvaluationRequest]], None]
    ) -> None:
        self._history, self._evaluate = history, evaluate
        #: The first failure since this process began.
        self.first: Evaluation | None = None
        self._last: Evaluation | None = None
        self._counts_before = list(history.last_counts)
        self._confirmed_streak = 0

    def note(self, results: list[Evaluation]) -> bool:
        """Take in results that have been logged. True if the first failure is among them."""
        had_none = self.first is None
        for found in map(self._judged, results):
            if found.error:
                self.first, self._last = self.first or found, found
        return had_none and self.first is not None

    def _judged(self, call: Evaluation) -> Evaluation:
        """A good call's design as a failure, if a formula over all its cases has failed."""
        history = self._history
        if call.case and not call.error:
            row = history.row_of_call(call)
            if row is not None and history.states[row] == State.FAILED:
                whole = next(history.evaluations([row]))
                return call if whole.error else whole._replace(error=history.reasons[row])
        return call

    def _streak(self) -> Ints:
        """The last failures, if they are all there is, or too many to be the designs' fault."""
        history = self._history
        rows = history.rows(State.OK, State.FAILED, State.INCOMPLETE)
        # Coarse results do not make up for a last fidelity that fails.
        last = rows[history.levels[rows] == len(history.fidelities) - 1]
        return max(self._streak_of(rows), self._streak_of(last), key=len)

    def _streak_of(self, rows: Ints) -> Ints:
        successes = np.flatnonzero(self._history.states[rows] != State.FAILED) + 1
        if not len(successes):
            return rows
        streak = rows[successes[-1] :]
        return streak if len(streak) >= _OUTAGE * successes[-1] / len(successes) else rows[:0]

    def retry(self, everything: bool) -> None:
        """Before a run goes on: every failure, or else a few of a last streak."""
        history = self._history
        if everything:
            self._retry(history.rows(State.FAILED))
        elif len(streak := self._streak()):
            # The first ones were bred before the outage, so a run without it has them too.
            probes = list(dict.fromkeys([*streak[: _PROBES - 1], streak[-1]]))
            for count, row in enumerate(probes, 1):
                self._retry(np.array([row]))
                if history.states[row] != State.FAILED:
                    lost = history.calls_with(FAILED, np.setdiff1d(streak, probes[:count]))
                    history.append([found._replace(status=WITHDRAWN) for found in lost])
                    break
        self._counts_before, self._confirmed_streak = list(history.last_counts), len(self._streak())

    def _retry(self, rows: Ints) -> None:
        requests = [
            EvaluationRequest.for_design_of(old)._replace(
                attempt=old.attempts + 1, earlier=old.attempts, calls=old.calls
            )
            for old in self._history.calls_with(FAILED, rows[self._history.is_inside[rows]])
        ]
        self._evaluate(requests)

    def outage(self, is_last: bool) -> tuple[str, Evaluation] | None:
        """After each generation: why the run should stop, and a failure to show for it."""
        before, now = self._counts_before, self._history.last_counts
        self._counts_before, first, last = list(now), self.first, self._last
        is_failing = now[State.OK] == before[State.OK] and now[State.FAILED] > before[State.FAILED]
        least = 1 if is_last else max(_PATIENCE * self._confirmed_streak, 1)
        if not (first and last and (is_failing or (is_last and not now[State.OK]))):
            return None
        if len(self._streak()) >= least:
            self._evaluate([])  # Whatever still runs has been paid for.
        if (count := len(self._streak())) < least:
            return None
        if self._history.counts[State.OK]:
            return f"the last {count} evaluations all failed, which looks like an outage", last
        whose = " of the first population" * (not self._confirmed_streak)
        return f"all {count} evaluations{whose} failed", first
