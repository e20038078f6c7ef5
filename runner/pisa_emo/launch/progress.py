"""How a run is going, in words."""

import time

from pisa_emo.launch.display import ProgressDisplay
from pisa_emo.plan.plan import Plan
from pisa_variators.result import Progress
from pisa_variators.stopping import Limits, Stops

# A front counts as improving while its last gain is within this share of the evaluations.
_LATELY, _LEAST_LATELY = 0.1, 10
_LONGEST_REASON = 300


def duration(seconds: float) -> str:
    """To two figures or so."""
    for size, unit, most in ((1, "s", 100), (60, "min", 100), (3600, "h", 48)):
        if seconds / size < most:
            return f"{seconds / size:.{int(unit == 'h')}f} {unit}"
    return f"{seconds / 86400:.1f} days"


def time_left(seconds: float | None) -> str:
    """The end of a line of progress."""
    return "" if seconds is None else f", {duration(seconds)} left"


def trend(front_size: int, since_improved: int, evaluations: int, dim: int = 2) -> str:
    """Whether the front still improves, and with several objectives its size."""
    if not front_size:
        return "nothing feasible yet"
    size = f"front {front_size:,}, " * (dim > 1)
    if since_improved <= max(_LATELY * evaluations, _LEAST_LATELY):
        return f"{size}improving"
    return f"{size}no gain in the last {since_improved:,}"


class ProgressReporter:
    """Shows each report of a run on a display."""

    def __init__(self, plan: Plan, display: ProgressDisplay) -> None:
        self._limits, self._display = Limits(plan.config, plan.variator.values), display
        self._seconds, self._started = Stops(plan.variator.values).time_limit, time.monotonic()
        self._told, self._dim = 0, plan.config.dim
        #: When the count of paid evaluations last rose, and to what.
        self._paid = self._started, 0

    def __call__(self, progress: Progress) -> None:
        status = progress.status
        for message in status.messages[self._told :] if status else ():
            self._told += 1
            self._display.say(message.splitlines()[0][:_LONGEST_REASON])
        if (paid := status.paid if status else progress.evaluations) > self._paid[1]:
            self._paid = time.monotonic(), paid
        if self._display.due():
            pairs = (
                (progress.generations, self._limits.generations),
                (progress.evaluations, self._limits.evaluations),
            )
            share = max((done / limit for done, limit in pairs if limit), default=None)
            self._display.show(self._text(progress), share, time_left(self._left(progress, share)))

    def _text(self, progress: Progress) -> str:
        budget, status = self._limits.evaluations, progress.status
        parts = [] if budget else [f"generation {progress.generations:,}"]
        parts.append(f"{progress.evaluations:,}{f' of {budget:,}' if budget else ''} evaluations")
        if status is None:
            return ", ".join([*parts, f"archive {progress.archive_size:,}"])
        parts += [f"{status.running:,} running", f"{progress.failed:,} failed"]
        if progress.evaluations:
            size, since = status.front_size, status.since_improved
            parts.append(trend(size, since, progress.evaluations, self._dim))
        return ", ".join(parts)

    def _left(self, progress: Progress, share: float | None) -> float | None:
        """At the pace of this process's own evaluations; a log's took no time."""
        now, (when, paid) = time.monotonic(), self._paid
        ends = [self._started + self._seconds] if self._seconds else []
        if share and paid:
            remaining = progress.evaluations * (1 / share - 1)
            ends.append(when + remaining * (when - self._started) / paid)
        return max(min(ends) - now, 0.0) if ends else None
