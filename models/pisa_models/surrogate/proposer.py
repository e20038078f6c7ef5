"""The designs most worth evaluating next. docs/auto.md explains the method."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from threadpoolctl import ThreadpoolController

from pisa_models.surrogate.acquisition import CandidateSearch
from pisa_models.surrogate.competition import Origin, choose
from pisa_models.surrogate.fidelities import Fidelities, FidelityChoice
from pisa_models.surrogate.sampling import UsedPoints, start_size
from pisa_models.surrogate.sources import SAME_DESIGN, Sources
from pisa_models.surrogate.surrogate import Surrogate
from pisa_protocol.roles import Floats

_NUMERICAL = np.linalg.LinAlgError, ArithmeticError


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
            sources = Sources(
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
                choice = FidelityChoice(sources, fidelities, remaining, self._searches, self._start)
                try:
                    with np.errstate(all="raise", under="ignore"):
                        chosen = choice.sources()
                except _NUMERICAL:
                    self._note_failure()
                else:
                    if (found := self._proposals(chosen, count)).origins:
                        return found
            return self._proposals(sources, count)

    def _proposals(self, sources: Sources, count: int) -> Proposals:
        taken, origins, risks = sources.taken, list[str](), list[Floats]()
        for _ in range(count):
            origin, point = self._next(sources)
            if point is None:
                break
            if sources.forecast and sources.known.goals.cases:
                with np.errstate(all="ignore"):
                    risks.append(sources.forecast.risks(point, self._rng))
            sources.take(point)
            origins.append(origin.value)
        points, levels = taken.points[len(taken.points) - len(origins) :], self._surrogate.levels
        logged = {
            int(place): int(other.rows[own])
            for other in (levels if len(levels) > 1 else ())
            for place, own in np.argwhere(cdist(points, other.points, "chebyshev") < SAME_DESIGN)
        }
        all_risks = np.array(risks) if risks and len(risks) == count else None
        return Proposals(sources.domain.genomes(points), origins, sources.level, logged, all_risks)

    def _next(self, sources: Sources) -> tuple[Origin, Floats | None]:
        known, spent, origin = sources.known, sources.spent, Origin.START
        is_started = spent >= sources.start and known.logged >= sources.start // 2
        if is_started and sources.only_confirms and not known.failed.all():
            origin = Origin.MODEL
        elif is_started and not known.failed.all():
            # An addition says little until the mixture that it is added to is good.
            untried = spent >= 2 * sources.start and len(sources.additions()) > 0
            origin = choose(known, sources.left, len(sources.seeds) > 0, untried, self._rng)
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

    def _offer(self, sources: Sources, origin: Origin) -> tuple[Origin, Floats]:
        try:
            with np.errstate(all="raise", under="ignore"):
                candidates = sources.candidates(origin)
            if np.isfinite(candidates).all():
                return origin, candidates
        except _NUMERICAL:
            pass
        self._note_failure()
        origin = Origin.PLAIN if len(sources.seeds) else Origin.START
        return origin, sources.candidates(origin)

    def _note_failure(self) -> None:
        # The hyperparameters may be to blame.
        self._surrogate.forget_fits()
        self.failures += 1
