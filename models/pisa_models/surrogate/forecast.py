"""What is expected of the goals at any point, from a Gaussian process for each term.

A goal that is modelled itself is normal once warped. One that is computed from terms is known by
draws, which are the same at every point (Astudillo and Frazier 2019).
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from pisa_models.problem.expressions import Name, Node
from pisa_models.surrogate.domain import Domain
from pisa_models.surrogate.gaussian_process import GaussianProcess
from pisa_models.surrogate.structure import Structure
from pisa_models.surrogate.training import TrainingSet
from pisa_protocol.roles import Floats

# Formulas work on so many numbers at a time, which fit into the processor's cache.
_AT_ONCE = 200_000
#: For each term, its warped means and its deviations at some points.
Moments = Mapping[Node, tuple[Floats, Floats]]


class Draws(NamedTuple):
    """For each term, its errors in units of its deviation, as (size, 1, length)."""

    size: int
    errors: Mapping[Node, Floats]


_CENTRE = Draws(1, {})


class Forecast:
    """`failure` is above 0 where the model fails."""

    def __init__(
        self,
        known: TrainingSet,
        structure: Structure,
        domain: Domain,
        processes: dict[Node, GaussianProcess],
        failure: GaussianProcess | None,
        noisy: bool,
    ) -> None:
        self.known, self.structure, self.domain = known, structure, domain
        self.processes, self.failure = processes, failure
        #: The goals that have a process of their own, and those that are computed.
        self.modelled = {g: processes[Name(g)] for g in structure.goals if Name(g) in processes}
        self.computed = [
            goal
            for goal, terms in structure.needs.items()
            if goal not in self.modelled and processes.keys() >= set(terms)
        ]
        needed = (term for goal in self.computed for term in structure.needs[goal])
        self._drawn = {term: processes[term] for term in needed}
        #: How many numbers the formulas take in for one draw at one point.
        self.width = sum(process.length for process in self._drawn.values())
        #: Of feasible designs, observed or believed.
        self.costs = self._costs(noisy)

    def _costs(self, noisy: bool) -> Floats:
        known = self.known
        # A lucky draw would pass for a front that nothing can improve. And where a model smooths
        # over a bad result, it would promise the same gain again and again.
        rows = known.feasible if noisy else known.leaders[known.feasible[known.leaders]]
        costs = known.goals.score(self.central(known.points[rows]))[0]
        costs = np.where(np.isnan(costs), known.costs[rows], costs)
        return costs if noisy else np.vstack([known.costs[known.feasible], costs])

    def moments(self, points: Floats) -> Moments:
        return {term: process.predict(points) for term, process in self.processes.items()}

    def draws(self, count: int, doubt: float, rng: np.random.Generator) -> Draws:
        """Just one, if nothing that is computed is in doubt."""
        errors = {t: doubt * p.errors(count, rng)[:, None] for t, p in self._drawn.items()}
        return Draws(count if errors else 1, errors)

    def samples(self, points: Floats, moments: Moments, draws: Draws) -> dict[str, Floats]:
        """Each computed goal's values, as (draws, points)."""
        if not self.computed:
            return {}
        found = np.empty((len(self.computed), draws.size, len(points)))
        genomes, size = self.domain.genomes(points), _AT_ONCE // (draws.size * self.width + 1) + 1
        for start in range(0, len(points), size):
            part, terms = slice(start, start + size), {}
            for term, process in self._drawn.items():
                means, deviations = (moment[part] for moment in moments[term])
                spread = deviations[:, None] * draws.errors.get(term, 0.0)
                terms[term] = process.warp.inverse(means.reshape(len(means), -1) + spread)
            for own, values in zip(
                found, self.structure.compute(self.computed, genomes[part], terms), strict=True
            ):
                own[:, part] = values
        return dict(zip(self.computed, found, strict=True))

    def central(self, points: Floats) -> Floats:
        """The objectives and constraint values, if each term turns out as predicted."""
        moments = self.moments(points)
        found = {goal: row[0] for goal, row in self.samples(points, moments, _CENTRE).items()}
        found |= {g: p.warp.inverse(moments[Name(g)][0]) for g, p in self.modelled.items()}
        unknown = np.full(len(points), np.nan)
        return np.array([found.get(name, unknown) for name in self.known.goals.names]).T

    def believe(self, points: Iterable[Floats]) -> None:
        """Take points in flight to turn out as predicted, so that the next goes elsewhere."""
        for point in points:
            costs, violation = self.known.goals.score(self.central(point[None]))
            fails = (
                self.failure and self.failure.warp.inverse(self.failure.predict(point[None])[0]) > 0
            )
            if not (fails or violation[0]):
                self.costs = np.vstack([self.costs, costs])
            for process in filter(None, [*self.processes.values(), self.failure]):
                process.believe(point)
