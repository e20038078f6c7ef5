"""A log with its results scored. It needs only the log, so it works during or after any run."""

from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from pisa_models.problem.definition import Constraint, Problem
from pisa_models.record.log import LOG_NAME, Log, read_log
from pisa_models.record.memory import key_of
from pisa_models.record.scoring import design_table, output_row, score
from pisa_models.record.tally import Tally
from pisa_protocol.roles import Floats, Ints
from pisa_variators.result import best_rows


class Best(NamedTuple):
    """The best of everything evaluated, or the least violating, in the order of the tables."""

    rows: Ints
    #: In natural units; for a noisy model, the means.
    objectives: Floats
    columns: list[str]
    cells: list[list[Any]]
    feasible: bool


class Logbook:
    """Arrays have a row for each of the log's places."""

    def __init__(self, log: Log) -> None:
        self.log, self.problem = log, _outline(log.header["problem"])
        self.outputs = np.empty((len(log.places), len(self.problem.outputs)))
        named = dict.fromkeys(self.problem.outputs)
        self.has_seeds = self.has_given = False
        #: What the evaluations took from the budget, and by row why some failed.
        self.spent, self.errors = 0, dict[int, str]()
        for row, record in enumerate(log.records()):
            self.outputs[row] = output_row(self.problem, record)
            named |= dict.fromkeys(record.outputs)
            self.has_seeds |= record.seed is not None
            self.has_given |= record.given
            self.spent += record.calls if record.number else 0
            if record.status != "ok":
                self.errors[row] = str(record.error)
        #: The objectives, the constraints, and whatever else the model has reported.
        self.output_names = [name for name in named if name not in self.problem.variables]
        self.costs, self.violation = score(self.problem, self.outputs)

    @classmethod
    def open(cls, folder: Path) -> Self | None:
        """None if the folder has no log."""
        log = read_log(folder / LOG_NAME)
        return cls(log) if log else None

    def status(self, row: int) -> str:
        """As evaluations.csv gives it."""
        return "failed" if row in self.errors else "infeasible" if self.violation[row] else "ok"

    @cached_property
    def best(self) -> Best:
        problem, outputs = self.problem, self.outputs
        if tally := self._tally() if problem.noisy else None:
            rows = tally.front()
            outputs = tally.means(rows)
        else:
            rows = best_rows(self.costs, self.violation)
            outputs = outputs[rows]
        feasible = bool(len(rows)) and not score(problem, outputs)[1].any()
        dim = len(problem.maximise)
        order = np.lexsort(outputs[:, :dim].T[::-1]) if feasible else slice(None)
        rows, outputs = rows[order], outputs[order]
        records = self.log.records(self.log.places[row] for row in rows.tolist())
        designs = (record.design for record in records)
        columns, cells = (
            tally.table(designs, rows) if tally else design_table(problem, designs, outputs)
        )
        return Best(rows, outputs[:, :dim], columns, list(cells), feasible)

    def _tally(self) -> Tally:
        """A design is known by its first row."""
        firsts: dict[bytes, int] = {}
        records = enumerate(self.log.records())
        rows = [firsts.setdefault(key_of(record.design), row) for row, record in records]
        tally = Tally(self.problem)
        tally.add(np.array(rows, np.intp), self.outputs)
        return tally


def _outline(description: dict[str, Any]) -> Problem:
    """Enough of the logged problem to score its records."""
    return Problem(
        variables=dict.fromkeys(description["variables"], (0.0, 1.0)),
        objectives=description["objectives"],
        constraints={
            name: Constraint(**limits) for name, limits in description["constraints"].items()
        },
        noisy=bool(description.get("noisy")),
    )
