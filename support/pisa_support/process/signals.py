"""How a program of ours takes signals and ends."""

import _thread
import io
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import NoReturn, Self

from pisa_support.errors import PisaError, describe
from pisa_support.process import system
from pisa_support.process.forking import declare_pristine

INTERRUPTED = 130
_DEAF_SECONDS = 2.0
# One Ctrl-C may arrive twice: from the terminal, and passed on by a wrapper.
_ECHO_SECONDS = 0.1


def interrupt_on_signals() -> None:
    """Treat a batch system's SIGTERM and a closed terminal like Ctrl-C.

    Such signals often come twice, and the second must not cut the saving of results short.
    """
    deaf_until = 0.0

    def interrupt(number: int, frame: FrameType | None) -> None:
        nonlocal deaf_until
        if frame and frame.f_code is swallowed.__code__:
            _thread.start_new_thread(interrupt_soon, ())
        elif time.monotonic() >= deaf_until:
            deaf_until = time.monotonic() + _DEAF_SECONDS
            raise KeyboardInterrupt

    def interrupt_soon() -> None:
        nonlocal deaf_until
        time.sleep(0.01)
        deaf_until = 0.0
        system.interrupt(os.getpid())

    def swallowed(unraisable: "sys.UnraisableHookArgs") -> None:
        """Python drops an exception in a finaliser, during a fork, and in this hook itself."""
        if unraisable.exc_type is KeyboardInterrupt:
            _thread.start_new_thread(interrupt_soon, ())
        else:
            sys.__unraisablehook__(unraisable)

    sys.unraisablehook = swallowed
    for number in system.stop_signals():
        signal.signal(number, interrupt)
    system.accept_interrupts()


def die_on_signals() -> None:
    """Undo `interrupt_on_signals`."""
    for number in system.stop_signals():
        signal.signal(number, signal.SIG_DFL)


class DeferredInterrupt:
    """While entered, a first interrupt is only noted. A second one is raised at once."""

    def __init__(self) -> None:
        self._at: float | None = None
        #: Whether a person pressed Ctrl-C, who can press it again.
        self.by_person = False

    @property
    def seconds_ago(self) -> float | None:
        """None until there has been one."""
        return None if self._at is None else time.monotonic() - self._at

    def _note(self, number: int, frame: object) -> None:
        if self._at is None:
            self._at, self.by_person = time.monotonic(), number == signal.SIGINT
        elif time.monotonic() - self._at > _ECHO_SECONDS:
            raise KeyboardInterrupt

    def __enter__(self) -> Self:
        is_main = threading.current_thread() is threading.main_thread()
        numbers = [n for n in system.stop_signals() if is_main and callable(signal.getsignal(n))]
        self._before = {number: signal.signal(number, self._note) for number in numbers}
        return self

    def __exit__(self, *exception: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)


def make_output_tolerant() -> None:
    """A character that the output's encoding lacks must not end a program of ours."""
    encoding = None if "PYTHONIOENCODING" in os.environ else system.PIPE_ENCODING
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def run_program(name: str, body: Callable[[], object]) -> NoReturn:
    """Run a command-line program; expected errors become a message and an exit status."""
    declare_pristine()
    make_output_tolerant()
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
