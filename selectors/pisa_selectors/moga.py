"""MOGA with the switches of Purshouse and Fleming's study of elitism, sharing and ranking."""

import numpy as np

from pisa_protocol.roles import Floats, Ints
from pisa_selectors.parts.density import epanechnikov_radius, sharing
from pisa_selectors.parts.neighbours import kth_distance
from pisa_selectors.parts.pool import NORMALIZE, PoolSelector, Survivors, selector_module
from pisa_selectors.parts.ranking import depth, dominator_sum, group_equal, nondominated
from pisa_selectors.parts.sampling import universal_sampling
from pisa_selectors.parts.truncation import truncate
from pisa_support.parameters import choice, integer, switch


def linear_fitness(*keys: Floats) -> Floats:
    """Equation 5 with pressure N: from N for the least keys down to 1, averaged over ties."""
    groups = group_equal(np.column_stack(keys))
    ahead = groups.counts.cumsum() - groups.counts
    return np.asarray((len(keys[0]) - ahead - (groups.counts - 1) / 2)[groups.group])


def isolation(points: Floats, ranks: Floats) -> Floats:
    """Section 5.3.1: the distance to the nearest point of the same rank."""
    distance = np.full(len(points), np.inf)
    for rows in _shared_ranks(ranks):
        distance[rows] = kth_distance(points[rows], np.arange(len(rows)), 1)
    return distance


def epanechnikov_fitness(points: Floats, ranks: Floats) -> Floats:
    """Section 5.2: each rank's total fitness, divided in inverse proportion to density."""
    fitness, radius = linear_fitness(ranks), epanechnikov_radius(points)
    for rows in _shared_ranks(ranks) if radius**2 > 0 else []:
        sparseness = 1 / sharing(points[rows], points[rows], radius, 2).sum(axis=1)
        fitness[rows] *= sparseness / sparseness.mean()
    return fitness


def _shared_ranks(ranks: Floats) -> list[Ints]:
    values, counts = np.unique(ranks, return_counts=True)
    return [np.flatnonzero(ranks == value) for value in values[counts > 1]]


class Moga(PoolSelector):
    ranking = choice("ranking", "count", "by number of dominators, or by front", ("count", "depth"))
    sharing = choice(
        "sharing",
        "intra",
        "off, by Epanechnikov kernel, or parameter-less by intra-ranking",
        ("off", "epanechnikov", "intra"),
    )
    elitism = switch("elitism", True, "carry a truncated set of nondominated points over")
    elite_size = integer("elite_size", None, "most points carried over; none is alpha / 4", 1)
    normalize = NORMALIZE

    _elites = 0

    def survive(self, points: Floats, old: int) -> Survivors:
        """The population is the last elite and the offspring; the new elite comes first."""
        population = np.arange(min(old, self._elites), dtype=np.intp)
        population = np.concatenate([population, np.arange(old, len(points))])
        if not self.elitism:
            return Survivors(population)
        front = population[nondominated(points[population])]
        limit = self.elite_size or max(1, self.config.alpha // 4)
        elite = front[truncate(self.for_distances(points)[front], limit)]
        self._elites = len(elite)
        return Survivors(np.concatenate([elite, np.setdiff1d(population, elite)]))

    def mate(self, points: Floats, survivors: Survivors) -> Ints:
        population = points[survivors.rows]
        by_count = self.ranking == "count"
        ranks = dominator_sum(population) if by_count else depth(population).astype(float)
        space = self.for_distances(population)
        if self.sharing == "intra":
            fitness = linear_fitness(ranks, -isolation(space, ranks))
        elif self.sharing == "epanechnikov":
            fitness = epanechnikov_fitness(space, ranks)
        else:
            fitness = linear_fitness(ranks)
        return universal_sampling(self.rng, self.config.mu, fitness)


SELECTOR = selector_module(
    "moga",
    "Pareto ranking, linear fitness and universal sampling, with optional sharing and elitism",
    Moga,
    elitist=False,
)
