"""Showing progress: a bar on a terminal, an occasional line anywhere else."""

import contextlib
import sys
import time
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    from rich.progress import Progress

_FIRST_BAR, _BAR_SECONDS = 0.25, 0.1
_FIRST_LINE, _LONGEST_GAP = 2.0, 60.0


class ProgressDisplay:
    """Costs next to nothing between two updates of the screen."""

    def __init__(self) -> None:
        self._terminal, self._started = sys.stderr.isatty(), time.monotonic()
        self._next = self._started + (_FIRST_BAR if self._terminal else _FIRST_LINE)
        self._bar: Progress | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.stop()

    def due(self) -> bool:
        """Whether it is time for `show`."""
        return time.monotonic() >= self._next

    def show(self, text: str, share: float | None) -> None:
        """Update the display; `share` is how much is done, if that is known."""
        # A closed pipe or terminal is no reason to lose the run.
        with contextlib.suppress(OSError):
            self._show(text, share)

    def _show(self, text: str, share: float | None) -> None:
        now = time.monotonic()
        if not self._terminal:
            self._next = now + min(now - self._started, _LONGEST_GAP)
            print(text, file=sys.stderr, flush=True)
            return
        self._next = now + _BAR_SECONDS
        bar = self._bar = self._bar or _start_bar()
        total = None if share is None else 1.0
        bar.update(
            bar.task_ids[0], description=text, total=total, completed=share or 0.0, refresh=True
        )


def _start_bar() -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

    # No refresh thread and no redirection: this process forks workers while the bar shows.
    bar = Progress(
        BarColumn(20),
        TextColumn("{task.description}", markup=False),
        TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    bar.add_task("", total=None)
    bar.start()
    return bar
