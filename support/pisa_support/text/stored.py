"""Files that we store for later: written whole, and carrying a format version."""

import contextlib
import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

from pisa_support.errors import InputError, with_path
from pisa_support.process.shared_files import is_cached, read_uncached
from pisa_support.retrying import HELD_SECONDS, persist, remove
from pisa_support.text.decoding import decode, read_text

FORMAT = 3


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[IO[str]]:
    """Replace a file in one step, so that a kill or a full disk leaves the old one intact."""
    draft = path.with_name(f".{path.name}.part")
    try:
        with draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
            yield file
        # On Windows and SMB, a file cannot be replaced while anyone has it open.
        persist(lambda: os.replace(draft, path), path, HELD_SECONDS)
    except OSError as error:
        raise with_path(error, path) from None
    finally:
        if draft.exists():
            remove(draft)


def write_whole(path: Path, text: str) -> None:
    """Replace a file's text in one step."""
    with replacing(path) as file:
        file.write(text)


def write_record(path: Path, record: Mapping[str, Any]) -> None:
    """Store a JSON object together with the format version."""
    write_whole(path, json.dumps({"format": FORMAT, **record}, indent=2) + "\n")


def read_record(path: Path) -> dict[str, Any]:
    """Read what `write_record` stored."""
    data = read_uncached(path) if is_cached(path) else None
    return parse_record(read_text(path) if data is None else decode(data, path), path)


@contextlib.contextmanager
def stored_in(path: Path) -> Iterator[None]:
    """Around the use of a record's entries, which an edit may have removed or changed in kind."""
    try:
        yield
    except (LookupError, TypeError, AttributeError, ValueError, OverflowError) as error:
        raise InputError(
            f"{path}: damaged, an entry is missing or of the wrong kind ({error}); restore it from "
            "a copy"
        ) from None


def parse_record(text: str, source: Path) -> dict[str, Any]:
    """A JSON object in a format version that this release knows."""
    try:
        record = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}: damaged ({error.msg}); restore it from a copy"
        ) from None
    except (RecursionError, ValueError):
        record = None
    if not isinstance(record, dict) or not isinstance(record.get("format"), int):
        raise InputError(f"{source}: pisa-emo did not write this file; check the path")
    if record["format"] > FORMAT:
        raise InputError(
            f"{source}: format {record['format']} comes from a later release; upgrade pisa-emo"
        )
    return record
