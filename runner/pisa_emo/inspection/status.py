"""How a run stands, from its folder alone. Nothing here writes, locks or signals."""

import shlex
import time
from pathlib import Path
from typing import Any

import numpy as np

from pisa_assessment.view.payload import reasons
from pisa_emo.launch.progress import duration, trend
from pisa_emo.store.record import read_run
from pisa_models.record.in_flight import read_in_flight
from pisa_models.record.logbook import Logbook
from pisa_support.process.ownership import last_sign
from pisa_variators.tracking import TOLERANCE, Stagnation

_STEPS, _RECENT = 50, 100
_MOST_SHOWN = 10
_WORDS = {
    "running": "running",
    "dead": "dead: it was killed, or its machine went down",
    "waiting": "waiting for results to be told",
}


def status_of(folder: Path) -> dict[str, Any]:
    """As `--json` prints it. What a run without a log cannot tell is None."""
    is_alive, now = False, None
    if (record := read_run(folder))["status"] == "running":
        is_alive, now = last_sign(folder)
        record = read_run(folder)
    state = "dead" if record["status"] == "running" and not is_alive else record["status"]
    values = record.get("relay") or record["variator"]["parameters"]
    values = values if isinstance(values, dict) else {}
    is_over = state not in _WORDS
    found = {
        "state": state,
        **record["labels"],
        "ended": record.get("ended") if is_over else None,
        "budget": values.get("evaluations"),
        "evaluations": record.get("evaluations") if is_over else None,
        "failed": record.get("failed_evaluations") if is_over else None,
        **dict.fromkeys(("front", "since_improved", "seconds_left")),
        "in_flight": [],
        "failures": [],
    }
    if book := Logbook.open(folder):
        found |= _from_log(book, TOLERANCE.get(values))
        found["in_flight"] = _in_flight(book, folder, now)
        if state == "running" and found["budget"] and (pace := _pace(book)):
            found["seconds_left"] = round(max(found["budget"] - book.spent, 0) * pace, 1)
    return found | {"next": _next_command(found, record, folder)}


def _from_log(book: Logbook, tolerance: float) -> dict[str, Any]:
    stagnation, improved_at = Stagnation(book.costs.shape[1], tolerance), 0
    for rows in np.array_split(np.arange(len(book.costs)), _STEPS):
        if len(rows):
            latest = rows[-_RECENT * 5 :]
            stagnation.add(book.costs[latest], book.violation[latest])
            improved_at = improved_at if stagnation.generations else int(rows[-1]) + 1
    numbers = {}
    for row, error in reversed(book.errors.items()):
        numbers[reasons([error])[0][0]] = book.log.places[row].number
    return {
        "evaluations": book.spent,
        "failed": len(book.errors),
        "front": len(book.best.rows) if book.best.feasible else 0,
        "since_improved": len(book.costs) - improved_at,
        "failures": [
            {"reason": reason, "count": count, "first": numbers[reason]}
            for reason, count in reasons(book.errors.values())
        ],
    }


def _in_flight(book: Logbook, folder: Path, now: float | None) -> list[dict[str, Any]]:
    ages = read_in_flight(folder, now) if now else {}
    for record in book.log.records(book.log.pending):
        ages[record.number or 0] = time.time() - (record.started or time.time())
    ended = {place.number for place in book.log.places}
    return [
        {"id": number, "seconds": round(max(age, 0.0), 1)}
        for number, age in sorted(ages.items())
        if number not in ended
    ]


def _pace(book: Logbook) -> float | None:
    """Seconds between results lately. The longest gap is left out, as it may be a pause."""
    records = book.log.records(book.log.places[-_RECENT:])
    gaps = np.sort(np.diff(sorted(r.started + r.seconds for r in records if r.started)))
    if len(gaps) < 3:
        return None
    is_pause = gaps[-1] > gaps[:-1].sum()
    return float(gaps[: len(gaps) - is_pause].mean())


def _next_command(found: dict[str, Any], record: dict[str, Any], folder: Path) -> str:
    name, state = shlex.quote(str(folder)), found["state"]
    has_log = (folder / "evaluations.jsonl").exists()
    if state == "waiting":
        return f"pisa tell {name} FILE" if found["in_flight"] else f"pisa ask {name}"
    if state == "running":
        return f"pisa view {name} --live" if has_log else f"pisa status {name}"
    if state == "done":
        return f"pisa view {name}"
    if "command" in record["variator"]:
        return f"pisa run SELECTOR VARIATOR --out {name} --force"
    is_object = has_log and not record["variator"]["parameters"].get("problem")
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
            parts.append(trend(found["front"], found["since_improved"], count))
        if found["seconds_left"] is not None:
            parts.append(f"{duration(found['seconds_left'])} left")
        lines.append(", ".join(parts))
    heading = {"running": "In flight:", "waiting": "Pending:"}.get(state, "In flight at its end:")
    jobs = [f"design {job['id']}, for {duration(job['seconds'])}" for job in found["in_flight"]]
    failures = [
        f"{group['count']:,} × {group['reason']} (first: design {group['first']})"
        for group in found["failures"]
    ]
    for title, entries in ((heading, jobs), ("Failures:", failures)):
        more = [f"and {len(entries) - _MOST_SHOWN:,} more"] * (len(entries) > _MOST_SHOWN)
        lines += [title] * bool(entries) + [f"  {e}" for e in entries[:_MOST_SHOWN] + more]
    return "\n".join([*lines, f"Next: {found['next']}"])
