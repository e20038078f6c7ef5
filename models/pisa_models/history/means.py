"""Repeated results by design: how many, their mean, and how sure that is."""

import math
from collections.abc import Iterable

import numpy as np

from pisa_models.problem.goals import Goals, has_failed
from pisa_protocol.roles import Floats, Ints
from pisa_variators.operators.base import with_room
from pisa_variators.result import best_rows


class Means:
    """Each design has a place, any small number. Failed evaluations do not count."""

    def __init__(self, goals: Goals, noisy: bool = True) -> None:
        self._goals, self._noisy = goals, noisy
        self.counts: Ints = np.empty(0, np.intp)
        # For each place and value: its known draws, their mean, their squared deviations, and the
        # sum of the variances that came with them, which is NaN if one came without.
        self._draws, self._means, self._squares, self._told = np.empty((4, 0, len(goals.names)))

    def add(self, places: Ints, values: Floats, errors: Iterable[list[float] | None]) -> None:
        """Welford's update, which large values do not spoil. `errors` are standard errors."""
        last = places.max(initial=0)
        self.counts, self._draws, self._means, self._squares, self._told = (
            with_room(array, last)
            for array in (self.counts, self._draws, self._means, self._squares, self._told)
        )
        draws = zip(places.tolist(), values, has_failed(values), errors, strict=True)
        with np.errstate(invalid="ignore"):
            for place, row, is_failure, told in draws:
                if is_failure:
                    continue
                before, known = self._means[place].copy(), ~np.isnan(row)
                self.counts[place] += 1
                self._draws[place] += known
                after = before + (row - before) / np.maximum(self._draws[place], 1)
                self._means[place] = np.where(known & np.isfinite(before), after, before)
                self._squares[place] += np.nan_to_num((row - before) * (row - after), posinf=0.0)
                self._told[place] += np.square(told or np.nan)

    def of(self, places: Ints) -> Floats:
        """NaN where there is no draw."""
        return np.where(self._draws[places] > 0, self._means[places], np.nan)

    def _told_errors(self, places: Ints) -> Floats:
        return np.asarray(np.sqrt(self._told[places]) / self._draws[places].clip(1))

    def errors(self, places: Ints) -> Floats:
        """Each mean's standard error: the larger of what its draws scatter and what was told."""
        draws = self._draws[places]
        scatter = np.sqrt(self._squares[places] / (draws * (draws - 1)).clip(1))
        return np.asarray(np.fmax(np.where(draws > 1, scatter, np.nan), self._told_errors(places)))

    def noise(self) -> tuple[Floats, int]:
        """Each value's standard deviation, pooled over designs, and how many repeats show it."""
        freedom = (self._draws - 1).clip(0).sum(axis=0)
        return np.sqrt(self._squares.sum(axis=0) / freedom.clip(1)), int(freedom.max())

    def leaders(self, caution: float) -> Ints:
        """The best places, with each mean made worse by so many standard errors."""
        places = np.flatnonzero(self.counts)
        costs, violation = self._goals.score(self.of(places))
        pooled, told = (
            self.noise()[0] / np.sqrt(self.counts[places, None]),
            self._told_errors(places),
        )
        doubt = np.where(np.isnan(told), pooled, told)[:, : costs.shape[1]]
        return places[best_rows(costs + caution * doubt, violation)]

    def front(self) -> Ints:
        """The places whose means are best; for a noisy model, beyond what luck explains.

        The luckiest of n draws lies about √(2 ln n) deviations out.
        """
        luck = math.sqrt(2 * math.log(int(np.count_nonzero(self.counts)) or 1))
        places = self.leaders(luck * self._noisy)
        return places[best_rows(*self._goals.score(self.of(places)))]
