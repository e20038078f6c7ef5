"""From the log to the next designs."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from pisa_models.search.surrogate.acquisition import Acquisition
from pisa_models.search.surrogate.candidates import CandidateSearch
from pisa_models.search.surrogate.competition import Origin, choose
from pisa_models.search.surrogate.domain import Domain
from pisa_models.search.surrogate.forecast import Forecast, Forecaster
from pisa_models.search.surrogate.knowledge import Knowledge
from pisa_models.search.surrogate.novelty import Taken
from pisa_models.search.surrogate.observations import Observations
from pisa_models.search.surrogate.scouting import scouts
from pisa_models.search.surrogate.start import spread_points, start_size
from pisa_protocol.modules import Floats, Mask

_SCREENED = 30
_SPARES = 4
_SCOUT_SCREEN = 1
_NUMERICAL = (np.linalg.LinAlgError, ArithmeticError)


class Proposals(NamedTuple):
    genomes: Floats
    #: For the log, which hands them back in `Observations.origins`.
    origins: list[str]


class Proposer:
    """Proposes the designs most worth evaluating. It keeps nothing that the log cannot replace.

    `whole` marks the columns of whole numbers, and `unordered` those whose values have no order.
    `objectives` and `margins` count the columns of the observations' costs and margins.
    """

    def __init__(
        self,
        lower: Floats,
        upper: Floats,
        whole: Mask,
        unordered: Mask,
        *,
        objectives: int,
        margins: int,
        noisy: bool,
        rng: np.random.Generator,
    ) -> None:
        self._domain = Domain(lower, upper, whole, unordered)
        self._widths = (len(lower), objectives, margins)
        self._noisy, self._rng = noisy, rng
        self._forecaster = Forecaster(self._domain.categorical, noisy, rng)
        self._search = CandidateSearch(self._domain, rng)
        self._threads = ThreadpoolController()
        #: How often plain variation has stood in after a numerical failure.
        self.failures = 0

    def propose(
        self,
        count: int,
        observations: Observations,
        pending: Floats,
        seeds: Floats,
        plain: Callable[[int], Floats],
        remaining: int | None,
    ) -> Proposals:
        """`count` genomes, or fewer once every design there is has been observed or is pending.

        `seeds` are the selector's archive and parents, and `plain(n)` breeds n genomes from those
        parents. `remaining` is how many proposals the budget still allows, these included.
        """
        observations = observations.shaped(*self._widths)
        pending = np.reshape(pending, (-1, self._widths[0]))
        domain = self._domain
        taken = Taken(domain, np.vstack([observations.genomes, pending]))
        first, origins = len(taken.points), list[str]()
        budget = None if remaining is None else first + remaining
        with self._threads.limit(limits=1, user_api="blas"):
            known = Knowledge.of(observations, domain, self._rng)
            sources = _Sources(self, known, taken, domain.points(seeds), plain, budget)
            for _ in range(count):
                origin, point = self._next(sources, taken)
                if point is None:
                    break
                taken.add(point)
                origins.append(origin.value)
        return Proposals(domain.genomes(taken.points[first:]), origins)

    def _next(self, sources: "_Sources", taken: Taken) -> tuple[Origin, Floats | None]:
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise", under="ignore"):
                origin = sources.choose()
                candidates = sources.candidates(origin)
        except _NUMERICAL:
            self.failures += 1
            self._forecaster.forget()
            origin, candidates = Origin.PLAIN, sources.candidates(Origin.PLAIN)
        point = taken.first_new(candidates)
        if self._noisy and len(candidates) and (point is None or origin == Origin.MODEL):
            return origin, candidates[0]
        if point is None:
            return Origin.START, taken.any_new(self._rng)
        return origin, point


class _Sources:
    def __init__(self, owner, known, taken, seeds, plain, budget):
        self.o, self.known, self.taken, self.seeds, self.plain, self.budget = owner, known, taken, seeds, plain, budget
        self.forecast = None
        self.believed = known.logged
        self.size = start_size(owner._domain.dimensions, budget)

    def choose(self):
        known = self.known
        if len(self.taken.points) < self.size or known.logged < self.size // 2 or known.failed.all():
            return Origin.START
        left = None if self.budget is None else self.budget - len(self.taken.points)
        return choose(known, left, len(self.seeds) > 0, self.o._rng)

    def score(self, bold):
        if self.forecast is None:
            self.forecast = self.o._forecaster(self.known)
        for point in self.taken.points[self.believed:]:
            self.forecast.believe(point)
        self.believed = len(self.taken.points)
        return Acquisition(self.forecast, bold, self.o._rng)

    def candidates(self, origin):
        domain, rng, known = self.o._domain, self.o._rng, self.known
        if origin == Origin.START:
            return spread_points(domain, self.taken.points[-1000:], self.size, rng)
        if origin == Origin.PLAIN:
            return domain.points(self.plain(_SPARES))
        leaders = known.points[known.leaders]
        if origin == Origin.SCOUT:
            points = scouts(domain, leaders, known.costs[known.leaders], self.taken.points[-1000:], rng)
            return points[np.argsort(-self.score(True)(points))] if _SCOUT_SCREEN else points
        score = self.score(origin == Origin.EXPLORE)
        if origin == Origin.SCREENED:
            points = domain.points(self.plain(_SCREENED))
            return points[np.argsort(-score(points))]
        return self.o._search.ranked(score, np.vstack([leaders, self.seeds]))
