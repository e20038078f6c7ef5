"""A problem's file and the tables that it names, by which a reader notices a later edit.

A reader runs none of the user's code, so it cannot load the problem to compare it.
"""

import os
import zlib
from collections.abc import Sequence
from pathlib import Path

from pisa_support.errors import InputError
from pisa_support.paths import relative_path
from pisa_support.text.toml import TomlFile


def file_entry(problem_file: str | None, folder: Path) -> list[str]:
    """As a header holds them: each file's path from the log's folder, and then its checksum."""
    if not (problem_file and os.path.isfile(problem_file)):
        return []
    paths = [Path(problem_file), *_tables_named(Path(problem_file))]
    return [part for path in paths for part in (relative_path(path, folder), _checksum(path))]


def edited_files(entry: Sequence[str], folder: Path) -> list[Path]:
    """Those of a header's entry that are still there, but hold something else."""
    paths = (Path(os.path.normpath(folder / str(name))) for name in entry[::2])
    return [
        path
        for path, checksum in zip(paths, entry[1::2], strict=False)
        if path.is_file() and _checksum(path) != checksum
    ]


def _tables_named(problem_file: Path) -> list[Path]:
    try:
        content = {} if problem_file.suffix.lower() == ".py" else TomlFile(problem_file).content
    except InputError:  # It is being edited since it was loaded.
        return []
    sections = content.get("data"), content.get("cases")
    names = [n for one in sections for n in (one.values() if isinstance(one, dict) else [one])]
    paths = (problem_file.parent / name for name in names if isinstance(name, str))
    return [path for path in paths if path.is_file()]


def _checksum(path: Path) -> str:
    return f"{zlib.crc32(path.read_bytes()):08x}"
