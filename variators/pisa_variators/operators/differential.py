"""Differential evolution: a parent moves by the difference between two other individuals.

Such a step stays within any plane that the population lies in, and between near neighbours it
follows a curved surface too. So it can move along an equality constraint, which SBX leaves.
"""

import numpy as np

from pisa_protocol.config import Config
from pisa_protocol.roles import Floats, Ints
from pisa_support.parameters import Values, real
from pisa_variators.operators.base import Box, Columns, Genomes, Variation
from pisa_variators.operators.real import polynomial

_NEIGHBOURS, _NEIGHBOURLY_SHARE = 10, 0.5
_MOST_DONORS = 500
_ETA = 20.0


class Differential(Variation):
    """DE/current/1 with binomial crossover, and now and then a polynomial mutation."""

    weight = real(
        "de_weight",
        1.0,
        "de: the difference is scaled by a random number up to this",
        0,
        2,
        above=True,
    )
    crossover = real("de_crossover", 1.0, "de: chance that a variable takes the step", 0, 1)
    mutation = real("de_mutation", 0.2, "de: chance that an offspring is also mutated", 0, 1)

    def __init__(self, config: Config, values: Values, box: Box) -> None:
        super().__init__(config, values, len(box.lower))
        self.lower, self.upper = box.lower, box.upper
        none = np.zeros(len(box.lower), bool)
        self.columns = Columns(box.lower, box.upper, none, none)
        self._archive: Ints = np.empty(0, np.intp)

    def create(self, count: int) -> Genomes:
        return self.rng.uniform(self.lower, self.upper, (count, len(self.lower)))

    def learn(self, archive: Ints, judged: Ints | None = None) -> None:
        self._archive = archive

    def breed(
        self, genomes: Genomes, parents: Ints, ids: Ints, elapsed: float
    ) -> tuple[Genomes, Floats | None]:
        bases = genomes[parents[np.arange(len(ids)) % len(parents)]]
        return self.offspring(bases, genomes[np.union1d(self._archive, parents)]), None

    def offspring(self, bases: Genomes, donors: Genomes) -> Genomes:
        """A child of each base."""
        count, n = bases.shape
        steps = self._differences(bases, donors) * self.rng.uniform(0, self.weight, (count, 1))
        taken = self.chance(bases.shape, self.crossover)
        taken[np.arange(count), self.rng.integers(n, size=count)] = True
        children = self._within_bounds(bases, steps * taken)
        is_mutated = self.chance((count,), self.mutation) | (children == bases).all(axis=1)
        cells = self.chance(bases.shape, 1 / n)
        cells[np.arange(count), self.rng.integers(n, size=count)] = True
        rows, columns = (cells & is_mutated[:, None]).nonzero()
        bounds, u = (self.lower[columns], self.upper[columns]), self.rng.random(len(rows))
        children[rows, columns] = polynomial(children[rows, columns], *bounds, u, _ETA)
        return children

    def _differences(self, bases: Genomes, donors: Genomes) -> Floats:
        if len(donors) > _MOST_DONORS:
            donors = donors[self.rng.permutation(len(donors))[:_MOST_DONORS]]
        own, theirs = ((rows - self.lower) / (self.upper - self.lower) for rows in (bases, donors))
        # Not by a matrix product, whose rounding varies with the number of threads.
        nearness = (theirs**2).sum(axis=1) - 2 * np.einsum("ik,jk->ij", own, theirs)
        by_distance = nearness.argsort(axis=1, kind="stable")
        is_near = self.chance((len(bases),), _NEIGHBOURLY_SHARE)
        reach = np.where(is_near, min(_NEIGHBOURS, len(donors)), len(donors))
        one = self.rng.integers(reach)
        other = (one + 1 + self.rng.integers(np.maximum(reach - 1, 1))) % reach
        rows = np.arange(len(bases))
        return np.asarray(donors[by_distance[rows, one]] - donors[by_distance[rows, other]])

    def _within_bounds(self, bases: Genomes, steps: Floats) -> Genomes:
        """Half of the steps that leave the box are shortened, which keeps their direction."""
        room = np.where(steps > 0, self.upper, self.lower) - bases
        shares = np.divide(room, steps, out=np.ones_like(steps), where=abs(steps) > abs(room))
        share = shares.min(axis=1, keepdims=True)
        share = np.where(self.chance(share.shape, 0.5) & (share > 0), share, 1.0)
        return np.asarray(np.clip(bases + share * steps, self.lower, self.upper))
