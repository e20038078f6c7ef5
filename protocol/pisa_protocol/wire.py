"""The content of the state and data files: strict when written, generous when read."""

import math
from collections.abc import Iterator

import numpy as np
import orjson

from pisa_protocol.config import MAX_POPULATION, MAX_WIRE_VALUES, Config
from pisa_protocol.roles import Batch, Floats, Ints, Selection
from pisa_support.text.decoding import to_number

CLEARED = b"0"
MAX_ID = 2**31 - 1
MAX_COUNT = MAX_WIRE_VALUES + MAX_POPULATION

_BYTE_ORDER_MARK = b"\xef\xbb\xbf"
# Always two bytes: written in place over "11", a lone "0" would read as "01" for an instant.
STATE_BYTES = {state: f"{state}\n".encode()[:2] for state in range(12)}
_STATES = {str(state).encode(): state for state in range(12)}
_NEGATIVE_ZERO = -(2**63)
_TO_JSON = bytes(
    byte if byte in b"0123456789+-.eE" else ord("," if byte in b" \n" else "?")
    for byte in range(256)
)


class Violation(Exception):
    """A data file is complete but breaks a rule. `line` counts from 1."""

    def __init__(self, file: str, line: int, rule: str, *, certain: bool = False) -> None:
        super().__init__(rule)
        self.file, self.line = file, line
        #: No half-written or old content could look like this, so waiting is pointless.
        self.certain = certain


def parse_state(data: bytes) -> int | None:
    """The state, or None for anything else."""
    return _STATES.get(data.removeprefix(_BYTE_ORDER_MARK).strip())


def is_cleared(data: bytes) -> bool:
    """Whether the reader has acknowledged a data file."""
    return parse_state(data) == 0


def format_batch(batch: Batch, digits: int = 17) -> bytes:
    """The content of ini or var. For 17 digits, as many are written as are needed to be exact."""
    rows, dim = batch.objectives.shape
    if digits == 17 and np.isfinite(batch.objectives).all():
        table = np.empty((rows, dim + 1))
        table[:, 0], table[:, 1:] = batch
        text = np.frombuffer(bytearray(_as_json(table.ravel())), np.uint8)
        text[-1] = ord(",")
        ends = (text == ord(",")).nonzero()[0]
        text[ends], text[ends[dim :: dim + 1]] = b" \n"
        # Whole numbers lose their ".0", for readers that expect integers. A -0 would lose its sign.
        has_zero = (text[ends - 2] == ord(".")) & (text[ends - 1] == ord("0"))
        whole = ends[has_zero & (table.ravel().view(np.int64) != _NEGATIVE_ZERO)]
        text[whole - 1] = text[whole - 2] = 0
        return b"%d\n%s\nEND" % (table.size, text[1:-1].tobytes().replace(b"\0", b""))
    cells: list[float] = [0] * (rows * (dim + 1))
    cells[:: dim + 1] = batch.ids.tolist()
    for column, values in enumerate(batch.objectives.T.tolist(), 1):
        cells[column :: dim + 1] = values
    layout: bytes = b"%d\n" + (b"%d" + (b" %%.%dg" % digits) * dim + b"\n") * rows + b"END"
    return layout % (len(cells), *cells)


def format_ids(ids: Ints) -> bytes:
    """The content of sel or arc."""
    text = _as_json(np.ascontiguousarray(ids))[1:-1].replace(b",", b"\n")
    return b"%d\n%s\nEND" % (len(ids), text)


def _as_json(array: Floats | Ints) -> bytes:
    return orjson.dumps(array, option=orjson.OPT_SERIALIZE_NUMPY)


def _plain_numbers(data: bytes) -> list[float] | None:
    """The values of a file that is laid out as ours are, and has the right count.

    This is several times faster than `_Words`, which reads all other files and finds the faults.
    """
    if not data.endswith(b"\nEND"):
        return None
    try:
        numbers: list[float] = orjson.loads(b"[%s]" % data[:-4].translate(_TO_JSON))
    except orjson.JSONDecodeError:
        return None
    count = numbers.pop(0) if numbers else None
    return numbers if isinstance(count, int) and count == len(numbers) else None


def is_complete(file: str, data: bytes) -> bool:
    """Whether a data file has its END. An absurd count is refused without waiting for it."""
    head = data[:40].removeprefix(_BYTE_ORDER_MARK).split(None, 1)
    if head and head[0].isdigit() and int(head[0]) > MAX_COUNT:
        rule = f"the count {int(head[0])} is past the limit of {MAX_COUNT}"
        raise Violation(file, 1, rule, certain=True)
    return data.rstrip(b" \t\r\n\0\x1a")[-3:].upper() == b"END"


class _Words:
    """The words between a complete file's count and its END."""

    def __init__(self, file: str, data: bytes, expected: int | None, meaning: str) -> None:
        self.file, self.data = file, data.removeprefix(_BYTE_ORDER_MARK)
        words = self.data.rstrip(b" \t\r\n\0\x1a")[:-3].split()
        if not words or not words[0].isdigit() or len(words[0]) > 20:
            raise self.violation(-1, "the file must start with its count")
        count, self.words = int(words[0]), words[1:]
        if expected is not None and count != expected:
            raise self.violation(-1, f"the count is {count}, but {meaning} is {expected} by cfg")
        if count != len(self.words):
            raise self.violation(-1, f"the count is {count}, but {len(self.words)} values follow")

    def violation(self, index: int, rule: str) -> Violation:
        lines = enumerate(self.data.splitlines(), 1)
        line_of_word = [number for number, line in lines for _ in line.split()]
        return Violation(self.file, line_of_word[index + 1], rule)

    def ids(self, step: int = 1) -> Ints:
        text = b" ".join(self.words[::step])
        if text.replace(b" ", b"").isdigit():
            ids = np.fromstring(text, np.intp, sep=" ")
            if ids.max() <= MAX_ID:
                return ids
        return np.fromiter(self._unusual_ids(step), np.intp)

    def _unusual_ids(self, step: int) -> Iterator[int]:
        for index in range(0, len(self.words), step):
            word = self.words[index].decode("latin-1")
            value = to_number(word)
            if value is None or not 0 <= value <= MAX_ID or value != int(value):
                raise self.violation(index, f"'{word}' is not an ID from 0 to {MAX_ID}")
            yield int(value)

    def numbers(self) -> Floats:
        try:
            values = np.fromiter(map(float, self.words), float, len(self.words))
            if np.isfinite(values).all() and b"_" not in self.data:
                return values
        except ValueError:
            pass
        return np.fromiter(self._unusual_numbers(), float)

    def _unusual_numbers(self) -> Iterator[float]:
        for index, raw in enumerate(self.words):
            word = raw.decode("latin-1")
            value = to_number(word)
            if value is None or math.isinf(value):
                remedy = "write a decimal point" if "," in word else "send a large value instead"
                raise self.violation(index, f"'{word}' is not a finite number; {remedy}")
            yield value

    def refuse_repeats(self, ids: Ints, step: int = 1) -> set[int]:
        distinct = set(ids.tolist())
        if len(distinct) < len(ids):
            for index, identity in enumerate(ids):
                if identity not in distinct:
                    raise self.violation(index * step, f"ID {identity} is repeated")
                distinct.remove(identity)
        return distinct

    def refuse(self, ids: Ints, wrong: set[int], rule: str, step: int = 1) -> None:
        if wrong:
            index = next(index for index, identity in enumerate(ids) if identity in wrong)
            raise self.violation(index * step, f"ID {ids[index]} {rule}")


def parse_batch(file: str, data: bytes, config: Config, living: set[int]) -> Batch:
    """A complete ini or var. `living` holds the IDs that the selector still uses."""
    rows, name = (config.alpha, "alpha") if file == "ini" else (config.lambda_, "lambda")
    width = config.dim + 1
    if (numbers := _plain_numbers(data)) and len(numbers) == rows * width:
        own = set(numbers[::width])
        if len(own) == rows and living.isdisjoint(own) and 0 <= min(own) <= max(own) <= MAX_ID:
            table = np.fromiter(numbers, float, len(numbers)).reshape(rows, width)
            if ((ids := table[:, 0].astype(np.intp)) == table[:, 0]).all():
                return Batch(ids, table[:, 1:].copy())
    words = _Words(file, data, rows * width, f"{name} * (dim + 1)")
    ids = words.ids(width)
    taken = words.refuse_repeats(ids, width) & living
    words.refuse(ids, taken, "is still in the archive and must not be reused", width)
    values = words.numbers().reshape(rows, width)
    return Batch(ids, values[:, 1:].copy())


def parse_selection(arc: bytes, sel: bytes, config: Config, living: set[int]) -> Selection:
    """A complete arc and sel. `living` holds the IDs that the variator still knows."""
    members, mates = _plain_numbers(arc), _plain_numbers(sel)
    if members and mates and len(mates) == config.mu:
        own = set(members)
        if len(own) == len(members) and living >= own and own.issuperset(mates):
            return Selection(*(np.fromiter(ids, np.intp, len(ids)) for ids in (members, mates)))
    archive_words = _Words("arc", arc, None, "")
    archive = archive_words.ids()
    if not len(archive):
        raise archive_words.violation(-1, "the archive must hold at least one ID")
    kept = archive_words.refuse_repeats(archive)
    archive_words.refuse(archive, kept - living, "is unknown: never sent, or dropped earlier")
    parent_words = _Words("sel", sel, config.mu, "mu")
    parents = parent_words.ids()
    parent_words.refuse(
        parents, set(parents.tolist()) - kept, "is unknown: a parent must be in arc"
    )
    return Selection(archive, parents)
