"""What is being evaluated now, for `pisa status`. The file goes when the run does."""

import contextlib
import json
from collections.abc import Mapping
from pathlib import Path

from pisa_support.text.stored import write_whole

_NAME = ".in-flight.json"


def write_in_flight(folder: Path, ages: Mapping[int, float]) -> None:
    """By evaluation number, for how many seconds each has run. A full disk is found elsewhere."""
    with contextlib.suppress(OSError):
        write_whole(folder / _NAME, json.dumps(ages))


def remove_in_flight(folder: Path) -> None:
    """At a run's end."""
    with contextlib.suppress(OSError):
        (folder / _NAME).unlink()


def read_in_flight(folder: Path, now: float) -> dict[int, float]:
    """The ages at `now`, a time on the folder's own clock, which may not be this machine's."""
    path = folder / _NAME
    try:
        passed = max(now - path.stat().st_mtime, 0.0)
        return {int(number): age + passed for number, age in json.loads(path.read_bytes()).items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}
