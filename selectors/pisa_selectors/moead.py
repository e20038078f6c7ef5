"""MOEA/D (Zhang and Li 2007).

A selector is not told whose child an offspring is. So an offspring challenges the neighbourhood of
the direction that it lies nearest to, instead of its parents' neighbourhood.
"""

import numpy as np

from pisa_protocol.config import Config
from pisa_protocol.roles import Floats, Ints
from pisa_selectors.parts.directions import reference_directions
from pisa_selectors.parts.neighbours import squared_distances
from pisa_selectors.parts.pool import NORMALIZE, PoolSelector, Survivors, selector_module
from pisa_selectors.parts.sampling import draw
from pisa_selectors.parts.scaling import rescaled
from pisa_support.parameters import Values, choice, integer, real

_LEAST_WEIGHT = 1e-6


class Moead(PoolSelector):
    neighbours = integer("neighbours", 20, "directions in a neighbourhood, its own included", 1)
    neighbour_mating = real(
        "neighbour_mating", 0.9, "chance that a pair of parents are neighbours", 0, 1
    )
    decomposition = choice(
        "decomposition",
        None,
        "how a direction scores a point; none is tchebycheff up to 2 objectives, then pbi",
        ("tchebycheff", "pbi"),
    )
    theta = real("theta", 5.0, "pbi: penalty on the distance from the direction")
    normalize = NORMALIZE

    sees_infeasible = False

    def __init__(self, config: Config, values: Values) -> None:
        super().__init__(config, values)
        self.weights = reference_directions(config.dim, config.alpha)[: config.alpha]
        self._units = self.weights / np.linalg.norm(self.weights, axis=1, keepdims=True)
        # Rounded, so that equally near directions come in the order of the lattice.
        nearest = squared_distances(self.weights, self.weights).round(12).argsort(kind="stable")
        self.near: Ints = nearest[:, : self.neighbours].copy()
        self._uses_pbi = self.decomposition == "pbi" or (not self.decomposition and config.dim > 2)
        self._ideal = np.full(config.dim, np.inf)
        #: For each direction, the place of its point among the survivors.
        self.holders: Ints = np.empty(0, np.intp)

    def survive(self, points: Floats, old: int) -> Survivors:
        self._ideal = np.minimum(self._ideal, points.min(axis=0))
        space = self.for_distances(np.vstack([points, self._ideal]))
        space = rescaled(space[:-1] - space[-1])
        directions = np.arange(len(self.weights))
        holders = self.holders if old else directions % len(points)
        new = np.arange(old, len(points))
        challenged = self.near[np.einsum("ik,jk->ij", space[new], self._units).argmax(axis=1)]
        rows = np.concatenate([holders, new.repeat(challenged.shape[1])])
        directions = np.concatenate([directions, challenged.ravel()])
        # Each direction takes its best; of equals, the holder or else the earliest.
        scores, best = self._scores(space[rows], directions), np.full(len(holders), np.inf)
        np.minimum.at(best, directions, scores)
        winning = scores == best[directions]
        winners = rows[winning][np.unique(directions[winning], return_index=True)[1]]
        survivors, self.holders = np.unique(winners, return_inverse=True)
        return Survivors(survivors)

    def _scores(self, points: Floats, directions: Ints) -> Floats:
        if not self._uses_pbi:
            return np.asarray((points / self.weights[directions].clip(_LEAST_WEIGHT)).max(axis=1))
        units = self._units[directions]
        along = np.einsum("ik,ik->i", points, units)
        aside = points - along[:, None] * units
        return np.asarray(along + self.theta * np.sqrt(np.einsum("ik,ik->i", aside, aside)))

    def mate(self, points: Floats, survivors: Survivors) -> Ints:
        """Two different neighbours of each direction, in random order of the directions."""
        (count, size), pairs = self.near.shape, -(-self.config.mu // 2)
        directions = draw(self.rng, count, pairs, in_turn=True)
        one = self.rng.integers(size, size=pairs)
        other = (one + 1 + self.rng.integers(max(size - 1, 1), size=pairs)) % size
        mates = self.near[directions[:, None], np.column_stack([one, other])]
        is_near = self.rng.random((pairs, 1)) < self.neighbour_mating
        mates = np.where(is_near, mates, self.rng.integers(count, size=(pairs, 2)))
        return np.asarray(self.holders[mates.ravel()[: self.config.mu]])


SELECTOR = selector_module(
    "moead", "decomposition: the best point for each of many directions", Moead
)
