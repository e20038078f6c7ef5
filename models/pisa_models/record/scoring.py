"""From a model's outputs to costs, violations and table rows."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from pisa_models.designs import Design
from pisa_models.problem.checking import INACTIVE, as_number
from pisa_models.problem.constraints import HOPELESS
from pisa_models.problem.definition import Problem
from pisa_models.problem.variables import is_number
from pisa_models.record.log import Record
from pisa_protocol.encoding import LARGEST
from pisa_protocol.roles import Floats, Mask
from pisa_variators.task import PARTLY_KNOWN

# As many as the range of a float holds, with 30 powers of ten for each.
_STAGES = 9


def has_outputs(problem: Problem, record: Record) -> bool:
    """Whether an evaluation gave all that the problem asks for, or enough to be infeasible."""
    if record.status != "ok":
        return False
    if all(is_number(record.outputs.get(name)) for name in problem.outputs):
        return True
    outputs = record.outputs
    has_limits = all(
        as_number(outputs.get(name)) is not None or outputs.get(name) == INACTIVE
        for name in problem.constraints
    )
    has_objectives = all(is_number(outputs.get(name)) for name in problem.maximise)
    return (has_limits and has_objectives) or problem.checker.violation(outputs) > 0


def output_row(problem: Problem, record: Record) -> list[float]:
    """The objectives and constraint values. One that is not known is NaN; after a failure, all."""
    if not has_outputs(problem, record):
        return [math.nan] * len(problem.outputs)
    values = (as_number(record.outputs.get(name)) for name in problem.outputs)
    return [math.nan if value is None else value for value in values]


def has_failed(outputs: Floats) -> Mask:
    """Which rows are those of failed evaluations."""
    return np.asarray(np.isnan(outputs).all(axis=1))


def output_rows(problem: Problem, records: Iterable[Record]) -> Floats:
    """The same for many."""
    rows = (output_row(problem, record) for record in records)
    return np.fromiter(rows, np.dtype((float, (len(problem.outputs),))))


def score(problem: Problem, outputs: Floats) -> tuple[Floats, Floats]:
    """Minimised costs and total violations; a failed evaluation's violation is infinite.

    An infeasible design's costs may be NaN, for not known.
    """
    failed, objectives = has_failed(outputs), outputs[:, : len(problem.maximise)]
    costs = np.where(failed[:, None], 0.0, np.where(abs(objectives) < LARGEST, objectives, np.nan))
    violation = np.where(failed, np.inf, 0.0)
    for name, limit in problem.constraints.items():
        violation += [limit.violation(v) for v in outputs[:, problem.outputs.index(name)].tolist()]
    # In a warm start or a mean, an objective may be lacking where no constraint is broken.
    violation[np.isnan(costs).any(axis=1) & (violation == 0)] = HOPELESS
    return np.where(list(problem.maximise.values()), -costs, costs), violation


def ranked_score(problem: Problem, outputs: Floats) -> tuple[Floats, Floats]:
    """`score` for the search: the fewer of a design's constraints are known, the worse it is.

    Else one that barely fails a first check, and so is spared the others, would beat all that pass.
    """
    costs, violation = score(problem, outputs)
    columns = [problem.outputs.index(name) for name in problem.unconditional_constraints]
    unknown = np.isnan(outputs[:, columns]).sum(axis=1)
    if (partial := (unknown > 0) & (violation > 0) & np.isfinite(violation)).any():
        stages = np.ceil(_STAGES * unknown[partial] / len(columns))
        within = violation[partial].clip(1 / PARTLY_KNOWN, PARTLY_KNOWN)
        violation[partial] = within * (2 * PARTLY_KNOWN**2) ** stages
    return costs, violation


def margins(problem: Problem, outputs: Floats) -> Floats:
    """A column for each limit of a constraint: the excess, negative where there is room."""
    columns = [
        sign * (outputs[:, problem.outputs.index(name)] - limit) / (limits.scale or abs(limit) or 1)
        for name, limits in problem.constraints.items()
        for limit, sign in ((limits.min, -1), (limits.max, 1))
        if limit is not None
    ]
    return np.array(columns).reshape(len(columns), len(outputs)).T


def design_table(
    problem: Problem, designs: Iterable[Design], outputs: Floats
) -> tuple[list[str], Iterator[list[Any]]]:
    """Variables and constraint values; infeasible designs are labelled as such."""
    dim, violation = len(problem.maximise), score(problem, outputs)[1].tolist()
    labelled = any(violation)

    def rows() -> Iterator[list[Any]]:
        for design, values, excess in zip(
            designs, outputs[:, dim:].tolist(), violation, strict=True
        ):
            status = "failed" if excess == np.inf else "infeasible" if excess else "feasible"
            yield [
                *(design[name] for name in problem.variables),
                *(None if math.isnan(value) else value for value in values),
                *([status, excess] if labelled else []),
            ]

    return [*problem.variables, *problem.outputs[dim:], *["status", "violation"] * labelled], rows()
