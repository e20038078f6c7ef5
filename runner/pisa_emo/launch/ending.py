"""What comes up from a run: progress on the way, and an ending."""

from collections.abc import Callable
from typing import NamedTuple

from pisa_emo.store.result import Result
from pisa_support.errors import PisaError
from pisa_variators.result import Progress

#: What it returns, if anything, is a reason to end the run; that works within one process only.
OnProgress = Callable[[Progress], str | None]
EXPECTED_ERRORS = (KeyboardInterrupt, PisaError, OSError, MemoryError)


class Ending(NamedTuple):
    """The front so far, and the error if the run did not reach its end."""

    result: Result | None
    error: BaseException | None = None


def ignore_progress(progress: Progress) -> None:
    """For runs that nobody watches."""
