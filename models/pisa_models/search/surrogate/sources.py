"""The candidates that each source offers during one call of `Proposer.propose`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pisa_models.search.surrogate.acquisition import Acquisition
from pisa_models.search.surrogate.candidates import CandidateSearch
from pisa_models.search.surrogate.competition import Origin, choose
from pisa_models.search.surrogate.domain import Domain
from pisa_models.search.surrogate.forecast import Forecast, Forecaster
from pisa_models.search.surrogate.knowledge import MOST_ROWS, Knowledge
from pisa_models.search.surrogate.novelty import Taken
from pisa_models.search.surrogate.scouting import scouts
from pisa_models.search.surrogate.start import spread_points, start_size
from pisa_protocol.roles import Floats

_SCREENED = 30
# More than one, since an offspring may repeat a design.
_PLAIN = 4
_MOST_BELIEVED = 100


@dataclass(kw_only=True)
class Sources:
    domain: Domain
    known: Knowledge
    #: The log's points, then those in flight, then this call's proposals.
    taken: Taken
    #: How many of those are the log's.
    observed: int
    seeds: Floats
    plain: Callable[[int], Floats]
    budget: int | None
    forecaster: Forecaster
    search: CandidateSearch
    rng: np.random.Generator

    def __post_init__(self) -> None:
        self._start = start_size(self.domain.dimensions, self.budget)
        self._forecast: Forecast | None = None
        self._believed = self.observed

    def next_origin(self) -> Origin:
        known, taken = self.known, len(self.taken.points)
        if taken < self._start or known.logged < self._start // 2 or known.failed.all():
            return Origin.START
        left = None if self.budget is None else self.budget - taken
        return choose(known, left, len(self.seeds) > 0, self.rng)

    def candidates(self, origin: Origin) -> Floats:
        """Points, the most wanted first."""
        domain, known, recent = self.domain, self.known, self.taken.points[-MOST_ROWS:]
        if origin == Origin.START:
            return spread_points(domain, recent, self._start, self.rng)
        if origin == Origin.PLAIN:
            return domain.points(self.plain(_PLAIN))
        score = self._acquisition(bold=origin in (Origin.EXPLORE, Origin.SCOUT))
        leaders = known.points[known.leaders]
        if origin == Origin.SCOUT:
            points = scouts(domain, leaders, known.costs[known.leaders], recent, self.rng)
        elif origin == Origin.SCREENED:
            points = domain.snapped(domain.points(self.plain(_SCREENED)))
        else:
            return self.search.ranked(score, np.vstack([leaders, self.seeds]))
        return points[np.argsort(-score(points))]

    def _acquisition(self, bold: bool) -> Acquisition:
        if self._forecast is None:
            self._forecast = self.forecaster(self.known)
        for point in self.taken.points[self._believed :][-_MOST_BELIEVED:]:
            self._forecast.believe(point)
        self._believed = len(self.taken.points)
        return Acquisition(self._forecast, bold, self.rng)
