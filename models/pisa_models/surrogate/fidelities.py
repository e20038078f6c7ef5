"""Which fidelity gets the next proposal. docs/auto.md explains the method."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pisa_models.surrogate.acquisition import CandidateSearch
from pisa_models.surrogate.cascade import LEAST_COMPARED, LEAST_TRUST
from pisa_models.surrogate.forecast import Forecast
from pisa_models.surrogate.sampling import UsedPoints, start_size
from pisa_models.surrogate.sources import Sources
from pisa_protocol.roles import Floats

# The share of the budget that coarse levels get before they have earned any trust.
_ON_TRIAL = 0.1
# With so much trust, the last level need not explore.
_FULL_TRUST = 0.7
# A level that foretells less of its own results is taken for noise.
_LEAST_SKILL = 0.15
# More results than a process is trained on teach little, and proposing them takes time.
_MOST_COARSE = 500
# The budget's end that is kept for the last level: this share, within these numbers.
_KEPT, _LEAST_KEPT, _MOST_KEPT = 0.2, 1, 4
# Without a budget, the run is planned as if it were this many designs longer.
_HORIZON = 15
# n points leave about this share of a front's box undominated, over n^(1 / (objectives - 1)).
_GAPS = 0.25


class Fidelities(NamedTuple):
    """For each level, cheapest first."""

    costs: Sequence[float]
    #: The designs that have ended or are in flight, and the genomes of the latter.
    counts: Sequence[int]
    pending: Sequence[Floats]
    #: Whether a cost is still a guess.
    is_guessed: bool = False


class FidelityChoice:
    """`last` are the last level's sources, and `left` what the budget allows of its designs."""

    def __init__(
        self,
        last: Sources,
        fidelities: Fidelities,
        left: float | None,
        searches: Sequence[CandidateSearch],
        start: int | None,
    ) -> None:
        self._last, self._searches, self._levels = last, searches, last.surrogate.levels
        self._costs, self._counts, self._pending, self._is_guessed = fidelities
        self._left = _HORIZON if left is None else left
        self._budget = float(np.dot(self._costs, self._counts)) + self._left
        self._start = start or start_size(last.domain, int(self._budget / self._costs[0] / 5))

    def sources(self) -> Sources:
        """Those of the level whose turn it is."""
        last, surrogate, counts = self._last, self._last.surrogate, self._counts
        has_results = [not known.failed.all() for known in self._levels[:-1]]
        must_time = self._is_guessed and has_results[0]
        is_starting = counts[0] < self._start or self._levels[0].logged < self._start // 2
        if is_starting and self._allows(0, 0.0) and not must_time:
            return self._at(0, max(self._start, counts[0] + 1))
        if not any(has_results):
            return last
        forecast = surrogate.forecast(last.known)
        trust = list(map(forecast.trust_in, range(len(has_results))))
        is_noise = forecast.skill() < _LEAST_SKILL and counts[0] >= 1.5 * self._start
        usable = [
            level
            for level, has_any in enumerate(has_results)
            if has_any and counts[level] >= LEAST_COMPARED and self._allows(level, trust[level])
        ]
        if usable and not (must_time or is_noise):
            if best := self._best_buy(forecast, usable):
                return best
            # That search has believed what is in flight at coarse levels.
            forecast = surrogate.forecast(last.known)
        coarse = surrogate.coarse_forecast(forecast, 0).known
        for level in range(1, len(has_results)):
            if counts[level] < LEAST_COMPARED and self._leaves_enough(level):
                return replace(self._at(level, counts[level] + 1), coarse=coarse)
        if is_noise or (max(trust) < LEAST_TRUST and last.known.logged >= LEAST_COMPARED):
            return replace(last, forecast=forecast)
        own = replace(last, forecast=forecast, coarse=coarse, start=LEAST_COMPARED)
        return replace(own, only_confirms=max(trust) > _FULL_TRUST)

    def _at(self, level: int, start: int) -> Sources:
        last = self._last
        # The last level's points come after those that were proposed in vain.
        finer = [known.points for known in self._levels[level:-1]]
        ended = np.vstack([*finer, last.taken.points[: last.believed]])
        flying = last.domain.points(np.vstack(self._pending[level:]))
        return replace(
            last,
            level=level,
            taken=UsedPoints(last.domain, np.vstack([ended, flying])),
            believed=len(ended),
            spent=self._counts[level],
            left=None,
            start=start,
            search=self._searches[level],
        )

    def _best_buy(self, forecast: Forecast, levels: list[int]) -> Sources | None:
        """By gain over cost, if any level gains more than its cost would at the last one."""
        offers = []
        for level in levels:
            own = self._last.surrogate.coarse_forecast(forecast, level)
            offer = replace(self._at(level, 0), forecast=own, known=own.known)
            offers.append((offer.gain() / self._costs[level], level, offer))
        worth, _, best = max(offers)
        return best if worth > self._worth_of_a_point() else None

    def _worth_of_a_point(self) -> float:
        """What the last of all designs that the budget can confirm would add to the front."""
        if (others := len(self._last.known.goals.maximise) - 1) == 0:
            return 0.0
        return float(_GAPS / others * (self._counts[-1] + self._left) ** (-1 - 1 / others))

    def _leaves_enough(self, level: int) -> bool:
        """Whether the best designs could still be confirmed after one more at a coarse level."""
        kept = min(max(_KEPT * self._budget, _LEAST_KEPT), _MOST_KEPT)
        return self._left - self._costs[level] >= math.floor(kept)

    def _allows(self, level: int, trust: float) -> bool:
        """A coarse level earns its share by how well it has foretold the last one's results."""
        share = _ON_TRIAL * self._budget / (len(self._costs) - 1)
        share += self._counts[-1] * trust / (1.05 - trust)
        count = self._counts[level] + 1
        is_within = count * self._costs[level] <= share and count <= _MOST_COARSE
        return is_within and self._leaves_enough(level)
