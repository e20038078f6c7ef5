"""Expected hypervolume improvement, for objectives that are independent and normal once warped.

It is the integral, over the region that the front does not yet dominate, of the chance of
dominating each place. That region is cut into boxes, and over a box the integral is a product with
one factor an objective (Yang et al. 2019).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from pisa_models.surrogate.training import nondominated
from pisa_protocol.roles import Floats, Ints, Mask

# The number of boxes grows exponentially with the number of objectives.
_MOST_POINTS = {4: 200, 5: 90, 6: 35}
_RAYS = 1500
_SAMPLED_LEVELS = 100
# Places are in widths of the front, from its best value.
_EDGE = 1.1
_KNOTS = np.array([-0.3, -0.1, -0.03, 0.0, 0.1, 0.3, 0.5, 0.75, _EDGE, 1.45, 2.1])
_FAR = (3.1, 20.0)
_LEAST_TRADE = 0.02
_TAIL = 1e-9
_CERTAIN = 6.0


@dataclass(frozen=True)
class Cells:
    """Boxes between levels. Index 0 stands for minus infinity, and index i for level i - 1."""

    #: (objectives, levels), rising; the last is the reference point.
    levels: Floats
    #: (objectives, boxes)
    lower: Ints
    upper: Ints
    weights: Floats


def affordable(front: Floats) -> bool:
    """Whether `exact_cells` would give no more than a few thousand boxes."""
    objectives: int = front.shape[1]
    return objectives <= 3 or len(front) <= _MOST_POINTS.get(objectives, 0)


def exact_cells(front: Floats, knots: Floats) -> Cells:
    """`knots` holds further levels, a rising row an objective, up to the reference point."""
    front = front[(front < knots[:, -1]).all(axis=1)]
    values = np.hstack([front.T, knots])
    order = values.argsort(axis=1, kind="stable")
    ranks = order.argsort(axis=1)[:, : len(front)].T + 1
    lower, upper = (_staircase if len(knots) == 2 else _boxes)(ranks, values.shape[1])
    return Cells(np.take_along_axis(values, order, axis=1), lower, upper, np.ones(lower.shape[1]))


def _staircase(ranks: Ints, top: int) -> tuple[Ints, Ints]:
    first, second = ranks[ranks[:, 0].argsort()].T
    ceilings = np.minimum.accumulate(np.append(top, second))
    lower = np.array([np.append(0, first), np.zeros_like(ceilings)])
    return lower, np.array([np.append(first, top), ceilings])


def _boxes(ranks: Ints, top: int) -> tuple[Ints, Ints]:
    """A box for each local upper bound (Lacour, Klamroth and Fonseca 2017).

    A bound is held as a matrix whose row j is the point that sets its coordinate j.
    """
    objectives = ranks.shape[1]
    others = 1 - np.eye(objectives, dtype=np.intp)
    bounds, final = top * (1 - others)[None], []
    for point in ranks[ranks[:, 0].argsort()]:
        cut = (point < bounds.diagonal(axis1=1, axis2=2)).all(axis=1)
        rows, columns = np.nonzero(point > (bounds[cut] * others).max(axis=1))
        new = bounds[cut][rows]
        new[np.arange(len(rows)), columns] = point
        # Later points are worse in the first objective, so they cannot cut these.
        final.append(new[columns == 0])
        bounds = np.concatenate([bounds[~cut], new[columns > 0]])
    bounds = np.concatenate([bounds, *final])
    return np.triu(bounds, 1).max(axis=1).T, bounds.diagonal(axis1=1, axis2=2).T


def sampled_cells(front: Floats, low: Floats, reference: Floats, rng: np.random.Generator) -> Cells:
    """Grid cells just past where rays from the reference point leave the dominated region.

    Their weights make a sum over them stand for the integral, up to a constant factor.
    """
    objectives = len(low)
    depths = (reference - front) / (reference - low)
    rays = 1 - rng.random((_RAYS, objectives))
    rays /= rays.max(axis=1, keepdims=True)
    reach = np.full((_RAYS, len(front)), np.inf)
    for ray, depth in zip(rays.T, depths.T, strict=True):
        np.minimum(reach, depth / ray[:, None], out=reach)
    beyond = 10 ** rng.uniform(-2.3, -0.3, _RAYS)
    lengths = reach.max(axis=1, initial=0.1) * (1 + beyond)
    places = np.floor((1 - rays * lengths[:, None]) * _SAMPLED_LEVELS).astype(np.intp).T
    inside = (places > 0).all(axis=0)
    weights = lengths**objectives * beyond / (1 + beyond)
    levels = np.linspace(low, reference, _SAMPLED_LEVELS + 1).T
    return Cells(levels, places[:, inside], places[:, inside] + 1, weights[inside])


def extent(front: Floats, spreads: Floats) -> tuple[Floats, Floats]:
    """The front's best values and its width, without points that give up much for nothing."""
    ideal = front.min(axis=0)
    scaled = (front - ideal) / np.maximum(np.ptp(front, axis=0), 1e-9 * spreads)
    sound = front[nondominated(scaled + _LEAST_TRADE * scaled.sum(axis=1, keepdims=True))]
    # A front of a few points says little about how wide the true one is.
    return ideal, np.maximum(sound.max(axis=0) - ideal, spreads / len(sound) ** 2)


def valued_region(
    costs: Floats, floors: Mask, spreads: Floats, bold: bool, rng: np.random.Generator
) -> tuple[Cells, Floats]:
    """What `costs` do not dominate, and the worth per unit of each interval between its levels.

    The region reaches the worst cost seen, so that a short front can grow. Beyond the front's
    ends it is worth less unless `bold`, and below an objective's floor next to nothing.
    """
    front = costs[nondominated(costs)]
    ideal, width = extent(front, spreads)
    if affordable(front):
        far = ((costs.max(axis=0) - ideal) / width).clip(*_FAR)
        if bold:
            far = np.maximum(far, spreads / width)
        places = np.column_stack([np.tile(_KNOTS, (len(ideal), 1)), far])
        cells = exact_cells(front, ideal[:, None] + width[:, None] * places)
    else:
        low = np.where(floors, ideal, ideal - 0.1 * width)
        cells = sampled_cells(front, low, ideal + width * (1.6 if bold else 1.2), rng)
    # With more objectives, more of the volume lies beyond the ends.
    beyond = 1.0 if bold else 0.15 ** max(len(ideal) - 1, 1)
    below = np.where(floors, 1e-2, 1.0) if bold else np.where(floors, 1e-7, 0.6)
    worth = np.where(cells.levels[:, :-1] >= (ideal + width * _EDGE)[:, None], beyond, 1.0)
    worth = np.where(cells.levels[:, 1:] <= ideal[:, None], below[:, None], worth)
    return cells, worth / width[:, None]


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

    def __init__(
        self, cells: Cells, warps: Sequence[Callable[[Floats], Floats]], worth: Floats
    ) -> None:
        self._cells = cells
        #: About how many numbers it works on for each candidate.
        self.size = 4 * cells.levels.size + cells.lower.size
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
