"""The evaluation log: JSON lines, a header first, each line written as its evaluation ends."""

import itertools
import json
import operator
import os
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple

from pisa_models.designs import Design
from pisa_support.errors import InputError, with_path
from pisa_support.process.ownership import owner_check
from pisa_support.process.room import require_room
from pisa_support.process.system import tail
from pisa_support.text.stored import FORMAT, parse_record, replacing

LOG_NAME = "evaluations.jsonl"
#: The status of a design that was asked for, until a later line tells its result.
PENDING = "pending"
_SYNC_SECONDS = 1.0


class Record(NamedTuple):
    """One evaluation. Those taken over from an earlier run have no number."""

    number: int | None
    status: str
    seconds: float
    design: Design
    outputs: dict[str, Any]
    attempts: int = 1
    error: str | None = None
    printed: str = ""
    seed: int | None = None
    #: What it took from the budget: 2 if its batch failed and it was repeated alone.
    calls: int = 1
    #: How many offspring before it were known designs, which are neither paid for nor logged.
    repeats: int = 0
    #: Which of the variation's ways of making designs made it.
    origin: str = ""
    #: The user supplied its results; they were not computed here.
    given: bool = False
    #: In seconds since 1970.
    started: float | None = None


class Place(NamedTuple):
    """Where a record is in its file."""

    number: int | None
    ok: bool
    offset: int


class Log(NamedTuple):
    """A log as it was read. Its records stay on disk until they are wanted."""

    path: Path
    header: dict[str, Any]
    #: In the order of the numbers. Of two lines with one number, the later counts.
    places: list[Place]
    intact_bytes: int
    pending: Sequence[Place] = ()

    def records(self, places: Iterable[Place] | None = None) -> Iterator[Record]:
        """All records, or those at some places."""
        with self.path.open("rb") as file:
            for place in self.places if places is None else places:
                file.seek(place.offset)
                yield _parse(file.readline())


def _parse(line: bytes) -> Record:
    record = Record(**json.loads(line))
    if not (isinstance(record.design, dict) and isinstance(record.outputs, dict)):
        raise TypeError
    return record


def _whole_lines(file: IO[bytes]) -> Iterator[bytes]:
    for line in file:
        if not line.endswith(b"\n"):
            try:
                json.loads(line)
            except ValueError:
                return
        yield line


def read_log(path: Path) -> Log | None:
    """The log, without a torn last line; None if not even its header was written."""
    if not path.exists():
        return None
    with path.open("rb") as file:
        lines = _whole_lines(file)
        if (first := next(lines, None)) is None:
            return None
        header, offset = parse_record(first.decode("utf-8-sig", "replace"), path), len(first)
        if not isinstance(header.get("problem"), dict):
            raise InputError(f"{path}: this is not an evaluation log; name a run's {LOG_NAME}")
        places: dict[int, Place] = {}
        pending: dict[int, Place] = {}
        for line_number, line in enumerate(lines, 2):
            try:
                if line.strip():
                    record = _parse(line)
                    place = Place(record.number, record.status == "ok", offset)
                    key = operator.index(record.number or -line_number)
                    pending.pop(key, None)
                    (pending if record.status == PENDING else places)[key] = place
            except (ValueError, TypeError):
                raise InputError(
                    f"{path}, line {line_number}: damaged; delete that line, and its design is "
                    "evaluated again"
                ) from None
            offset += len(line)
    ended = sorted(places.values(), key=lambda place: place.number or 0)
    return Log(path, header, ended, offset, list(pending.values()))


def _line(record: Record) -> str:
    defaults = Record._field_defaults
    return json.dumps(
        {k: v for k, v in record._asdict().items() if k not in defaults or v != defaults[k]}
    )


def _header_line(header: dict[str, Any]) -> str:
    return json.dumps({"format": FORMAT} | header | {"format": FORMAT})


def rewrite_log(path: Path, header: dict[str, Any], records: Iterable[Record]) -> None:
    """Replace a log in one step."""
    with replacing(path) as file:
        file.writelines(
            f"{line}\n" for line in itertools.chain([_header_line(header)], map(_line, records))
        )
        file.flush()
        os.fsync(file.fileno())


class LogWriter:
    """Appends with one unbuffered write a record, so that SIGKILL loses nothing that ended."""

    def __init__(self, path: Path, header: dict[str, Any], existing: Log | None) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._require_owner = owner_check(path.parent)
        self._path, self._file = path, path.open("a+b", buffering=0)
        self._synced = 0.0
        self._file.truncate(existing.intact_bytes if existing else 0)
        if existing is None:
            self._write(_header_line(header))
        elif tail(self._file, 1) != b"\n":
            self._write("")

    def append(self, record: Record) -> None:
        """Store one evaluation."""
        self._require_owner()
        # On a full disk, the model's own files may have been cut short.
        require_room(self._path.parent)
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
