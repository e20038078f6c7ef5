"""How the next designs are chosen: by plain variation, by a surrogate, or as repeats."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pisa_models.campaign.population import UNLOGGED, Population
from pisa_models.history.history import History, State
from pisa_models.history.means import Means
from pisa_models.options import HANDOVER, START, ModelOptions, obstacle
from pisa_models.problem.definition import Problem
from pisa_protocol.config import Config
from pisa_protocol.program import SEED
from pisa_protocol.roles import Floats, Ints, random_stream
from pisa_support.parameters import Values
from pisa_variators.operators.base import Genomes, Variation
from pisa_variators.operators.differential import Differential
from pisa_variators.operators.tightening import Tightening
from pisa_variators.operators.variations import VARIATION
from pisa_variators.outline import SURROGATE
from pisa_variators.result import best_rows
from pisa_variators.stopping import Limits

if TYPE_CHECKING:
    from pisa_models.surrogate.fidelities import Fidelities

# Random designs that are tried for each that breaks a rule, and at least in all.
_DRAWS_EACH, _LEAST_DRAWS = 200, 5000
_MOST_UNPAID, _MOST_IN_VAIN = 30, 300
# A design is repeated if it leads although its mean is made worse by so many standard errors.
_CAUTION = 1.0
# So many repeats that all agree show that there is no noise after all.
_ENOUGH_ALIKE = 10
# The leaders are found anew after a repeat for each so many designs, which bounds the cost.
_DESIGNS_A_REPEAT = 500


def variation_for(problem: Problem, config: Config, values: Values) -> Variation:
    """The operators that the values name; beside a surrogate, those that suit the problem."""
    has_equalities = problem.has_equalities
    if VARIATION.get(values) == SURROGATE:
        values = values | {VARIATION.name: "de" if has_equalities else VARIATION.default}
    variation = problem.space.variation(config, values)
    if has_equalities and isinstance(variation, Differential):
        return Tightening(config, values, variation)
    return variation


class ProposalRequest(NamedTuple):
    """What a campaign asks of its strategy."""

    slots: Ints
    parents: Ints
    #: The share of the run that has passed, and how many designs the budget still allows.
    elapsed: float
    left: float
    #: The genome's columns that are to have one value.
    fixed: Mapping[int, float]


class Offspring(NamedTuple):
    """A genome for each slot. With `parents`, the variation has bred them and awaits their fate."""

    genomes: Genomes
    origins: list[str]
    parents: Ints | None = None
    penalties: Floats | None = None
    #: The fidelity of all of them, and by place the row of one that is known at another.
    level: int = -1
    logged: Mapping[int, int] = {}
    #: For each of them and each case, the chance that this case alone ends it.
    risks: Floats | None = None


class PlainVariation:
    """Breeds from the selector's parents."""

    #: Whether each proposal should see the results of those before it.
    is_sequential = False

    def __init__(self, history: History, variation: Variation) -> None:
        self._history, self.variation = history, variation
        self._rules, self._may_draw = history.problem.rules, True

    def drawn(self, count: int, fixed: Mapping[int, float]) -> Genomes:
        """Random genomes, which keep the rules as far as chance finds any that do."""
        genomes = self._created(count, fixed)
        if not self._rules or not self._may_draw:
            return genomes
        rows = np.flatnonzero(~self._rules.allow(genomes))
        found, left = genomes[:0], max(_DRAWS_EACH * len(rows), _LEAST_DRAWS)
        while len(found) < len(rows) and left > 0:
            drawn, left = self._created(_DRAWS_EACH, fixed), left - _DRAWS_EACH
            found = np.vstack([found, drawn[self._rules.allow(drawn)]])
        self._may_draw = len(found) > 0 or len(rows) < count or bool(fixed)
        genomes[rows[: len(found)]] = found[: len(rows)]
        return genomes

    def _created(self, count: int, fixed: Mapping[int, float]) -> Genomes:
        genomes = self.variation.create(count)
        genomes[:, list(fixed)] = list(fixed.values())
        return self._rules.spread(genomes, fixed, self.variation.rng) if self._rules else genomes

    def _repaired(self, genomes: Genomes, fixed: Mapping[int, float]) -> Genomes:
        if fixed:
            genomes[:, list(fixed)] = list(fixed.values())
        return self._rules.repair(genomes, fixed, self.variation.rng) if self._rules else genomes

    def propose(self, population: Population, request: ProposalRequest) -> Offspring:
        """Random designs, while there are no parents or all have failed."""
        slots, parents, counts = request.slots, request.parents, self._history.counts
        if not len(parents) or (counts[State.FAILED] and not counts[State.OK]):
            return Offspring(self.drawn(len(slots), request.fixed), [""] * len(slots))
        genomes, penalty = self.variation.breed(population.genomes, parents, slots, request.elapsed)
        genomes = self._repaired(genomes, request.fixed)
        return Offspring(genomes, [""] * len(slots), np.resize(parents, len(slots)), penalty)

    def learn(self, archive: Ints, judged: Ints) -> None:
        """Tell the variation who has survived, unless it breeds from other parents meanwhile."""
        if not self.is_sequential:
            self.variation.learn(archive, judged)

    def note_unpaid(self, genomes: Genomes, are_all: bool) -> None:
        """Hear of proposals that were known or broke a rule, and whether all the last ones did."""

    def note_coarse(self, rows: list[int], genomes: Genomes) -> None:
        """Hear of proposals that have gone out at a coarse fidelity."""

    def notes(self) -> list[str]:
        """What the user should know."""
        return []


class SurrogateSearch(PlainVariation):
    """Proposes what a surrogate expects most of, and after the handover breeds plainly."""

    def __init__(self, history: History, variation: Variation, values: Values) -> None:
        # SciPy is imported only when a run uses it.
        from pisa_models.surrogate.proposer import Proposer
        from pisa_models.surrogate.surrogate import Surrogate

        super().__init__(history, variation)
        self._handover, self._unpaid = HANDOVER.get(values) or math.inf, 0
        # With the first process's random numbers, a later one would propose the same designs.
        seed = SEED.get(values) + (int(np.count_nonzero(history.calls)) << 32)
        self._rng = random_stream(seed, "variator")
        own = self._rng.spawn(1)[0]
        self.surrogate = Surrogate(history.problem, own)
        self._proposer = Proposer(self.surrogate, history.problem.noisy, START.get(values), own)
        #: The latest proposals that were known or refused.
        self._in_vain = np.empty((0, len(history.problem.space.cells)))
        rows = np.setdiff1d(history.rows(State.PENDING), history.rows(State.PENDING, eligible=True))
        placed = (history.problem.space.place(found.design) for found in history.evaluations(rows))
        #: By row, the genomes in flight that the selector will never get.
        self._coarse = {row: np.array(g) for row, g in zip(rows.tolist(), placed, strict=True) if g}

    @property
    def is_sequential(self) -> bool:  # type: ignore[override]
        return self._history.spent < self._handover

    def propose(self, population: Population, request: ProposalRequest) -> Offspring:
        if not self.is_sequential:
            return super().propose(population, request)
        self.surrogate.fit(self._history)
        genomes, count = population.genomes, len(request.slots)
        known = max(self.surrogate.levels, key=lambda level: level.logged)
        mates = genomes[request.parents]
        if not len(mates):
            best = known.points[best_rows(known.costs, known.violations)]
            mates = self.surrogate.domain.genomes(best).astype(genomes.dtype)

        def plain(count: int) -> Genomes:
            if not len(mates):
                return self.variation.create(count)
            drawn = self._rng.integers(len(mates), size=max(count, 2))
            return self.variation.breed(mates, drawn, np.arange(count), request.elapsed)[0]

        if self._unpaid > _MOST_UNPAID and len(request.parents):
            # Its proposals are refused, or round to known designs. Plain ones are quick to try.
            return Offspring(self._repaired(plain(count), request.fixed), [""] * count)
        pending = genomes[population.waiting[population.are_pending()]].astype(float)
        proposed, origins, level, logged, risks = self._proposer.propose(
            count,
            pending,
            self._in_vain,
            np.vstack([genomes[population.archive], mates]).astype(float),
            lambda count: plain(count).astype(float),
            max(request.left, count) if request.left < math.inf else None,
            request.fixed,
            self._fidelities(pending),
        )
        children = proposed.astype(genomes.dtype)
        if lacking := count - len(children):
            # Every design is taken, so these are repeats, which cost nothing.
            children, origins = np.vstack([children, plain(lacking)]), origins + [""] * lacking
        # The way through the unit cube costs the last bits of a sum.
        children = self._repaired(children, request.fixed)
        return Offspring(children, origins, level=level, logged=logged, risks=risks)

    def _fidelities(self, pending: Floats) -> "Fidelities | None":
        from pisa_models.surrogate.fidelities import Fidelities

        history, count = self._history, len(self._history.fidelities)
        if count == 1:
            return None
        states, levels = history.states, history.levels
        self._coarse = {r: g for r, g in self._coarse.items() if states[r] == State.PENDING}
        flying = [
            np.vstack(
                [pending[:0], *(g for row, g in self._coarse.items() if levels[row] == level)]
            )
            for level in range(count - 1)
        ]
        counts = np.bincount(levels[states < State.STALE], minlength=count).tolist()
        is_guessed = None in history.problem.fidelities.costs and not counts[-1]
        return Fidelities(history.costs, counts, [*flying, pending], is_guessed)

    def note_coarse(self, rows: list[int], genomes: Genomes) -> None:
        self._coarse |= dict(zip(rows, genomes.astype(float), strict=True))

    def note_unpaid(self, genomes: Genomes, are_all: bool) -> None:
        self._unpaid = self._unpaid + len(genomes) if are_all else 0
        # Else it would propose them again.
        self._in_vain = np.vstack([self._in_vain, genomes])[-_MOST_IN_VAIN:]

    def notes(self) -> list[str]:
        if count := self._proposer.failures:
            return [f"the surrogate failed numerically {count:,} times; plain variation stood in"]
        return []


def strategy_for(history: History, variation: Variation, values: Values) -> PlainVariation:
    """The one that the values name, where it can help."""
    objectives = len(history.problem.goals.maximise)
    if VARIATION.get(values) == SURROGATE and not obstacle(variation, objectives):
        return SurrogateSearch(history, variation, values)
    return PlainVariation(history, variation)


class Repeats:
    """Spends part of a noisy model's budget on the designs near the front, to find out the lucky.

    Half of that part is spread over the run, and half is its end, so that a late design is tested
    too. It counts only what the selector has been shown, so a replay repeats the same designs.
    """

    def __init__(self, history: History, config: Config, values: Values) -> None:
        self._history, self.means = history, Means(history.problem.goals)
        self._half = ModelOptions(values).repeat_share / 2
        self._limits, self._lambda = Limits(config, values), config.lambda_
        self._noted: set[int] = set()
        #: By a design's first row, the repeats that were asked for and have given no result.
        self._open = Counter[int]()
        self._queue: list[int] = []
        self._owed = 0.0
        self.note(np.flatnonzero((history.calls == 0) & history.is_eligible))

    def note(self, rows: Ints) -> None:
        """Count each result once, however often it is shown."""
        history = self._history
        new = [row for row in dict.fromkeys(rows.tolist()) if row not in self._noted]
        new = [row for row in new if row != UNLOGGED and history.states[row] == State.OK]
        self._noted.update(new)
        self._open -= Counter(history.firsts[new].tolist())
        self.means.add(
            history.firsts[new], history.values[new], map(history.standard_errors.get, new)
        )

    def choose(self, count: int, spent: float, generations: int, only_at_end: bool) -> list[int]:
        """Of the next so many designs, the first rows of those that are to be repeats."""
        ahead, budget = np.arange(1, count + 1), self._limits.evaluations
        calls = len(self._history.problem.cases.names) or 1
        progress = (spent + calls * ahead) / budget if budget else ahead * 0.0
        if self._limits.generations:
            progress = np.maximum(
                progress, (generations + ahead / self._lambda) / self._limits.generations
            )
        wanted = int((progress > 1 - self._half).sum())
        if not only_at_end and self._noted:
            self._owed += (count - wanted) * self._half / (1 - self._half)
            wanted, self._owed = min(wanted + int(self._owed), count), self._owed % 1
        if len(self._queue) < wanted:
            self._queue = self._neediest(max(wanted, len(self._noted) // _DESIGNS_A_REPEAT))
        chosen, self._queue = self._queue[:wanted], self._queue[wanted:]
        self._open.update(chosen)
        return chosen

    def _neediest(self, count: int) -> list[int]:
        """Feasible leaders, those with the fewest draws first; one may come several times."""
        if not self._noted:
            return []
        noise, repeats = self.means.noise()
        leaders = np.union1d(self.means.leaders(_CAUTION), self.means.front())
        leaders = leaders[self._history.problem.goals.score(self.means.of(leaders))[1] == 0]
        if not len(leaders) or (repeats >= _ENOUGH_ALIKE and not noise.any()):
            return []
        draws = self.means.counts[leaders] + [self._open[first] for first in leaders.tolist()]
        chosen = []
        for _ in range(count):
            draws[least := draws.argmin()] += 1
            chosen.append(int(leaders[least]))
        return chosen
