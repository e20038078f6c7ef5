"""How a program of ours takes signals and ends."""

import signal
import sys
import time
from collections.abc import Callable
from typing import NoReturn

from pisa_support.errors import PisaError, describe

INTERRUPTED = 130
_DEAF_SECONDS = 2.0


def interrupt_on_signals() -> None:
    """Treat a batch system's SIGTERM and a closed terminal like Ctrl-C.

    Such signals often come twice, and the second must not cut the saving of results short.
    """
    deaf_until = 0.0

    def interrupt(number: int, frame: object) -> None:
        nonlocal deaf_until
        if time.monotonic() >= deaf_until:
            deaf_until = time.monotonic() + _DEAF_SECONDS
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    signal.signal(signal.SIGTERM, interrupt)
    if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:  # As under nohup.
        signal.signal(signal.SIGHUP, interrupt)


def run_program(name: str, body: Callable[[], object]) -> NoReturn:
    """Run a command-line program; expected errors become a message and an exit status."""
    interrupt_on_signals()
    try:
        body()
    except KeyboardInterrupt:
        print(f"{name}: interrupted", file=sys.stderr)
        sys.exit(INTERRUPTED)
    except (PisaError, OSError, MemoryError) as error:
        print(f"{name}: error: {describe(error)}", file=sys.stderr)
        sys.exit(getattr(error, "exit_status", 1))
    sys.exit(0)
