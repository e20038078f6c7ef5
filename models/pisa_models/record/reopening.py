"""Making a folder's log ready to be continued."""

import contextlib
import json
from pathlib import Path
from typing import Any

import numpy as np

from pisa_models.problem.definition import Problem
from pisa_models.record.errors import ChangedModel
from pisa_models.record.log import Log, LogWriter, Place, read_log, rewrite_log
from pisa_protocol.roles import Mask
from pisa_support.text.stored import FORMAT

# Failures in a row, in units of the evaluations that a success has cost so far.
_OUTAGE = 20


def outage(succeeded: Mask) -> int:
    """How many last failures are all there is, or too many to be the designs' fault."""
    successes = np.flatnonzero(succeeded) + 1
    if not len(successes):
        return len(succeeded)
    streak = len(succeeded) - int(successes[-1])
    return streak if streak >= _OUTAGE * successes[-1] / len(successes) else 0


def log_header(problem: Problem) -> dict[str, Any]:
    """What a log must agree with."""
    return {"problem": problem.description(), "model": problem.evaluator.fingerprint()}


def reopen(path: Path, header: dict[str, Any], same_model: bool) -> Log | None:
    """The log in the present format. An outage at its end is set aside, to be tried again."""
    log = read_log(path)
    if log is None:
        return None
    count = len(log.places) - outage(np.array([place.ok for place in log.places], bool))
    kept, lost = log.places[:count], log.places[count:]
    if kept:
        if json.dumps(log.header["problem"]) != json.dumps(header["problem"]):
            raise ChangedModel(f"{path}: the variables, objectives or constraints have changed")
        if log.header.get("model") != header["model"] and not same_model:
            raise ChangedModel(f"{path}: the model's code, command or files have changed", True)
    if lost:
        _set_aside(log, lost)
    elif kept and (log.header.get("model"), log.header["format"]) == (header["model"], FORMAT):
        return log
    rewrite_log(path, header, log.records(kept))
    return read_log(path)


def _set_aside(log: Log, lost: list[Place]) -> None:
    aside = log.path.with_suffix(".failed.jsonl")
    earlier = read_log(aside)
    with contextlib.closing(LogWriter(aside, log.header, earlier)) as writer:
        for record in log.records(lost):
            writer.append(record)
