"""What `pisa try` has measured of a design: its repeats, and its yield within the tolerances."""

import math
from typing import NamedTuple

import numpy as np

from pisa_models.history.history import History, State
from pisa_models.history.log import SAMPLE
from pisa_protocol.roles import Floats, Ints

_CONFIDENCE = 0.95


class Yield(NamedTuple):
    """A sample on which the model failed is no good one."""

    good: int
    failed: int
    #: The samples' rows, and their objectives and constraint values.
    rows: Ints
    values: Floats

    @property
    def interval(self) -> tuple[float, float]:
        """For the true share, at 95% (Clopper and Pearson 1934)."""
        from scipy.special import betaincinv

        good, bad, tail = self.good, len(self.rows) - self.good, (1 - _CONFIDENCE) / 2
        low = betaincinv(good, bad + 1, tail) if good else 0.0
        return float(low), float(betaincinv(good + 1, bad, 1 - tail) if bad else 1.0)

    def __str__(self) -> str:
        (low, high), count = self.interval, len(self.rows)
        failed = f", and the model failed on {self.failed:,}" * bool(self.failed)
        return (
            f"{_percent(self.good / count)}: {self.good:,} of {count:,} samples met every "
            f"constraint{failed} (95% interval {_percent(low)} to {_percent(high)})"
        )


def _percent(share: float) -> str:
    """With as many places as keep it from passing for none or all."""
    gap = min(share, 1 - share)
    return f"{share:.{math.ceil(-math.log10(gap)) - 2 if 0 < gap < 0.01 else 0}%}"


def checks_of(history: History, number: int, origin: str) -> Ints:
    """The rows of a design's samples or repeats that have ended, at the last fidelity."""
    rows = np.array(history.checks.get(number, ()), np.intp)
    is_last = history.levels[rows] == len(history.fidelities) - 1
    has_ended = np.isin(history.states[rows], (State.OK, State.FAILED))
    is_kind = np.array([history.origins[row] == origin for row in rows.tolist()], bool)
    return np.asarray(rows[is_last & has_ended & is_kind])


def measured_yield(history: History, number: int) -> Yield | None:
    """From all of a design's samples that were drawn within today's tolerances."""
    tolerances, rows = history.problem.tolerances, checks_of(history, number, SAMPLE).tolist()
    rows = [r for r in rows if history.problem_of(r).tolerances.by_name == tolerances.by_name]
    if not rows:
        return None
    values, failed = history.values[rows], history.states[rows] == State.FAILED
    return Yield(int(tolerances.are_good(values).sum()), int(failed.sum()), np.array(rows), values)
