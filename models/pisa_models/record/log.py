"""The evaluation log: JSON lines, a header first, each line written as its evaluation ends."""

import json
import os
import time
from pathlib import Path
from typing import Any, NamedTuple

from pisa_support.errors import InputError, with_path
from pisa_support.text.stored import FORMAT, parse_record, write_whole

LOG_NAME = "evaluations.jsonl"
_SYNC_SECONDS = 1.0


class Record(NamedTuple):
    """One evaluation. Those taken over from an earlier run have no number."""

    number: int | None
    status: str
    seconds: float
    design: dict[str, Any]
    outputs: dict[str, Any]
    attempts: int = 1
    error: str | None = None
    printed: str = ""


class Log(NamedTuple):
    """A log's header, its records, and the number of bytes that hold them."""

    header: dict[str, Any]
    records: list[Record]
    intact_bytes: int


def read_log(path: Path) -> Log | None:
    """The log, without a torn last line; None if not even its header was written."""
    data = path.read_bytes() if path.exists() else b""
    lines = data.splitlines(keepends=True)
    if lines and not lines[-1].endswith(b"\n"):
        try:
            json.loads(lines[-1])
        except ValueError:
            lines.pop()
    if not lines:
        return None
    header, records = parse_record(lines[0].decode("utf-8-sig", "replace"), path), []
    if not isinstance(header.get("problem"), dict):
        raise InputError(f"{path}: this is not an evaluation log; name a run's {LOG_NAME}")
    for number, line in enumerate(lines[1:], 2):
        try:
            records += [Record(**json.loads(line))] if line.strip() else []
        except (ValueError, TypeError):
            raise InputError(
                f"{path}, line {number}: damaged; delete that line, and its design is "
                "evaluated again"
            ) from None
    return Log(header, records, sum(map(len, lines)))


def _line(record: Record) -> str:
    defaults = Record._field_defaults
    return json.dumps(
        {k: v for k, v in record._asdict().items() if k not in defaults or v != defaults[k]}
    )


def rewrite_log(path: Path, header: dict[str, Any], records: list[Record]) -> Log:
    """Replace a log in one step."""
    header = {"format": FORMAT, **header}
    text = "".join(f"{line}\n" for line in [json.dumps(header), *map(_line, records)])
    write_whole(path, text)
    return Log(header, records, len(text))


class LogWriter:
    """Appends with one unbuffered write a record, so that SIGKILL loses nothing that ended."""

    def __init__(self, path: Path, header: dict[str, Any], existing: Log | None) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._path, self._file = path, path.open("a+b", buffering=0)
        self._synced = 0.0
        self._file.truncate(existing.intact_bytes if existing else 0)
        if existing is None:
            self._write(json.dumps({"format": FORMAT, **header}))
        elif os.pread(self._file.fileno(), 1, existing.intact_bytes - 1) != b"\n":
            self._write("")

    def append(self, record: Record) -> None:
        """Store one evaluation."""
        self._write(_line(record))

    def _write(self, line: str) -> None:
        data = line.encode() + b"\n"
        try:
            while data:
                data = data[self._file.write(data) :]
            # Against a power cut; rationed, since it would dominate with a quick model.
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise with_path(error, self._path) from None

    def close(self) -> None:
        """Close the file."""
        self._file.close()
