"""Expected hypervolume improvement, for objectives that are independent and normal once warped.

It is the integral, over the region not yet dominated, of the chance of dominating each place.
Over a box that is a product with one factor an objective (Yang et al. 2019).
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from pisa_models.search.surrogate.cells import Cells
from pisa_models.search.surrogate.transforms import Warp
from pisa_protocol.roles import Floats

_TAIL = 1e-9
_CERTAIN = 6.0


def shortfall(z: Floats) -> Floats:
    """E max(z - N, 0) for a standard normal N.

    A faint heavy tail keeps it above 0, so that hopeless candidates can still be ranked and
    improved; log-EHVI has the same aim (Ament et al. 2023).
    """
    sizes = np.abs(z)
    result: Floats = np.maximum(z, 0.0) + _TAIL / (1 + sizes)
    near = np.flatnonzero(sizes < _CERTAIN)
    t = sizes.take(near)
    result.reshape(-1)[near] += np.exp(-t * t / 2) / np.sqrt(2 * np.pi) - t * ndtr(-t)
    return result


class Improvement:
    """Between two levels a warp is taken to be straight. `worth` weighs each such interval."""

    def __init__(self, cells: Cells, warps: Sequence[Warp], worth: Floats) -> None:
        self._cells = cells
        self._levels = np.array([warp(row) for warp, row in zip(warps, cells.levels, strict=True)])
        rates = np.diff(cells.levels) * worth / np.maximum(np.diff(self._levels), 1e-300)
        self._rates = np.hstack([rates[:, :1], rates])[:, :, None]

    def log_expected(self, means: Floats, deviations: Floats) -> Floats:
        """From (objectives, candidates) arrays of warped predictions."""
        objectives, levels = self._levels.shape
        below = shortfall((self._levels[:, :, None] - means[:, None]) / deviations[:, None])
        table = np.zeros((objectives, levels + 1, means.shape[1]))
        table[:, 1:] = below
        table[:, 2:] -= below[:, :-1]
        table[:, 1:] *= self._rates
        np.cumsum(table, axis=1, out=table)
        cells, volumes = self._cells, np.ones(1)
        for row, lower, upper in zip(table, cells.lower, cells.upper, strict=True):
            volumes = volumes * (row.take(upper, axis=0) - row.take(lower, axis=0))
        total = np.maximum(cells.weights @ volumes, 1e-300)
        return np.asarray(np.log(total) + np.log(deviations).sum(axis=0))
