"""The candidates that each source offers for one fidelity."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pisa_models.surrogate.acquisition import Acquisition, CandidateSearch, Score
from pisa_models.surrogate.cascade import LEAST_COMPARED
from pisa_models.surrogate.competition import Origin
from pisa_models.surrogate.domain import Domain
from pisa_models.surrogate.forecast import Forecast
from pisa_models.surrogate.sampling import UsedPoints, additions, promoted, scouts, spread_points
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
#: As a share of each range, what a design may lose on its way through a genome.
SAME_DESIGN = 1e-9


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
class Sources:
    """They serve one call of `Proposer.propose`."""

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
    #: The designs of all fidelities as they are expected at the last.
    coarse: TrainingSet | None = None
    #: Exploring is left to a coarse level.
    only_confirms: bool = False
    _ranked: Floats | None = None

    def take(self, point: Floats) -> None:
        """Hear of a proposal."""
        self.taken.add(point)
        self.spent, self.left, self._ranked = self.spent + 1, self.left and self.left - 1, None

    def gain(self) -> float:
        """What the best candidate promises, as far as this fidelity can show it."""
        self._ranked = self.candidates(Origin.MODEL)
        if (point := self.taken.first_new(self._ranked)) is None or not self.forecast:
            return 0.0
        score = self._score(Origin.MODEL)(point[None])[0]
        return float(np.exp(max(score, -700.0))) * self.forecast.reached_share(point)

    def candidates(self, origin: Origin) -> Floats:
        """Valid points, the most wanted first."""
        domain, recent = self.domain, self.taken.points[-MOST_ROWS:]
        if origin == Origin.MODEL and self._ranked is not None:
            return self._ranked
        if origin == Origin.START:
            points = spread_points(domain, recent, self.start, self.rng)
            return np.vstack([self._promoted(), points])
        if origin == Origin.PLAIN:
            return self._fresh(domain.points(self.plain(_PLAIN)))
        score, known = self._score(origin), self.known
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
        is_anywhere = len(taken) == LEAST_COMPARED - 1
        # Those of the next coarser level come first, so that all levels can be compared.
        below = self.surrogate.levels[self.level - 1]
        nested = promoted(below, taken, True)[: LEAST_COMPARED * (below.logged <= LEAST_COMPARED)]
        return self._still_valid(np.vstack([nested, promoted(self.coarse, taken, is_anywhere)]))

    def _still_valid(self, points: Floats) -> Floats:
        """Of logged ones, since some variables may be fixed now."""
        return points[(np.abs(self.domain.snapped(points) - points) < SAME_DESIGN).all(axis=1)]

    def _score(self, origin: Origin) -> Score:
        self.forecast = self.forecast or self.surrogate.forecast(self.known)
        self.forecast.believe(self.taken.points[self.believed :][-_MOST_BELIEVED:])
        self.believed, self.known = len(self.taken.points), self.forecast.known
        score = Acquisition(self.forecast, origin in (Origin.EXPLORE, Origin.SCOUT), self.rng)
        is_searched = origin in (Origin.MODEL, Origin.EXPLORE) and not self.noisy
        return _Thrifty(score, self.taken, self.known) if is_searched else score
