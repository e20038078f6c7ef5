"""What the browser gets: columns of designs, and what has been worked out from them."""

import heapq
import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pisa_assessment.progress import best_label, spans_decades
from pisa_assessment.view.curves import curves
from pisa_assessment.view.designs import Designs, Detail
from pisa_assessment.view.importance import importance
from pisa_protocol.roles import Ints, Mask
from pisa_support.penalties import penalised_rows, penalty_note

FRONT, DOMINATED, INFEASIBLE, FAILED, OUTLIER, COARSE = range(6)
# Of a problem's designs that are on no front.
_MOST_OTHERS, _MOST_CELLS = 10_000, 500_000
_MOST_FITTED, _MOST_REASONS = 2000, 20


def payload(title: str, runs: Sequence[Designs]) -> dict[str, Any]:
    """Runs of one problem are shown together, and tables join a run with the same objectives."""
    problems: dict[tuple[object, ...], list[Designs]] = {}
    for run in sorted(runs, key=lambda run: not run.problem):
        shape = tuple(run.names), tuple(run.maximise)
        alike = (key for key in problems if key[1:] == shape and not run.problem)
        problems.setdefault(next(alike, (run.problem, *shape)), []).append(run)
    return {"title": title, "problems": [_problem(own) for own in problems.values()]}


def reasons(errors: Iterable[str]) -> list[tuple[str, int]]:
    """Failures grouped by their first line, whatever its decimals; the most frequent first."""
    first: dict[str, str] = {}
    lines = (error.partition("\n")[0][:300] for error in errors)
    decimals = re.compile(r"[-+]?[0-9]*\.[0-9]+(e[-+]?[0-9]+)?|[0-9]{4,}", re.IGNORECASE)
    return Counter(first.setdefault(decimals.sub("#", line), line) for line in lines).most_common()


def _states(run: Designs) -> Ints:
    states = np.where(run.feasible, DOMINATED, INFEASIBLE)
    known = np.flatnonzero(np.isfinite(run.values).all(axis=1))
    states[known[penalised_rows(run.costs[known])]] = OUTLIER
    # Among the very rows in which `pisa pick` looks for penalties.
    judged = run.front if run.is_log else np.flatnonzero(run.feasible)
    states[judged] = np.where(penalised_rows(run.costs[judged]), OUTLIER, DOMINATED)
    states[run.front[states[run.front] != OUTLIER]] = FRONT
    states[run.coarse] = COARSE
    states[list(run.errors)] = FAILED
    return np.asarray(states)


def _kept(run: Designs, states: Ints, room: int) -> Ints:
    """The whole front, the latest designs for the timeline, and an even sample of the rest."""
    keys = np.random.default_rng(0).random(len(states))
    keys[-room // 5 :] = 0.0
    for state in (FAILED, OUTLIER):
        keys[np.flatnonzero(states == state)[: room // 20]] = 0.0
    keys[run.front] = -1.0
    return np.sort(np.argsort(keys, kind="stable")[: len(run.front) + room])


def _problem(runs: list[Designs]) -> dict[str, Any]:
    first, states = runs[0], [_states(run) for run in runs]
    names = list(dict.fromkeys(name for run in runs for name in run.columns))
    variables = [name for name in names if any(name in run.variables for run in runs)]
    room = max(min(_MOST_OTHERS, _MOST_CELLS // (len(names) + len(first.names))) // len(runs), 20)
    kept = [_kept(run, own, room) for run, own in zip(runs, states, strict=True)]
    details = [run.details(rows) for run, rows in zip(runs, kept, strict=True)]
    every = [detail for own in details for detail in own]
    values = np.vstack([run.values[rows] for run, rows in zip(runs, kept, strict=True)])
    state = np.concatenate([own[rows] for own, rows in zip(states, kept, strict=True)])
    cells = {name: _uniform([detail.cells.get(name) for detail in every]) for name in names}
    columns = [
        {"name": name, "role": "objective", "max": up, "values": _uniform(column.tolist())}
        for name, up, column in zip(first.names, first.maximise, values.T, strict=True)
    ]
    for name, own in cells.items():
        role = "variable" if name in variables else "output"
        columns.append({"name": name, "role": role, "values": own})
    usable = np.isfinite(values).all(axis=1) & (state < FAILED)
    progress = curves(runs)
    return {
        "name": first.problem or first.label,
        "runs": [_run(*own) for own in zip(runs, states, progress, strict=True)],
        "bestLabel": best_label(any(run.noisy for run in runs)),
        "isLogCurve": spans_decades(np.array([value for own in progress for _, value in own])),
        "fits": _fits(runs),
        "columns": columns,
        "run": np.repeat(np.arange(len(runs)), [len(rows) for rows in kept]).tolist(),
        "state": state.tolist(),
        "id": [detail.id for detail in every],
        "error": [run.errors.get(k) for run, rows in zip(runs, kept, strict=True) for k in rows],
        "folder": [detail.folder for detail in every],
        "timeline": _timeline(details),
        "trueFront": None if first.true_front is None else first.true_front.T.tolist(),
        "importance": [
            _importance({name: cells[name] for name in variables}, column, usable)
            for column in values.T
        ],
        "failures": reasons(e for run in runs for e in run.errors.values())[:_MOST_REASONS],
        "notes": _notes(runs, len(every)),
    }


def _run(run: Designs, states: Ints, curve: list[tuple[int, float]]) -> dict[str, Any]:
    return {
        "label": run.label,
        "path": str(run.path),
        "isLog": run.is_log,
        "counts": np.bincount(states, minlength=COARSE + 1).tolist(),
        "curve": curve,
    }


def _fits(runs: list[Designs]) -> list[dict[str, Any]]:
    """Only those of the best run, so that a study's page stays small."""
    run = min(runs, key=lambda run: run.costs[run.front].min(initial=np.inf))
    design = f"{'best' if len(run.front) else 'least violating'} design"
    return [
        {
            "labels": [fit.x_label, fit.y_label],
            "logs": fit.log_axes,
            "data": list(map(_uniform, fit.data.tolist())),
            "model": list(map(_uniform, fit.model.tolist())),
            "design": design + f" of {run.path}" * (len(runs) > 1),
        }
        for fit in run.fits
    ]


def _uniform(cells: list[Any]) -> list[Any]:
    """Finite numbers or None throughout; else text or None throughout."""
    if all(cell is None or isinstance(cell, int | float) for cell in cells):
        return [None if c is None or not math.isfinite(c) else c + 0 for c in cells]
    return [None if cell is None else str(cell) for cell in cells]


def _timeline(details: list[list[Detail]]) -> list[list[float]]:
    """Row, lane, start and length. A design takes the first lane that was free when it began."""
    bars, offset, base = [], 0, 0
    for own in details:
        timed = sorted((d.started, k, d.seconds or 0.0) for k, d in enumerate(own) if d.started)
        busy, free, lanes = list[tuple[float, int]](), list[int](), 0
        for started, row, seconds in timed:
            # Starts are logged to the millisecond.
            while busy and busy[0][0] <= started + 0.002:
                heapq.heappush(free, heapq.heappop(busy)[1])
            lane, lanes = (heapq.heappop(free), lanes) if free else (lanes, lanes + 1)
            heapq.heappush(busy, (started + seconds, lane))
            bars.append([offset + row, base + lane, round(started - timed[0][0], 3), seconds])
        offset, base = offset + len(own), base + lanes
    return bars


def _importance(variables: dict[str, list[Any]], values: Any, usable: Mask) -> Any:
    rows = np.flatnonzero(usable)
    rows = rows[:: 1 + len(rows) // _MOST_FITTED]
    found = importance({n: [own[k] for k in rows] for n, own in variables.items()}, values[rows])
    return found and found._asdict() | {"designs": len(rows)}


def _notes(runs: list[Designs], shown: int) -> list[str]:
    notes = list(dict.fromkeys(note for run in runs for note in run.notes))
    for run in runs[:5]:
        notes += penalty_note(run.costs[run.feasible], run.names, "it is hidden at first")
    if (total := sum(len(run.values) for run in runs)) > shown:
        best = "whole front" if len(runs[0].names) > 1 else "best"
        notes.append(
            f"of {total:,} designs the page holds {shown:,}: the {best}, the latest, and an "
            "even sample of the rest"
        )
    return notes
