"""The log's file: JSON lines that are only ever appended.

A header says which problem and model the lines below it belong to. Every other line holds the
facts of one evaluation. Of two lines with one number, case and fidelity, the later counts.
"""

import contextlib
import json
import operator
import os
import re
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
import orjson

from pisa_models.designs import Design
from pisa_models.problem.setups import Setup
from pisa_models.problem.space import DesignArray
from pisa_protocol.roles import Floats, Ints
from pisa_support.errors import InputError, with_path
from pisa_support.process.ownership import owner_check
from pisa_support.process.room import require_room
from pisa_support.process.shared_files import forget_names, is_cached, tail
from pisa_support.retrying import open_when_free
from pisa_support.text.stored import FORMAT, parse_record

OK, FAILED, PENDING, WITHDRAWN = "ok", "failed", "pending", "withdrawn"
#: The origins of what `pisa try` logs: a new design, a known one again, and one as it may be made.
TRIED, AGAIN, SAMPLE = "tried", "again", "sample"
_SYNC_SECONDS = 1.0
_NUMBER = re.compile(rb'\{"number": ?([1-9][0-9]{0,17}),')


class Evaluation(NamedTuple):
    """The facts of one call. No formula's value, violation or rank is among its outputs."""

    number: int
    status: str
    seconds: float
    design: Design
    outputs: dict[str, Any]
    seed: int | None = None
    #: In seconds since 1970.
    started: float | None = None
    #: The generation in which it was asked for, and what proposed it.
    generation: int = 0
    origin: str = ""
    #: The formulas' values that the model was given besides the design.
    inputs: dict[str, Any] | None = None
    #: The model answered without names.
    by_position: bool = False
    attempts: int = 1
    #: What it took from the budget: 2 if it repeated a failed batch, 0 if it came from elsewhere.
    calls: int = 1
    error: str | None = None
    #: The output that was of no use, if the model did answer. Other goals may not need it.
    culprit: str = ""
    printed: str = ""
    #: The user supplied it in a table of known designs.
    given: bool = False
    #: The design that was asked for, if another was made.
    asked: Design | None = None
    case: str = ""
    fidelity: str = ""
    #: The number of the design that it checks, as a sample or by evaluating it again.
    of: int = 0

    @property
    def setup(self) -> Setup:
        """Its case and fidelity."""
        return Setup(self.case, self.fidelity)

    @property
    def name(self) -> str:
        """Its number, with any case and fidelity."""
        return self.setup.call_name(self.number)


class EvaluationBatch(NamedTuple):
    """Successes that need no closer look, as columns. Each becomes an `Evaluation` line."""

    numbers: Ints
    seconds: Floats
    designs: DesignArray
    outputs: dict[str, Floats]
    seeds: Ints
    started: Floats
    generation: int
    origins: list[str]
    by_position: bool


class Header(NamedTuple):
    """`problem` is a `Problem`'s description, and `model` its model's fingerprint."""

    format: int
    problem: dict[str, Any]
    model: str = ""
    #: Earlier fingerprints of what the user has vouched for as the same model.
    same_as: Sequence[str] = ()
    #: The formulas that the model is given; not known up to format 2.
    inputs: Sequence[str] | None = None
    #: For the problem's file and each table that it names: the path, and then a checksum.
    file: Sequence[str] = ()
    #: The failed calls above it that no longer hold, which a reader without the model cannot tell.
    stale_failures: Sequence[str] = ()

    @property
    def has_setups(self) -> bool:
        """Whether a design may have several lines that count."""
        return "cases" in self.problem or "fidelities" in self.problem


class Contents(NamedTuple):
    """A log's headers, and by number the offset and the header of its last line."""

    headers: list[Header]
    lines: dict[int, tuple[int, int]]
    #: Once there are cases or fidelities, the lines before that, oldest first.
    earlier: dict[int, list[tuple[int, int]]]


_OPTIONAL = list(Evaluation._field_defaults.items())
_REQUIRED = len(Evaluation._fields) - len(_OPTIONAL)


def _dumps(value: Any) -> bytes:
    try:
        return orjson.dumps(value)
    except TypeError:  # A huge integer, or text that is not Unicode.
        return json.dumps(value).encode()


def _loads(line: bytes) -> Any:
    try:
        return orjson.loads(line)
    except ValueError:
        return json.loads(line)


def line_of(entry: Evaluation | Header) -> bytes:
    """Without the fields that have their default."""
    if isinstance(entry, Header):
        return _dumps({k: v for k, v in entry._asdict().items() if v or k == "inputs"}) + b"\n"
    fields = dict(zip(Evaluation._fields, entry[:_REQUIRED], strict=False))
    for (name, default), value in zip(_OPTIONAL, entry[_REQUIRED:], strict=True):
        if value != default:
            fields[name] = value
    return _dumps(fields) + b"\n"


def lines_of(batch: EvaluationBatch, variables: Iterable[str]) -> list[bytes]:
    """What `line_of` would give, several times faster."""

    def cells(array: Any) -> list[bytes]:
        if array.dtype == object:
            return list(map(_dumps, array.ravel()))
        text = orjson.dumps(np.ascontiguousarray(array).ravel(), option=orjson.OPT_SERIALIZE_NUMPY)
        return text[1:-1].split(b",")

    def places(names: Iterable[str]) -> bytes:
        return b",".join(_dumps(name).replace(b"%", b"%%") + b":%b" for name in names)

    template = b"".join(
        [
            b'{"number":%b,"status":"ok","seconds":%b,',
            b'"design":{%b},"outputs":{%b},' % (places(variables), places(batch.outputs)),
            b'"seed":%b,"started":%b',
            b',"generation":%d' % batch.generation * bool(batch.generation),
            b"%b" + b',"by_position":true' * batch.by_position + b"}\n",
        ]
    )
    design = [iter(cells(batch.designs))] * batch.designs.shape[1]
    rest = map(cells, (*batch.outputs.values(), batch.seeds, batch.started))
    origins = [b',"origin":' + _dumps(origin) if origin else b"" for origin in batch.origins]
    rows = zip(cells(batch.numbers), cells(batch.seconds), *design, *rest, origins, strict=True)
    return [template % row for row in rows]


def _migrated(fields: dict[str, Any], header: Header) -> dict[str, Any]:
    """Up to format 2, formulas' values stood among the outputs, and known results had no number."""
    fields.pop("repeats", None)
    if not fields["number"]:
        fields["calls"] = 0
    if formulas := header.problem.get("derived"):
        outputs = fields["outputs"]
        fields["inputs"] = {name: outputs[name] for name in formulas if name in outputs}
        # A table may have given a formula's value without what it is computed from.
        if not fields.get("given"):
            fields["outputs"] = {n: value for n, value in outputs.items() if n not in formulas}
    return fields


class Log:
    """Reading never writes or locks."""

    def __init__(self, path: Path) -> None:
        self.path = path
        #: Of its whole lines, when it was last read or written.
        self.size = 0
        self._writer: IO[bytes] | None = None
        self._synced_at, self._is_synced = 0.0, True

    def exists(self) -> bool:
        """Whether there is a file."""
        forget_names(self.path)
        return self.path.exists()

    def has_grown(self) -> bool:
        """Whether someone else has written to it."""
        if not self.exists():
            return False
        with self.path.open("rb") as file:
            return file.seek(0, os.SEEK_END) != self.size

    def contents(self) -> Contents:
        """Where everything is. A torn last line is left out."""
        headers, lines, unnumbered = list[Header](), dict[int, tuple[int, int]](), list[Any]()
        self.size, earlier, has_setups = 0, dict[int, list[tuple[int, int]]](), False
        with self.path.open("rb") if self.exists() else contextlib.nullcontext(None) as file:
            for line in self._whole_lines(file) if file else ():
                number = 0
                if headers and (match := _NUMBER.match(line)):
                    number = int(match[1])
                elif not headers or (line.strip() and "format" in self._parse(line, self.size)):
                    self._number(unnumbered, lines)
                    headers.append(self._header(line))
                    has_setups |= headers[-1].has_setups
                elif line.strip():
                    with self._damage_at(self.size):
                        number = operator.index(_loads(line)["number"] or 0)
                    unnumbered += [(self.size, len(headers) - 1)] * (number <= 0)
                if number > 0:
                    if has_setups and number in lines:
                        earlier.setdefault(number, []).append(lines[number])
                    lines[number] = self.size, len(headers) - 1
                self.size += len(line)
        self._number(unnumbered, lines)
        return Contents(headers, dict(sorted(lines.items())), earlier)

    @staticmethod
    def _number(unnumbered: list[Any], lines: dict[int, tuple[int, int]]) -> None:
        """Format 2's known results get the next numbers, alike at each reading."""
        if unnumbered:
            lines.update(enumerate(unnumbered, max(lines, default=0) + 1))
            unnumbered.clear()

    @staticmethod
    def _whole_lines(file: IO[bytes]) -> Iterator[bytes]:
        for line in file:
            if not line.endswith(b"\n"):
                try:
                    json.loads(line)
                except ValueError:
                    return
            yield line

    def _header(self, line: bytes) -> Header:
        fields = parse_record(line.decode("utf-8-sig", "replace"), self.path)
        if not isinstance(fields.get("problem"), dict):
            raise InputError(
                f"{self.path}: this is not an evaluation log; name a run's .jsonl file"
            )
        return Header(**{name: fields[name] for name in Header._fields if name in fields})

    @contextlib.contextmanager
    def _damage_at(self, offset: int) -> Iterator[None]:
        try:
            yield
        except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
            raise self.damaged(offset) from None

    def damaged(self, offset: int) -> InputError:
        """The error for the line at an offset."""
        with self.path.open("rb") as file:
            line = file.read(offset).count(b"\n") + 1
        return InputError(
            f"{self.path}, line {line}: damaged; delete that line, and its design is "
            "evaluated again"
        )

    def _parse(self, line: bytes, offset: int) -> Mapping[str, Any]:
        with self._damage_at(offset):
            return dict(_loads(line).items())

    def read(self, places: Iterable[tuple[int, int, Header]]) -> Iterator[Evaluation]:
        """For each number, offset and header, the evaluation in today's format."""
        with contextlib.ExitStack() as stack:
            file = None
            for number, offset, header in places:
                file = file or stack.enter_context(self.path.open("rb"))
                file.seek(offset)
                try:
                    fields = _loads(file.readline())
                    if header.format < FORMAT:
                        fields = _migrated(fields, header) | {"number": number}
                    found = Evaluation(**fields)
                    if not (type(found.design) is type(found.outputs) is dict):
                        raise TypeError
                except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
                    raise self.damaged(offset) from None
                yield found

    def append(self, lines: Iterable[bytes]) -> None:
        """One unbuffered write, so that SIGKILL loses nothing that has ended."""
        try:
            if self._writer is None:
                self._open_for_writing()
            assert self._writer
            self._require_owner()
            # On a full disk, the model's own files may have been cut short.
            require_room(self._folder)
            data = b"".join(lines)
            written = self._writer.write(data)
            while written < len(data):
                written += self._writer.write(data[written:])
            self.size, self._is_synced = self.size + written, False
            # Against a power cut; rationed, since it would dominate with a quick model.
            if time.monotonic() - self._synced_at > _SYNC_SECONDS:
                self._sync()
        except OSError as error:
            raise with_path(error, self.path) from None

    def _open_for_writing(self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._folder, self._require_owner = str(self.path.parent), owner_check(self.path.parent)
        self._writer = writer = open_when_free(self.path, "a+b")
        writer.truncate(self.size)
        if self.size and tail(writer, 1) != b"\n":
            self.size += writer.write(b"\n")

    def _sync(self) -> None:
        assert self._writer
        os.fsync(self._writer.fileno())
        self._synced_at, self._is_synced = time.monotonic(), True

    def publish(self) -> None:
        """Before a long wait: let other machines see the last lines."""
        if self._writer and not self._is_synced and is_cached(self.path):
            self._sync()

    def close(self) -> None:
        """Stop writing. It can still be read, and appended to."""
        if self._writer:
            writer, self._writer = self._writer, None
            writer.close()
