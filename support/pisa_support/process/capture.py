"""Running a program whose output must arrive whole.

Few programs check their writes, so on a full disk their output is silently cut. It therefore
goes through pipes, and we write the files.
"""

import contextlib
import errno
import io
import math
import os
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from pisa_support.errors import with_path
from pisa_support.process import system
from pisa_support.process.room import require_room, require_writable
from pisa_support.retrying import open_when_free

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
        files = {}
        with contextlib.ExitStack() as until_started:
            streams = []
            for path in outputs:
                reading, writing = system.output_pipe()
                stack.callback(os.close, reading)
                until_started.callback(os.close, writing)
                streams.append(writing)
                files[reading] = stack.enter_context(open_when_free(path, "ab"))
            process = subprocess.Popen(
                system.command_line(arguments),
                cwd=folder,
                env={**os.environ, **environment} if environment else None,
                stdin=until_started.enter_context(open_when_free(stdin, "rb")),
                stdout=streams[0],
                stderr=streams[1],
            )
            stack.enter_context(process)
            stack.callback(process.kill)
        with system.watching_pipes(process, files) as ready:
            _copy_until_exit(process, files, ready, folder, most_bytes)
    if process.returncode in system.FILE_TOO_LARGE:
        raise OSError(errno.EFBIG, os.strerror(errno.EFBIG), str(folder))
    require_writable(folder)
    return process.returncode


def _copy_until_exit(
    process: "subprocess.Popen[bytes]",
    files: Mapping[int, io.FileIO],
    ready: Callable[[float], list[int]],
    folder: Path,
    most_bytes: float,
) -> None:
    started = time.monotonic()
    look_at = started + _LOOK_SECONDS[0]
    while True:
        # Not until the pipes end: a daemon that it started may hold them. One read empties a pipe.
        exited = process.poll() is not None
        for pipe in ready(0 if exited else max(look_at - time.monotonic(), 0)):
            _copy(pipe, files[pipe])
        if any(file.tell() > most_bytes for file in files.values()):
            raise Flood
        if exited:
            return
        if (now := time.monotonic()) >= look_at:
            require_room(folder)
            look_at = now + min(max((now - started) / 20, _LOOK_SECONDS[0]), _LOOK_SECONDS[1])


def _copy(pipe: int, file: io.FileIO) -> None:
    rest = os.read(pipe, _CHUNK)
    try:
        while rest:
            rest = rest[file.write(rest) :]
    except OSError as error:
        raise with_path(error, file.name) from None
