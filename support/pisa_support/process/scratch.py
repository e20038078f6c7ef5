"""A temporary folder that lasts as long as an object."""

import atexit
import os
import shutil
import tempfile
import weakref
from pathlib import Path


class Scratch:
    """Its folder goes when it is collected, or at exit."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="pisa-"))
        # A fork of ours has lost weakref's own exit handler.
        atexit.register(weakref.finalize(self, _remove, self.path, os.getpid()))


def _remove(path: Path, owner: int) -> None:
    # A model's own forks hold a copy of the object.
    if os.getpid() == owner:
        shutil.rmtree(path, ignore_errors=True)
