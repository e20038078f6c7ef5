"""Jumps that trust no model, to find the pieces of a front that a model has written off."""

import numpy as np

from pisa_models.search.surrogate.domain import Domain
from pisa_protocol.roles import Floats

_SCOUTS = 8
_VALUES = 16
_ANY_VARIABLE = 0.5


def _standard(columns: Floats) -> Floats:
    """Columns whose dot products are their correlations."""
    centred = columns - columns.mean(axis=0)
    centred /= np.abs(centred).max(axis=0) + 1e-300
    return np.asarray(centred / np.maximum(np.linalg.norm(centred, axis=0), 1.0))


def scouts(
    domain: Domain, leaders: Floats, costs: Floats, taken: Floats, rng: np.random.Generator
) -> Floats:
    """Good designs with one variable moved to where it has least been tried in their company."""
    # A front's other pieces mostly lie along the variables that the known piece runs along.
    along = np.abs(_standard(leaders).T @ _standard(costs)).max(axis=1) ** 4
    weights = along + _ANY_VARIABLE / domain.dimensions
    column = rng.choice(domain.dimensions, p=weights / weights.sum())
    bases = leaders[rng.integers(len(leaders), size=_SCOUTS)]
    for base in bases:
        jumps = np.tile(base, (_VALUES, 1))
        jumps[:, column] = rng.uniform(-0.05, 1.05, _VALUES)
        values = domain.snapped(jumps)[:, column]
        elsewhere = np.delete(taken - base, column, axis=1)
        gaps = np.abs(values[:, None] - taken[:, column])
        if domain.unordered[column]:
            gaps = np.sign(gaps)
        base[column] = values[(gaps**2 + (elsewhere**2).sum(axis=1)).min(axis=1).argmax()]
    return bases
