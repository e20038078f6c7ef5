"""Ways to draw parents."""

import numpy as np

from pisa_protocol.roles import Floats, Ints


def draw(rng: np.random.Generator, among: int, count: int, in_turn: bool = False) -> Ints:
    """Uniform rows. `in_turn`, none comes again before all have come, so fewer lines die out."""
    if not in_turn:
        return (rng.random(count) * among).astype(np.intp)
    return rng.random((-(-count // among), among)).argsort().ravel()[:count]


def tournament(
    rng: np.random.Generator,
    count: int,
    size: int,
    fitness: Floats | Ints,
    tie_break: Floats | None = None,
    in_turn: bool = False,
    points: Floats | None = None,
) -> Ints:
    """Winners of `count` tournaments; the lowest fitness wins, or with `points` the dominating."""
    winners, *rounds = draw(rng, len(fitness), count * size, in_turn).reshape(count, size).T
    for rivals in rounds:
        if points is None:
            own, other = fitness[winners], fitness[rivals]
        else:
            # Whether each is worse than the other anywhere.
            own = np.sign(points[winners] - points[rivals]).max(axis=1).clip(0)
            other = np.sign(points[rivals] - points[winners]).max(axis=1).clip(0)
        loses = other < own
        if tie_break is not None:
            loses |= (other == own) & (tie_break[rivals] < tie_break[winners])
        winners = np.where(loses, rivals, winners)
    return np.asarray(winners)


def universal_sampling(rng: np.random.Generator, count: int, shares: Floats) -> Ints:
    """Baker's stochastic universal sampling, shuffled since neighbours in the result mate."""
    edges = np.cumsum(shares if shares.any() else np.ones(len(shares)))
    pointers = (rng.random() + np.arange(count)) * (edges[-1] / count)
    drawn = np.minimum(np.searchsorted(edges, pointers, side="right"), len(edges) - 1)
    return rng.permutation(drawn)
