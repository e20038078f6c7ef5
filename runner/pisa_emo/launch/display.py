"""Showing progress: a bar on a terminal, an occasional line anywhere else."""

import contextlib
import importlib.util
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
        # A notebook can redraw a bar too, with ipywidgets.
        is_notebook = "ipykernel" in sys.modules and importlib.util.find_spec("ipywidgets")
        self._terminal, self._started = sys.stderr.isatty() or is_notebook, time.monotonic()
        self._next = self._started + (_FIRST_BAR if self._terminal else _FIRST_LINE)
        self._bar: Progress | None = None
        self._last_line = ""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.stop()

    def due(self) -> bool:
        """Whether it is time for `show`."""
        return time.monotonic() >= self._next

    def say(self, line: str) -> None:
        """Print a line that stays."""
        with contextlib.suppress(OSError):
            if self._bar:
                self._bar.console.print(line, markup=False, highlight=False)
            else:
                print(line, file=sys.stderr, flush=True)

    def show(self, text: str, share: float | None, remark: str = "") -> None:
        """`share` is how much is done, if that is known. A new `remark` alone earns no new line."""
        # A closed pipe or terminal is no reason to lose the run.
        with contextlib.suppress(OSError):
            self._show(text, share, remark)

    def _show(self, text: str, share: float | None, remark: str) -> None:
        now = time.monotonic()
        if not self._terminal:
            if text != self._last_line:
                self._next = now + min(now - self._started, _LONGEST_GAP)
                self._last_line = text
                print(text + remark, file=sys.stderr, flush=True)
            return
        self._next = now + _BAR_SECONDS
        bar = self._bar = self._bar or _start_bar()
        total = None if share is None else 1.0
        bar.update(
            bar.task_ids[0],
            description=text + remark,
            total=total,
            completed=share or 0.0,
            refresh=True,
        )


def _start_bar() -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn
    from rich.table import Column

    # No refresh thread and no redirection: this process forks workers while the bar shows.
    bar = Progress(
        BarColumn(12),
        TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=False)),
        console=Console(stderr=True),
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    bar.add_task("", total=None)
    bar.start()
    return bar
