"""How a run stands, from its folder alone. Nothing here writes, locks or signals."""

import math
import time
from pathlib import Path
from typing import Any

import numpy as np

from pisa_assessment.progress import progress_notes
from pisa_assessment.view.payload import reasons
from pisa_emo.launch.progress import duration, trend
from pisa_emo.store.result import design_lines
from pisa_models.history.folder import LOG_NAME, RunRecord, open_history
from pisa_models.history.history import History, State
from pisa_models.history.log import PENDING
from pisa_models.history.setup_notes import setup_notes
from pisa_models.history.status import FrontProgress, read_in_flight
from pisa_models.history.tables import best_result
from pisa_models.problem.goals import as_plain
from pisa_support.process.commands import pasteable
from pisa_support.process.ownership import last_sign
from pisa_variators.tracking import TOLERANCE

_STEPS, _RECENT = 50, 100
_MOST_SHOWN = 10
_WORDS = {
    "running": "running",
    "dead": "dead: it was killed, or its machine went down",
    "waiting": "waiting for results to be told",
}


def _record_and_state(folder: Path) -> tuple[RunRecord, str, float | None]:
    """Its record, its state, and the time by its own clock."""
    is_alive, now = False, None
    if (record := RunRecord.read(folder)).status == "running":
        is_alive, now = last_sign(folder)
        record = RunRecord.read(folder)
    return record, "dead" if record.status == "running" and not is_alive else record.status, now


def state_of(folder: Path) -> str:
    """The `state` of `status_of`, without reading the log."""
    return _record_and_state(folder)[1]


def outlook(folder: Path, record: RunRecord, history: History) -> dict[str, Any]:
    """For the page: what is spent, what is left if the run lives, and how to go on if not."""
    budget = record.variator_values.get("evaluations")
    state = "waiting" if record.by_hand else "dead"
    return {
        "spent": math.ceil(history.spent),
        "budget": budget,
        "left": None if (left := _seconds_left(history, budget)) is None else duration(left),
        "next": _next_command(state, bool(history.owed), record, folder),
    }


def _seconds_left(history: History, budget: int | None) -> float | None:
    pace = _pace(history) if budget else None
    return round(max(budget - history.spent, 0) * pace, 1) if budget and pace else None


def status_of(folder: Path) -> dict[str, Any]:
    """As `--json` prints it. What a run without a log cannot tell is None."""
    record, state, now = _record_and_state(folder)
    values, is_over = record.variator_values, state not in _WORDS
    found: dict[str, Any] = {
        "state": state,
        **record.labels,
        "ended": record.ended if is_over else None,
        "budget": values.get("evaluations"),
        "evaluations": record.evaluations if is_over else None,
        "failed": record.failed_evaluations if is_over else None,
        **dict.fromkeys(("objectives", "front", "best", "since_improved", "seconds_left")),
        "in_flight": [],
        "failures": [],
        "notes": [],
    }
    if (history := open_history(folder)) is not None:
        found |= _from_log(history, TOLERANCE.get(values))
        found["in_flight"] = _in_flight(history, folder, now)
        if state == "running":
            found["seconds_left"] = _seconds_left(history, found["budget"])
    return found | {"next": _next_command(state, bool(found["in_flight"]), record, folder)}


def _from_log(history: History, tolerance: float) -> dict[str, Any]:
    progress, since_improved = FrontProgress(history, tolerance), 0
    for until in np.linspace(0, len(history), _STEPS + 1).astype(int).tolist():
        since_improved = progress.look(until)[1]
    failures = {
        int(history.numbers[row]): history.reasons.get(row, "")
        for row in history.rows(State.FAILED).tolist()
    }
    firsts = {reasons([error])[0][0]: number for number, error in reversed(failures.items())}
    best = best_result(history)
    is_single = len(best.objective_names) == 1 and best.feasible
    return {
        "objectives": {
            n: "max" if up else "min" for n, up in history.problem.goals.maximise.items()
        },
        "best": {
            "id": best.ids[0],
            "values": as_plain(best.designs[0]),
            "progress": progress_notes(history),
        }
        if is_single
        else None,
        "evaluations": math.ceil(history.spent),
        "failed": len(failures),
        "front": len(best.ids) * best.feasible,
        "since_improved": since_improved,
        "failures": [
            {"reason": reason, "count": count, "first": firsts[reason]}
            for reason, count in reasons(failures.values())
        ],
        "notes": [history.summary()] * history.was_ever_edited
        + setup_notes(history)
        + history.cautions(),
    }


def _in_flight(history: History, folder: Path, now: float | None) -> list[dict[str, Any]]:
    ages = read_in_flight(folder, now) if now else {}
    for name in list(ages):
        for row in history.rows_of(_number(name)):
            for call in history.calls_of(row) if history.states[row] < State.STALE else ():
                ages.pop(call.name, None)
    for call in history.calls_with(PENDING, history.rows(State.PENDING)):
        ages[call.name] = time.time() - (call.started or time.time())
    return [
        {"id": _number(name), "seconds": round(max(ages[name], 0.0), 1)}
        | ({"call": name} if " " in name else {})
        for name in sorted(ages, key=_number)
    ]


def _number(call_name: str) -> int:
    return int(call_name.split()[0])


def _pace(history: History) -> float | None:
    """Seconds for a unit of the budget lately. The longest gap may be a pause, and is left out."""
    rows = history.rows(State.OK, State.FAILED, State.INCOMPLETE)[-_RECENT:]
    calls = [c for row in rows.tolist() for c in history.calls_of(row) if c.started and c.calls]
    gaps = np.sort(np.diff(sorted((call.started or 0) + call.seconds for call in calls)))
    if len(gaps) < 3:
        return None
    is_pause = gaps[-1] > gaps[:-1].sum()
    costs = dict(zip(history.fidelities, history.costs, strict=True))
    return float(gaps[: len(gaps) - is_pause].mean() / np.mean([costs[c.fidelity] for c in calls]))


def _next_command(state: str, has_pending: bool, record: RunRecord, folder: Path) -> str:
    name, has_log = pasteable(folder), (folder / LOG_NAME).exists()
    if state == "waiting":
        return f"pisa tell {name} FILE" if has_pending else f"pisa ask {name}"
    if state == "running":
        return f"pisa view {name} --live" if has_log else f"pisa status {name}"
    if state == "done":
        return f"pisa view {name}"
    if record.has_foreign_variator:
        return f"pisa run SELECTOR VARIATOR --out {name} --force"
    is_object = has_log and not record.variator_values.get("problem")
    return f"pisa resume {name}" + " --problem FILE" * is_object


def describe_status(found: dict[str, Any], folder: Path) -> str:
    """For a terminal."""
    state, ended = found["state"], found["ended"]
    reason = f" ({ended.splitlines()[0]})" if ended and ended != state else ""
    lines = [
        f"{folder}: {found['algorithm']} on {found['problem']}, {_WORDS.get(state, state)}{reason}"
    ]
    if (count := found["evaluations"]) is not None:
        budget = f" of {found['budget']:,}" if found["budget"] else ""
        parts = [f"{count:,}{budget} evaluations", f"{found['failed']:,} failed"]
        if found["front"] is not None and count:
            parts.append(
                trend(found["front"], found["since_improved"], count, len(found["objectives"]))
            )
        if found["seconds_left"] is not None:
            parts.append(f"{duration(found['seconds_left'])} left")
        lines.append(", ".join(parts))
    if best := found["best"]:
        lines.append(f"The best design (id {best['id']}):")
        lines += design_lines(best["values"], "max" in found["objectives"].values())
        lines += [note.capitalize() for note in best["progress"]]
    heading = {"running": "In flight:", "waiting": "Pending:"}.get(state, "In flight at its end:")
    jobs = [
        f"design {job.get('call', job['id'])}, for {duration(job['seconds'])}"
        for job in found["in_flight"]
    ]
    failures = [
        f"{group['count']:,} × {group['reason']} (first: design {group['first']})"
        for group in found["failures"]
    ]
    for title, entries in ((heading, jobs), ("Failures:", failures)):
        more = [f"and {len(entries) - _MOST_SHOWN:,} more"] * (len(entries) > _MOST_SHOWN)
        lines += [title] * bool(entries) + [f"  {e}" for e in entries[:_MOST_SHOWN] + more]
    lines += [f"Note: {note}." for note in found["notes"]]
    return "\n".join([*lines, f"Next: {found['next']}"])
