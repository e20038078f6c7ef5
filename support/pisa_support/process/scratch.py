"""Temporary folders: removing one, and one that lasts as long as an object."""

import atexit
import contextlib
import os
import shutil
import tempfile
import weakref
from pathlib import Path


def remove_folder(folder: Path) -> None:
    """As much of it as can be removed."""
    shutil.rmtree(folder, ignore_errors=True)
    if folder.exists():
        # Windows refuses to delete a read-only file, such as a copy of one.
        for path in folder.rglob("*"):
            with contextlib.suppress(OSError):
                if not (path.is_symlink() or os.access(path, os.W_OK)):
                    path.chmod(0o700)
        shutil.rmtree(folder, ignore_errors=True)


class Scratch:
    """Its folder goes when it is collected, or at exit."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="pisa-"))
        # A fork of ours has lost weakref's own exit handler.
        atexit.register(weakref.finalize(self, _remove, self.path, os.getpid()))


def _remove(path: Path, owner: int) -> None:
    # A model's own forks hold a copy of the object.
    if os.getpid() == owner:
        remove_folder(path)
