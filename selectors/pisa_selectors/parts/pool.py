"""What every selector does around its algorithm: IDs, constraints, scaling and mating."""

from typing import Any, NamedTuple

import numpy as np

from pisa_protocol.config import Config
from pisa_protocol.encoding import DECODE, LARGEST, decode_signs, is_infeasible
from pisa_protocol.program import DEFAULT_ALPHA, SEED, Module
from pisa_protocol.roles import Floats, Ints, Selection, Selector, random_stream
from pisa_selectors.parts.ranking import nondominated
from pisa_selectors.parts.sampling import tournament
from pisa_selectors.parts.scaling import normalized, rescaled
from pisa_support.parameters import Options, Parameter, Values, choice, declared, integer, switch

TOURNAMENT = integer("tournament", 2, "individuals compared to choose one parent", 1, 1000)
NORMALIZE = switch(
    "normalize", False, "measure distances in units of the front's extent; on for your own problems"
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
        if survivors.fitness is None:
            return self.rng.integers(len(survivors.rows), size=self.config.mu)
        size = TOURNAMENT.get(self.values)
        return tournament(self.rng, self.config.mu, size, survivors.fitness, survivors.tie_break)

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
            chosen = self._imposed_mating(points, rows)
            chosen = PoolSelector.mate(self, points, survivors) if chosen is None else chosen
        else:
            if violations is not None and self.sees_infeasible:
                shown = _behind_the_feasible(points, violations)
            elif violations is not None:
                ids, points = ids[violations == 0], points[violations == 0]
                shown = points
            survivors = self.survive(shown, self._old)
            self._old = len(survivors.rows[: survivors.lasting])
            chosen = self._imposed_mating(shown, survivors.rows)
            chosen = self.mate(shown, survivors) if chosen is None else chosen
        lasting, parents = survivors.rows[: survivors.lasting], survivors.rows[chosen]
        self._ids, self._points = ids[lasting], points[lasting]
        archive = lasting if survivors.lasting is None else np.union1d(lasting, parents)
        return Selection(ids[archive], ids[parents])

    def _imposed_mating(self, points: Floats, rows: Ints) -> Ints | None:
        if self._common.mating == "each":
            if len(rows) > self.config.mu:
                return self.rng.permutation(len(rows))[: self.config.mu]
            return np.arange(self.config.mu) % len(rows)
        if self._common.mating == "nondominated":
            front = np.flatnonzero(nondominated(points[rows]))
            return front[self.rng.integers(len(front), size=self.config.mu)]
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
