"""A noisy model's results by design: how many, their mean, and how sure that is."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from pisa_models.designs import Design
from pisa_models.problem.definition import Problem
from pisa_models.record.scoring import design_table, has_failed, score
from pisa_protocol.roles import Floats, Ints
from pisa_variators.operators.base import with_room
from pisa_variators.result import best_rows


class Tally:
    """Each design has a place, any small number. Failed evaluations do not count."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.counts: Ints = np.empty(0, np.intp)
        # For each place and output: its known draws, their mean, and their squared deviations.
        self._draws, self._means, self._squares = np.empty((3, 0, len(problem.outputs)))

    def add(self, places: Ints, outputs: Floats) -> None:
        """Welford's update, which large values do not spoil."""
        last = places.max(initial=0)
        self.counts, self._draws, self._means, self._squares = (
            with_room(array, last)
            for array in (self.counts, self._draws, self._means, self._squares)
        )
        answered = ~has_failed(outputs)
        with np.errstate(invalid="ignore"):
            for place, row in zip(places[answered].tolist(), outputs[answered], strict=True):
                before, known = self._means[place].copy(), ~np.isnan(row)
                self.counts[place] += 1
                self._draws[place] += known
                after = before + (row - before) / np.maximum(self._draws[place], 1)
                self._means[place] = np.where(known & np.isfinite(before), after, before)
                self._squares[place] += np.nan_to_num((row - before) * (row - after), posinf=0.0)

    def means(self, places: Ints) -> Floats:
        """NaN where there is no draw."""
        return np.where(self._draws[places] > 0, self._means[places], np.nan)

    def noise(self) -> tuple[Floats, int]:
        """Each output's standard deviation, pooled over designs, and how many repeats show it."""
        freedom = (self._draws - 1).clip(0).sum(axis=0)
        return np.sqrt(self._squares.sum(axis=0) / freedom.clip(1)), int(freedom.max())

    def leaders(self, caution: float) -> Ints:
        """The best places, with each mean made worse by so many standard errors."""
        places = np.flatnonzero(self.counts)
        costs, violation = score(self._problem, self.means(places))
        doubt = self.noise()[0][: costs.shape[1]] / np.sqrt(self.counts[places, None])
        return places[best_rows(costs + caution * doubt, violation)]

    def front(self) -> Ints:
        """The places whose means are best beyond what luck explains.

        The luckiest of n draws lies about √(2 ln n) deviations out.
        """
        places = self.leaders(math.sqrt(2 * math.log(int(np.count_nonzero(self.counts)) or 1)))
        return places[best_rows(*score(self._problem, self.means(places)))]

    def table(self, designs: Iterable[Design], places: Ints) -> tuple[list[str], list[list[Any]]]:
        """As `design_table`, of the means; then each count, and each output's standard error."""
        columns, rows = design_table(self._problem, designs, self.means(places))
        for heading in ("count", *(f"{name}_se" for name in self._problem.outputs)):
            while heading in columns or heading in self._problem.maximise:
                heading += "_"
            columns.append(heading)
        draws = self._draws[places]
        errors = np.sqrt(self._squares[places] / (draws * (draws - 1)).clip(1))
        shown = np.where(draws > 1, errors, np.nan).tolist()
        return columns, [
            [*row, count, *(None if math.isnan(error) else error for error in own)]
            for row, count, own in zip(rows, self.counts[places].tolist(), shown, strict=True)
        ]
