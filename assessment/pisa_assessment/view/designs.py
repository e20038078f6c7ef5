"""The designs of one run or table, as the page needs them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pisa_assessment.fits import Fit
from pisa_assessment.progress import ObjectiveTrace
from pisa_assessment.runs import Moment
from pisa_protocol.roles import Floats, Ints, Mask

#: What a design is. format.js has the same list.
FRONT, DOMINATED, INFEASIBLE, FAILED, OUTLIER, COARSE, INCOMPLETE, OUTSIDE = STATES = range(8)


class Detail(NamedTuple):
    """What is known of a design besides its objectives."""

    id: object
    #: Its variables and further outputs, by name.
    cells: dict[str, Any]
    #: Its `folder`, the `error` that failed it, and its `measured` yield, where it has those.
    remarks: dict[str, str]


@dataclass(kw_only=True)
class Designs:
    """A row a design, oldest first."""

    label: str
    problem: str
    path: Path
    names: list[str]
    maximise: list[bool]
    #: In natural units; NaN where a value is not known.
    values: Floats
    states: Ints
    #: Which rows `pisa pick` may choose. It includes outliers.
    feasible: Mask
    front: Ints
    #: The rows that the page must hold, however many there are.
    needed: Ints
    #: The other columns, each with its `role` and whatever else the page should know of it.
    columns: dict[str, dict[str, Any]]
    #: Reads only the rows that the page will hold.
    details: Callable[[Ints], list[Detail]]
    #: What follows `pisa pick` to read it as the page does; None if nothing would.
    pick: list[str] | None
    #: The columns on which a limit means to `pisa pick` what it means here, with their headings.
    headings: dict[str, str]
    #: By row, why it failed.
    errors: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    #: What the page's scripts take as it is.
    facts: dict[str, Any] = field(default_factory=dict)
    #: What matters, and for a log the surrogate. It takes seconds, so not every source is asked.
    insight: Callable[[], dict[str, Any]] | None = None
    history: Sequence[Moment] = ()
    true_front: Floats | None = None
    #: Of a log: the evaluations spent up to each row.
    spent: Ints | None = None
    #: Of a log with one objective: its results in order, and the curves of its best design.
    trace: ObjectiveTrace | None = None
    fits: Sequence[Fit] = ()

    @property
    def is_log(self) -> bool:
        return self.spent is not None

    @property
    def costs(self) -> Floats:
        return np.where(self.maximise, -self.values, self.values)
