"""A history as users get it: its front, every evaluation, and their CSV files."""

import json
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pisa_models.designs import Design
from pisa_models.history.history import History, State
from pisa_models.history.means import Means
from pisa_models.problem.definition import RESERVED, Problem
from pisa_protocol.roles import Floats, Ints
from pisa_support.text.writing import abridged, as_cell, spare_heading, unless_held, write_csv
from pisa_variators.result import RUNNING, Result, front_table

# A spreadsheet's cell holds 32,767 characters. The log has longer curves in full.
_MOST_IN_CELL = 1000


def _design_table(
    problem: Problem, designs: Iterable[Design], values: Floats, shown: Floats
) -> tuple[list[str], list[list[Any]]]:
    """Variables and constraint values; infeasible designs are labelled as such.

    `shown` are the values without those that are only bounds.
    """
    goals, dim = problem.goals, len(problem.goals.maximise)
    violation = goals.score(values)[1].tolist()
    rows = [
        [*design.values(), *(None if math.isnan(value) else value for value in limited)]
        for design, limited in zip(designs, shown[:, dim:].tolist(), strict=True)
    ]
    for row, excess in zip(rows, violation, strict=True) if any(violation) else ():
        row += ["failed" if excess == np.inf else "infeasible" if excess else "feasible", excess]
    return [*problem.variables, *goals.names[dim:], *["status", "violation"] * any(violation)], rows


def result_of(history: History, numbers: Ints, designs: Iterable[Design], values: Floats) -> Result:
    """Some designs as a run's front, in the order given."""
    goals = history.problem.goals
    shown = history.without_bounds(numbers, values)
    columns, rows = _design_table(history.problem, designs, values, shown)
    costs, violation = goals.score(shown)[0], goals.score(values)[1]
    return Result(
        ids=numbers.tolist(),
        objectives=goals.natural(costs),
        objective_names=list(goals.maximise),
        maximise=list(goals.maximise.values()),
        columns=columns,
        rows=rows,
        feasible=bool(len(rows)) and not violation.any(),
        generations=history.last_generation,
        evaluations=math.ceil(history.spent),
        failed=history.counts[State.FAILED],
        ended=RUNNING,
    )


def front_order(problem: Problem, values: Floats) -> Ints:
    """Feasible designs go by their objectives; the least violating stay as they are."""
    if problem.goals.score(values)[1].any():
        return np.arange(len(values))
    return np.lexsort(values[:, : len(problem.goals.maximise)].T[::-1])


def best_result(history: History) -> Result:
    """The front of everything evaluated."""
    rows, means = history.front()
    values = means.of(rows) if means else history.values[rows]
    return table_of(history, rows[front_order(history.problem, values)], means)


def table_of(history: History, rows: Ints, means: Means | None) -> Result:
    """Some designs by their first rows, with the columns of a front."""
    values = means.of(rows) if means else history.values[rows]
    designs = (found.design for found in history.evaluations(rows))
    result = result_of(history, history.numbers[rows], designs, values)
    if means:
        _add_counts(result, history.problem, means, rows)
    return result


def _add_counts(result: Result, problem: Problem, means: Means, rows: Ints) -> None:
    for heading in ("count", *(f"{name}_se" for name in problem.goals.names)):
        result.columns.append(spare_heading(heading, [*result.objective_names, *result.columns]))
    counts, errors = means.counts[rows].tolist(), means.errors(rows).tolist()
    for row, count, own in zip(result.rows, counts, errors, strict=True):
        row += [count, *(None if math.isnan(error) else error for error in own)]


def statuses(history: History, rows: Ints) -> list[str]:
    """As evaluations.csv gives them."""
    states, violation = history.states[rows], history.problem.goals.score(history.values[rows])[1]
    words = np.array([state.name.lower() for state in State], object)[states]
    words[(states == State.OK) & (violation > 0)] = "infeasible"
    words[(states == State.OK) & ~history.is_inside[rows]] = "outside"
    words[(states == State.OK) & (history.levels[rows] < len(history.fidelities) - 1)] = "coarse"
    checks = np.isin(rows, [row for own in history.checks.values() for row in own])
    words[checks & (states == State.OK)] = "check"
    return list(words)


def shown_rows(history: History) -> Ints:
    """All evaluations that have a result or have failed, by number."""
    rows = history.rows(State.PENDING, State.OK, State.FAILED, State.INCOMPLETE)
    is_begun = np.isin(rows, list(history.begun))
    return np.asarray(rows[(history.states[rows] != State.PENDING) | is_begun])


def output_names(history: History) -> list[str]:
    """The objectives, the constraints, whatever else the model has reported, and the formulas."""
    goals = history.problem.goals
    names = dict.fromkeys([*goals.names, *history.reported, *goals.formulas.expressions])
    return [name for name in names if name not in history.problem.variables]


def logged_values(history: History, row: int) -> dict[str, Any]:
    """A row's outputs, and its formulas' values."""
    return history.named_values(next(history.evaluations([row])))


def every_evaluation(history: History) -> tuple[list[str], Iterator[list[Any]]]:
    """The headings and the rows of evaluations.csv, with values as they are."""
    rows, shown = shown_rows(history), output_names(history)
    seeded, given = history.has_seeds, history.has_given
    # Only an extra output can have a reserved name. Any other name is the user's to keep.
    theirs = [*history.problem.variables, *(n + "_" * (n.lower() in RESERVED) for n in shown)]
    # Not `seed`, which in a table of results tells runs apart.
    ours = ["seconds", "error", *["evaluation_seed"] * seeded, *["given"] * given]
    ours += [history.problem.fidelities.heading] * bool(history.problem.fidelities)
    ours += ["check_of"] * bool(history.checks)
    seconds, *last = (spare_heading(heading, theirs) for heading in ours)
    violation = history.problem.goals.score(history.values[rows])[1].tolist()
    lines = zip(
        rows.tolist(), history.evaluations(rows), statuses(history, rows), violation, strict=True
    )
    return ["id", "status", seconds, *theirs, "violation", *last], (
        [
            found.number,
            status,
            found.seconds,
            *found.design.values(),
            *map(history.named_values(found).get, shown),
            None if excess == math.inf else excess,
            history.reasons.get(row),
            *[found.seed] * seeded,
            *[int(found.given)] * given,
            *[found.fidelity] * bool(found.fidelity),
            *[found.of or None] * bool(history.checks),
        ]
        for row, found, status, excess in lines
    )


def write_tables(history: History, folder: Path) -> list[Path]:
    """Write evaluations.csv and nondominated.csv."""
    everything, front = folder / "evaluations.csv", folder / "nondominated.csv"
    header, rows = every_evaluation(history)
    first_output = 3 + len(history.problem.variables)

    def cells(row: list[Any]) -> list[Any]:
        values = (abridged(value, _MOST_IN_CELL) for value in row[first_output:])
        outputs = (json.dumps(v) if isinstance(v, list | dict) else v for v in values)
        return [*map(as_cell, row[:first_output]), *outputs]

    written = []
    with unless_held("pisa export"):
        write_csv(everything, header, rows, cells)
        written.append(everything)
    with unless_held("pisa export"):
        write_csv(front, *front_table(best_result(history)))
        written.append(front)
    return written
