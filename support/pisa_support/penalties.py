"""Telling a model's 'no good', such as 1e10, from its results."""

import numpy as np
from numpy.typing import NDArray

_PENALTY_FACTOR = 1e3
_ROUNDING = 1e-9


def penalised(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """The values that stand for 'no good', like 1e10: far above all the others, across a gap."""
    ordered = np.sort(values)
    sizes = np.maximum(np.maximum.accumulate(np.abs(ordered)), 1.0)
    for last in np.flatnonzero(ordered[1:] / _PENALTY_FACTOR >= sizes[:-1]):
        below, above = ordered[: last + 1], ordered[last + 1 :]
        # Zeros and their rounding errors do not make large honest values penalties.
        varied = np.count_nonzero(np.diff(below) > _ROUNDING) >= 2
        if varied and (len(above) <= len(below) or above[0] == above[len(above) // 2]):
            return np.asarray(values >= above[0])
    return np.zeros(len(values), bool)


def penalised_rows(costs: NDArray[np.float64]) -> NDArray[np.bool_]:
    """The rows of finite, minimised costs that hold such a value; none if all would."""
    rows = np.zeros(len(costs), bool)
    for column in costs.T:
        rows |= penalised(column)
    return rows & ~rows.all()


def penalty_note(costs: NDArray[np.float64], names: list[str], consequence: str) -> list[str]:
    """What to tell the user, if there are such rows."""
    if not (count := np.count_nonzero(penalised_rows(costs))):
        return []
    place = next(place for place, column in enumerate(costs.T) if penalised(column).any())
    subject = "1 design has" if count == 1 else f"{count:,} designs have"
    return [
        f"{subject} an outlier that looks like a penalty ('{names[place]}' of size "
        f"{costs[:, place].max():.3g}), so {consequence}; a constraint says 'no good' better"
    ]
