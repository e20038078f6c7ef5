"""What the browser gets: columns of designs, and what has been worked out from them."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pisa_assessment.progress import best_label, spans_decades
from pisa_assessment.view.curves import curves
from pisa_assessment.view.designs import FAILED, OUTLIER, STATES, Designs, Detail
from pisa_protocol.roles import Ints
from pisa_support.penalties import penalty_note

# Of a problem's designs that are on no front.
_MOST_OTHERS, _MOST_CELLS = 10_000, 500_000
_MOST_REASONS = 20
# With more sources than this, none gets a surrogate.
_MOST_FITTED = 4


def payload(title: str, runs: Sequence[Designs]) -> dict[str, Any]:
    """Sources with the same problem and objectives are shown together."""
    problems: dict[tuple[object, ...], list[Designs]] = {}
    for run in runs:
        problems.setdefault((run.problem, *run.names, *run.maximise), []).append(run)
    has_insight = sum(run.insight is not None for run in runs) <= _MOST_FITTED
    return {"title": title, "problems": [_problem(own, has_insight) for own in problems.values()]}


def reasons(errors: Iterable[str]) -> list[tuple[str, int]]:
    """Failures grouped by their first line, whatever its decimals; the most frequent first."""
    first: dict[str, str] = {}
    lines = (error.partition("\n")[0][:300] for error in errors)
    decimals = re.compile(r"[-+]?[0-9]*\.[0-9]+(e[-+]?[0-9]+)?|[0-9]{4,}", re.IGNORECASE)
    return Counter(first.setdefault(decimals.sub("#", line), line) for line in lines).most_common()


def _kept(run: Designs, room: int) -> Ints:
    """The whole front, the latest designs, and an even sample of the rest."""
    keys = np.random.default_rng(0).random(len(run.states))
    keys[-room // 5 :] = 0.0
    for state in (FAILED, OUTLIER):
        keys[np.flatnonzero(run.states == state)[: room // 20]] = 0.0
    keys[run.needed] = -1.0
    return np.sort(np.argsort(keys, kind="stable")[: len(run.needed) + room])


def _problem(runs: list[Designs], has_insight: bool) -> dict[str, Any]:
    first, others = runs[0], dict[str, dict[str, Any]]()
    for run in runs:
        others |= {name: own for name, own in run.columns.items() if name not in others}
    room = max(min(_MOST_OTHERS, _MOST_CELLS // (len(others) + len(first.names))) // len(runs), 20)
    held = [(run, _kept(run, room)) for run in runs]
    details = [run.details(rows) for run, rows in held]
    every = [detail for own in details for detail in own]
    values = np.vstack([run.values[rows] for run, rows in held])
    columns = [
        {"name": name, "role": "objective", "max": up, "values": _uniform(column.tolist())}
        for name, up, column in zip(first.names, first.maximise, values.T, strict=True)
    ]
    for name, own in others.items():
        columns.append(
            {"name": name, **own, "values": _uniform([d.cells.get(name) for d in every])}
        )
    errors = [run.errors.get(row) for run, rows in held for row in rows.tolist()]
    remarks = [d.remarks | ({"error": e} if e else {}) for d, e in zip(every, errors, strict=True)]
    progress = curves(runs)
    return {
        "name": first.problem or first.label,
        "sources": [
            _source(run, rows, own)
            | {"curve": curve, "insight": run.insight() if has_insight and run.insight else {}}
            for (run, rows), own, curve in zip(held, details, progress, strict=True)
        ],
        "bestLabel": best_label(any(run.facts.get("isNoisy") for run in runs)),
        "isLogCurve": spans_decades(np.array([value for own in progress for _, value in own])),
        "fits": _fits(runs),
        "columns": columns,
        "source": np.repeat(np.arange(len(runs)), [len(rows) for _, rows in held]).tolist(),
        "state": np.concatenate([run.states[rows] for run, rows in held]).tolist(),
        "isFeasible": np.concatenate([run.feasible[rows] for run, rows in held]).tolist(),
        "isOnOwnFront": np.concatenate([np.isin(rows, run.front) for run, rows in held]).tolist(),
        "id": [detail.id for detail in every],
        "remarks": {row: own for row, own in enumerate(remarks) if own},
        "trueFront": None if first.true_front is None else first.true_front.T.tolist(),
        "failures": reasons(e for run in runs for e in run.errors.values())[:_MOST_REASONS],
        "notes": _notes(runs, len(every)),
    }


def _source(run: Designs, rows: Ints, details: list[Detail]) -> dict[str, Any]:
    # The page cannot hold an infinite value, so it cannot judge one as `pisa pick` does.
    infinite = {
        n for own in details for n, cell in own.cells.items() if cell in (math.inf, -math.inf)
    }
    return run.facts | {
        "label": run.label,
        "path": str(run.path),
        "isLog": run.is_log,
        "pick": run.pick,
        "headings": [pair for pair in run.headings.items() if pair[0] not in infinite],
        "counts": np.bincount(run.states, minlength=len(STATES)).tolist(),
        "hasOutliers": bool((run.feasible & (run.states == OUTLIER)).any()),
        "isSample": bool(run.feasible[rows].sum() < run.feasible.sum()),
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
