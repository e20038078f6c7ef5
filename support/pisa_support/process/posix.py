"""What Linux and macOS do their own way. `windows.py` has the same names."""

import contextlib
import errno
import fcntl
import os
import select
import shlex
import signal
import subprocess
import sys
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeAlias

from pisa_support.process import guardian_main

assert sys.platform != "win32"
if TYPE_CHECKING:
    import multiprocessing.connection

Connection: TypeAlias = "multiprocessing.connection.Connection[Any, Any]"
_MOUNTS = "/proc/self/mountinfo"

# Processes


def start_tree(
    arguments: Sequence[str],
    folder: Path | None,
    output: IO[bytes] | None,
    announce: Callable[[], None],
    connection: "Connection | None" = None,
) -> "subprocess.Popen[bytes]":
    """A process that Ctrl-C does not reach, and that `end_tree` ends with all that it starts.

    It inherits `connection`, or else calls `announce` first, in case we die right after this.
    """
    return subprocess.Popen(
        arguments,
        cwd=folder,
        stdin=None if output is None else subprocess.DEVNULL,
        stdout=output,
        stderr=output,
        start_new_session=True,
        pass_fds=[connection.fileno()] if connection else [],
        # A child with a connection to us ends when that does, and may be started from a thread.
        preexec_fn=None if connection else announce,
    )


def end_tree(pid: int) -> None:
    """Kill a process and its descendants."""
    guardian_main.kill_sessions({pid})


def start_survivor(python_arguments: Sequence[str], **streams: Any) -> "subprocess.Popen[bytes]":
    """A bare Python that outlives us."""
    arguments = [sys.executable, "-I", "-S", *python_arguments]
    return subprocess.Popen(arguments, start_new_session=True, **streams)


def inherited_connection(number: int) -> Connection:
    """In the child, the connection that `start_tree` passed on."""
    from multiprocessing.connection import Connection

    return Connection(number)


def readable(connections: Sequence[Connection], seconds: float) -> list[Any]:
    """Those that have a message or are closed, after waiting so long at most for one."""
    from multiprocessing.connection import wait

    return wait(connections, seconds)


output_pipe = os.pipe


@contextlib.contextmanager
def watching_pipes(
    process: "subprocess.Popen[bytes]", pipes: Collection[int]
) -> Iterator[Callable[[float], list[int]]]:
    """A function that gives the pipes with data. It waits for that, the exit or so many seconds."""
    poller = select.poll()

    def ready(seconds: float) -> list[int]:
        events = [(pipe, kind) for pipe, kind in poller.poll(1e3 * seconds) if pipe in pipes]
        for pipe, kind in events:
            if not kind & select.POLLIN:
                poller.unregister(pipe)
        return [pipe for pipe, kind in events if kind & select.POLLIN]

    with contextlib.ExitStack() as stack:
        for pipe in pipes:
            poller.register(pipe, select.POLLIN)
        with contextlib.suppress(AttributeError, OSError):  # Else the exit is found by looking.
            poller.register(ending := os.pidfd_open(process.pid), select.POLLIN)
            stack.callback(os.close, ending)
        yield ready


yield_processor = os.sched_yield


def processors() -> int:
    """How many processors this process may use."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def name_process(name: str) -> None:
    """A fork keeps its parent's name; give `ps` and `top` a better one where Linux allows."""
    with contextlib.suppress(OSError):
        Path("/proc/self/comm").write_text(name)


# Interrupts and exit statuses


def stop_signals() -> list[signal.Signals]:
    """Ctrl-C, a batch system's SIGTERM and a closed terminal."""
    under_nohup = signal.getsignal(signal.SIGHUP) is signal.SIG_IGN
    return [signal.SIGINT, signal.SIGTERM, *([] if under_nohup else [signal.SIGHUP])]


def interrupt(pid: int) -> None:
    """Do to a process of ours what Ctrl-C would."""
    os.kill(pid, signal.SIGINT)


def accept_interrupts() -> None:
    """Let `interrupt` reach this process, which signals do by themselves."""


def describe_exit(status: int) -> str:
    """An exit status in words."""
    if status >= 0:
        return f"exited with status {status}"
    return f"was killed by signal {-status} ({signal.strsignal(-status)})"


def is_from_outside(status: int) -> bool:
    """Whether an exit status tells of someone else's signal, also as a shell passes it on."""
    signals = signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGKILL
    return -status in signals or status - 128 in signals


def has_crashed(status: int) -> bool:
    """Whether a process ended with no chance to say why."""
    return -status in (signal.SIGKILL, signal.SIGSEGV, signal.SIGABRT)


#: The exit statuses of a program whose file has reached the limit on its size.
FILE_TOO_LARGE: tuple[int, ...] = -signal.SIGXFSZ, 128 + signal.SIGXFSZ
LARGEST_STATUS = 255

# Files

#: For `os.open`: what keeps bytes as they are, and what bypasses a network folder's cache.
BINARY, UNCACHED = 0, getattr(os, "O_DIRECT", 0)
#: How programs word a shortage, and its number.
SHORTAGE_WORDS = {
    os.strerror(number): number
    for number in (errno.ENOSPC, errno.EDQUOT, errno.EMFILE, errno.ENFILE)
}


def lock(descriptor: int) -> None:
    """Lock a file until it is closed. Raises EAGAIN or EACCES if someone else has."""
    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def disk_space(folder: Path | str) -> tuple[int, int]:
    """The bytes that this user can still write, and the disk's size."""
    disk = os.statvfs(folder)
    free = disk.f_bfree if os.geteuid() == 0 else disk.f_bavail
    has_inodes = disk.f_ffree or not disk.f_files
    return free * disk.f_frsize if has_inodes else 0, disk.f_blocks * disk.f_frsize


def mount_kinds(folder: str) -> set[str]:
    """The type of the filesystem that a folder lies on, where the system tells."""
    device = os.stat(folder).st_dev
    number = f"{os.major(device)}:{os.minor(device)}"
    with contextlib.suppress(OSError), open(_MOUNTS, errors="replace") as mounts:
        return {line.partition(" - ")[2].split()[0] for line in mounts if f" {number} " in line}
    return set()


# Commands

NOT_A_PROGRAM = "run chmod +x on it, or name its interpreter"
#: What output takes when it goes to a file or a pipe; None is the locale's.
PIPE_ENCODING: str | None = None

split_words, quote = shlex.split, shlex.quote


def as_program(path: Path) -> Path | None:
    """The file that runs under this name, if any."""
    return path if os.path.isfile(path) and os.access(path, os.X_OK) else None


def in_shell(script: str) -> list[str]:
    """The arguments that have the system's shell run a line."""
    return ["/bin/sh", "-c", script]


def command_line(arguments: Sequence[str]) -> str | Sequence[str]:
    """What `subprocess` needs to pass these arguments on unchanged."""
    return arguments


def pasteable_line(arguments: Sequence[str], environment: Mapping[str, str]) -> str:
    """What a user would type to run these arguments with these further variables."""
    settings = (f"{name}={quote(value)}" for name, value in environment.items())
    return " ".join([*settings, *map(quote, arguments)])


def folder_objection(program: str, folder: Path) -> str:
    """Why a program would not work in this folder, if so."""
    return ""


def forbidden_characters(program: str) -> str:
    """Those that a value must not hold, since this program might take them for commands."""
    return ""
