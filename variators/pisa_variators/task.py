"""What the evolution loop needs from a problem."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pisa_protocol.roles import Floats, Ints
from pisa_variators.result import Standing

#: One row per individual: floats, or booleans for bit strings.
Genomes = NDArray[Any]
#: A design that lacks some of its constraints' values is ranked by a violation above this.
PARTLY_KNOWN = 1e15


class Scores(NamedTuple):
    """Evaluated individuals. Costs are the objectives, negated where maximised."""

    costs: Floats
    #: 0 if feasible, infinite if the evaluation failed.
    violation: Floats
    #: Lets the task find its own record of each evaluation again.
    tags: Ints

    def take(self, rows: Ints) -> "Scores":
        """Some of them."""
        return Scores(self.costs[rows], self.violation[rows], self.tags[rows])


class Task:
    """A problem during one run."""

    objective_names: Sequence[str]
    maximise: Sequence[bool]
    #: Whether one design may give different results.
    noisy = False
    evaluations = 0
    failed = 0
    #: Set when going on is pointless; says why.
    exhausted: str | None = None
    #: How many first rows of the initial population the user has given.
    known_starts = 0
    #: Whether evaluations are logged under their numbers.
    keeps_log = False
    #: Called as slow evaluations go on, so that progress shows within a generation; with True
    #: if nothing more may happen for a while.
    on_evaluation: Callable[[bool], None] = staticmethod(lambda is_urgent: None)

    def starting_points(self, random: Genomes) -> Genomes:
        """The initial population, given a random one."""
        return random

    def admitted(self, genomes: Genomes, draw: Callable[[int], Genomes]) -> Genomes:
        """Random genomes, with further draws in place of those that are plainly infeasible."""
        return genomes

    def note(self, genomes: Genomes, scores: Scores) -> None:
        """See results as they come, if the task is noisy."""

    def own_front(self) -> tuple[Genomes, Scores] | None:
        """The best designs, if the task knows them better than the selector does."""
        return None

    def evaluate(self, genomes: Genomes) -> Scores:
        """Evaluate a batch."""
        raise NotImplementedError

    def check(self, generation: Scores) -> None:
        """Raise if a generation's results show that the problem is out of order."""

    @property
    def is_catching_up(self) -> bool:
        """Whether logged designs will take the place of the next offspring."""
        return False

    def standing(self) -> Standing | None:
        """For the progress display."""
        return None

    def at_once(self) -> int:
        """How many evaluations can run side by side."""
        return 1

    def earlier_results(self) -> tuple[Genomes, Scores] | None:
        """Those that were known before the run began."""
        return None

    def numbers(self, tags: Ints) -> Ints:
        """The evaluations' numbers, counted from 1; 0 for an earlier result."""
        return tags

    def margins(self, tags: Ints) -> Floats:
        """A column for each limit of a constraint: the excess, negative where there is room."""
        return np.empty((len(tags), 0))

    def origins(self, tags: Ints) -> list[str]:
        """What `Variation.origins` said of these evaluations, if that is on record."""
        return [""] * len(tags)

    def to_wire(self, scores: Scores, penalty: Floats | None) -> Floats:
        """Non-negative values to minimise. `penalty` is MO-CMA-ES's, for leaving the box."""
        raise NotImplementedError

    def describe(self, genomes: Genomes, tags: Ints) -> tuple[list[str], list[list[Any]]]:
        """Column names and rows that show these designs to the user."""
        raise NotImplementedError

    def output_values(self, costs: Floats) -> Floats:
        """The objectives as `outputfile` shows them."""
        return self.natural(costs)

    def natural(self, costs: Floats) -> Floats:
        """Costs in the user's directions."""
        return np.where(self.maximise, -costs, costs) + 0.0

    def true_front(self, count: int = 1000) -> Floats | None:
        """About so many points of the Pareto front, in natural values, if it is known."""
        return None

    def wire_offset(self) -> list[float] | None:
        """What is added to each cost on the wire, if that is all that happens to it."""
        return None

    def notes(self) -> list[str]:
        """What the user should know about this run's result."""
        return []

    def close(self) -> None:
        """Release workers and files."""
