"""From the log to the next designs."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from pisa_models.search.surrogate.candidates import CandidateSearch
from pisa_models.search.surrogate.competition import Origin
from pisa_models.search.surrogate.domain import Domain
from pisa_models.search.surrogate.experience import extended
from pisa_models.search.surrogate.forecast import Forecaster
from pisa_models.search.surrogate.knowledge import Knowledge
from pisa_models.search.surrogate.novelty import Taken
from pisa_models.search.surrogate.observations import Observations
from pisa_models.search.surrogate.sources import Sources
from pisa_protocol.roles import Floats, Mask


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
        parents; it is not called while `seeds` is empty. `remaining` is how many proposals the
        budget still allows, these included.
        """
        observations = observations.shaped(*self._widths)
        pending = np.reshape(pending, (len(pending), self._widths[0]))
        taken = Taken(self._domain, np.vstack([observations.genomes, pending]))
        first, origins = len(taken.points), list[str]()
        with self._threads.limit(limits=1, user_api="blas"):
            sources = Sources(
                domain=self._domain,
                known=Knowledge.of(observations, self._domain, self._rng),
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

    def remember(self, old: Observations | None, new: Observations) -> Observations:
        """Both in one, of bounded size however long the run."""
        return extended(old, new, self._domain, self._rng)

    def _next(self, sources: Sources) -> tuple[Origin, Floats | None]:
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

    def _offer(self, sources: Sources) -> tuple[Origin, Floats]:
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
