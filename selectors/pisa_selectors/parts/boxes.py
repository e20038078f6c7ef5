"""ε-dominance and its two archives (Laumanns, Thiele, Deb and Zitzler 2002), for minimisation."""

from dataclasses import dataclass

import numpy as np

from pisa_protocol.roles import Floats, Ints
from pisa_selectors.parts.ranking import group_equal, nondominated

# Beyond the logarithm of any float, so that positive, zero and negative boxes never meet.
_LOG_RANGE = 750.0


@dataclass(frozen=True)
class Grid:
    """Boxes of width `step`: ε if additive, log(1 + ε) if multiplicative."""

    step: Floats
    multiplicative: bool
    origin: Floats | float = 0.0
    #: How many of the first boxes have been joined into one, per objective (section 6.4.2).
    joined: Floats | float = 1.0

    def box(self, points: Floats) -> Floats:
        """Algorithm 4. The multiplicative grid is mirrored for negative values."""
        if self.multiplicative:
            index = np.floor(_log_size(points) / self.step) + np.ceil(_LOG_RANGE / self.step) + 1
            index *= np.sign(points)
        else:
            index = np.floor((points - self.origin) / self.step)
        return np.asarray(np.floor(index / self.joined))

    def tolerance(self, point: Floats) -> Floats:
        """The worst values that still ε-dominate a point (Definition 3, equation 6)."""
        if self.multiplicative:
            return np.asarray(point * np.exp(np.minimum(self.step, 300.0) * np.sign(point)))
        return point + self.step


def _log_size(points: Floats) -> Floats:
    return np.log(np.where(points == 0, 1.0, np.abs(points)))


def extent(points: Floats, multiplicative: bool) -> Floats:
    """The points' range in the units of a grid's step; 1 where it is empty."""
    size = np.ptp(_log_size(points) if multiplicative else points, axis=0)
    return np.where(size > 0, size, 1.0)


def update_approximate(points: Floats, members: Ints, candidates: Ints, grid: Grid) -> Ints:
    """Algorithm 2 for each candidate in turn. Members stay in the order of their arrival."""
    for candidate in candidates:
        held = points[members]
        if not (held <= grid.tolerance(points[candidate])).all(axis=1).any():
            members = np.append(members[(held < points[candidate]).any(axis=1)], candidate)
    return members


def update_pareto(points: Floats, members: Ints, candidates: Ints, grid: Grid) -> Ints:
    """Algorithm 3 for all candidates at once, with the result of taking them in turn.

    A box that is nondominated in the end was never refused or emptied on the way, so it holds
    its first arrival, replaced by each later one that dominates the holder.
    """
    rows = np.concatenate([members, candidates])
    boxes = grid.box(points[rows])
    undominated = nondominated(boxes)
    rows, groups = rows[undominated], group_equal(boxes[undominated])
    holders = rows[groups.first]
    for arrival in range(1, int(groups.counts.max())):
        later, box = rows[groups.copy == arrival], groups.group[groups.copy == arrival]
        own, held = points[later], points[holders[box]]
        wins = (own <= held).all(axis=1) & (own < held).any(axis=1)
        holders[box[wins]] = later[wins]
    return np.sort(holders)
