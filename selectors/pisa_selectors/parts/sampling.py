"""Ways to draw parents."""

import numpy as np

from pisa_protocol.roles import Floats, Ints


def tournament(
    rng: np.random.Generator,
    count: int,
    size: int,
    fitness: Floats | Ints,
    tie_break: Floats | None = None,
) -> Ints:
    """Winners of `count` tournaments with replacement; the lowest fitness wins."""
    entrants = rng.integers(len(fitness), size=(count, size))
    scores = fitness[entrants]
    if tie_break is not None:
        scores = np.where(scores == scores.min(axis=1, keepdims=True), tie_break[entrants], np.inf)
    return np.asarray(entrants[np.arange(count), scores.argmin(axis=1)])


def universal_sampling(rng: np.random.Generator, count: int, shares: Floats) -> Ints:
    """Baker's stochastic universal sampling, shuffled since neighbours in the result mate."""
    edges = np.cumsum(shares if shares.any() else np.ones(len(shares)))
    pointers = (rng.random() + np.arange(count)) * (edges[-1] / count)
    drawn = np.minimum(np.searchsorted(edges, pointers, side="right"), len(edges) - 1)
    return rng.permutation(drawn)
