"""The evaluation log as CSV. It needs only the log, so it works during or after any run."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from pisa_models.designs import as_cell
from pisa_models.problem.definition import Constraint, Problem
from pisa_models.record.log import LOG_NAME, Log, read_log
from pisa_models.record.memory import key_of
from pisa_models.record.scoring import design_table, output_row, score
from pisa_models.record.tally import Tally
from pisa_protocol.roles import Floats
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
        noisy=bool(description.get("noisy")),
    )


def export_log(folder: Path) -> list[Path]:
    """Write evaluations.csv and nondominated.csv beside a log, if there is one."""
    log = read_log(folder / LOG_NAME)
    if log is None:
        return []
    problem = _outline(log.header["problem"])
    named, seeded, given = dict.fromkeys(problem.outputs), False, False
    outputs = np.empty((len(log.places), len(problem.outputs)))
    for row, record in enumerate(log.records()):
        outputs[row] = output_row(problem, record)
        named |= dict.fromkeys(record.outputs)
        seeded |= record.seed is not None
        given |= record.given
    everything, best = folder / "evaluations.csv", folder / "nondominated.csv"
    shown = [name for name in named if name not in problem.variables]
    violation = score(problem, outputs)[1].tolist()
    # Not `seed`, which in a table of results tells runs apart.
    header = ["id", "status", "seconds", *problem.variables, *shown, "violation", "error"]
    write_csv(
        everything,
        _distinct(header + ["evaluation_seed"] * seeded + ["given"] * given),
        (
            [
                record.number,
                "infeasible" if record.status == "ok" and excess else record.status,
                record.seconds,
                *map(as_cell, record.design.values()),
                *(_cell(record.outputs.get(name)) for name in shown),
                excess if record.status == "ok" else None,
                record.error,
                *[record.seed] * seeded,
                *[int(record.given)] * given,
            ]
            for record, excess in zip(log.records(), violation, strict=True)
        ),
    )
    _write_best(best, problem, log, outputs)
    return [everything, best]


def _write_best(path: Path, problem: Problem, log: Log, outputs: Floats) -> None:
    tally = _tally(problem, log, outputs) if problem.noisy else None
    if tally:
        rows = tally.front()
        outputs[rows] = tally.means(rows)
    else:
        rows = best_rows(*score(problem, outputs))
    objectives = outputs[:, : len(problem.maximise)]
    if not score(problem, outputs[rows])[1].any():
        rows = rows[np.lexsort(objectives[rows].T[::-1])]
    places = [log.places[row] for row in rows.tolist()]
    designs = (record.design for record in log.records(places))
    columns, cells = (
        tally.table(designs, rows) if tally else design_table(problem, designs, outputs[rows])
    )
    write_csv(
        path,
        ["id", *problem.maximise, *columns],
        (
            [place.number, *map(as_cell, (*values, *row))]
            for place, values, row in zip(places, objectives[rows].tolist(), cells, strict=True)
        ),
    )


def _tally(problem: Problem, log: Log, outputs: Floats) -> Tally:
    """A design is known by its first row."""
    firsts: dict[bytes, int] = {}
    rows = [firsts.setdefault(key_of(r.design), row) for row, r in enumerate(log.records())]
    tally = Tally(problem)
    tally.add(np.array(rows, np.intp), outputs)
    return tally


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
