"""The evaluation log as CSV. It needs only the log, so it works during or after any run."""

import json
from pathlib import Path
from typing import Any

from pisa_models.designs import as_cell
from pisa_models.problem.definition import Constraint, Problem
from pisa_models.record.log import LOG_NAME, read_log
from pisa_models.record.scoring import design_table, score
from pisa_support.text.tables import write_csv
from pisa_variators.result import best_rows


def _outline(description: dict[str, Any]) -> Problem:
    """Enough of the logged problem to score its records."""
    return Problem(
        lambda **design: None,
        variables=dict.fromkeys(description["variables"], (0.0, 1.0)),
        objectives=description["objectives"],
        constraints={
            name: Constraint(**limits) for name, limits in description["constraints"].items()
        },
    )


def export_log(folder: Path) -> list[Path]:
    """Write evaluations.csv and nondominated.csv beside a log, if there is one."""
    log = read_log(folder / LOG_NAME)
    if log is None:
        return []
    problem = _outline(log.header["problem"])
    records = sorted(log.records, key=lambda record: record.number or 0)
    costs, violation = score(problem, records)
    named = {**dict.fromkeys(problem.outputs), **{n: None for r in records for n in r.outputs}}
    outputs = [name for name in named if name not in problem.variables]
    everything, best = folder / "evaluations.csv", folder / "nondominated.csv"
    write_csv(
        everything,
        _distinct(["id", "status", "seconds", *problem.variables, *outputs, "violation", "error"]),
        (
            [
                record.number,
                "infeasible" if record.status == "ok" and excess else record.status,
                record.seconds,
                *map(as_cell, record.design.values()),
                *(_cell(record.outputs.get(name)) for name in outputs),
                excess if record.status == "ok" else None,
                record.error,
            ]
            for record, excess in zip(records, violation.tolist(), strict=True)
        ),
    )
    chosen = [records[row] for row in best_rows(costs, violation).tolist()]
    if not violation.all():
        chosen.sort(key=lambda record: [record.outputs[name] for name in problem.maximise])
    columns, rows = design_table(problem, chosen)
    write_csv(
        best,
        ["id", *problem.maximise, *columns],
        (
            [
                record.number,
                *(record.outputs[name] for name in problem.maximise),
                *map(as_cell, row),
            ]
            for record, row in zip(chosen, rows, strict=True)
        ),
    )
    return [everything, best]


def _distinct(headings: list[str]) -> list[str]:
    """A model may use a heading of ours; the later one gets an underscore."""
    distinct: dict[str, None] = {}
    for heading in headings:
        while heading in distinct:
            heading += "_"
        distinct[heading] = None
    return list(distinct)


def _cell(value: Any) -> Any:
    return json.dumps(value) if isinstance(value, list | dict) else value
