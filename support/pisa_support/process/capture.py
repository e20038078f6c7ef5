"""Running a program whose output must arrive whole.

Few programs check their writes, so on a full disk their output is silently cut. It therefore
goes through pipes, and we write the files.
"""

import contextlib
import errno
import io
import math
import os
import select
import signal
import subprocess
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

from pisa_support.errors import with_path
from pisa_support.process.room import require_room, require_writable

_LOOK_SECONDS = 0.01, 1.0
_CHUNK = 1 << 20


class Flood(Exception):
    """The program printed more than it may, and was ended."""


def run_captured(
    arguments: Sequence[str],
    folder: Path,
    stdin: Path,
    outputs: Sequence[Path],
    environment: Mapping[str, str] | None = None,
    most_bytes: float = math.inf,
) -> int:
    """The exit status. What it prints is appended to the outputs, each up to `most_bytes`.

    Raises OSError if the folder was short of room while it ran.
    """
    with contextlib.ExitStack() as stack:
        files = [stack.enter_context(path.open("ab", buffering=0)) for path in outputs]
        process = subprocess.Popen(
            arguments,
            cwd=folder,
            env={**os.environ, **environment} if environment else None,
            stdin=stack.enter_context(stdin.open("rb")),
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )
        stack.enter_context(process)
        stack.callback(process.kill)
        assert process.stdout and process.stderr
        _copy_until_exit(
            process,
            {process.stdout.fileno(): files[0], process.stderr.fileno(): files[1]},
            folder,
            stack,
            most_bytes,
        )
    if process.returncode in (-signal.SIGXFSZ, 128 + signal.SIGXFSZ):
        raise OSError(errno.EFBIG, os.strerror(errno.EFBIG), str(folder))
    require_writable(folder)
    return process.returncode


def _copy_until_exit(
    process: "subprocess.Popen[bytes]",
    files: Mapping[int, io.FileIO],
    folder: Path,
    stack: contextlib.ExitStack,
    most_bytes: float,
) -> None:
    poller, started = select.poll(), time.monotonic()
    for pipe in files:
        poller.register(pipe, select.POLLIN)
    with contextlib.suppress(AttributeError, OSError):  # Else the exit is found by looking.
        poller.register(ending := os.pidfd_open(process.pid), select.POLLIN)
        stack.callback(os.close, ending)
    look_at = started + _LOOK_SECONDS[0]
    while True:
        # Not until the pipes end: a daemon that it started may hold them. One read empties a pipe.
        exited = process.poll() is not None
        for pipe, _ in poller.poll(0 if exited else 1e3 * max(look_at - time.monotonic(), 0)):
            if pipe in files and not _copy(pipe, files[pipe]):
                poller.unregister(pipe)
        if any(file.tell() > most_bytes for file in files.values()):
            raise Flood
        if exited:
            return
        if (now := time.monotonic()) >= look_at:
            require_room(folder)
            look_at = now + min(max((now - started) / 20, _LOOK_SECONDS[0]), _LOOK_SECONDS[1])


def _copy(pipe: int, file: io.FileIO) -> bool:
    """False at the pipe's end."""
    data = rest = os.read(pipe, _CHUNK)
    try:
        while rest:
            rest = rest[file.write(rest) :]
    except OSError as error:
        raise with_path(error, file.name) from None
    return bool(data)
