"""Stand-ins for the outputs that an infeasible design lacks, since a surrogate needs whole rows.

Without them such a design would count as a failure, and its violation could not lead the search.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from pisa_protocol.roles import Floats

if TYPE_CHECKING:
    from pisa_models.search.surrogate import Observations

_MOST_KNOWN = 150


def filled_in(seen: "Observations") -> "Observations":
    """An unknown output continues the known ones smoothly; an infinite margin is a large one."""
    outputs, answered = np.hstack([seen.costs, seen.margins]), ~seen.failed
    if np.isfinite(outputs[answered]).all():
        return seen
    span = np.ptp(seen.genomes, axis=0)
    points = (seen.genomes - seen.genomes.mean(axis=0)) / np.where(span > 0, span, 1.0)
    for column in outputs.T:
        known = np.flatnonzero(answered & np.isfinite(column))[-_MOST_KNOWN:]
        reach = np.abs(column[known]).max(initial=0.0) or 1.0
        column[:] = np.where(np.isinf(column), np.copysign(reach, column), column)
        if (gaps := answered & np.isnan(column)).any():
            column[gaps] = _continued(points[known], column[known], points[gaps])
    costs, margins = np.hsplit(outputs, [seen.costs.shape[1]])
    # A feasible design lacks only limits that do not apply to it. Calling an infeasible one's
    # met too would draw the search to just outside the first check.
    is_met = np.isnan(seen.margins) & ~(seen.margins > 0).any(axis=1, keepdims=True)
    margins = np.where(is_met, np.minimum(margins, 0.0), margins)
    return replace(seen, costs=costs, margins=margins)


def _continued(points: Floats, values: Floats, wanted: Floats) -> Floats:
    """Kernel ridge regression with a linear trend, within twice the known values' range."""
    if not len(values):
        return np.zeros(len(wanted))

    def kernel(rows: Floats) -> Floats:
        products = rows @ points.T
        squares = (rows**2).sum(axis=1)[:, None] + (points**2).sum(axis=1) - 2 * products
        return np.asarray(1 + products + np.exp(-4 * squares / points.shape[1]))

    middle, room = values.mean(), np.ptp(values) / 2
    weights = np.linalg.solve(kernel(points) + 1e-4 * np.eye(len(values)), values - middle)
    return np.asarray(
        (middle + kernel(wanted) @ weights).clip(values.min() - room, values.max() + room)
    )
