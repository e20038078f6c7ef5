"""Whether the front of all evaluations still improves, worked out only when someone looks."""

import numpy as np

from pisa_models.problem.definition import Problem
from pisa_models.record.memory import Memory
from pisa_models.record.scoring import score
from pisa_protocol.roles import Floats, Ints
from pisa_variators.tracking import Stagnation, front_of

# Of a quick model's many results between two looks, the latest tell enough.
_MOST_JUDGED = 500


class Improvement:
    """Each look costs only what has ended since the last."""

    def __init__(self, problem: Problem, tolerance: float) -> None:
        self._problem, self._stagnation = problem, Stagnation(len(problem.maximise), tolerance)
        self._front: Floats = np.empty((0, len(problem.maximise)))
        self._waiting: Ints = np.empty(0, np.intp)
        self._seen = self._improved_at = 0

    def look(self, memory: Memory, evaluations: int) -> tuple[int, int]:
        """The front's size, and the evaluations since it improved."""
        tags = np.append(self._waiting, np.arange(self._seen, memory.count))
        ended = memory.are_finished(tags)
        self._waiting, self._seen = tags[~ended], memory.count
        if ended.any():
            costs, violation = score(self._problem, memory.outputs(tags[ended]))
            self._front = front_of(np.vstack([self._front, costs[violation == 0]]))
            self._stagnation.add(costs[-_MOST_JUDGED:], violation[-_MOST_JUDGED:])
            if not self._stagnation.generations:
                self._improved_at = evaluations
        return len(self._front), evaluations - self._improved_at
