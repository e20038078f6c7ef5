"""The designs most worth evaluating next. docs/surrogate.md explains the method."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from threadpoolctl import ThreadpoolController

from pisa_models.surrogate.acquisition import Acquisition, CandidateSearch
from pisa_models.surrogate.competition import Origin, choose
from pisa_models.surrogate.domain import Domain
from pisa_models.surrogate.forecast import Forecast
from pisa_models.surrogate.sampling import UsedPoints, additions, scouts, spread_points, start_size
from pisa_models.surrogate.surrogate import Surrogate
from pisa_models.surrogate.training import MOST_ROWS, TrainingSet
from pisa_protocol.roles import Floats, Mask

_SCREENED = 30
# More than one, since an offspring may repeat a design.
_PLAIN = 4
_MOST_BELIEVED = 100
# A near repeat must be expected to gain this share of the front's box, or of a single objective.
_WORTHWHILE, _WORTHWHILE_ALONE = 2e-3, 1e-4
_WASTED = 1e4


class Proposer:
    """It keeps nothing that the log cannot replace. `start` is the size of the first sample."""

    def __init__(
        self, surrogate: Surrogate, noisy: bool, start: int | None, rng: np.random.Generator
    ) -> None:
        self._surrogate, self._noisy, self._start, self._rng = surrogate, noisy, start, rng
        self._domain = surrogate.domain
        self._search = CandidateSearch(self._domain, rng)
        self._threads = ThreadpoolController()
        #: How often plain variation has stood in after a numerical failure.
        self.failures = 0

    def propose(
        self,
        count: int,
        pending: Floats,
        unpaid: Floats,
        seeds: Floats,
        plain: Callable[[int], Floats],
        remaining: int | None,
        fixed: Mapping[int, float] | None = None,
    ) -> tuple[Floats, list[str]]:
        """Up to `count` genomes, and their origins. They are fewer if no new design is found.

        `unpaid` genomes have turned out to be known or refused. `seeds` are the selector's archive
        and parents, and `plain(n)` breeds n genomes from those parents; it is not called while
        `seeds` is empty. `remaining` is how many proposals the budget still allows, these included.
        `fixed` holds some of a genome's columns.
        """
        domain, known = self._domain.fixing(fixed or {}), self._surrogate.known
        spent, origins = known.logged + len(pending), list[str]()
        used = [domain.points(unpaid), known.points, domain.points(pending)]
        taken = UsedPoints(domain, np.vstack(used))
        budget = None if remaining is None else spent + remaining
        with self._threads.limit(limits=1, user_api="blas"):
            sources = _Sources(
                domain=domain,
                known=known.thinned(self._rng),
                taken=taken,
                believed=len(unpaid) + len(known.points),
                seeds=domain.points(seeds).clip(0.0, 1.0),
                plain=plain,
                start=self._start or start_size(domain, budget),
                noisy=self._noisy,
                surrogate=self._surrogate,
                search=self._search,
                rng=self._rng,
            )
            for made in range(count):
                origin, point = self._next(sources, spent + made, remaining and remaining - made)
                if point is None:
                    break
                taken.add(point)
                origins.append(origin.value)
        return domain.genomes(taken.points[len(taken.points) - len(origins) :]), origins

    def _next(
        self, sources: "_Sources", spent: int, left: int | None
    ) -> tuple[Origin, Floats | None]:
        known, origin = sources.known, Origin.START
        is_started = spent >= sources.start and known.logged >= sources.start // 2
        if is_started and not known.failed.all():
            # An addition says little until the mixture that it is added to is good.
            untried = spent >= 2 * sources.start and len(sources.additions()) > 0
            origin = choose(known, left, len(sources.seeds) > 0, untried, self._rng)
        origin, candidates = self._offer(sources, origin)
        if not len(candidates) and origin not in (Origin.START, Origin.MODEL):
            origin, candidates = self._offer(sources, Origin.MODEL)
        if self._noisy and origin == Origin.MODEL and len(candidates):
            # The model may want a second opinion on a design.
            return origin, candidates[0]
        point = sources.taken.first_new(candidates)
        if point is None:
            origin, point = Origin.START, sources.taken.any_new(self._rng)
        if point is None and self._noisy:
            point = next(iter(sources.candidates(Origin.START)), None)
        return origin, point

    def _offer(self, sources: "_Sources", origin: Origin) -> tuple[Origin, Floats]:
        try:
            with np.errstate(all="raise", under="ignore"):
                candidates = sources.candidates(origin)
            if np.isfinite(candidates).all():
                return origin, candidates
        except (np.linalg.LinAlgError, ArithmeticError):
            # The hyperparameters may be to blame.
            self._surrogate.forget_fits()
        self.failures += 1
        origin = Origin.PLAIN if len(sources.seeds) else Origin.START
        return origin, sources.candidates(origin)


class _Thrifty:
    """An acquisition that shuns near repeats, unless they promise much."""

    def __init__(self, acquisition: Acquisition, taken: UsedPoints, known: TrainingSet) -> None:
        self._acquisition, self._taken, least = acquisition, taken, _WORTHWHILE
        self.with_gradient = acquisition.with_gradient
        if known.costs.shape[1] == 1 and known.feasible.any():
            # An error that falls towards zero gains little, but much of what is left.
            left = abs(known.costs[known.feasible].min()) / known.spreads()[0]
            least = _WORTHWHILE_ALONE * np.clip(left, 1e-9, 1.0)
        self._least = np.log(least)

    def __call__(self, points: Floats) -> Floats:
        scores = self._acquisition(points)
        return np.where(
            self._taken.are_near(points) & (scores < self._least), scores - _WASTED, scores
        )


@dataclass(kw_only=True)
class _Sources:
    """The candidates that each source offers during one call of `Proposer.propose`."""

    domain: Domain
    known: TrainingSet
    #: Those that have no result come last: the ones in flight, then this call's proposals.
    taken: UsedPoints
    #: How many of those the forecast knows.
    believed: int
    seeds: Floats
    plain: Callable[[int], Floats]
    start: int
    noisy: bool
    surrogate: Surrogate
    search: CandidateSearch
    rng: np.random.Generator
    _forecast: Forecast | None = None

    def candidates(self, origin: Origin) -> Floats:
        """Valid points, the most wanted first."""
        domain, known, recent = self.domain, self.known, self.taken.points[-MOST_ROWS:]
        if origin == Origin.START:
            return spread_points(domain, recent, self.start, self.rng)
        if origin == Origin.PLAIN:
            return self._fresh(domain.points(self.plain(_PLAIN)))
        score = self._acquisition(bold=origin in (Origin.EXPLORE, Origin.SCOUT))
        leaders = known.points[known.leaders].clip(0.0, 1.0)
        if origin == Origin.SCOUT:
            if not len(points := self.additions()):
                points = scouts(domain, leaders, known.costs[known.leaders], recent, self.rng)
        elif origin == Origin.SCREENED:
            points = domain.points(self.plain(_SCREENED))
        else:
            thrifty = score if self.noisy else _Thrifty(score, self.taken, known)
            return self.search.ranked(thrifty, np.vstack([leaders, self.seeds]), domain)
        points = self._fresh(points)
        return points[np.argsort(-score(points))]

    def additions(self) -> Floats:
        known, taken = self.known, self.taken.points[-MOST_ROWS:]
        if not self.domain.parts.any():
            return taken[:0]
        leaders = known.points[known.leaders].clip(0.0, 1.0)
        return additions(self.domain, leaders, known.costs[known.leaders], taken)

    def _fresh(self, points: Floats) -> Floats:
        points = self.domain.valid(points)
        is_near: Mask = self.taken.are_near(points) & (not self.noisy)
        return points[~is_near]

    def _acquisition(self, bold: bool) -> Acquisition:
        self._forecast = self._forecast or self.surrogate.forecast(self.known)
        self._forecast.believe(self.taken.points[self.believed :][-_MOST_BELIEVED:])
        self.believed = len(self.taken.points)
        return Acquisition(self._forecast, bold, self.rng)
