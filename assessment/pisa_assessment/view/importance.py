"""Which variables matter for an objective, and how far that can be trusted.

An additive model is fitted: a bent line for each number, and a level for each category. A
variable's share is that of its part in the model's variance. How well the model predicts designs
that it has not seen says how much the shares are worth.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pisa_protocol.roles import Floats

_PENALTIES = 10.0 ** np.arange(-4, 3)
_MOST_KNOTS, _MOST_CATEGORIES, _MOST_TERMS = 6, 20, 600
_LEAST_ROWS = 10
# Ranks tame values that span decades, but blur the shares, so they must predict clearly better.
_RANKS_BETTER_BY = 0.1


class Importance(NamedTuple):
    shares: dict[str, float]
    #: The share of the variance that is explained, each design being left out in turn.
    explained: float
    trust: str


def importance(variables: Mapping[str, Sequence[Any]], values: Floats) -> Importance | None:
    """None if there is too little to go on."""
    if len(values) < _LEAST_ROWS or not np.ptp(values) > 0 or not variables:
        return None
    knots = int(np.clip(min(len(values) // 4, _MOST_TERMS) // len(variables), 1, _MOST_KNOTS))
    terms = {name: _terms(cells, knots) for name, cells in variables.items()}
    basis = np.hstack(list(terms.values()))
    if not 0 < basis.shape[1] <= 2 * _MOST_TERMS:
        return None
    decomposed = np.linalg.svd(basis, full_matrices=False)
    explained, weights = _fit(decomposed, values / np.abs(values).max())
    by_rank = _fit(decomposed, _ranks(values))
    if by_rank[0] > explained + _RANKS_BETTER_BY:
        explained, weights = by_rank
    ends = np.cumsum([part.shape[1] for part in terms.values()])[:-1]
    parts = zip(terms.values(), np.split(weights, ends), strict=True)
    variances = np.array([np.var(part @ own) for part, own in parts])
    shares = variances / (variances.sum() or 1.0)
    is_ample = len(values) >= 5 * len(variables)
    trust = "good" if explained >= 0.8 and is_ample else "fair" if explained >= 0.5 else "poor"
    return Importance(dict(zip(terms, shares.tolist(), strict=True)), max(explained, 0.0), trust)


def _ranks(values: Floats) -> Floats:
    _, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((counts.cumsum() - counts / 2)[inverse])


def _terms(cells: Sequence[Any], knots: int) -> Floats:
    """Centred columns; none for a variable that does not vary or cannot be modelled."""
    if any(isinstance(cell, str) for cell in cells):
        levels, level = np.unique([str(cell) for cell in cells], return_inverse=True)
        usable = len(levels) if 1 < len(levels) <= _MOST_CATEGORIES else 0
        columns = (level[:, None] == np.arange(usable)).astype(float)
    else:
        numbers = np.array(cells, float)
        known = np.isfinite(numbers)
        shares = np.linspace(0, 1, knots + 1)
        cuts = np.unique(np.quantile(numbers[known], shares)) if known.any() else numbers[:0]
        ramps = ((numbers[:, None] - cuts[:-1]) / np.diff(cuts)).clip(0, 1)
        columns = np.column_stack(
            [np.nan_to_num(ramps), *[~known] * bool(known.any() != known.all())]
        )
    return np.asarray(columns - columns.mean(axis=0))


def _fit(decomposed: tuple[Floats, Floats, Floats], values: Floats) -> tuple[float, Floats]:
    """Ridge regression, with the penalty that predicts left-out rows best."""
    left, sizes, right = decomposed
    centred = values - values.mean()
    projected, fits = left.T @ centred, []
    for penalty in _PENALTIES:
        kept = sizes**2 / (sizes**2 + penalty)
        leverage = left**2 @ kept + 1 / len(values)
        errors = (centred - left @ (kept * projected)) / np.maximum(1 - leverage, 1e-9)
        weights = right.T @ (sizes / (sizes**2 + penalty) * projected)
        fits.append((float(1 - errors @ errors / (centred @ centred)), weights))
    return max(fits, key=lambda fit: fit[0])
