"""What every selector does around its algorithm: IDs, constraints, scaling and mating."""

from typing import Any, NamedTuple

import numpy as np

from pisa_protocol.config import Config
from pisa_protocol.encoding import DECODE, LARGEST, decode_signs, is_infeasible
from pisa_protocol.program import DEFAULT_ALPHA, SEED, Module
from pisa_protocol.roles import Floats, Ints, Selection, Selector, random_stream
from pisa_selectors.parts.ranking import nondominated, older_copies
from pisa_selectors.parts.sampling import draw, tournament
from pisa_selectors.parts.scaling import normalized, rescaled
from pisa_support.parameters import Options, Parameter, Values, choice, declared, integer, switch

TOURNAMENT = integer("tournament", 2, "individuals compared to choose one parent", 1, 1000)
NORMALIZE = switch(
    "normalize", False, "measure distances in units of the front's extent; on for your own problems"
)

#: For a selector that fills a fixed number of places, and can do with an `old` of 0.
COPIES_LAST = switch(
    "copies_last", True, "rank further copies of an objective vector last; 0 is as published"
)


class _Common(Options):
    mating = choice(
        "mating",
        "own",
        "parents: by the algorithm's own rule, each survivor in turn, or uniformly among the "
        "nondominated",
        ("own", "each", "nondominated"),
    )
    decode = DECODE


COMMON = declared(_Common)


class Survivors(NamedTuple):
    """Rows of the pool that may become parents, with their fitness; lower is better."""

    rows: Ints
    fitness: Floats | Ints | None = None
    tie_break: Floats | None = None
    #: If set, only so many leading rows live on; the others are kept only as parents.
    lasting: int | None = None


class PoolSelector(Options):
    """Holds last generation's survivors; subclasses implement `survive` and may change `mate`.

    A subclass declares its parameters in its body, and reads them as attributes.
    """

    #: Whether infeasible individuals are shown to the algorithm once a feasible one exists.
    sees_infeasible = True
    #: Whether every survivor is drawn for mating equally often, rather than with replacement.
    draws_in_turn = False

    def __init__(self, config: Config, values: Values) -> None:
        super().__init__(values)
        # Apart, so that a subclass is free to use these names.
        self.config, self._common = config, _Common(values)
        self.rng = random_stream(SEED.get(values), "selector")
        self._ids: Ints = np.empty(0, np.intp)
        self._points: Floats = np.empty((0, config.dim))
        self._old = 0
        # Once glibc has freed a block this large, it stops returning smaller ones to the system,
        # and faulting their pages in again every generation.
        np.empty(1 << 24, np.uint8)

    @classmethod
    def cautions(cls, values: Values) -> list[str]:
        """What a user should be told about values that are valid, but may not be what was meant."""
        return []

    def survive(self, points: Floats, old: int) -> Survivors:
        """Choose from the pool: `old` rows of earlier survivors in their order, then new ones."""
        raise NotImplementedError

    def mate(self, points: Floats, survivors: Survivors) -> Ints:
        """Choose mu parents, as positions in `survivors.rows`."""
        (rows, fitness, tie_break, _), mu = survivors, self.config.mu
        if fitness is None:
            return draw(self.rng, len(rows), mu, self.draws_in_turn)
        size = TOURNAMENT.get(self.values)
        return tournament(self.rng, mu, size, fitness, tie_break, self.draws_in_turn)

    def first_front(self, points: Floats, survivors: Survivors) -> Ints:
        """The nondominated, as positions in `survivors.rows`."""
        return np.flatnonzero(nondominated(points[survivors.rows]))

    def for_distances(self, points: Floats) -> Floats:
        """The points in the space where distances are measured."""
        return normalized(points) if NORMALIZE.get(self.values) else rescaled(points)

    def violations(self, points: Floats) -> Floats | None:
        """How far each row is from acceptable, or None if all are."""
        if points[:, 0].max() < LARGEST:
            return None
        return np.where(is_infeasible(points), points[:, 0], 0.0)

    def select(self, ids: Ints, objectives: Floats) -> Selection:
        """Take in new individuals; return the archive and the parents."""
        if self._common.decode:
            objectives = decode_signs(objectives)
        ids = np.concatenate([self._ids, ids])
        points = shown = np.concatenate([self._points, objectives])
        violations = self.violations(points)
        if violations is not None and violations.all():
            # Nothing is feasible, so there is one objective only. Newer rows win ties.
            rows = np.lexsort([-np.arange(len(ids)), violations])[: self.config.alpha]
            survivors, self._old = Survivors(rows, violations[rows]), 0
            chosen = self._imposed_mating(points, survivors)
            chosen = PoolSelector.mate(self, points, survivors) if chosen is None else chosen
        else:
            if violations is not None and self.sees_infeasible:
                shown = _behind_the_feasible(points, violations)
            elif violations is not None:
                ids, points = ids[violations == 0], points[violations == 0]
                shown = points
            survivors = self._survivors(shown)
            self._old = len(survivors.rows[: survivors.lasting])
            chosen = self._imposed_mating(shown, survivors)
            chosen = self.mate(shown, survivors) if chosen is None else chosen
        lasting, parents = survivors.rows[: survivors.lasting], survivors.rows[chosen]
        self._ids, self._points = ids[lasting], points.take(lasting, axis=0)
        archive = lasting if survivors.lasting is None else np.union1d(lasting, parents)
        return Selection(ids[archive], ids[parents])

    def _survivors(self, points: Floats) -> Survivors:
        copies = older_copies(points) if self.values.get(COPIES_LAST.name) else None
        if copies is None:
            return self.survive(points, self._old)
        distinct = np.flatnonzero(~copies)
        rows, fitness, tie_break, _ = self.survive(points[distinct], 0)
        # Copies may differ in their variables, so they still fill the places that are left.
        spare = np.flatnonzero(copies)[::-1][: self.config.alpha - len(rows)]
        if fitness is not None:
            fitness = np.append(fitness, np.full(len(spare), 2 * np.abs(fitness).max() + 1))
        if tie_break is not None:
            tie_break = np.append(tie_break, np.zeros(len(spare)))
        return Survivors(np.append(distinct[rows], spare), fitness, tie_break)

    def _imposed_mating(self, points: Floats, survivors: Survivors) -> Ints | None:
        rows = survivors.rows
        if self._common.mating == "each":
            if len(rows) > self.config.mu:
                return self.rng.permutation(len(rows))[: self.config.mu]
            return np.arange(self.config.mu) % len(rows)
        if self._common.mating == "nondominated":
            front = self.first_front(points, survivors)
            return front[draw(self.rng, len(front), self.config.mu)]
        return None


def _behind_the_feasible(points: Floats, violations: Floats) -> Floats:
    """Line the infeasible up just past the worst feasible values, so that scales stay sane."""
    infeasible = violations > 0
    feasible = points[~infeasible]
    worst = feasible.max(axis=0)
    span = np.maximum(worst - feasible.min(axis=0), np.abs(worst) * 1e-6)
    levels, level = np.unique(violations[infeasible], return_inverse=True)
    placed = points.copy()
    placed[infeasible] = worst + np.outer((level + 1) / len(levels), np.where(span, span, 1.0))
    return placed


def selector_module(
    name: str,
    summary: str,
    algorithm: type[PoolSelector],
    *parameters: Parameter[Any],
    alpha: int = DEFAULT_ALPHA,
    elitist: bool = True,
    ranks: bool = False,
) -> Module[Selector]:
    """Declare a selector. `parameters` add to those that its class declares, or replace them."""
    by_key = {parameter.name: parameter for parameter in (*declared(algorithm), *parameters)}
    own = (*by_key.values(), *COMMON)
    return Module(
        "selector", name, summary, own, algorithm, alpha, elitist, ranks, algorithm.cautions
    )
