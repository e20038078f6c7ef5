"""The parent's handle on its guardian process."""

import contextlib
import os
import subprocess
import weakref

from pisa_support.process import guardian_main, system

_guardians: "weakref.WeakSet[Guardian]" = weakref.WeakSet()


class Guardian:
    """A small process that notices this one's death, even by SIGKILL, and acts on it."""

    def __init__(self, heartbeat: tuple[str, str] | None = None) -> None:
        beat = (os.path.abspath(heartbeat[0]), heartbeat[1]) if heartbeat else ()
        self._process = system.start_survivor(
            [guardian_main.__file__, str(os.getpid()), *beat],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            bufsize=0,
        )
        assert self._process.stdin is not None
        self._pipe = self._process.stdin
        _guardians.add(self)

    def _tell(self, line: str) -> None:
        with contextlib.suppress(OSError, ValueError):
            self._pipe.write(line.encode() + b"\n")

    def adopt(self, group: int | None = None) -> None:
        """Have a process group killed if we die.

        A new child calls this itself, with no argument, in case we die right after starting it.
        """
        self._tell(f"+{group or os.getpid()}")

    def release(self, group: int) -> None:
        """Undo `adopt`."""
        self._tell(f"-{group}")

    def leave(self, path: str, content: bytes) -> None:
        """Have an existing file overwritten if we die."""
        self._tell(f"!{os.fsencode(os.path.abspath(path)).hex()} {content.hex()}")

    def close(self) -> None:
        """Dismiss the guardian; it does nothing more."""
        self._process.kill()
        self._process.wait()
        self._pipe.close()


def close_inherited_pipes() -> None:
    """After a fork: let the guardians see our parent's end at once."""
    for guardian in _guardians:
        guardian._pipe.close()
