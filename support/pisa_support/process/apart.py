"""Calling a function in a process of its own, so that whatever it starts ends with it."""

import contextlib
from collections.abc import Callable
from functools import partial
from typing import TypeVar, cast

from pisa_support.errors import InputError, PisaError
from pisa_support.process import system
from pisa_support.process.children import start_function
from pisa_support.process.guardian import Guardian

T = TypeVar("T")
#: How long a child that has done its work may take to tidy up.
TIDY_SECONDS = 5.0


def _answer(function: Callable[[], object], connection: system.Connection) -> None:
    import cloudpickle

    try:
        connection.send_bytes(cloudpickle.dumps((function(), None)))
    except (PisaError, OSError, MemoryError) as error:
        connection.send((None, InputError(str(error)) if isinstance(error, InputError) else error))


def call_apart(function: Callable[[], T], doing: str) -> T:
    """What the function returns or raises. `doing` names the work, should the process crash."""
    guardian = Guardian()
    with contextlib.closing(guardian):
        child, connection = start_function(partial(_answer, function), None, guardian)
        try:
            # What it forked may keep the connection open after a crash.
            while not system.readable([connection], 0.1) and child.poll() is None:
                pass
            if not system.readable([connection], 0):
                raise EOFError
            value, error = connection.recv()
            child.wait(TIDY_SECONDS)
        except EOFError:
            status = child.wait(TIDY_SECONDS) or 0
            raise PisaError(f"{doing}, the process {system.describe_exit(status)}") from None
        finally:
            connection.close()
            child.end()
    if error is not None:
        raise error
    return cast(T, value)
