"""What is expected of the goals at any point, from a Gaussian process for each term.

A goal that is modelled itself is normal once warped. One that is computed from terms is known by
draws, which are the same at every point (Astudillo and Frazier 2019).
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pisa_models.problem.expressions import Name, Node
from pisa_models.surrogate.cascade import Cascade, Process
from pisa_models.surrogate.domain import Domain
from pisa_models.surrogate.gaussian_process import GaussianProcess
from pisa_models.surrogate.scatter import Scatter
from pisa_models.surrogate.structure import Structure
from pisa_models.surrogate.training import TrainingSet
from pisa_protocol.roles import Floats

# Formulas work on so many numbers at a time, which fit into the processor's cache.
_AT_ONCE = 200_000
_RISK_DRAWS, _RISK_DOUBT = 32, 1.5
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
        processes: dict[Node, Process],
        failure: GaussianProcess | None,
        noisy: bool,
    ) -> None:
        self.known, self.structure, self.domain = known, structure, domain
        self.processes, self.failure, self._noisy = processes, failure, noisy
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
        if domain.tolerances.columns and len(known.points):
            self.known = replace(known, backoffs=self.backoffs(known.points))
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

    def at_level(
        self, level: int, known: TrainingSet, failure: GaussianProcess | None
    ) -> "Forecast":
        """For choosing an evaluation at a coarse level, which is to improve on `known`."""
        processes = {
            term: one.up_to(level) if isinstance(one, Cascade) else one
            for term, one in self.processes.items()
        }
        return Forecast(known, self.structure, self.domain, processes, failure, self._noisy)

    def with_processes(self, processes: dict[Node, Any]) -> "Forecast":
        """The same, with processes that need only predict."""
        return Forecast(
            self.known, self.structure, self.domain, processes, self.failure, self._noisy
        )

    def trust_in(self, level: int) -> float:
        """`Cascade.trust_in`, on average over the terms."""
        return float(np.mean([one.trust_in(level) for one in self._cascades()] or 0.0))

    def reached_share(self, point: Floats) -> float:
        """The same for `Cascade.reached_share`."""
        return float(np.mean([one.reached_share(point[None]) for one in self._cascades()] or 0.0))

    def skill(self) -> float:
        """The same for `Cascade.skill`."""
        return float(np.mean([one.skill for one in self._cascades()] or 0.0))

    def _cascades(self) -> list[Cascade]:
        return [one for one in self.processes.values() if isinstance(one, Cascade)]

    def risks(self, point: Floats, rng: np.random.Generator) -> Floats:
        """For each case, the chance that its outputs alone show a design to be off the front."""
        goals, found = self.known.goals, []
        variables = self.structure.known_values(self.domain.genomes(point[None]))
        for case, names in goals.cases.items():
            known, outputs = dict(variables), [f"{name}.{case}" for name in names]
            for output in outputs:
                if process := self.processes.get(Name(output)):
                    mean, deviation = process.predict(point[None])
                    errors = _RISK_DOUBT * process.errors(_RISK_DRAWS, rng)
                    known[output] = process.warp.inverse(mean + deviation * errors)
            best = goals.best_possible(goals.bounds(known))
            costs = goals.natural(best[:, : len(goals.maximise)])
            is_beaten = (self.costs[:, None] <= costs).all(axis=2).any(axis=0)
            is_off = is_beaten | (goals.margins(best) > 0).any(axis=1)
            # A case that has never answered goes first.
            is_new = any(Name(n) in self.structure.slices and n not in known for n in outputs)
            found.append(1.0 if is_new else is_off.mean())
        return np.array(found)

    def moments(self, points: Floats) -> Moments:
        return {term: process.predict(points) for term, process in self.processes.items()}

    def draws(self, count: int, doubt: float, rng: np.random.Generator) -> Draws:
        """Just one, if nothing that is computed is in doubt."""
        errors = {t: doubt * p.errors(count, rng)[:, None] for t, p in self._drawn.items()}
        return Draws(count if errors else 1, errors)

    def samples(
        self, points: Floats, moments: Moments, draws: Draws, is_exact: bool = False
    ) -> dict[str, Floats]:
        """Each computed goal's values, as (draws, points). `is_exact` is as in `Space.arrays`."""
        if not self.computed:
            return {}
        found = np.empty((len(self.computed), draws.size, len(points)))
        genomes = self.domain.unbounded(points) if is_exact else self.domain.genomes(points)
        size = _AT_ONCE // (draws.size * self.width + 1) + 1
        for start in range(0, len(points), size):
            part, terms = slice(start, start + size), {}
            for term, process in self._drawn.items():
                means, deviations = (moment[part] for moment in moments[term])
                spread = deviations[:, None] * draws.errors.get(term, 0.0)
                terms[term] = process.warp.inverse(means.reshape(len(means), -1) + spread)
            for own, values in zip(
                found,
                self.structure.compute(self.computed, genomes[part], terms, is_exact),
                strict=True,
            ):
                own[:, part] = values
        return dict(zip(self.computed, found, strict=True))

    def by_name(self, points: Floats, is_exact: bool = False) -> dict[str, Floats]:
        """Each number that it knows, if each term turns out as predicted."""
        moments = self.moments(points)
        found = {g: row[0] for g, row in self.samples(points, moments, _CENTRE, is_exact).items()}
        for term, process in self.processes.items():
            if isinstance(term, Name) and process.length == 1:
                found[term.text] = process.warp.inverse(moments[term][0])
        return found

    def central(self, points: Floats, is_exact: bool = False) -> Floats:
        """The same for the objectives and constraint values, as `Goals` lays them out."""
        found, unknown = self.by_name(points, is_exact), np.full(len(points), np.nan)
        return np.array([found.get(name, unknown) for name in self.known.goals.names]).T

    def margins_as_made(self, genomes: Floats) -> Floats:
        """`Goals.margins` for genomes that may lie anywhere."""
        return self.known.goals.margins(self.central(self.domain.points(genomes), True))

    def backoffs(self, points: Floats) -> Floats:
        """`Scatter.backoffs` at some points; 0 without tolerances."""
        goals, tolerances = self.known.goals, self.domain.tolerances
        if not (tolerances.columns and goals.limits):
            return np.zeros((len(points), len(goals.limits)))
        scatter = Scatter.of(self.domain.unbounded(points), tolerances, self.margins_as_made)
        return scatter.backoffs(goals, tolerances)

    def believe(self, points: Iterable[Floats]) -> None:
        """Take points in flight to turn out as predicted, so that the next goes elsewhere."""
        for point in points:
            goals, values = self.known.goals, self.central(point[None])
            costs, violation = goals.score(values)
            violation += (goals.margins(values) + self.backoffs(point[None]) > 0).any()
            fails = (
                self.failure and self.failure.warp.inverse(self.failure.predict(point[None])[0]) > 0
            )
            if not (fails or violation[0]):
                self.costs = np.vstack([self.costs, costs])
            for process in filter(None, [*self.processes.values(), self.failure]):
                process.believe(point)
