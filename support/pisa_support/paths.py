"""Paths and names that must hold on any system, since a run's folder may be opened on another."""

import ntpath
import os
import posixpath
import re
from pathlib import Path

_WINDOWS_ROOT = re.compile(r"[A-Za-z]:[\\/]|\\\\")
_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|(com|lpt)[0-9¹²³])(?=\.|$)")


def is_absolute(path: str) -> bool:
    """On whichever system it was written."""
    return path.startswith("/") or bool(_WINDOWS_ROOT.match(path))


def relative_path(path: str | Path, start: str | Path = ".") -> str:
    """With forward slashes. Both may be another system's; another drive's stays as it is."""
    path, start = (str(p) if is_absolute(str(p)) else os.path.abspath(p) for p in (path, start))
    if not _WINDOWS_ROOT.match(path):
        return path if _WINDOWS_ROOT.match(start) else posixpath.relpath(path, start)
    try:
        return ntpath.relpath(path, start).replace("\\", "/")
    except ValueError:
        return path.replace("\\", "/")


def folder_name(text: str, longest: int, also: str = "") -> str:
    """A name that every system allows, of letters, digits, `.+-` and the characters in `also`."""
    name = re.sub(rf"[^\w.+{also}-]+", "-", text).strip("-.")[:longest].rstrip(".")
    return _DEVICE.sub(r"\1_", name, count=1) if _DEVICE.match(name) else name or "unnamed"
