"""ε-archives that choose ε themselves, to hold at most a given number of points."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pisa_protocol.roles import Floats, Ints
from pisa_selectors.parts.boxes import Grid, extent, update_approximate, update_pareto
from pisa_selectors.parts.ranking import nondominated

Update = Callable[[Floats, Ints, Ints, Grid], Ints]
_NONE: Ints = np.empty(0, np.intp)


class FittedArchive:
    """Refits the grid to the present front whenever it is too fine or too coarse.

    Unlike section 6.4 it can refine, so a start far from the front does no harm. The theorems
    hold between two refits.
    """

    def __init__(self, update: Update, multiplicative: bool, size: int) -> None:
        self._update, self._multiplicative, self._size = update, multiplicative, size
        self._grid: Grid | None = None
        self._extent: Floats = np.empty(0)
        self._ideal: Floats | float = np.inf

    def take(self, points: Floats, members: Ints, candidates: Ints) -> Ints:
        """The members after these candidates."""
        if self._grid is not None:
            kept = self._update(points, members, candidates, self._grid)
            change = extent(points[kept], self._multiplicative) / self._extent
            if 0.9 * self._size <= len(kept) <= self._size and np.abs(np.log2(change)).max() < 1:
                return kept
        rows = np.concatenate([members, candidates])
        front = rows[nondominated(points[rows], copies=False)]
        self._grid = None
        return front if len(front) <= self._size else self._fit(points, front)

    def _fit(self, points: Floats, front: Ints) -> Ints:
        """Bisect for boxes that leave a little room, so that the grid lasts."""
        # Multiplicative boxes are free of scale already, so one ε serves all objectives.
        unit = np.ones(points.shape[1]) if self._multiplicative else extent(points[front], False)
        # Anchored at the best values ever fitted to, or each refit would nibble at the ends.
        self._ideal = np.minimum(self._ideal, points[front].min(axis=0))
        fine, coarse = -40.0, 12.0 if self._multiplicative else 1.0
        best, exponent = front[:1], -np.log2(self._size) / max(points.shape[1] - 1, 1)
        for _ in range(20):
            grid = Grid(unit * 2.0**exponent, self._multiplicative, self._ideal)
            kept = self._update(points, _NONE, front, grid)
            if len(kept) <= self._size and len(kept) >= len(best):
                best, self._grid = kept, grid
            if 0.94 * self._size <= len(kept) <= 0.98 * self._size:
                break
            fine, coarse = (exponent, coarse) if len(kept) > 0.96 * self._size else (fine, exponent)
            exponent = float(np.clip((fine + coarse) / 2, exponent - 2, exponent + 2))
        self._extent = extent(points[best], self._multiplicative)
        return best


class GrowingArchive:
    """Section 6.4: ε starts from the first incomparable pair and grows on each overflow."""

    def __init__(self, update: Update, multiplicative: bool, size: int) -> None:
        self._update, self._multiplicative, self._size = update, multiplicative, size
        self._grid: Grid | None = None

    def _step(self, points: Floats) -> Floats:
        """Equation 9, per objective: Theorem 1 or 2 solved for ε."""
        dim = points.shape[1]
        free = dim if self._update is update_approximate else max(dim - 1, 1)
        return np.asarray(extent(points, self._multiplicative) / self._size ** (1 / free))

    def take(self, points: Floats, members: Ints, candidates: Ints) -> Ints:
        """The members after these candidates."""
        for candidate in candidates[:, None]:
            if self._grid is None:
                rows = np.concatenate([members, candidate])
                members, candidate = _NONE, rows[nondominated(points[rows], copies=False)]
                if len(candidate) == 1:
                    members = candidate
                    continue
                step = self._step(points[candidate])
                self._grid = Grid(np.full_like(step, step.max()), self._multiplicative)
            members = self._shrink(points, self._update(points, members, candidate, self._grid))
        return members

    def _shrink(self, points: Floats, members: Ints) -> Ints:
        # Boxes on either side of zero never join, so a very small archive may need the cut.
        for _ in range(64 * points.shape[1]):
            if len(members) <= self._size or self._grid is None:
                break
            self._grid = self._coarser(self._grid, points[members])
            members = self._update(points, _NONE, members, self._grid)
        return members[: self._size]

    def _coarser(self, grid: Grid, held: Floats) -> Grid:
        if self._update is update_pareto:
            # Section 6.4.2: join boxes, never move their limits, in the objective with the most.
            boxes = np.ptp(grid.box(held), axis=0)
            doubled = grid.joined * np.where(boxes == boxes.max(), 2.0, 1.0)
            return replace(grid, joined=np.minimum(doubled, 2.0**1000))
        return replace(grid, step=np.maximum(self._step(held).max(), 1.1 * grid.step))


class BistartArchive(GrowingArchive):
    """Section 6.4.3: a growing archive finds the ranges, and a fine grid then covers only those."""

    def __init__(self, update: Update, multiplicative: bool, size: int, restart_at: int) -> None:
        super().__init__(update, multiplicative, size)
        self._generations_left = restart_at
        self._extremes: Floats | None = None
        self._limits: Floats | None = None

    def take(self, points: Floats, members: Ints, candidates: Ints) -> Ints:
        if self._limits is not None:
            inside = (points[candidates] <= self._limits).all(axis=1)
            return super().take(points, members, candidates[inside] if len(members) else candidates)
        members = super().take(points, members, candidates)
        # A coarse archive may be a single point, so the ranges come from the best values seen.
        seen = points if self._extremes is None else np.concatenate([self._extremes, points])
        seen = seen[nondominated(seen)]
        self._extremes = seen[seen.argmin(axis=0)]
        self._generations_left -= 1
        if self._generations_left <= 0 and np.ptp(self._extremes, axis=0).any():
            self._limits = np.concatenate([self._extremes, points[members]]).max(axis=0)
            self._grid = Grid(self._step(self._extremes), self._multiplicative)
            members = self._update(points, _NONE, members, self._grid)
        return members
