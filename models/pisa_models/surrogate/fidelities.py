"""How a budget is shared between fidelities. docs/cases-and-fidelities.md explains the method."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from pisa_models.surrogate.training import TrainingSet
from pisa_protocol.roles import Floats

#: Below this trust, a coarse level is of no use.
LEAST_TRUST = 0.25
# The share of the budget that coarse levels get before they have earned any trust.
_ON_TRIAL = 0.1
# More results than a process is trained on teach little, and proposing them takes time.
_MOST_COARSE = 500
# The budget's end that is kept for the last level: this share, within these numbers.
_KEPT, _LEAST_KEPT, _MOST_KEPT = 0.2, 1, 4
# Without a budget, the run is planned as if it were this many designs longer.
_HORIZON = 15
# n points leave about this share of a front's box undominated, over n^(1 / (objectives - 1)).
_GAPS = 0.5


class Fidelities(NamedTuple):
    """For each level, cheapest first."""

    costs: Sequence[float]
    #: The designs that have ended or are in flight, and the genomes of the latter.
    counts: Sequence[int]
    pending: Sequence[Floats]
    #: Whether a cost is still a guess.
    is_guessed: bool = False


class Shares:
    """`left` is what the budget still allows, in designs of the last level."""

    def __init__(self, levels: Fidelities, left: float | None, objectives: int) -> None:
        self._levels, self._left = levels, _HORIZON if left is None else left
        self._spent = [
            cost * count for cost, count in zip(levels.costs, levels.counts, strict=True)
        ]
        self.budget, self._objectives = sum(self._spent) + self._left, objectives

    def leaves_enough(self, level: int) -> bool:
        """Whether the best designs could still be confirmed after one more at a coarse level."""
        kept = min(max(_KEPT * self.budget, _LEAST_KEPT), _MOST_KEPT)
        return self._left - self._levels.costs[level] >= math.floor(kept)

    def allows(self, level: int, trust: float) -> bool:
        """A coarse level earns its share by how well it has foretold the last one's results."""
        costs, counts = self._levels.costs, self._levels.counts
        earned = counts[-1] * trust / (1.05 - trust)
        share = _ON_TRIAL * self.budget / (len(costs) - 1) + earned
        is_within = self._spent[level] + costs[level] <= share and counts[level] < _MOST_COARSE
        return is_within and self.leaves_enough(level)

    def price(self, level: int) -> float:
        """What the front loses if a coarse evaluation is paid for instead of points on it."""
        if (others := self._objectives - 1) == 0:
            return 0.0
        points = self._levels.counts[-1] + self._left
        return float(self._levels.costs[level] * _GAPS / others * points ** (-1 - 1 / others))


def promoted(known: TrainingSet, taken: Floats, is_anywhere: bool) -> Floats:
    """Coarse designs to evaluate more finely: the front's middle first, and then the loneliest.

    Designs that lie close together cannot show how the levels agree, so some may lie anywhere.
    """
    rows = np.flatnonzero(~known.failed & ~known.outside) if is_anywhere else known.leaders
    points, costs = known.points[rows], known.costs[rows]
    if len(taken) or not len(rows):
        return points[np.argsort(-cdist(points, taken).min(axis=1, initial=np.inf), kind="stable")]
    shares = (costs - costs.min(axis=0)) / (np.ptp(costs, axis=0) + 1e-300)
    return points[np.lexsort([shares.max(axis=1), known.violations[rows]])]
