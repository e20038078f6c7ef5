"""SPEA (Zitzler and Thiele 1999), as section 2.2 of the SPEA2 paper gives it."""

import numpy as np

from pisa_protocol.roles import Floats, Ints
from pisa_selectors.parts.neighbours import squared_distances
from pisa_selectors.parts.pool import (
    NORMALIZE,
    TOURNAMENT,
    PoolSelector,
    Survivors,
    selector_module,
)
from pisa_selectors.parts.ranking import nondominated


def cluster(points: Floats, size: int) -> Ints:
    """Join by average linkage down to `size` clusters; return the most central row of each."""
    if len(points) <= size:
        return np.arange(len(points))
    from scipy.cluster.hierarchy import linkage

    distances = np.sqrt(squared_distances(points, points))
    joins = linkage(distances[np.triu_indices(len(points), 1)], "average")[: len(points) - size]
    clusters = {row: [row] for row in range(len(points))}
    for label, (first, second) in enumerate(joins[:, :2].astype(int).tolist(), len(points)):
        clusters[label] = sorted(clusters.pop(first) + clusters.pop(second))
    return np.sort(
        [
            rows[distances[np.ix_(rows, rows)].sum(axis=1).argmin()] if len(rows) > 2 else rows[0]
            for rows in clusters.values()
        ]
    )


def fitness(archive: Floats, population: Floats) -> Floats:
    """The archive's strengths, followed by the population's fitness."""
    covers = (archive[:, None] <= population).all(axis=2)
    strengths = covers.sum(axis=1) / (len(population) + 1)
    return np.concatenate([strengths, 1 + (covers * strengths[:, None]).sum(axis=0)])


class Spea(PoolSelector):
    tournament = TOURNAMENT
    normalize = NORMALIZE

    def survive(self, points: Floats, old: int) -> Survivors:
        front = np.flatnonzero(nondominated(points, copies=False))
        archive = front[cluster(self.for_distances(points)[front], self.config.alpha)]
        population = np.arange(old, len(points))
        scores = fitness(points[archive], points[population])
        return Survivors(np.concatenate([archive, population]), scores, lasting=len(archive))


SELECTOR = selector_module(
    "spea", "the first SPEA: strength fitness and a clustered archive", Spea, elitist=False
)
