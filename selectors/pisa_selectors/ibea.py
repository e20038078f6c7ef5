"""Adaptive IBEA (Zitzler and Künzli 2004)."""

import numpy as np

from pisa_protocol.roles import Floats
from pisa_selectors.parts.pool import (
    COPIES_LAST,
    TOURNAMENT,
    PoolSelector,
    Survivors,
    selector_module,
)
from pisa_selectors.parts.scaling import unit_box
from pisa_support.parameters import integer, real


def epsilon_indicator(points: Floats) -> Floats:
    """[a, b]: the least amount to take from a so that it dominates or equals b."""
    indicator = np.full((len(points), len(points)), -np.inf)
    for column in points.T:
        np.maximum(indicator, column[:, None] - column, out=indicator)
    return indicator


def hypervolume_indicator(points: Floats, reference: float) -> Floats:
    """[a, b]: the volume that b covers and a does not; negative if a dominates b."""
    room = (reference - points) / reference
    volumes, shared = room.prod(axis=1), np.ones((len(points), len(points)))
    for column in room.T:
        shared *= np.minimum(column[:, None], column)
    covers = epsilon_indicator(points) <= 0
    return np.asarray(volumes - np.where(covers, volumes[:, None], shared))


class Ibea(PoolSelector):
    tournament = TOURNAMENT
    copies_last = COPIES_LAST
    indicator = integer("indicator", 0, "0 additive ε, 1 hypervolume", 0, 1)
    kappa = real("kappa", 0.05, "fitness scaling factor", 0.002)
    rho = real("rho", 1.1, "reference point of indicator 1, with objectives scaled to [0, 1]", 1)

    def survive(self, points: Floats, old: int) -> Survivors:
        scaled = unit_box(points)
        if self.indicator == 0:
            indicator = epsilon_indicator(scaled)
        else:
            indicator = hypervolume_indicator(scaled, self.rho)
        harm = np.exp(indicator / -((np.abs(indicator).max() or 1.0) * self.kappa))
        np.fill_diagonal(harm, 0.0)
        loss = harm.sum(axis=0)
        staying = np.ones(len(points))
        for _ in range(len(points) - self.config.alpha):
            worst = loss.argmax()
            staying[worst], loss[worst] = 0.0, -np.inf
            loss -= harm[worst]
        rows = np.flatnonzero(staying)
        return Survivors(rows, loss[rows])


SELECTOR = selector_module(
    "ibea", "fitness from a binary quality indicator; good for many objectives", Ibea
)
