"""How the goals of a design scatter when it is made within its tolerances.

Each goal is taken as a sum of parabolas, one for each variable, through three predictions.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from pisa_models.problem.goals import Goals
from pisa_models.problem.tolerances import Tolerances
from pisa_protocol.roles import Floats

# With more variables, so many random directions stand for them.
_MOST_DIRECTIONS = 16
# The search aims at this share of bad parts, which leaves room for the surrogate's errors.
_AIMED_LOSS = 0.03
# Of the room between a constraint's two limits, what each may give up.
_MOST_OF_A_BAND = 0.4


def directions(tolerances: Tolerances) -> Floats:
    """Shares of the tolerances: first none, then each direction, then each one's opposite."""
    count = len(tolerances.columns)
    own = np.eye(count)
    if count > _MOST_DIRECTIONS:
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (_MOST_DIRECTIONS, count))
        own = signs / _MOST_DIRECTIONS**0.5
    return np.vstack([np.zeros(count), own, -own])


def made_shares(tolerances: Tolerances, count: int) -> Floats:
    """For so many made parts, how far each is off along each direction."""
    from scipy.stats import qmc

    cells = tolerances.columns.values()
    unit = qmc.Sobol(min(len(cells), _MOST_DIRECTIONS) + 1, seed=0).random(count)[:, 1:]
    if len(cells) > _MOST_DIRECTIONS:
        return np.asarray(2 * unit - 1)
    shares = [cell.shares(own) for cell, own in zip(cells, unit.T, strict=True)]
    return np.reshape(shares, (len(cells), count)).T


class Scatter(NamedTuple):
    """Arrays of (directions, designs, limits), in the units of `Goals.margins`."""

    centre: Floats
    slopes: Floats
    bends: Floats

    @classmethod
    def of(
        cls, genomes: Floats, tolerances: Tolerances, margins: Callable[[Floats], Floats]
    ) -> "Scatter":
        """`margins` predicts those of some genomes."""
        moved = tolerances.shifted(genomes, directions(tolerances))
        found = margins(moved.reshape(-1, genomes.shape[1]))
        found = found.reshape(*moved.shape[:2], found.shape[1])
        ahead, behind = np.split(np.nan_to_num(found[1:] - found[0], posinf=0, neginf=0), 2)
        return cls(found[0], (ahead - behind) / 2, (ahead + behind) / 2)

    def backoffs(self, goals: Goals, tolerances: Tolerances) -> Floats:
        """The room that each design needs from each limit, so that nearly all parts are good."""
        shift = self.bends.sum(axis=0) / 3
        deviation = np.sqrt((self.slopes**2).sum(axis=0) / 3) + 1e-100
        # Limits that are near share the loss between them.
        losses = (
            ndtr(np.nan_to_num(self.centre + shift, nan=-1e100) / deviation) * tolerances.limits
        )
        near = np.maximum((losses > _AIMED_LOSS / 10).sum(axis=1, keepdims=True), 1)
        others = losses.sum(axis=1, keepdims=True) - losses
        needed = shift - deviation * ndtri(np.maximum(_AIMED_LOSS - others, _AIMED_LOSS / near))
        worst = np.maximum(np.abs(self.slopes) + self.bends, 0.0).sum(axis=0)
        return np.asarray(
            np.minimum(needed, np.minimum(worst, _most(goals))).clip(0.0) * tolerances.limits
        )


def _most(goals: Goals) -> Floats:
    most = []
    for name, limit, _ in goals.limits:
        own = goals.constraints[name]
        band = np.inf if own.min is None or own.max is None else own.max - own.min
        most.append(_MOST_OF_A_BAND * band / own.unit(limit))
    return np.array(most)
