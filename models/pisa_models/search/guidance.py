"""`variation=surrogate`: a plain variation whose offspring a surrogate chooses.

SciPy is imported only when a run uses it.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from pisa_models.search.gaps import filled_in
from pisa_protocol.config import Config
from pisa_protocol.roles import Floats, Ints
from pisa_support.parameters import Values, integer
from pisa_variators.evolution import Evolution
from pisa_variators.operators.base import Variation
from pisa_variators.operators.real import Sbx
from pisa_variators.result import best_rows
from pisa_variators.stopping import Stops
from pisa_variators.task import Genomes, Scores, Task

if TYPE_CHECKING:
    from pisa_models.search.surrogate import Observations, Proposer

MOST_VARIABLES = 50
MOST_OBJECTIVES = 10
_MOST_UNPAID = 30


def obstacle(evolution: Evolution) -> str | None:
    """Why a surrogate cannot help this run."""
    columns = evolution.variation.columns
    if columns is None:
        return "a surrogate cannot model permutations"
    if np.count_nonzero(columns.upper > columns.lower) > MOST_VARIABLES:
        return f"a surrogate cannot model more than {MOST_VARIABLES} variables"
    if len(evolution.task.maximise) > MOST_OBJECTIVES:
        return f"a surrogate cannot weigh more than {MOST_OBJECTIVES} objectives"
    return None


class Guided(Sbx):
    """Breeds with `plain` alone where a surrogate cannot help, and after the handover.

    It derives from SBX only for the keys, which `plain` reads.
    """

    studies_results = True
    handover = integer(
        "handover", None, "surrogate: leave the run to SBX after so many evaluations", 1
    )

    def __init__(self, config: Config, values: Values, evolution: Evolution) -> None:
        Variation.__init__(self, config, values, 1)
        self._plain, self._obstacle = evolution.variation, obstacle(evolution)
        self._task: Task = evolution.task
        self.columns, self.studies_results = self._plain.columns, not self._obstacle
        self._config = config
        self._seen: Observations | None = None
        #: Each result, with a hash of its genome: two genomes may stand for one design.
        self._seen_keys: set[tuple[int, int]] = set()
        self._paid = self._unpaid = 0
        self.watches_results = self._plain.watches_results
        #: By ID, the genome and the origin of each offspring whose result has not come.
        self._pending: dict[int, tuple[Genomes, str]] = {}
        self._archive: Ints = np.empty(0, np.intp)
        self._proposer: Proposer | None = None

    @classmethod
    def default_alpha(cls, selectors_alpha: int, values: Values) -> int:
        return min(selectors_alpha, Stops(values).evaluations or selectors_alpha)

    def create(self, count: int) -> Genomes:
        return self._plain.create(count)

    def adopt(self, ids: Ints, genomes: Genomes, archive: Ints) -> None:
        if self.studies_results:
            self._pending |= {
                i: (genome, "") for i, genome in zip(ids.tolist(), genomes, strict=True)
            }

    def learn(self, archive: Ints, judged: Ints | None = None) -> None:
        self._archive = archive
        if not self.studies_results:
            self._plain.learn(archive, judged)

    def origins(self, ids: Ints) -> list[str] | None:
        return [self._pending[i][1] if i in self._pending else "" for i in ids.tolist()]

    def study(self, ids: Ints, genomes: Genomes, scores: Scores) -> None:
        from pisa_models.search.surrogate import Observations

        self._plain.study(ids, genomes, scores)
        if not self.studies_results:
            return
        proposed = sum(identity in self._pending for identity in ids.tolist())
        self._unpaid = self._unpaid + proposed if self._task.evaluations == self._paid else 0
        self._paid = self._task.evaluations
        logged = self._task.origins(scores.tags)
        origins = [own or other for own, other in zip(self.origins(ids) or (), logged, strict=True)]
        rows = []
        for row, (identity, tag) in enumerate(zip(ids.tolist(), scores.tags.tolist(), strict=True)):
            self._pending.pop(identity, None)
            if (key := (tag, hash(genomes[row].tobytes()))) not in self._seen_keys:
                self._seen_keys.add(key)
                rows.append(row)
        new = Observations(
            genomes[rows].astype(float),
            scores.costs[rows],
            self._task.margins(scores.tags[rows]),
            np.isinf(scores.violation[rows]),
            [origins[row] for row in rows],
        )
        self._seen = self._proposing().remember(self._seen, new)
        if self._task.evaluations >= (self.handover or math.inf):
            self.studies_results, self._seen, self._seen_keys = False, None, set()
            self._pending.clear()

    def breed(
        self, genomes: Genomes, parents: Ints, ids: Ints, elapsed: float
    ) -> tuple[Genomes, Floats | None]:
        if not self.studies_results or self._task.is_catching_up:
            if not len(parents):
                return self._plain.create(len(ids)), None
            return self._plain.breed(genomes, parents, ids, elapsed)
        seen = filled_in(self._seen or self._nothing())
        mates = genomes[parents] if len(parents) else _best(seen).astype(genomes.dtype)

        def plain(count: int) -> Genomes:
            if not len(mates):
                return self._plain.create(count)
            drawn = self.rng.integers(len(mates), size=max(count, 2))
            return self._plain.breed(mates, drawn, np.arange(count), elapsed)[0]

        if self._unpaid > _MOST_UNPAID and len(parents):
            # Its proposals are refused, or round to known designs. Plain ones are quick to try.
            return plain(len(ids)), None
        budget = Stops(self.values).evaluations
        proposed, origins = self._proposing().propose(
            len(ids),
            seen,
            np.array([genome for genome, _ in self._pending.values()], float),
            np.vstack([genomes[self._archive], mates]).astype(float),
            lambda count: plain(count).astype(float),
            budget and max(budget - self._task.evaluations - len(self._pending), len(ids)),
        )
        children = proposed.astype(genomes.dtype)
        if starts := [row for row, origin in enumerate(origins) if origin == "start"]:
            children[starts] = self._task.admitted(children[starts], self._plain.create)
        if len(children) < len(ids):
            # Every design is taken, so these are repeats, which cost nothing.
            children = np.vstack([children, plain(len(ids) - len(children))])
            origins += [""] * (len(ids) - len(origins))
        self._pending |= dict(
            zip(ids.tolist(), zip(children.copy(), origins, strict=True), strict=True)
        )
        return children, None

    def _nothing(self) -> "Observations":
        from pisa_models.search.surrogate import Observations

        empty = np.empty(0)
        return Observations(empty, empty, empty, np.empty(0, bool), []).shaped(*self._widths())

    def _widths(self) -> tuple[int, int, int]:
        assert self.columns
        margins = self._task.margins(np.empty(0, np.intp)).shape[1]
        return len(self.columns.lower), self._config.dim, margins

    def _proposing(self) -> "Proposer":
        from pisa_models.search.surrogate import Proposer

        if self._proposer is None:
            assert self.columns
            _, objectives, margins = self._widths()
            self._proposer = Proposer(
                *self.columns,
                objectives=objectives,
                margins=margins,
                noisy=self._task.noisy,
                rng=self.rng.spawn(1)[0],
            )
        return self._proposer

    def notes(self) -> list[str]:
        if self._obstacle:
            return [f"{self._obstacle}, so plain variation was used"]
        if self._proposer and self._proposer.failures:
            count = self._proposer.failures
            return [f"the surrogate failed numerically {count:,} times; plain variation stood in"]
        return []


def _best(seen: "Observations") -> Floats:
    violation = np.where(seen.failed, np.inf, seen.margins.clip(0.0).sum(axis=1))
    return seen.genomes[best_rows(seen.costs, violation)]
