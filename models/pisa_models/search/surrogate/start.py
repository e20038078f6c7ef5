"""The space-filling start: a Latin hypercube that grows one point at a time."""

import numpy as np

from pisa_models.search.surrogate.domain import Domain
from pisa_protocol.roles import Floats

_TRIES = 8
_BASE = 10
_MOST = 30


def start_size(dimensions: int, budget: int | None) -> int:
    """Small, since a model's picks teach more than blind ones."""
    size = min(_BASE + dimensions, _MOST)
    return size if budget is None else min(size, max(budget // 3, 4))


def spread_points(domain: Domain, taken: Floats, size: int, rng: np.random.Generator) -> Floats:
    """A few points in the emptiest of `size` slices of each variable, the loneliest first."""
    columns = np.arange(domain.dimensions)
    slices = (domain.quantiles(taken) * size).astype(np.intp).clip(0, size - 1)
    filled = np.zeros((size, domain.dimensions))
    np.add.at(filled, (slices, columns), 1)
    emptiest = (filled + rng.random((_TRIES, *filled.shape))).argmin(axis=1)
    points = domain.from_quantiles((emptiest + rng.random(emptiest.shape)) / size)
    # A category's slice says nothing of its place, so equal values count as near and no more.
    gaps = np.abs(points[:, None] - taken)
    distances = (np.where(domain.unordered, gaps > 0, gaps) ** 2).sum(axis=2)
    return points[np.argsort(-distances.min(axis=1, initial=np.inf), kind="stable")]
