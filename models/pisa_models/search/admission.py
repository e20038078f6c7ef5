"""Finding designs that the constraints on variables alone let through."""

import math
from collections.abc import Callable

import numpy as np

from pisa_models.problem.definition import Problem
from pisa_models.record.memory import Memory
from pisa_models.record.scoring import score
from pisa_models.search.space import Space
from pisa_protocol.roles import Mask
from pisa_variators.task import Genomes

# Random designs that are tried for each refused one, and at least in all.
_DRAWS_EACH, _LEAST_DRAWS = 200, 5000


class Admission:
    """By chance where that works; otherwise the search does it, led by the violations."""

    def __init__(self, problem: Problem, space: Space) -> None:
        self._problem, self._space = problem, space
        self._is_needed = self._may_draw = problem.checker.has_early_constraints
        self._least_violation = math.inf

    def _passing(self, genomes: Genomes) -> Mask:
        return np.array([not self._problem.checker.refusal(d) for d in self._space.decode(genomes)])

    def admitted(self, genomes: Genomes, draw: Callable[[int], Genomes]) -> Genomes:
        """The genomes, with draws that pass in place of those that do not."""
        if not self._may_draw or not len(rows := np.flatnonzero(~self._passing(genomes))):
            return genomes
        found, left = genomes[:0], max(_DRAWS_EACH * len(rows), _LEAST_DRAWS)
        while len(found) < len(rows) and left > 0:
            drawn, left = draw(_DRAWS_EACH), left - _DRAWS_EACH
            found = np.vstack([found, drawn[self._passing(drawn)]])
        self._may_draw = len(found) > 0
        genomes[rows[: len(found)]] = found[: len(rows)]
        return genomes

    def closes_in(self, memory: Memory, tags: list[int]) -> bool:
        """Whether a refused one among these came clearly nearer to passing than any before."""
        if not self._is_needed:
            return False
        refused = np.array(tags)[memory.is_refused(np.array(tags))]
        least = score(self._problem, memory.outputs(refused))[1].min(initial=math.inf)
        if is_nearer := bool(least < 0.99 * self._least_violation):
            self._least_violation = least
        return is_nearer
