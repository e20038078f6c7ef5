"""NSGA-III (Deb and Jain 2014)."""

import numpy as np

from pisa_protocol.config import Config
from pisa_protocol.roles import Floats, Ints, Mask
from pisa_selectors.parts.directions import reference_directions
from pisa_selectors.parts.pool import COPIES_LAST, PoolSelector, Survivors, selector_module
from pisa_selectors.parts.ranking import depth, last_front
from pisa_support.parameters import Values


class Nsga3(PoolSelector):
    copies_last = COPIES_LAST

    draws_in_turn = True

    def __init__(self, config: Config, values: Values) -> None:
        super().__init__(config, values)
        directions = reference_directions(config.dim, config.alpha)
        self._directions = directions / np.linalg.norm(directions, axis=1, keepdims=True)
        self._ideal = np.full(config.dim, np.inf)
        self._extremes: Floats = np.empty((0, config.dim))

    def survive(self, points: Floats, old: int) -> Survivors:
        depths = depth(points)
        better, last = last_front(depths, self.config.alpha)
        rows = np.concatenate([better, last])
        scaled = self._normalize(points[rows], depths[rows] == 0)
        if len(rows) <= self.config.alpha:
            return Survivors(rows)
        # Algorithm 3: the nearest reference line is the one with the longest projection.
        projections = np.einsum("ik,jk->ij", scaled, self._directions)
        distances = (scaled**2).sum(axis=1) - projections.max(axis=1) ** 2
        chosen = self._niche(projections.argmax(axis=1), distances, len(better))
        return Survivors(np.concatenate([better, rows[chosen]]))

    def _normalize(self, points: Floats, on_front: Mask) -> Floats:
        """Algorithm 2; the front's own extent stands in for a degenerate hyperplane."""
        self._ideal = np.minimum(self._ideal, points.min(axis=0))
        whole = points.max(axis=0) - self._ideal
        whole = np.where(whole > 0, whole, 1.0)
        extent = points[on_front].max(axis=0) - self._ideal
        extent = np.where(extent > 1e-6 * whole, extent, whole)
        known = np.concatenate([self._extremes, points[on_front]])
        shifted = (known - self._ideal) / extent
        # Values this near an axis count as on it, so that convergence decides among them.
        snapped = np.where(shifted < 1e-3, 0.0, shifted)
        weights = np.where(np.eye(self.config.dim), 1.0, 1e6)
        extreme = np.array([(snapped * weight).max(axis=1).argmin() for weight in weights])
        self._extremes = known[extreme]
        try:
            plane = np.linalg.solve(shifted[extreme], np.ones(self.config.dim))
        except np.linalg.LinAlgError:
            plane = np.zeros(1)
        if ((plane > 1e-3) & (plane < 1e6)).all():
            extent = extent / plane
        return np.asarray((points - self._ideal) / extent)

    def _niche(self, niches: Ints, distances: Floats, settled: int) -> list[int]:
        """Algorithm 4: fill the emptiest niches; an empty one takes its nearest point."""
        counts = np.bincount(niches[:settled], minlength=len(self._directions))
        waiting: dict[int, list[int]] = {}
        for row in (settled + self.rng.permutation(len(niches) - settled)).tolist():
            waiting.setdefault(int(niches[row]), []).append(row)
        turns: list[tuple[int, int]] = []
        for niche, rows in waiting.items():
            if counts[niche] == 0:
                rows.insert(0, rows.pop(int(distances[rows].argmin())))
            turns += enumerate(rows, int(counts[niche]))
        lots = self.rng.random(len(turns))
        order = np.lexsort([lots, np.array(turns)[:, 0]])[: self.config.alpha - settled]
        return [turns[place][1] for place in order]


SELECTOR = selector_module(
    "nsga3", "nondominated sorting and reference directions; good for many objectives", Nsga3
)
