"""What a run found."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import moocore
import numpy as np

from pisa_protocol.roles import Floats, Ints
from pisa_support.text.writing import as_cell, spare_heading

_LEAST_VIOLATING = 10
#: A design that lacks some of its constraints' values is ranked by a violation above this.
PARTLY_KNOWN = 1e15
#: How a run `ended` that reached no limit.
STOPPED_EARLY = "stopped"
RUNNING = "running"


class Snapshot(NamedTuple):
    """The fronts after so many evaluations, in natural values."""

    evaluations: int
    archive: Floats
    all_time: Floats


class StepSizes(NamedTuple):
    """MO-CMA-ES's σ over the archive after so many evaluations, as a share of the range."""

    evaluations: int
    mean: float
    least: float
    median: float
    greatest: float


class RunStatus(NamedTuple):
    """How a model's evaluations are going."""

    running: int
    #: Evaluations that have ended since this process began, not counting a log's.
    paid: int
    #: Of the best of all feasible designs.
    front_size: int
    #: Evaluations since that front last improved by more than the stagnation tolerance.
    since_improved: int
    #: What the user should hear at once, such as the first failure.
    messages: tuple[str, ...]


class Progress(NamedTuple):
    """How far a run has come."""

    generations: int
    evaluations: int
    failed: int
    archive_size: int
    status: RunStatus | None = None
    #: Nothing more may happen for a while, so this report must not be skipped.
    is_urgent: bool = False
    #: Gives the result so far, where that may have changed. It does not leave its process.
    so_far: "Callable[[], Result | None] | None" = None


@dataclass(frozen=True, eq=False)
class Result:
    """The front, sorted by the first objective: of the last archive, or of all evaluations."""

    ids: list[int] = field(repr=False)
    #: One row per design, in the problem's own units and directions.
    objectives: Floats = field(repr=False)
    objective_names: list[str]
    maximise: list[bool]
    #: The variables, then any constraint values.
    columns: list[str] = field(repr=False)
    rows: list[list[Any]] = field(repr=False)
    #: If False, nothing was feasible, and the rows are the least violating designs.
    feasible: bool
    generations: int
    evaluations: int
    failed: int
    #: Why the run ended.
    ended: str
    notes: list[str] = field(default_factory=list, repr=False)
    history: list[Snapshot] = field(default_factory=list, repr=False)
    true_front: Floats | None = field(default=None, repr=False)
    #: What a test problem adds to its minimised values on the wire.
    wire_offset: list[float] | None = field(default=None, repr=False)
    #: The same as `ids`, if this is only the last archive's front of a run with a log.
    numbers: list[int] | None = field(default=None, repr=False)
    #: On a test problem, one for each snapshot of `history`.
    step_sizes: list[StepSizes] = field(default_factory=list, repr=False, kw_only=True)

    @property
    def designs(self) -> list[dict[str, Any]]:
        """For each design, its objectives, variables and constraint values by name."""
        names = [*self.objective_names, *self.columns]
        pairs = zip(self.objectives.tolist(), self.rows, strict=True)
        return [dict(zip(names, [*values, *row], strict=True)) for values, row in pairs]


def front_table(result: Result) -> tuple[list[str], list[list[Any]]]:
    """Its CSV file's headings and cells. A design that was never evaluated has no number."""
    header = ["id", *result.objective_names, *result.columns]
    rows = zip(result.ids, result.objectives.tolist(), result.rows, strict=True)
    cells = [[identity, *map(as_cell, (*values, *row))] for identity, values, row in rows]
    if result.numbers is not None:
        header.append(spare_heading("evaluation", header))
        cells = [[row[0] or None, *row[1:], row[0] or None] for row in cells]
    return header, cells


def best_rows(costs: Floats, violation: Floats) -> Ints:
    """One row per nondominated feasible vector; if none is feasible, the least violating."""
    rows = np.flatnonzero(violation == 0)
    if len(rows):
        return np.asarray(rows[moocore.is_nondominated(costs[rows])])
    rows = np.flatnonzero(np.isfinite(violation))
    distinct = np.unique(np.column_stack([violation, costs])[rows], axis=0, return_index=True)[1]
    return rows[distinct[:_LEAST_VIOLATING]]
