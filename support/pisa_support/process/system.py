"""Small services that differ between operating systems."""

import os
import sys
from pathlib import Path
from typing import IO

yield_processor = os.sched_yield


def processors() -> int:
    """How many processors this process may use."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def name_process(name: str) -> None:
    """A fork keeps its parent's name; give `ps` and `top` a better one where Linux allows."""
    try:
        Path("/proc/self/comm").write_text(name)
    except OSError:
        return


def tail(file: IO[bytes], size: int) -> bytes:
    """The end of a file that another process writes to, leaving its position alone."""
    return os.pread(file.fileno(), size, max(os.fstat(file.fileno()).st_size - size, 0))
