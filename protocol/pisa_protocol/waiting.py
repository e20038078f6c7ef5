"""Pausing between two looks at the files: quick for quick partners, idle for slow ones."""

import os
import threading
import time
from collections.abc import Callable

from pisa_support.process import system
from pisa_support.process.watching import watch

_SHORTEST = 10e-6
# Pauses grow with the wait, which bounds the time lost to this share of the partner's turn.
_SHARE = 1 / 24
_WATCH_AFTER = 1.0
# Waking from even the shortest sleep takes longer than a quick partner's whole turn.
_SPIN_FOR = 0.005
_LONGEST = 1.0


class Waiter:
    """Yields while the partner is quick, else sleeps; in a long wait a file event wakes it."""

    def __init__(self, state_file: str, poll: float) -> None:
        self._state_file = os.path.abspath(state_file)
        # Events do not cross machines, so POLL always bounds the pause.
        self._longest = min(max(poll, 0.001), _LONGEST)
        self._changed = threading.Event()
        self._waited = self._last_wait = 0.0
        self._stop_watching: Callable[[], None] | None = None

    def pause(self, waited: float) -> None:
        """Pause once, in a wait that has lasted so many seconds."""
        self._waited = waited
        if max(waited, self._last_wait) < _SPIN_FOR:
            system.yield_processor()
            return
        seconds = min(max(waited * _SHARE, _SHORTEST), self._longest)
        if waited < _WATCH_AFTER:
            time.sleep(seconds)
            return
        if self._stop_watching is None:
            self._stop_watching = watch(self._state_file, self._changed.set)
        self._changed.wait(seconds)
        self._changed.clear()

    def rest(self) -> None:
        """End the wait. A watcher left running would slow quick generations."""
        self._last_wait, self._waited = self._waited, 0.0
        if self._stop_watching is not None:
            self._stop_watching()
            self._stop_watching = None
