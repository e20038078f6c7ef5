"""What Windows does its own way. `posix.py` has the same names, and says what each is for.

A tree of processes is a job object, which Windows kills when its last handle closes. So nothing
outlives us, however we die.
"""

import _thread
import _winapi
import contextlib
import ctypes
import errno
import functools
import msvcrt
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from ctypes import wintypes
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeAlias

assert sys.platform == "win32"
if TYPE_CHECKING:
    import multiprocessing.connection

Connection: TypeAlias = "multiprocessing.connection.PipeConnection[Any, Any]"

_SUSPENDED, _KILL_ON_CLOSE, _BREAKAWAY_OK = 0x4, 0x2000, 0x800
_ACCOUNTING, _EXTENDED_LIMITS, _MODIFY_EVENT = 1, 9, 0x2
# What a process exits with at Ctrl-C or a closed console, and in two ways when its user logs off.
_CONTROL_C, _LOGGING_OFF = 0xC000013A, (0x40010004, 0xC000026B)
_MOST_HANDLES, _PIPE_BYTES, _LOOK_SECONDS, _ENDING_SECONDS = 60, 1 << 20, 0.01, 10.0
_kernel = ctypes.WinDLL("kernel32", use_last_error=True)
_jobs: dict[int, int] = {}


class _Limits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION, of which only the flags are set."""

    _fields_ = (
        ("times", ctypes.c_int64 * 2),
        ("flags", wintypes.DWORD),
        ("working_set", ctypes.c_size_t * 2),
        ("processes", wintypes.DWORD),
        ("affinity", ctypes.c_size_t),
        ("classes", wintypes.DWORD * 2),
        ("counters", ctypes.c_uint64 * 6),
        ("memory", ctypes.c_size_t * 4),
    )


class _Accounting(ctypes.Structure):
    """JOBOBJECT_BASIC_ACCOUNTING_INFORMATION."""

    _fields_ = (
        ("times", ctypes.c_int64 * 4),
        *((name, wintypes.DWORD) for name in ("faults", "started", "active", "ended")),
    )


def _call(name: str, *arguments: Any) -> int:
    """A function of the kernel's. Handles have 32 significant bits, so they pass as integers."""
    words = (ctypes.c_ssize_t(a) if isinstance(a, int) else a for a in arguments)
    if not (result := getattr(_kernel, name)(*words)):
        raise ctypes.WinError(ctypes.get_last_error())
    return int(result)


def _start(arguments: Sequence[str], **options: Any) -> "subprocess.Popen[bytes]":
    """A virtual environment's python.exe only starts the real one, which has another ID."""
    if arguments[0] == sys.executable:
        options["executable"] = getattr(sys, "_base_executable", sys.executable)
        if options["executable"] != sys.executable:
            options["env"] = {**os.environ, "__PYVENV_LAUNCHER__": sys.executable}
    return subprocess.Popen(command_line(arguments), **options)


# Processes


def start_tree(
    arguments: Sequence[str],
    folder: Path | None,
    output: IO[bytes] | None,
    announce: Callable[[], None],
    connection: "Connection | None" = None,
) -> "subprocess.Popen[bytes]":
    handles = [connection.fileno()] if connection else []
    for handle in handles:
        os.set_handle_inheritable(handle, True)
    # A hidden console of its own keeps Ctrl-C away, and still lets it send one to its children.
    apart = subprocess.CREATE_NO_WINDOW if output else subprocess.CREATE_NEW_PROCESS_GROUP
    process = _start(
        arguments,
        cwd=folder,
        stdin=None if output is None else subprocess.DEVNULL,
        stdout=output,
        stderr=output,
        creationflags=apart | _SUSPENDED,
        startupinfo=subprocess.STARTUPINFO(lpAttributeList={"handle_list": handles}),
    )
    handle = vars(process)["_handle"]
    try:
        job = _jobs[process.pid] = _call("CreateJobObjectW", None, None)
        # A child's own guardian must break away, to report that child's death.
        limits = _Limits(flags=_KILL_ON_CLOSE | _BREAKAWAY_OK)
        size = ctypes.sizeof(limits)
        _call("SetInformationJobObject", job, _EXTENDED_LIMITS, ctypes.byref(limits), size)
        _call("AssignProcessToJobObject", job, handle)
        ctypes.windll.ntdll.NtResumeProcess(wintypes.HANDLE(handle))
    except BaseException:
        process.kill()
        raise
    return process


def end_tree(pid: int) -> None:
    if (job := _jobs.pop(pid, None)) is None:
        return
    counts = _Accounting()
    try:
        _call("TerminateJobObject", job, _CONTROL_C)
        # Until the last has gone, it holds its folder and its files.
        deadline, size = time.monotonic() + _ENDING_SECONDS, ctypes.sizeof(counts)
        while time.monotonic() < deadline:
            _call("QueryInformationJobObject", job, _ACCOUNTING, ctypes.byref(counts), size, None)
            if not counts.active:
                return
            time.sleep(_LOOK_SECONDS / 10)
    finally:
        _winapi.CloseHandle(job)


def start_survivor(python_arguments: Sequence[str], **streams: Any) -> "subprocess.Popen[bytes]":
    start = functools.partial(_start, [sys.executable, "-I", "-S", *python_arguments], **streams)
    try:
        return start(
            creationflags=subprocess.CREATE_NO_WINDOW | subprocess.CREATE_BREAKAWAY_FROM_JOB
        )
    except PermissionError:  # We are in someone's job that lets nothing leave.
        return start(creationflags=subprocess.CREATE_NO_WINDOW)


def inherited_connection(number: int) -> Connection:
    from multiprocessing.connection import PipeConnection

    os.set_handle_inheritable(number, False)
    return PipeConnection(number)


def readable(connections: Sequence[Connection], seconds: float) -> list[Any]:
    from multiprocessing.connection import wait

    deadline = time.monotonic() + seconds
    first = connections[:_MOST_HANDLES]
    starts = range(_MOST_HANDLES, len(connections), _MOST_HANDLES)
    while True:
        left = max(deadline - time.monotonic(), 0)
        # Ctrl-C ends a wait with this error even when its handler raises none.
        with contextlib.suppress(InterruptedError):
            found = wait(first, min(left, _LOOK_SECONDS) if starts else left)
            found += [one for k in starts for one in wait(connections[k : k + _MOST_HANDLES], 0)]
            if found or not left:
                return found


def output_pipe() -> tuple[int, int]:
    """A large one, since it is only looked at now and then."""
    reading, writing = _winapi.CreatePipe(None, _PIPE_BYTES)
    return msvcrt.open_osfhandle(reading, os.O_RDONLY), msvcrt.open_osfhandle(writing, os.O_WRONLY)


@contextlib.contextmanager
def watching_pipes(
    process: "subprocess.Popen[bytes]", pipes: Collection[int]
) -> Iterator[Callable[[float], list[int]]]:
    def has_data(pipe: int) -> bool:
        with contextlib.suppress(BrokenPipeError):
            return bool(_winapi.PeekNamedPipe(msvcrt.get_osfhandle(pipe))[0])
        return False

    def ready(seconds: float) -> list[int]:
        if not any(map(has_data, pipes)):
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(min(seconds, _LOOK_SECONDS))
        return list(filter(has_data, pipes))

    yield ready


def yield_processor() -> None:
    time.sleep(0)


def processors() -> int:
    return os.cpu_count() or 1


def name_process(name: str) -> None:
    """Windows knows a process by its program's file alone."""


# Interrupts and exit statuses


def stop_signals() -> list[signal.Signals]:
    return [signal.SIGINT, signal.SIGTERM, signal.SIGBREAK]


def interrupt(pid: int) -> None:
    """Through an event, since a console's Ctrl-C cannot be aimed at one process."""
    with contextlib.suppress(FileNotFoundError):  # It has not begun to listen, or has ended.
        event = _call("OpenEventW", _MODIFY_EVENT, False, f"pisa-emo-interrupt-{pid}")
        _call("SetEvent", event)
        _winapi.CloseHandle(event)


@functools.cache
def accept_interrupts() -> None:
    event = _call("CreateEventW", None, False, False, f"pisa-emo-interrupt-{os.getpid()}")

    def listen() -> None:
        while _winapi.WaitForSingleObject(event, _winapi.INFINITE) == _winapi.WAIT_OBJECT_0:
            signal.raise_signal(signal.SIGINT)

    _thread.start_new_thread(listen, ())


def describe_exit(status: int) -> str:
    if is_from_outside(status):
        return f"was ended from outside (status 0x{status:08X})"
    if has_crashed(status):
        return f"crashed with status 0x{status:08X}"
    return f"exited with status {status}"


def is_from_outside(status: int) -> bool:
    return status in (_CONTROL_C, *_LOGGING_OFF)


def has_crashed(status: int) -> bool:
    return status >> 28 == 0xC


FILE_TOO_LARGE: tuple[int, ...] = ()
LARGEST_STATUS = 2**32 - 1

# Files

BINARY, UNCACHED = os.O_BINARY, 0
SHORTAGE_WORDS = {
    "There is not enough space on the disk": errno.ENOSPC,
    **{os.strerror(number): number for number in (errno.ENOSPC, errno.EMFILE, errno.ENFILE)},
}


def lock(descriptor: int) -> None:
    msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)


def disk_space(folder: Path | str) -> tuple[int, int]:
    disk = shutil.disk_usage(folder)
    return disk.free, disk.total


def mount_kinds(folder: str) -> set[str]:
    """None that we know how to bypass."""
    return set()


# Commands

NOT_A_PROGRAM = "Windows runs .exe, .bat and .py files; name its interpreter before it"
PIPE_ENCODING: str | None = "utf-8"
_BATCH = (".bat", ".cmd")
_CMD = str(Path(os.environ.get("SYSTEMROOT", "C:/Windows"), "system32", "cmd.exe"))
_SHELL = _CMD, "/d", "/v:off", "/s", "/c"


def split_words(command: str) -> list[str]:
    """As a POSIX shell would, but a backslash is a part of a path."""
    words = shlex.shlex(command, posix=True)
    words.whitespace_split, words.commenters, words.escape = True, "", ""
    return list(words)


def quote(word: str) -> str:
    """cmd.exe and PowerShell both take double quotes."""
    if re.fullmatch(r"\w[\w+=:./\\-]*|[+./\\-][\w+:./\\-]*", word):
        return word
    return '"' + re.sub(r'(\\*)("|\Z)', r"\1\1\2\2", word) + '"'


def as_program(path: Path) -> Path | None:
    suffixes = ".com", ".exe", *_BATCH
    is_whole = path.suffix.lower() in (*suffixes, ".py")
    names = [path] if is_whole else [Path(f"{path}{suffix}") for suffix in suffixes]
    # Where Python is not installed, this is a link to Microsoft's store.
    is_link = path.parent.name == "WindowsApps" and path.stem.startswith("python")
    return None if is_link else next(filter(os.path.isfile, names), None)


def in_shell(script: str) -> list[str]:
    return [*_SHELL, script]


def command_line(arguments: Sequence[str]) -> str | Sequence[str]:
    """cmd.exe, which also runs every batch file, has rules of its own for quotes."""
    if arguments[0].lower().endswith(".py"):
        return [sys.executable, *arguments]
    if arguments[0].lower().endswith(_BATCH):
        # A batch file's %1 ends at a bare = too.
        words = (f'"{w}"' if quote(w) == w and "=" in w else quote(w) for w in arguments)
        arguments = in_shell(" ".join(words))
    if tuple(arguments[:-1]) == _SHELL:
        return f'{subprocess.list2cmdline(_SHELL)} "{arguments[-1]}"'
    return arguments


def pasteable_line(arguments: Sequence[str], environment: Mapping[str, str]) -> str:
    is_script = tuple(arguments[:-1]) == _SHELL
    line = arguments[-1] if is_script else " ".join(map(quote, arguments))
    return " && ".join([*(f'set "{name}={value}"' for name, value in environment.items()), line])


def _is_run_by_cmd(program: str) -> bool:
    name = os.path.basename(program).lower()
    return name.endswith(_BATCH) or name in ("cmd", "cmd.exe")


def folder_objection(program: str, folder: Path) -> str:
    """Started in a share's folder, cmd.exe goes on in Windows' own."""
    if not (_is_run_by_cmd(program) and folder.drive.startswith("\\\\")):
        return ""
    return (
        f"cmd.exe cannot work in {folder.drive}; give the share a drive letter with `net use`, "
        "and name the run's folder by that"
    )


def forbidden_characters(program: str) -> str:
    """No quoting holds once a batch file has expanded its %~1."""
    return '"%!^&|<>\r\n' if _is_run_by_cmd(program) else ""
