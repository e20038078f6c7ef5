"""How a single objective has improved over a run."""

from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from pisa_protocol.roles import Floats, Ints, Mask

if TYPE_CHECKING:
    from pisa_models.history.history import History

_LOG_SPAN = 20


def spans_decades(values: Floats) -> bool:
    """Whether a logarithmic axis suits them."""
    return bool(len(values) and 0 < _LOG_SPAN * values.min() <= values.max())


def evaluations_spent(history: "History", rows: Ints) -> Ints:
    """Up to each row. Given designs, and those that break a rule, have a row but took none."""
    costs = history.calls * np.array(history.costs)[history.levels]
    return np.asarray(np.ceil(costs[rows].cumsum()), np.intp)


class ObjectiveTrace(NamedTuple):
    """The objective in natural units, or NaN, after so many evaluations."""

    counts: Ints
    values: Floats
    feasible: Mask
    maximise: bool

    @classmethod
    def of(cls, history: "History", violation: bool = False) -> Self:
        """A log's results and failures, by number: their objective, or their `violation`."""
        from pisa_models.history.history import State

        goals, rows = history.problem.goals, history.rows(State.OK, State.FAILED, State.INCOMPLETE)
        excess, is_eligible = goals.score(history.values[rows])[1], history.is_eligible[rows]
        counts = evaluations_spent(history, rows)
        if violation:
            return cls(counts, excess, np.isfinite(excess) & is_eligible, False)
        maximise = goals.maximise[goals.names[0]]
        return cls(counts, history.values[rows, 0], (excess == 0) & is_eligible, maximise)

    def best_so_far(self) -> list[tuple[int, float]]:
        """At each improvement, and at the end. It is empty while nothing is feasible."""
        values, counts = self.values[self.feasible], self.counts[self.feasible]
        if not len(values):
            return []
        best = (np.maximum if self.maximise else np.minimum).accumulate(values)
        gains = np.flatnonzero(np.append(True, best[1:] != best[:-1]))
        steps = dict(zip(counts[gains].tolist(), best[gains].tolist(), strict=True))
        return list((steps | {self.counts.item(-1): best.item(-1)}).items())


def progress_notes(history: "History | None") -> list[str]:
    """For a run with one objective and a feasible design, its best at each quarter."""
    if history is None or len(history.problem.goals.maximise) > 1:
        return []
    if len(steps := ObjectiveTrace.of(history).best_so_far()) < 2:
        return []
    counts = sorted({max(steps[-1][0] * quarter // 4, steps[0][0]) for quarter in range(5)})
    marks = (f"{[v for n, v in steps if n <= count][-1]:.4g} after {count:,}" for count in counts)
    return [f"{best_label(history.problem.noisy)}, by evaluations: {', '.join(marks)}"]


def best_label(noisy: bool) -> str:
    """A noisy model's luckiest result is better than the mean of its best design."""
    return "best single result so far" if noisy else "best so far"
