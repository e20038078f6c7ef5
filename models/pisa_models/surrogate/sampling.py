"""Candidates that trust no model: the space-filling start, scouts, and any design that is new."""

import numpy as np
from scipy.spatial.distance import cdist

from pisa_models.surrogate.domain import Domain
from pisa_models.surrogate.training import MOST_ROWS, TrainingSet
from pisa_protocol.roles import Floats, Mask

_TRIES = 8
_BASE = 10
_MOST = 30
_SCOUTS = 8
_VALUES = 16
_ANY_VARIABLE = 0.5
# As shares of each range: closer than this is the same design, and than that a near repeat.
_SAME, _NEAR = 1e-7, 0.0101
# With more designs than this, near means nearer, so that a front along one variable can fill up.
_FEW = 50
_DRAWS = 32
# As shares of the ranges: what is too little of a part to tell, how much is added before the sum
# is mended, and how near a design must be to count as that trial.
_TRACE, _ADDED, _COMPANY = 0.07, 0.3, 0.35


def start_size(domain: Domain, budget: int | None) -> int:
    """Small, since a model's picks teach more than blind ones. A mixture gets `additions` later."""
    # The search moves mostly within the span of its results, so many variables need more of them.
    most = max(_MOST, domain.dimensions // 2)
    size = min(domain.dimensions + (2 if domain.parts.all() else _BASE), most)
    return size if budget is None else min(size, max(budget // 3, 4))


def spread_points(domain: Domain, taken: Floats, size: int, rng: np.random.Generator) -> Floats:
    """A Latin hypercube that grows one point at a time.

    These are a few points in the emptiest of `size` slices of each variable, the loneliest first.
    """
    columns = np.arange(domain.dimensions)
    slices = (domain.quantiles(taken) * size).astype(np.intp).clip(0, size - 1)
    filled = np.zeros((size, domain.dimensions))
    np.add.at(filled, (slices, columns), 1)
    emptiest = (filled + rng.random((_TRIES, *filled.shape))).argmin(axis=1)
    points = domain.drawn((emptiest + rng.random(emptiest.shape)) / size)
    # A category's slice says nothing of its place, so equal values count as near and no more.
    gaps = np.abs(points[:, None] - taken)
    distances = (np.where(domain.unordered, gaps > 0, gaps) ** 2).sum(axis=2)
    return points[np.argsort(-distances.min(axis=1, initial=np.inf), kind="stable")]


def _standard(columns: Floats) -> Floats:
    """Columns whose dot products are their correlations."""
    centred = columns - columns.mean(axis=0)
    centred /= np.abs(centred).max(axis=0) + 1e-300
    return np.asarray(centred / np.maximum(np.linalg.norm(centred, axis=0), 1.0))


def scouts(
    domain: Domain, leaders: Floats, costs: Floats, taken: Floats, rng: np.random.Generator
) -> Floats:
    """Good designs with one variable moved to where it has least been tried in their company.

    They find the pieces of a front that a model has written off.
    """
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


def additions(domain: Domain, leaders: Floats, costs: Floats, taken: Floats) -> Floats:
    """A mixture from the front's middle with a part added that has not been tried there.

    Parts can work together, which no result without the one or the other shows.
    """
    shares = (costs - costs.min(axis=0)) / (np.ptp(costs, axis=0) + 1e-300)
    base = leaders[shares.max(axis=1).argmin()]
    lacking = np.flatnonzero(domain.parts & (base < _TRACE))
    points = domain.valid(base + _ADDED * np.eye(len(base))[lacking])
    is_added = (points > base + _TRACE) & (base < _TRACE)
    has_it = (taken > _TRACE) @ is_added.T
    is_tried = (has_it & (cdist(taken, points) < _COMPANY)).any(axis=0)
    return np.asarray(points[is_added.any(axis=1) & ~is_tried])


class UsedPoints:
    """The points that are spoken for."""

    def __init__(self, domain: Domain, points: Floats) -> None:
        self._domain, self.points = domain, points
        self._same = np.where(domain.whole, domain.step, 1.0) * _SAME

    def add(self, point: Floats) -> None:
        self.points = np.vstack([self.points, point])

    def are_near(self, candidates: Floats) -> Mask:
        """Which differ from a used point by next to nothing in every variable."""
        domain, points = self._domain, self.points[-MOST_ROWS:]
        scale = np.where(domain.unordered, 1 / domain.step.clip(1e-9), 1.0)
        gaps = cdist(candidates * scale, points * scale, "chebyshev").min(axis=1, initial=1.0)
        return np.asarray(gaps < _NEAR * min(_FEW / max(len(self.points), 1), 1.0))

    def first_new(self, candidates: Floats) -> Floats | None:
        """The first candidate that is new, as it will be once its genome has been rounded."""
        for candidate in candidates:
            point: Floats = self._domain.points(self._domain.genomes(candidate[None]))[0]
            if (np.abs(self.points - point) > self._same).any(axis=1).all():
                return point
        return None

    def any_new(self, rng: np.random.Generator) -> Floats | None:
        """None if every design is taken, or the rules allow none that can be found."""
        domain = self._domain
        point = self.first_new(domain.drawn(rng.random((_DRAWS, domain.dimensions))))
        if point is not None or not domain.whole.all():
            return point
        # Of the first n + 1 designs in counting order, n can be taken at most.
        numbers = np.arange(len(self.points) + 1)
        digits = np.zeros((len(numbers), domain.dimensions))
        for column, step in enumerate(domain.step):
            numbers, digits[:, column] = np.divmod(numbers, round(1 / step) + 1)
        seen = set(map(tuple, np.round(self.points / domain.step, 5).tolist()))
        left = digits[[tuple(row) not in seen for row in digits]]
        return self.first_new(domain.valid(left * domain.step))


def promoted(known: TrainingSet, taken: Floats, is_anywhere: bool) -> Floats:
    """Coarse designs to evaluate more finely: the front's middle first, and then the loneliest.

    Designs that lie close together cannot show how the levels agree, so some may lie anywhere.
    """
    rows = np.flatnonzero(~known.failed & ~known.outside) if is_anywhere else known.leaders
    points, costs = known.points[rows], known.costs[rows]
    if len(taken) or not len(rows):
        return points[np.argsort(-cdist(points, taken).min(axis=1, initial=np.inf), kind="stable")]
    shares = (costs - costs.min(axis=0)) / (np.ptp(costs, axis=0) + 1e-300)
    return points[np.lexsort([shares.max(axis=1), known.violations[rows]])]
