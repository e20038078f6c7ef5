"""From logged evaluations to costs, violations and table rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pisa_models.problem.definition import Problem
from pisa_models.problem.variables import is_number
from pisa_models.record.log import Record
from pisa_protocol.roles import Floats


def has_outputs(problem: Problem, record: Record) -> bool:
    """Whether an evaluation gave everything that the problem asks for."""
    return record.status == "ok" and all(is_number(record.outputs.get(n)) for n in problem.outputs)


def score(problem: Problem, records: Sequence[Record]) -> tuple[Floats, Floats]:
    """Minimised costs and total violations; a failed evaluation's violation is infinite."""
    costs, violation = (
        np.zeros((len(records), len(problem.maximise))),
        np.full(len(records), np.inf),
    )
    limits = problem.constraints.items()
    for row, record in enumerate(records):
        if has_outputs(problem, record):
            costs[row] = [record.outputs[name] for name in problem.maximise]
            violation[row] = sum(limit.violation(record.outputs[name]) for name, limit in limits)
    return np.where(list(problem.maximise.values()), -costs, costs), violation


def design_table(problem: Problem, records: Sequence[Record]) -> tuple[list[str], list[list[Any]]]:
    """Variables and constraint values; infeasible designs are labelled as such."""
    constrained = problem.outputs[len(problem.maximise) :]
    rows = [
        [
            *(record.design[name] for name in problem.variables),
            *map(record.outputs.get, constrained),
        ]
        for record in records
    ]
    violation = score(problem, records)[1].tolist()
    if not any(violation):
        return [*problem.variables, *constrained], rows
    labels = [
        ["failed" if v == np.inf else "infeasible" if v else "feasible", v] for v in violation
    ]
    labelled = [row + label for row, label in zip(rows, labels, strict=True)]
    return [*problem.variables, *constrained, "status", "violation"], labelled
