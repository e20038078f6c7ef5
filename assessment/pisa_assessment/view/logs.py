"""The designs of a run's log."""

import heapq
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pisa_assessment.candidates import SAMPLES, Candidates, vector_elements
from pisa_assessment.fits import fits_of
from pisa_assessment.picking import rank_logged
from pisa_assessment.progress import ObjectiveTrace, evaluations_spent
from pisa_assessment.view import designs as state
from pisa_assessment.view.designs import Designs, Detail
from pisa_assessment.view.insight import SurrogateCache
from pisa_models.history.folder import RunRecord
from pisa_models.history.history import History, State
from pisa_models.history.samples import measured_yield
from pisa_models.history.setup_notes import setup_notes
from pisa_models.history.tables import output_names, table_of
from pisa_models.problem.goals import HOPELESS
from pisa_models.problem.tolerances import WANTED_YIELD
from pisa_models.problem.variables import Vector
from pisa_protocol.roles import Floats, Ints
from pisa_support.penalties import penalised_rows
from pisa_support.text.phrases import counted
from pisa_support.text.writing import abridged, as_cell

_MOST_BARS = 1000
# A longer vector stays one column.
_MOST_ELEMENTS = 100


def read_log(
    history: History, folder: Path, record: RunRecord, surrogates: SurrogateCache
) -> Designs:
    """Checks of a design are no designs, and a design's repeats are one."""
    goals, candidates = history.problem.goals, Candidates(history)
    is_stale = surrogates.reuse(candidates, record.status == "running")
    ended = history.rows(State.OK, State.FAILED, State.INCOMPLETE)
    checks = [row for own in history.checks.values() for row in own]
    is_design, (best, means) = ~np.isin(ended, checks), history.front()
    averaged = np.unique(
        history.firsts[history.rows(State.OK, eligible=True)] if means else best[:0]
    )
    is_design &= np.isin(ended, averaged) | ~np.isin(history.firsts[ended], averaged)
    rows = ended[is_design]
    places = np.zeros(len(history), np.intp)
    places[rows] = np.arange(len(rows))
    values, own_states = history.values[rows], history.states[rows]
    if means:
        values[places[averaged]], own_states[places[averaged]] = means.of(averaged), State.OK
    violation = goals.score(values)[1]
    violation[violation >= HOPELESS] = np.nan
    # A design that lacks a case may have only a bound in place of a value.
    lacking = rows[np.isin(rows, list(history.lacking))]
    for place, found in zip(places[lacking], history.evaluations(lacking), strict=True):
        values[place] = goals.row(history.named_values(found))
    states = _states(history, rows, own_states, goals.natural(values[:, : len(goals.maximise)]))
    states[(states == state.OUTSIDE) & (violation != 0)] = state.INFEASIBLE
    violation[places[lacking]] = np.nan
    feasible, front = places[candidates.rows], places[candidates.rows[candidates.on_front]]
    states[feasible], states[front] = state.DOMINATED, state.FRONT
    states[feasible[candidates.is_outlier]] = state.OUTLIER
    offered = rank_logged(candidates, (), None)[0].rows if len(feasible) else []
    computed = {"violation": violation} if goals.constraints else {}
    if candidates.yields is not None:
        computed[candidates.yield_heading] = np.full(len(rows), np.nan)
        computed[candidates.yield_heading][feasible] = candidates.yields
    computed |= {
        name: values[:, k] for k, name in enumerate(goals.names) if name not in goals.maximise
    }
    columns, details = _columns(candidates, rows, averaged, computed, folder)
    logged = ["id", "seconds", *output_names(history)]
    logged += [n for n, own in columns.items() if own["role"] in ("variable", "yield", "mean")]
    is_single = len(goals.maximise) == 1
    return Designs(
        label=record.labels["algorithm"],
        problem=record.labels["problem"],
        path=folder,
        names=list(goals.maximise),
        maximise=list(goals.maximise.values()),
        values=values[:, : len(goals.maximise)],
        states=states,
        feasible=np.isin(np.arange(len(rows)), feasible),
        front=np.sort(front),
        needed=np.union1d(front, feasible[offered]),
        columns=columns,
        details=details,
        pick=[str(folder)],
        headings={name: name for name in logged},
        errors={
            k: history.reasons.get(rows[k], "")
            for k in np.flatnonzero(states == state.FAILED).tolist()
        },
        notes=[history.summary()] * history.was_ever_edited
        + setup_notes(history)
        + [f"{counted(len(checks), 'check')} by `pisa try` are not shown as designs"]
        * (len(checks) > 1)
        + ["a design's results are shown as their mean"] * bool(means)
        + history.cautions(),
        facts={
            "noun": "design",
            "isNoisy": history.problem.noisy,
            "isByHand": record.by_hand,
            "isStale": is_stale,
            "samples": SAMPLES if history.problem.tolerances else None,
            "yieldColumn": None if candidates.yields is None else candidates.yield_heading,
            "wantedYield": WANTED_YIELD,
            "constraints": {name: [c.min, c.max] for name, c in goals.constraints.items()},
            "timeline": _timeline(
                history, ended, dict(zip(rows.tolist(), states.tolist(), strict=True))
            ),
        },
        insight=partial(surrogates.insight, candidates, offered),
        spent=evaluations_spent(history, ended)[is_design],
        trace=ObjectiveTrace.of(history) if is_single else None,
        fits=fits_of(history, history.numbers.item(best[0])) if is_single and len(best) else (),
    )


def _states(history: History, rows: Ints, logged: Ints, costs: Floats) -> Ints:
    """As far as they are no candidates."""
    states = np.where(history.is_inside[rows], state.INFEASIBLE, state.OUTSIDE)
    states[history.levels[rows] < len(history.fidelities) - 1] = state.COARSE
    known = np.flatnonzero(np.isfinite(costs).all(axis=1))
    states[known[penalised_rows(costs[known])]] = state.OUTLIER
    states[logged == State.INCOMPLETE] = state.INCOMPLETE
    states[logged == State.FAILED] = state.FAILED
    return states


def _columns(
    candidates: Candidates, rows: Ints, averaged: Ints, computed: dict[str, Floats], folder: Path
) -> tuple[dict[str, dict[str, Any]], Callable[[Ints], list[Detail]]]:
    history, problem = candidates.history, candidates.history.problem
    columns, means = dict[str, dict[str, Any]](), history.means()
    for name, kind in problem.variables.items():
        if isinstance(kind, Vector) and len(cells := kind.cells()) <= _MOST_ELEMENTS:
            elements = vector_elements({name: list(cells)})
            columns |= {element: {"role": "variable", "of": name} for element in elements}
        else:
            columns[name] = {"role": "variable"}
    for name in output_names(history):
        columns[name] = {"role": "constraint" if name in problem.goals.constraints else "output"}
    # A mean comes with its count and its standard errors.
    of_means = (
        table_of(history, rows[:0], means).columns[-1 - len(problem.goals.names) :] if means else []
    )
    columns |= {name: {"role": "mean"} for name in of_means}
    for name in ["violation", candidates.yield_heading]:
        if name in computed:
            columns[name] = {"role": "other" if name == "violation" else "yield"}
    for name in [*[problem.fidelities.heading] * bool(problem.fidelities), "seconds"]:
        columns.setdefault(name, {"role": "other"})
    columns = {name: own for name, own in columns.items() if name not in problem.goals.maximise}
    kept = set(os.listdir(folder / "work")) if (folder / "work").is_dir() else set()

    def details(places: Ints) -> list[Detail]:
        shown, own = [], np.intersect1d(rows[places], averaged)
        tails = (row[-len(of_means) :] for row in table_of(history, own, means).rows)
        counts = dict(zip(own.tolist(), tails, strict=True))
        for place, found in zip(places.tolist(), history.evaluations(rows[places]), strict=True):
            cells = {name: abridged(value) for name, value in history.named_values(found).items()}
            cells = (
                {"seconds": found.seconds} | cells | problem.names_of(found.setup) | found.design
            )
            cells |= vector_elements({n: v for n, v in found.design.items() if n not in columns})
            cells |= zip(of_means, counts.get(rows[place], ()), strict=False)
            # What is no number, such as "inactive", is better said than left out.
            cells |= {
                n: v for n, own in computed.items() if (v := own.item(place)) == v or n not in cells
            }
            setups = (found.setup._replace(case=case) for case in problem.cases.names or [""])
            work = next((n for s in setups if (n := s.folder_name(found.number)) in kept), None)
            remarks = {"folder": str(folder.absolute() / "work" / work)} if work else {}
            if found.number in history.checks and (
                measured := measured_yield(history, found.number)
            ):
                remarks["measured"] = str(measured)
            shown.append(Detail(found.number, {n: as_cell(c) for n, c in cells.items()}, remarks))
        return shown

    return columns, details


def _timeline(history: History, rows: Ints, states: dict[int, int]) -> list[list[Any]]:
    """The latest calls: name, state, lane, start and length. Each takes the first free lane."""
    calls = sorted(
        (call.started, call.seconds, call.name, states.get(row, state.DOMINATED))
        for row in rows[-_MOST_BARS:].tolist()
        for call in history.calls_of(row)
        if call.started and call.calls
    )[-_MOST_BARS:]
    bars, busy, free, lanes = [], list[tuple[float, int]](), list[int](), 0
    for started, seconds, name, own in calls:
        # Starts are logged to the millisecond.
        while busy and busy[0][0] <= started + 0.002:
            heapq.heappush(free, heapq.heappop(busy)[1])
        lane, lanes = (heapq.heappop(free), lanes) if free else (lanes, lanes + 1)
        heapq.heappush(busy, (started + seconds, lane))
        bars.append([name, own, lane, round(started - calls[0][0], 3), seconds])
    return bars
