"""The guardian process: beats for its parent, and cleans up if the parent is killed.

Run as a script with a bare interpreter, so it imports only the standard library.
Arguments: the parent's process ID, then optionally a heartbeat file and its token.
Lines on standard input: `+GROUP` and `-GROUP` add and drop a process group to kill;
`!PATH CONTENT`, both in hexadecimal, names a file to write afterwards.
"""

import os
import sys

BEAT_SECONDS = 0.5
_SIGKILL = 9  # Importing `signal` would double the start-up time.


def life_sign(token: str, beat: int, status: str, message: str = "") -> bytes:
    """One line of an alive file."""
    return f"pisa-emo 1 {token} {beat:012d} {status} {message}\n".encode(errors="replace")


def overwrite(path: str | bytes, data: bytes) -> None:
    """Replace the content of a file, if it exists."""
    try:
        with open(path, "r+b", buffering=0) as file:
            file.write(data)
            file.truncate()
    except OSError:
        pass  # The partner tolerates missed beats, and there is nobody else to tell.


def _is_guardian(pid: int) -> bool:
    with open(f"/proc/{pid}/cmdline", "rb") as file:
        return os.fsencode(__file__) in file.read().split(b"\0")


def kill_sessions(leaders: set[int]) -> None:
    """Kill these leaders' groups and, where /proc tells, their sessions and all descendants."""
    families = {}
    for name in os.listdir("/proc") if leaders and sys.platform == "linux" else ():
        try:
            with open(f"/proc/{int(name)}/stat", "rb") as file:
                _, parent, _, session = file.read().rpartition(b")")[2].split()[:4]
            families[int(name)] = {int(parent), int(session)}
        except (OSError, ValueError):
            continue
    doomed = set(leaders)
    while more := {pid for pid, family in families.items() if family & doomed} - doomed:
        doomed |= more
    for target in (*(-leader for leader in leaders), *doomed):
        try:
            # A child's own guardian must live to report that child's death; it then ends.
            if target not in families or not _is_guardian(target):
                os.kill(target, _SIGKILL)
        except OSError:
            continue


def _has_input(seconds: float) -> bool:
    """Whether standard input has data or has ended, after waiting so long at most."""
    if sys.platform == "win32":
        import _winapi
        import msvcrt
        import time

        for _ in range(10):
            try:
                if _winapi.PeekNamedPipe(msvcrt.get_osfhandle(0))[0]:
                    return True
            except BrokenPipeError:
                return True
            time.sleep(seconds / 10)
        return False
    import select

    return bool(select.select([0], [], [], seconds)[0])


def _guard(parent: int, heartbeat: list[str]) -> None:
    groups: set[int] = set()
    last_words: dict[bytes, bytes] = {}
    pending, beat = b"", 0
    # A fork of the parent may keep the pipe open, so its end alone is not enough.
    while True:
        if _has_input(BEAT_SECONDS):
            received = os.read(0, 1 << 16)
            if not received:
                break
            *lines, pending = (pending + received).split(b"\n")
            for line in lines:
                if line.startswith(b"!"):
                    path, content = (bytes.fromhex(word.decode()) for word in line[1:].split())
                    last_words[path] = content
                else:
                    (groups.add if line.startswith(b"+") else groups.discard)(int(line[1:]))
        elif sys.platform != "win32" and os.getppid() != parent:
            break
        elif heartbeat:
            beat += 1
            overwrite(heartbeat[0], life_sign(heartbeat[1], beat, "running"))
    if sys.platform != "win32":  # There they have ended with their job objects.
        kill_sessions(groups)
    if heartbeat:
        overwrite(heartbeat[0], life_sign(heartbeat[1], beat, "died"))
    for path, content in last_words.items():
        overwrite(path, content)


if __name__ == "__main__":
    _guard(int(sys.argv[1]), sys.argv[2:])
