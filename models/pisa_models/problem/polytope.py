"""The points that linear rules allow: the nearest of them, and even draws.

Arrays have a row a point. Each point has bounds of its own, so that any coordinate can be held.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pisa_protocol.roles import Floats, Ints, Mask

_ITERATIONS = 40
# Errors, as shares of the ranges: what ends the iteration, and what is accepted.
_EXACT, _NEAR = 1e-14, 1e-10
# An inequality is aimed at so far inside its limit, so that rounding cannot break it.
_INSET = 1e-12
# A slack moves a tenth as far as the sum that it stands for, and so hardly counts as a distance.
_SLACK = 10.0
_SWEEPS, _ROUNDINGS, _TRIES = 20, 8, 8
# In a proof that there is no point: finer steps count as none, and its effort is bounded.
_MOST_STEPS, _MOST_NODES = 1e5, 1000
# A person would write a part of a total with at most so many digits.
_DIGITS = 7


class Limits(NamedTuple):
    """least <= rows @ x <= most. With a further first axis, each point has its own."""

    rows: Floats
    least: Floats
    most: Floats


def project(points: Floats, low: Floats, high: Floats, limits: Limits) -> tuple[Floats, Mask]:
    """The nearest points within their bounds and the limits, and for which there is one.

    This is Newton's method on the dual, with a slack for each limit and an exact line search.
    """
    count, size = points.shape
    rows = np.broadcast_to(limits.rows, (count, *limits.rows.shape[-2:]))
    norms = np.linalg.norm(rows, axis=2)
    norms[norms == 0] = 1.0
    rows, eye = rows / norms[:, :, None], np.eye(rows.shape[1])
    far = np.abs(np.hstack([low, high])).sum(axis=1, keepdims=True) + 1
    least, most = (np.clip(end / norms, -far, far) for end in limits[1:])
    inset = np.minimum((most - least) / 2, _INSET)
    sums = (rows @ points.clip(low, high)[:, :, None])[:, :, 0]
    rows = np.concatenate([rows, np.broadcast_to(-_SLACK * eye, (count, *eye.shape))], axis=2)
    low, high = (
        np.hstack([low, (least + inset) / _SLACK]),
        np.hstack([high, (most - inset) / _SLACK]),
    )
    moved, errors = np.hstack([points, sums / _SLACK]), np.zeros(count)
    moved[:, size:] = moved[:, size:].clip(low[:, size:], high[:, size:])
    open_ = np.arange(count)
    for _ in range(_ITERATIONS):
        own, at, below, above = rows[open_], moved[open_], low[open_], high[open_]
        residuals = own @ at.clip(below, above)[:, :, None]
        errors[open_] = np.abs(residuals).max(axis=(1, 2), initial=0.0)
        if (errors[open_] <= _EXACT).all():
            break
        is_free = (below <= at) & (at <= above) & (below < above)
        curvature = (own * is_free[:, None]) @ own.transpose(0, 2, 1) + 1e-8 * eye
        step = np.linalg.solve(curvature, residuals)
        direction = (step * own).sum(axis=1)
        lengths = _line_search(at, direction, below, above, (step * residuals).sum(axis=(1, 2)))
        goes_on = (errors[open_] > _EXACT) & (lengths > 0)
        moved[open_[goes_on]] -= (lengths[:, None] * direction)[goes_on]
        open_ = open_[goes_on]
    return moved.clip(low, high)[:, :size], errors <= _NEAR


def _line_search(at: Floats, direction: Floats, low: Floats, high: Floats, start: Floats) -> Floats:
    """Where direction · clip(at - t direction) has fallen by `start`, or stops falling."""
    is_moving = np.abs(direction) > 1e-13 * np.abs(direction).max(axis=1, keepdims=True)
    speeds = np.where(is_moving, direction, np.inf)
    ends = ((at - high) / speeds).clip(0.0), ((at - low) / speeds).clip(0.0)
    kinks = np.hstack([np.minimum(*ends), np.maximum(*ends)])
    weights = direction**2 * (ends[0] != ends[1])
    order, each = kinks.argsort(axis=1), np.arange(len(at))
    kinks = kinks[each[:, None], order]
    rates = np.hstack([weights, -weights])[each[:, None], order].cumsum(axis=1)[:, :-1].clip(0.0)
    falls = rates * np.diff(kinks)
    fallen = falls.cumsum(axis=1)
    piece = (fallen < start[:, None]).sum(axis=1).clip(0, falls.shape[1] - 1)
    left = start - (fallen - falls)[each, piece]
    further = left.clip(0.0) / np.maximum(rates[each, piece], 1e-200)
    return np.asarray(np.minimum(kinks[each, piece] + further, kinks[each, piece + 1]))


def hit_and_run(
    points: Floats, low: Floats, high: Floats, limits: Limits, rng: np.random.Generator
) -> Floats:
    """Allowed points, each walked to a uniformly random one (Smith 1984).

    A step moves just enough coordinates to keep the equalities, so it also leaves a corner.
    """
    points, each = points.copy(), np.arange(len(points))[:, None]
    is_equal, is_free = limits.least == limits.most, low < high
    equal, (rows, least, most) = limits.rows[is_equal], (part[~is_equal] for part in limits)
    equal = equal / (np.linalg.norm(equal, axis=1, keepdims=True) + 1e-300)
    sums, group, ridge = points @ rows.T, len(equal) + 1, 1e-14 * np.eye(len(equal))
    for _ in range(_SWEEPS):
        order = (rng.random(points.shape) - is_free).argsort(axis=1)
        for first in range(0, is_free.sum(axis=1).max(initial=0), group):
            columns = order[:, first : first + group]
            free = is_free[each, columns]
            direction = rng.normal(size=columns.shape) * free
            if len(equal):
                own = equal.T[columns] * free[:, :, None]
                across = own.transpose(0, 2, 1)
                weights = np.linalg.solve(across @ own + ridge, across @ direction[:, :, None])
                direction -= (own @ weights)[:, :, 0]
                direction[np.abs(direction) < 1e-6] = 0.0
            change = np.einsum("ij,ijk->ik", direction, rows.T[columns])
            at, speeds = np.hstack([points[each, columns], sums]), np.hstack([direction, change])
            room = [
                np.hstack([bounds[each, columns], np.broadcast_to(ends, sums.shape)]) - at
                for bounds, ends in ((low, least), (high, most))
            ]
            reach = np.array(room) / np.where(speeds == 0, np.nan, speeds)
            back = np.fmax.reduce(reach.min(axis=0), axis=1, keepdims=True)
            forth = np.fmin.reduce(reach.max(axis=0), axis=1, keepdims=True)
            length = np.nan_to_num(back + (forth - back) * rng.random(back.shape))
            points[each, columns] += length * direction
            sums += length * change
    return points.clip(low, high)


@dataclass(frozen=True)
class Polytope:
    """Values in their own units, with bounds, steps, linear limits, and limits on counts."""

    low: Floats
    high: Floats
    #: A value is a whole number of steps from its low. 0 for a real.
    step: Floats
    limits: Limits
    #: Some columns, and how many of them may be above zero.
    counts: list[tuple[Ints, int]]

    def holds(self, values: Floats) -> Mask:
        """Whether each needs no repair."""
        rows, least, most = self.limits
        sums = values @ rows.T
        fine = ((least <= sums) & (sums <= most)).all(axis=1)
        places = (values - self.low)[:, self.step > 0] / self.step[self.step > 0]
        fine &= (np.abs(places - np.rint(places)) < 1e-6).all(axis=1)
        for columns, allowed in self.counts:
            fine &= (values[:, columns] > 0).sum(axis=1) <= allowed
        return np.asarray(fine)

    def is_empty(self) -> bool:
        """Whether it is proven to hold no point."""
        if self.counts or self.step.any():
            lows, rng = np.tile(self.low, (_TRIES, 1)), np.random.default_rng(0)
            has_any = self.holds(self.draw(lows, np.zeros(len(self.low), bool), rng)).any()
        else:
            has_any = self._projected(*(e[None] for e in (self.low, self.low, self.high)))[1].all()
        # The projection may merely have been slow, or the draws unlucky.
        return not has_any and self._is_infeasible()

    def _is_infeasible(self) -> bool:
        """By a mixed-integer program: a value's steps or share of its range, and if it is used."""
        from scipy.optimize import milp

        size, span = len(self.low), self.high - self.low
        is_stepped = (self.step > 0) & (span < _MOST_STEPS * self.step)
        unit = np.where(is_stepped, self.step, span.clip(1e-100))
        rows, least, most = self.limits
        norms, base = np.abs(rows * unit).max(axis=1).clip(1e-100), rows @ self.low
        scaled = np.hstack([rows * unit / norms[:, None], 0 * rows])
        constraints = [(scaled, (least - base) / norms, (most - base) / norms)]
        for columns, allowed in self.counts:
            chosen = np.zeros((len(columns), size))
            chosen[range(len(columns)), columns] = 1.0
            zero_unless_used = np.hstack([chosen, -chosen * self.high.clip(0.0) / unit])
            constraints.append((zero_unless_used, -np.inf, -(self.low / unit)[columns]))
            constraints.append((np.append(np.zeros(size), chosen.sum(axis=0)), -np.inf, allowed))
        found = milp(
            np.zeros(2 * size),
            integrality=np.append(is_stepped, np.ones(size)),
            bounds=(0, np.append(np.where(is_stepped, np.rint(span / unit), 1.0), np.ones(size))),
            constraints=constraints,
            options={"node_limit": _MOST_NODES},
        )
        return bool(found.status == 2)

    def tidied(self, values: Floats) -> Floats:
        """Where an equality leaves short decimals, just those: 0.1 and 0.9, not 0.8999999999999999.

        Else one corner of the rules would pass for several designs.
        """
        rows, least, most = self.limits
        if not len(columns := np.flatnonzero(rows[least == most].any(axis=0))):
            return values
        sizes = np.maximum(-self.low, self.high)[columns].clip(1e-100)
        scales, own = 10.0 ** (_DIGITS - np.ceil(np.log10(sizes))), values[:, columns]
        short = np.where(scales < 1, np.rint(own), np.rint(own * scales) / scales)
        tidy, shift = values.copy(), (np.abs(short - own) / sizes).max(axis=1)
        tidy[:, columns] = short
        # Where inequalities leave no room between them, a projection misses by their inset.
        is_short = (shift <= 1e-13) | (shift <= _NEAR) & self.holds(tidy)
        return np.where(is_short[:, None], tidy, values)

    def nearest(self, values: Floats, held: Mask, rng: np.random.Generator) -> Floats:
        """Allowed values near these, where any are found."""
        low, high = np.where(held, values, self.low), np.where(held, values, self.high)
        if self.counts:
            found = self._projected(values, low, high)[0]
            high = self._with_few((found + 1e-6 * values) / self.high.clip(1e-300), low, high)
        return self._settled(values, low, high, rng)

    def within(self, values: Floats, held: Mask, more: Limits) -> Floats:
        """The nearest that meet further limits of each one's own, but for steps and counts."""
        low, high = np.where(held, values, self.low), np.where(held, values, self.high)
        own = (np.broadcast_to(part, (len(values), *part.shape)) for part in self.limits)
        joined = Limits(*(np.concatenate(pair, 1) for pair in zip(own, more, strict=True)))
        return replace(self, limits=joined)._projected(values, low, high)[0]

    def draw(self, values: Floats, held: Mask, rng: np.random.Generator) -> Floats:
        """An even draw for each of some random values, with the held ones as they are."""
        low, high = np.where(held, values, self.low), np.where(held, values, self.high)
        high = self._with_few(rng.random(values.shape), low, high)
        found, rows = self._projected(values, low, high)
        # Half a step more gives the end values as much room as the others.
        spare = np.where(low < high, self.step / 2, 0.0)
        found[rows] = hit_and_run(
            found[rows], (low - spare)[rows], (high + spare)[rows], self.limits, rng
        )
        return self._settled(found, low, high, rng)

    def _projected(self, values: Floats, low: Floats, high: Floats) -> tuple[Floats, Mask]:
        """Distances are in shares of the ranges."""
        span, (rows, least, most) = np.maximum(self.high - self.low, 1e-300), self.limits
        base = rows @ self.low
        shares = ((part - self.low) / span for part in (values, low, high))
        found, is_allowed = project(
            next(shares), next(shares), next(shares), Limits(rows * span, least - base, most - base)
        )
        found = self.low + found * span
        for end in (low, high):
            found = np.where(np.abs(found - end) < _NEAR * span, end, found)
        return found, is_allowed

    def _with_few(self, sizes: Floats, low: Floats, high: Floats) -> Floats:
        """Upper bounds that leave only the largest above zero."""
        high = high.copy()
        for columns, allowed in self.counts:
            own = np.where(high > 0, np.where(low > 0, np.inf, sizes), -np.inf)[:, columns]
            is_kept = (-own).argsort(axis=1).argsort(axis=1) < allowed
            high[:, columns] = np.where(is_kept, high[:, columns], low[:, columns].clip(0.0))
        return high

    def _settled(
        self, values: Floats, low: Floats, high: Floats, rng: np.random.Generator
    ) -> Floats:
        """Projected, on their steps, and with exact sums."""
        values, is_open = self._projected(values, low, high)
        for _ in range(_ROUNDINGS if self.step.any() else 0):
            if len(rows := np.flatnonzero(is_open)):
                found, is_allowed = self._on_steps(values[rows], low[rows], high[rows], rng)
                values[rows[is_allowed]], is_open[rows[is_allowed]] = found[is_allowed], False
        return self._exact(values, low, high)

    def _on_steps(
        self, values: Floats, low: Floats, high: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Mask]:
        """Round half of the stepped columns, the coarsest first, and let the rest make up."""
        order = np.lexsort([rng.random(len(self.step)), -self.step])[: np.count_nonzero(self.step)]
        while len(order):
            columns, order = np.split(order, [(len(order) + 1) // 2])
            step, origin = self.step[columns], self.low[columns]
            # Rounding the running sum from a random start is unbiased, and keeps that sum.
            sums = ((values[:, columns] - origin) / step).cumsum(axis=1)
            places = np.diff(
                np.floor(sums + rng.uniform(1e-6, 1 - 1e-6, (len(sums), 1))), prepend=0
            )
            stepped = (origin + step * places).clip(low[:, columns], high[:, columns])
            low[:, columns] = high[:, columns] = stepped
            values, is_allowed = self._projected(values, low, high)
        return values, is_allowed

    def _exact(self, values: Floats, low: Floats, high: Floats) -> Floats:
        """Reals in an equality lose their last bits, so that their sum has no rounding error."""
        rows, least, most = self.limits
        for row, total in zip(rows[least == most], least[least == most], strict=True):
            room = np.minimum(values - low, high - values) * np.abs(row) * (self.step == 0)
            unit = np.spacing(np.abs(values) @ np.abs(row) + abs(total))[:, None]
            is_free = room > 1e3 * unit
            values = np.where(is_free & (abs(row) == 1), np.rint(values / unit) * unit, values)
            errors, widest = total - values @ row, room.argmax(axis=1)
            mended = np.flatnonzero(np.abs(errors) < room.max(axis=1) * 1e-3)
            values[mended, widest[mended]] += errors[mended] / row[widest[mended]]
        return values
