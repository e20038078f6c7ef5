"""Known designs for the initial population: from any tool's table, or from an earlier run."""

import contextlib
import functools
import sys
from pathlib import Path

import moocore
import numpy as np

from pisa_models.problem.definition import Problem
from pisa_models.record.log import Log
from pisa_models.record.scoring import output_rows, ranked_score
from pisa_models.search.known import Start as Start
from pisa_models.search.known import read_known
from pisa_protocol.roles import Floats
from pisa_support.errors import InputError


def read_starts(path: Path, problem: Problem, most: int) -> list[Start]:
    """The designs of a table; of too many, the best by the results that it holds."""
    rows, notes = read_known(path, problem)
    if len(rows) > most:
        judged = [row for row in rows if row.outputs.keys() >= problem.maximise.keys()]
        others = [row for row in rows if not row.outputs.keys() >= problem.maximise.keys()]
        if len(others) >= most:
            raise InputError(
                f"{path}: {len(rows)} designs, but the initial population takes 1 to {most}; "
                "change alpha or the file"
            )
        # A constraint that the table lacks is no reason to prefer another row.
        met = {name: c.max if c.min is None else c.min for name, c in problem.constraints.items()}
        outputs = np.array([[(met | r.outputs)[name] for name in problem.outputs] for r in judged])
        notes.append(f"alpha is {most}, so only the best of its {len(rows)} designs are taken")
        rows = [judged[row] for row in best_first(problem, outputs, most - len(others))] + others
    tell_notes(path, notes)
    return [row.start for row in rows]


def tell_notes(path: Path, notes: list[str]) -> None:
    """Say how a table was read."""
    for note in notes:
        _tell(f"Note: {path}: {note}.")


@functools.cache
def _tell(note: str) -> None:
    """Once, although a run builds its variator again after checking the plan."""
    print(note, file=sys.stderr)


def best_first(problem: Problem, outputs: Floats, most: int) -> list[int]:
    """The best rows of some results."""
    costs, violation = ranked_score(problem, outputs)
    depth = np.zeros(len(outputs))
    if (feasible := violation == 0).any():
        depth[feasible] = moocore.pareto_rank(costs[feasible])
        depth[np.where(feasible[:, None], costs, np.inf).argmin(axis=0)] = -1
    # A front may be larger than the population; golden-ratio steps along it keep its spread.
    place = np.argsort(np.argsort(costs[:, 0], kind="stable"))
    return list(np.lexsort([place * 0.6180339887 % 1, depth, violation])[:most].tolist())


def best_starts(log: Log, problem: Problem, most: int) -> list[Start]:
    """The best logged designs, as far as they fit a problem that may have changed since."""
    places = [place for place in log.places if place.ok]
    if not places:
        return []
    starts = []
    best = best_first(problem, output_rows(problem, log.records(places)), most)
    for record in log.records(places[row] for row in best):
        start: Start = {}
        for name, variable in problem.variables.items():
            with contextlib.suppress(KeyError, ValueError):
                start[name] = variable.encode(record.design[name])
        starts.append(start)
    return starts
