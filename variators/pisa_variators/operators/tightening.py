"""A tolerance on violations that tightens over a run, for constraints that leave no room.

A selector keeps what it was once told of an individual, so it cannot judge by a tolerance that
changes. It is told the truth throughout. Meanwhile the parents come from a population kept here,
in which any violation within the tolerance counts as none.
"""

import moocore
import numpy as np

from pisa_protocol.config import Config
from pisa_protocol.roles import Floats, Ints
from pisa_support.parameters import Values
from pisa_variators.operators.base import Genomes, Variation
from pisa_variators.operators.differential import Differential
from pisa_variators.result import PARTLY_KNOWN
from pisa_variators.stopping import Limits

#: The share of the run after which the tolerance is 0, and the parents are the selector's.
_END = 0.7
# It falls geometrically, from the first population's median violation to this.
_LAST_TOLERANCE = 1e-5
_LEAST_SIZE = 20
# Of a run whose length is not known.
_GENERATIONS = 200


class Tightening(Variation):
    """Differential evolution under that tolerance."""

    def __init__(self, config: Config, values: Values, plain: Differential) -> None:
        super().__init__(config, values, 1)
        self._plain, self.rng, self.columns = plain, plain.rng, plain.columns
        self._size = max(config.alpha, _LEAST_SIZE)
        self._is_planned = Limits(config, values).planned_generations() is not None
        self._parts: list[tuple[Genomes, Floats, Floats]] = []
        self._seen = self._unsorted = 0
        self._first_tolerance: float | None = None
        self._progress = 0.0

    def create(self, count: int) -> Genomes:
        return self._plain.create(count)

    def learn(self, archive: Ints, judged: Ints | None = None) -> None:
        self._plain.learn(archive, judged)

    def study(self, genomes: Genomes, costs: Floats, violation: Floats) -> None:
        self._seen += len(genomes)
        if self._progress < _END:
            self._parts.append((genomes.copy(), costs.copy(), violation.copy()))
            self._unsorted += len(genomes)
            if self._unsorted >= self._size:
                self._select()

    def tolerance(self) -> float:
        """The violation that now counts as none."""
        first = max(self._first_tolerance or 0.0, _LAST_TOLERANCE)
        share = self._progress / _END
        return float(first * (_LAST_TOLERANCE / first) ** share) if share < 1 else 0.0

    def breed(
        self, genomes: Genomes, parents: Ints, ids: Ints, elapsed: float
    ) -> tuple[Genomes, Floats | None]:
        self._progress = elapsed if self._is_planned else self._seen / self._size / _GENERATIONS
        if self._progress >= _END or not self._parts:
            self._parts = []
            return self._plain.breed(genomes, parents, ids, elapsed)
        if self._first_tolerance is None or self._unsorted > self._size // 10:
            self._select()
        population = self._parts[0][0]
        # It is sorted, so the lesser of two places wins a tournament.
        winners = self.rng.integers(len(population), size=(2, len(ids))).min(axis=0)
        return self._plain.offspring(population[winners], population), None

    def _select(self) -> None:
        """Keep the best, in order: by excess violation, then by rank, then the least crowded."""
        genomes, costs, violation = map(np.concatenate, zip(*self._parts, strict=True))
        if self._first_tolerance is None:
            known = violation[violation < PARTLY_KNOWN]
            self._first_tolerance = float(np.median(known)) if len(known) else 1.0
        within = (violation <= self.tolerance()) & ~np.isnan(costs).any(axis=1)
        rank, crowding = np.zeros((2, len(genomes)))
        if within.any():
            rank[within] = _ranks(costs[within])
            crowding[within] = _crowding_distance(costs[within], rank[within])
        rows = np.lexsort([-crowding, rank, np.where(within, 0.0, violation)])[: self._size]
        self._parts, self._unsorted = [(genomes[rows], costs[rows], violation[rows])], 0


def _ranks(costs: Floats) -> Floats:
    return np.asarray(costs[:, 0] if costs.shape[1] == 1 else moocore.pareto_rank(costs), float)


def _crowding_distance(costs: Floats, rank: Floats) -> Floats:
    """As in NSGA-II, within each rank."""
    crowding = np.zeros(len(costs))
    for column in costs.T:
        order = np.lexsort([column, rank])
        gaps = np.diff(column[order]) / (np.ptp(column) or 1.0)
        gaps[np.diff(rank[order]) != 0] = np.inf
        crowding[order] += np.append(gaps, np.inf) + np.append(np.inf, gaps)
    return crowding
