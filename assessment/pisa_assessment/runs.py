"""The outcome of one run of one algorithm, wherever it came from."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from pisa_protocol.roles import Floats


class Moment(NamedTuple):
    """The fronts after so many evaluations."""

    evaluations: int
    archive: Floats
    all_time: Floats | None = None


@dataclass(frozen=True, eq=False)
class Run:
    """`points` is (n, dim), in natural units, and holds feasible points only; n may be 0."""

    algorithm: str
    points: Floats
    problem: str = "problem"
    #: By default f1, f2, …, all minimised.
    names: Sequence[str] = ()
    maximise: Sequence[bool] = ()
    true_front: Floats | None = None
    evaluations: int | None = None
    history: Sequence[Moment] = ()
    #: What a reader of the comparison should know about the input.
    notes: Sequence[str] = field(default=(), repr=False)
    #: Whether the points are as sent on the wire; if not, what is added to costs there, if known.
    on_wire: bool = False
    wire_offset: Sequence[float] | None = None
    #: For each objective, the unit that its file gives, if any.
    units: Sequence[str] = ()
    #: Whether its tool only minimises, so that what is maximised stands negated.
    negates: bool = False
