"""The designs most worth evaluating next. docs/surrogate.md explains the method."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from threadpoolctl import ThreadpoolController

from pisa_models.surrogate.acquisition import Acquisition, CandidateSearch, Score
from pisa_models.surrogate.cascade import LEAST_COMPARED
from pisa_models.surrogate.competition import Origin, choose
from pisa_models.surrogate.domain import Domain
from pisa_models.surrogate.fidelities import LEAST_TRUST, Fidelities, Shares, promoted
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
_SAME_DESIGN = 1e-9


class Proposals(NamedTuple):
    """Genomes for one fidelity, and what proposed each."""

    genomes: Floats
    origins: list[str]
    level: int = -1
    #: By place, the history's row of the same design at another fidelity.
    logged: Mapping[int, int] = {}
    #: As `Forecast.risks` gives them for each.
    risks: Floats | None = None


class Proposer:
    """It keeps nothing that the log cannot replace. `start` is the size of the first sample."""

    def __init__(
        self, surrogate: Surrogate, noisy: bool, start: int | None, rng: np.random.Generator
    ) -> None:
        self._surrogate, self._noisy, self._start, self._rng = surrogate, noisy, start, rng
        self._domain = surrogate.domain
        self._searches = [CandidateSearch(self._domain, rng) for _ in surrogate.levels]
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
        remaining: float | None,
        fixed: Mapping[int, float] | None = None,
        fidelities: Fidelities | None = None,
    ) -> Proposals:
        """Up to `count` genomes. They are fewer if no new design is found.

        `unpaid` genomes have turned out to be known or refused. `seeds` are the selector's archive
        and parents, and `plain(n)` breeds n genomes from those parents; it is not called while
        `seeds` is empty. `remaining` is how many proposals the budget still allows, these included.
        `fixed` holds some of a genome's columns. With `fidelities`, all that is of the last one.
        """
        domain, known = self._domain.fixing(fixed or {}), self._surrogate.known
        spent, left = known.logged + len(pending), None if remaining is None else int(remaining)
        used = [domain.points(unpaid), known.points, domain.points(pending)]
        with self._threads.limit(limits=1, user_api="blas"):
            sources = _Sources(
                domain=domain,
                known=known.thinned(self._rng),
                taken=UsedPoints(domain, np.vstack(used)),
                believed=len(unpaid) + len(known.points),
                seeds=domain.points(seeds).clip(0.0, 1.0),
                plain=plain,
                spent=spent,
                left=left,
                start=self._start or start_size(domain, None if left is None else spent + left),
                noisy=self._noisy,
                surrogate=self._surrogate,
                search=self._searches[-1],
                rng=self._rng,
            )
            if fidelities:
                coarse = self._choose_level(sources, fidelities, remaining, domain.points(unpaid))
                if coarse and (found := self._proposals(coarse, count)).origins:
                    return found
            return self._proposals(sources, count)

    def _proposals(self, sources: "_Sources", count: int) -> Proposals:
        taken, origins, risks = sources.taken, list[str](), list[Floats]()
        for made in range(count):
            origin, point = self._next(
                sources, sources.spent + made, sources.left and sources.left - made
            )
            if point is None:
                break
            if sources.forecast and sources.known.goals.cases:
                with np.errstate(all="ignore"):
                    risks.append(sources.forecast.risks(point, self._rng))
            taken.add(point)
            sources.drop_ranking()
            origins.append(origin.value)
        points, levels = taken.points[len(taken.points) - len(origins) :], self._surrogate.levels
        logged = {
            int(place): int(other.rows[own])
            for other in (levels if len(levels) > 1 else ())
            for place, own in np.argwhere(cdist(points, other.points, "chebyshev") < _SAME_DESIGN)
        }
        all_risks = np.array(risks) if risks and len(risks) == count else None
        return Proposals(sources.domain.genomes(points), origins, sources.level, logged, all_risks)

    def _choose_level(
        self, last: "_Sources", fidelities: Fidelities, remaining: float | None, unpaid: Floats
    ) -> "_Sources | None":
        """The sources of a coarse level, if it is that one's turn. Else `last` is made ready."""
        levels, (costs, counts, pending, is_guessed) = self._surrogate.levels, fidelities
        shares = Shares(fidelities, remaining, len(last.known.goals.maximise))

        def sources_at(level: int, **changes: Any) -> _Sources:
            ended = np.vstack([unpaid, *(one.points for one in levels[level:])])
            flying = last.domain.points(np.vstack(pending[level:]))
            own: dict[str, Any] = {"taken": UsedPoints(last.domain, np.vstack([ended, flying]))}
            own |= {"believed": len(ended), "spent": counts[level], "search": self._searches[level]}
            return replace(last, **own | changes, level=level, left=None, forecast=None)

        start = self._start or start_size(last.domain, int(shares.budget / costs[0] / 5))
        has_results = [not one.failed.all() for one in levels]
        is_starting = counts[0] < start or levels[0].logged < start // 2
        must_time = is_guessed and has_results[0]
        if is_starting and shares.allows(0, 0.0) and not must_time:
            return sources_at(0, start=max(start, counts[0] + 1))
        if not any(has_results[:-1]):
            return None
        try:
            with np.errstate(all="raise", under="ignore"):
                forecast = self._surrogate.forecast(last.known)
                trust = [forecast.trust_in(level) for level in range(len(levels) - 1)]
                offers = []
                for level in range(len(trust) * (not must_time)):
                    is_tried = has_results[level] and counts[level] >= LEAST_COMPARED
                    if is_tried and shares.allows(level, trust[level]):
                        offer = sources_at(level, start=0)
                        offer.forecast = self._surrogate.coarse_forecast(forecast, level)
                        offer.known = offer.forecast.known
                        if (gain := offer.gain()) > shares.price(level):
                            offers.append((gain / costs[level], level, offer))
                if offers:
                    return max(offers)[-1]
                # The search above has believed what is in flight at coarse levels.
                last.forecast = forecast = self._surrogate.forecast(last.known)
                last.coarse = self._surrogate.coarse_forecast(forecast, 0).known
        except (np.linalg.LinAlgError, ArithmeticError):
            self._surrogate.forget_fits()
            last.forecast, self.failures = None, self.failures + 1
            return None
        for level in range(1, len(levels) - 1):
            if counts[level] < LEAST_COMPARED and shares.leaves_enough(level):
                return sources_at(level, start=counts[level] + 1, coarse=last.coarse)
        last.is_misled = max(trust) < LEAST_TRUST and last.known.logged >= LEAST_COMPARED
        last.start = last.start if last.is_misled else LEAST_COMPARED
        return None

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
    #: How many designs this fidelity has had, may still have, and has before it learns.
    spent: int
    left: int | None
    start: int
    noisy: bool
    surrogate: Surrogate
    search: CandidateSearch
    rng: np.random.Generator
    level: int = -1
    forecast: Forecast | None = None
    #: The designs of all fidelities as they are expected at the last, and whether that has failed.
    coarse: TrainingSet | None = None
    is_misled: bool = False
    _ranked: Floats | None = None

    def drop_ranking(self) -> None:
        """It does not know of the latest proposal."""
        self._ranked = None

    def gain(self) -> float:
        """What the best candidate promises, as far as this fidelity can show it."""
        self._ranked = self.candidates(Origin.MODEL)
        if (point := self.taken.first_new(self._ranked)) is None or not self.forecast:
            return 0.0
        score = self._score(Origin.MODEL)(point[None])[0]
        return float(np.exp(max(score, -700.0))) * self.forecast.reached_share(point)

    def candidates(self, origin: Origin) -> Floats:
        """Valid points, the most wanted first."""
        domain, known, recent = self.domain, self.known, self.taken.points[-MOST_ROWS:]
        if origin == Origin.MODEL and self._ranked is not None:
            return self._ranked
        if origin == Origin.START:
            points = spread_points(domain, recent, self.start, self.rng)
            return np.vstack([self._promoted(), points])
        if origin == Origin.PLAIN:
            return self._fresh(domain.points(self.plain(_PLAIN)))
        score = self._score(origin)
        leaders = known.points[known.leaders].clip(0.0, 1.0)
        if origin == Origin.SCOUT:
            if not len(points := self.additions()):
                points = scouts(domain, leaders, known.costs[known.leaders], recent, self.rng)
        elif origin == Origin.SCREENED:
            points = domain.points(self.plain(_SCREENED))
        else:
            more = (
                self._still_valid(self.coarse.points[self.coarse.leaders]) if self.coarse else None
            )
            anchors = np.vstack([leaders, self.seeds, *([] if more is None else [more])])
            return self.search.ranked(score, anchors, domain, more)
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

    def _promoted(self) -> Floats:
        if not self.coarse:
            return self.taken.points[:0]
        own = self.surrogate.levels[self.level].points
        taken = np.vstack([own, self.taken.points[self.believed :]])
        is_anywhere = self.is_misled or len(taken) == LEAST_COMPARED - 1
        # Those of the next coarser level come first, so that all levels can be compared.
        below = self.surrogate.levels[self.level - 1]
        nested = promoted(below, taken, True)[: LEAST_COMPARED * (below.logged <= LEAST_COMPARED)]
        return self._still_valid(np.vstack([nested, promoted(self.coarse, taken, is_anywhere)]))

    def _still_valid(self, points: Floats) -> Floats:
        """Of logged ones, since some variables may be fixed now."""
        return points[(np.abs(self.domain.snapped(points) - points) < _SAME_DESIGN).all(axis=1)]

    def _score(self, origin: Origin) -> Score:
        self.forecast = self.forecast or self.surrogate.forecast(self.known)
        self.forecast.believe(self.taken.points[self.believed :][-_MOST_BELIEVED:])
        self.believed = len(self.taken.points)
        score = Acquisition(self.forecast, origin in (Origin.EXPLORE, Origin.SCOUT), self.rng)
        is_searched = origin in (Origin.MODEL, Origin.EXPLORE) and not self.noisy
        return _Thrifty(score, self.taken, self.known) if is_searched else score
