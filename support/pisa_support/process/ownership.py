"""One owner for a folder, across machines.

Locks do not reach through every mount, so an owner also keeps `.owner-N` changing, from a
guardian process. A newcomer only reads until it has seen that file stay still, and then creates
`.owner-N+1`, which one process alone can do. It removes the former file, so that an owner that
was merely suspended finds out.
"""

import contextlib
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from pisa_support.errors import InputError, PisaError
from pisa_support.process.clock import awake_seconds
from pisa_support.process.guardian import Guardian
from pisa_support.process.guardian_main import BEAT_SECONDS, life_sign, overwrite
from pisa_support.process.locks import try_lock
from pisa_support.process.shared_files import forget_names, is_cached, read_uncached
from pisa_support.retrying import remove

_PREFIX = ".owner-"
# A killed run's children need a moment to go.
_LOCK_SECONDS = 2.0
_STILL_SECONDS = 6 * BEAT_SECONDS


def _last_number(folder: Path) -> int:
    numbers = (
        name.removeprefix(_PREFIX) for name in os.listdir(folder) if name.startswith(_PREFIX)
    )
    return max((int(number) for number in numbers if number.isdecimal()), default=0)


def _sign(path: Path) -> bytes | None:
    """None once its owner has left or died."""
    sign = read_uncached(path)
    return None if sign is None or b" done " in sign or b" died " in sign else sign


def _is_alive(path: Path) -> bool:
    first, deadline = _sign(path), awake_seconds() + _STILL_SECONDS
    while first is not None and awake_seconds() < deadline:
        time.sleep(0.05)
        if (later := _sign(path)) != first:
            return later is not None
    return False


def _take_over(folder: Path) -> Path | None:
    """Our own new file, or None if the folder has a living owner."""
    number = _last_number(folder)
    while not _is_alive(former := folder / f"{_PREFIX}{number}"):
        number += 1
        own = folder / f"{_PREFIX}{number}"
        try:
            own.touch(exist_ok=False)
        except FileExistsError:
            continue
        if (last := _last_number(folder)) <= number:
            remove(former)
            return own
        remove(own)
        number = last
    return None


@contextlib.contextmanager
def claimed(folder: Path, patience: float = 0.0) -> Iterator[None]:
    """Be the only run in a folder, after waiting so many seconds at most for another to end.

    A process that is refused has written nothing.
    """
    forget_names(folder)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; name a folder")
    folder.mkdir(parents=True, exist_ok=True)
    refusal = PisaError(f"another run is using {folder}; wait for it, or use another folder")
    deadline = awake_seconds() + max(patience, _LOCK_SECONDS)
    while (lock := try_lock(str(folder / ".lock"))) is None:
        if awake_seconds() > deadline:
            raise refusal
        time.sleep(0.05)
    with contextlib.ExitStack() as stack:
        stack.callback(os.close, lock)
        while (own := _take_over(folder.absolute())) is None:
            if not patience or awake_seconds() > deadline:
                raise refusal
        token = os.urandom(8).hex()
        stack.callback(overwrite, str(own), life_sign(token, 0, "done"))
        stack.callback(Guardian(heartbeat=(str(own), token)).close)
        yield


def last_sign(folder: Path) -> tuple[bool, float | None]:
    """Whether its owner lives, and when that last showed, by the folder's own clock. Only reads."""
    path = folder / f"{_PREFIX}{_last_number(folder)}"
    is_alive = _is_alive(path)
    try:
        return is_alive, path.stat().st_mtime
    except FileNotFoundError:
        return False, None


def owner_check(folder: Path) -> Callable[[], None]:
    """A function that raises once the folder has passed from its present owner to another."""
    number = _last_number(folder)
    own = str(folder.absolute() / f"{_PREFIX}{number}")
    is_remote = is_cached(own)

    def check() -> None:
        if is_remote:
            forget_names(own)
        if number and not os.access(own, os.F_OK):
            raise PisaError(
                f"{folder} was removed, or another run took it over while this one was suspended; "
                "this one stops"
            )

    return check
