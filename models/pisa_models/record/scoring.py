"""From a model's outputs to costs, violations and table rows."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from pisa_models.designs import Design
from pisa_models.problem.definition import Problem
from pisa_models.problem.variables import is_number
from pisa_models.record.log import Record
from pisa_protocol.roles import Floats


def has_outputs(problem: Problem, record: Record) -> bool:
    """Whether an evaluation gave everything that the problem asks for."""
    return record.status == "ok" and all(is_number(record.outputs.get(n)) for n in problem.outputs)


def output_row(problem: Problem, record: Record) -> list[float]:
    """The objectives and constraint values; NaN unless it has them all."""
    if not has_outputs(problem, record):
        return [math.nan] * len(problem.outputs)
    return [record.outputs[name] for name in problem.outputs]


def output_rows(problem: Problem, records: Iterable[Record]) -> Floats:
    """The same for many."""
    rows = (output_row(problem, record) for record in records)
    return np.fromiter(rows, np.dtype((float, (len(problem.outputs),))))


def score(problem: Problem, outputs: Floats) -> tuple[Floats, Floats]:
    """Minimised costs and total violations; a failed evaluation's violation is infinite."""
    failed = np.isnan(outputs[:, 0])
    costs = np.where(failed[:, None], 0.0, outputs[:, : len(problem.maximise)])
    violation = np.where(failed, np.inf, 0.0)
    for name, limit in problem.constraints.items():
        violation += [limit.violation(v) for v in outputs[:, problem.outputs.index(name)].tolist()]
    return np.where(list(problem.maximise.values()), -costs, costs), violation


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
                *([None] * len(values) if status == "failed" else values),
                *([status, excess] if labelled else []),
            ]

    return [*problem.variables, *problem.outputs[dim:], *["status", "violation"] * labelled], rows()
