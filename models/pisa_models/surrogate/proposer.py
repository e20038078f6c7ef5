"""The designs most worth evaluating next. docs/surrogate.md explains the method."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from pisa_models.surrogate.acquisition import Acquisition, CandidateSearch
from pisa_models.surrogate.competition import Origin, choose
from pisa_models.surrogate.forecast import Forecast, Forecaster
from pisa_models.surrogate.sampling import UsedPoints, scouts, spread_points, start_size
from pisa_models.surrogate.training import MOST_ROWS, Domain, Observations, TrainingSet
from pisa_protocol.roles import Floats

_SCREENED = 30
# More than one, since an offspring may repeat a design.
_PLAIN = 4
_MOST_BELIEVED = 100


class Proposals(NamedTuple):
    genomes: Floats
    #: For the log, which hands them back in `Observations.origins`.
    origins: list[str]


class Proposer:
    """Arrays in, genomes out. It keeps nothing that the log cannot replace."""

    def __init__(self, forecaster: Forecaster, rng: np.random.Generator) -> None:
        self._forecaster, self._rng = forecaster, rng
        self._domain, self._noisy = forecaster.domain, forecaster.noisy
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
        fixed: Mapping[int, float] | None = None,
    ) -> Proposals:
        """`count` genomes, or fewer once every design there is has been observed or is pending.

        `seeds` are the selector's archive and parents, and `plain(n)` breeds n genomes from those
        parents; it is not called while `seeds` is empty. `remaining` is how many proposals the
        budget still allows, these included. `fixed` holds some of a genome's columns.
        """
        domain = self._domain.fixing(fixed or {})
        taken = UsedPoints(domain, np.vstack([observations.genomes, *pending]))
        first, origins = len(taken.points), list[str]()
        with self._threads.limit(limits=1, user_api="blas"):
            sources = _Sources(
                domain=domain,
                known=TrainingSet.of(observations, self._domain, self._rng),
                taken=taken,
                observed=len(observations.origins),
                seeds=self._domain.points(seeds).clip(0.0, 1.0),
                plain=plain,
                budget=None if remaining is None else first + remaining,
                forecaster=self._forecaster,
                search=self._search,
                rng=self._rng,
            )
            for _ in range(count):
                origin, point = self._next(sources)
                if point is None:
                    break
                taken.add(point)
                origins.append(origin.value)
        return Proposals(self._domain.genomes(taken.points[first:]), origins)

    def _next(self, sources: "_Sources") -> tuple[Origin, Floats | None]:
        origin, candidates = self._offer(sources)
        if self._noisy and origin == Origin.MODEL:
            # The model may want a second opinion on a design.
            return origin, candidates[0]
        point = sources.taken.first_new(candidates)
        if point is None:
            origin, point = Origin.START, sources.taken.any_new(self._rng)
        if point is None and self._noisy:
            point = sources.candidates(Origin.START)[0]
        return origin, point

    def _offer(self, sources: "_Sources") -> tuple[Origin, Floats]:
        if not self._domain.dimensions:
            return Origin.START, sources.candidates(Origin.START)
        try:
            with np.errstate(all="raise", under="ignore"):
                origin = sources.next_origin()
                candidates = sources.candidates(origin)
            if np.isfinite(candidates).all():
                return origin, candidates
        except (np.linalg.LinAlgError, ArithmeticError):
            # The hyperparameters may be to blame.
            self._forecaster.forget()
        self.failures += 1
        origin = Origin.PLAIN if len(sources.seeds) else Origin.START
        return origin, sources.candidates(origin)


@dataclass(kw_only=True)
class _Sources:
    """The candidates that each source offers during one call of `Proposer.propose`."""

    domain: Domain
    known: TrainingSet
    #: The log's points, then those in flight, then this call's proposals.
    taken: UsedPoints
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
            return domain.held(domain.points(self.plain(_PLAIN)))
        score = self._acquisition(bold=origin in (Origin.EXPLORE, Origin.SCOUT))
        leaders = known.points[known.leaders].clip(0.0, 1.0)
        if origin == Origin.SCOUT:
            points = scouts(domain, leaders, known.costs[known.leaders], recent, self.rng)
        elif origin == Origin.SCREENED:
            points = domain.snapped(domain.points(self.plain(_SCREENED)))
        else:
            return self.search.ranked(score, np.vstack([leaders, self.seeds]), domain)
        return points[np.argsort(-score(points))]

    def _acquisition(self, bold: bool) -> Acquisition:
        if self._forecast is None:
            self._forecast = self.forecaster(self.known)
        for point in self.taken.points[self._believed :][-_MOST_BELIEVED:]:
            self._forecast.believe(point)
        self._believed = len(self.taken.points)
        return Acquisition(self._forecast, bold, self.rng)
