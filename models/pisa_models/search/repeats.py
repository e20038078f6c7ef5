"""Spending part of a noisy model's budget on the designs near the front, to find out the lucky.

Half of that part is spread over the run, and half is its end, so that a late design is tested too.
"""

from collections import Counter

import numpy as np

from pisa_models.options import ModelOptions
from pisa_models.problem.definition import Problem
from pisa_models.record.scoring import score
from pisa_models.record.tally import Tally
from pisa_protocol.config import Config
from pisa_protocol.roles import Floats, Ints
from pisa_support.parameters import Values
from pisa_variators.stopping import Limits
from pisa_variators.task import Genomes, Scores

# A design is repeated if it leads although its mean is made worse by so many standard errors.
_CAUTION = 1.0
# So many repeats that all agree show that there is no noise after all.
_ENOUGH_ALIKE = 10
# The leaders are found anew after a repeat for each so many designs, which bounds the cost.
_DESIGNS_A_REPEAT = 500


class Repeats:
    """Knows each design by its first tag."""

    def __init__(self, problem: Problem, config: Config, values: Values) -> None:
        self.tally, self._problem = Tally(problem), problem
        self._half = ModelOptions(values).repeat_share / 2
        self._limits, self._lambda = Limits(config, values), config.lambda_
        self._genomes: dict[int, Genomes] = {}
        self._noted: set[int] = set()
        #: Repeats that were asked for and have given no result, so far or at all.
        self._open = Counter[int]()
        self._queue: list[int] = []
        self._owed = 0.0

    def note(self, genomes: Genomes, tags: Ints, firsts: Ints, outputs: Floats) -> None:
        """Count each result once, however often it is shown."""
        rows = []
        for row, (tag, first) in enumerate(zip(tags.tolist(), firsts.tolist(), strict=True)):
            if tag not in self._noted:
                self._noted.add(tag)
                self._genomes.setdefault(first, genomes[row].copy())
                rows.append(row)
                if self._open[first] and not np.isnan(outputs[row]).all():
                    self._open[first] -= 1
        self.tally.add(firsts[rows], outputs[rows])

    def place(self, genomes: Genomes, spent: int, generations: int, only_at_end: bool) -> Ints:
        """Overwrite the last rows with designs to repeat, and return those rows."""
        ahead, budget = np.arange(1, len(genomes) + 1), self._limits.evaluations
        progress = (spent + ahead) / budget if budget else ahead * 0.0
        if self._limits.generations:
            progress = np.maximum(
                progress, (generations + ahead / self._lambda) / self._limits.generations
            )
        count = int((progress > 1 - self._half).sum())
        if not only_at_end and self._genomes:
            self._owed += (len(genomes) - count) * self._half / (1 - self._half)
            count, self._owed = min(count + int(self._owed), len(genomes)), self._owed % 1
        chosen = self._choose(count) if count else []
        rows = np.arange(len(genomes) - len(chosen), len(genomes))
        for row, first in zip(rows.tolist(), chosen, strict=True):
            genomes[row] = self._genomes[first]
        return rows

    def _choose(self, count: int) -> list[int]:
        if len(self._queue) < count:
            self._queue = self._neediest(max(count, len(self._genomes) // _DESIGNS_A_REPEAT))
        chosen, self._queue = self._queue[:count], self._queue[count:]
        self._open.update(chosen)
        return chosen

    def _neediest(self, count: int) -> list[int]:
        """Feasible leaders, those with the fewest draws first; one may come several times."""
        if not self.tally.counts.any():
            return []
        noise, repeats = self.tally.noise()
        leaders = np.union1d(self.tally.leaders(_CAUTION), self.tally.front())
        leaders = leaders[score(self._problem, self.tally.means(leaders))[1] == 0]
        if not len(leaders) or (repeats >= _ENOUGH_ALIKE and not noise.any()):
            return []
        draws = self.tally.counts[leaders] + [self._open[first] for first in leaders.tolist()]
        chosen = []
        for _ in range(count):
            draws[least := draws.argmin()] += 1
            chosen.append(int(leaders[least]))
        return chosen

    def front(self) -> tuple[Genomes, Scores] | None:
        """Each of the best designs once, with its means; None before the first result."""
        if not self.tally.counts.any():
            return None
        firsts = self.tally.front()
        genomes = np.array([self._genomes[first] for first in firsts.tolist()])
        return genomes, Scores(*score(self._problem, self.tally.means(firsts)), firsts)
