"""NumPy's files and JSON, as rows of text."""

import io
import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pisa_support.errors import InputError
from pisa_support.tables.unpacking import check_size, damaged, member, open_zip

NPY = b"\x93NUMPY"
# A code fence, or comments above the value.
_AROUND = re.compile(r"\A(?:(?:```|//|#).*\n)+|\n```\s*\Z")
_JSON_START = re.compile(r'\s*(\[\s*)?\{\s*"')


def read_npy(path: Path, data: bytes) -> list[Any]:
    """The rows of an array; with named fields, as dicts."""
    import numpy as np

    try:
        stream, format_ = io.BytesIO(data), np.lib.format
        is_first = format_.read_magic(stream) == (1, 0)
        read = format_.read_array_header_1_0 if is_first else format_.read_array_header_2_0
        shape, _, kind = read(stream)
        check_size(path, shape[0] if shape else 1, math.prod(shape))
        if kind.hasobject or math.prod(shape) * kind.itemsize > len(data):
            raise ValueError("it holds pickled objects" if kind.hasobject else "it is cut short")
        array = np.load(io.BytesIO(data), allow_pickle=False)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # The header is Python text, and can fail as that can.
        raise damaged(path, error) from None
    if kind.names:
        return [dict(zip(kind.names, row, strict=True)) for row in array.ravel().tolist()]
    return list(np.atleast_1d(array).tolist())


def read_npz(path: Path, data: bytes) -> dict[str, Any] | None:
    """The arrays by name; None for another kind of zip file."""
    archive = open_zip(path, data)
    names = archive.namelist()
    if not names or not all(name.endswith(".npy") for name in names):
        return None
    return {name[:-4]: read_npy(path, member(path, archive, name)) for name in names}


def read_json(path: Path, text: str) -> Any:
    """One value, or a list of one for each line; None if the text is not meant as JSON."""
    text = _AROUND.sub(lambda match: "\n" * match[0].count("\n"), text)
    if not text.lstrip().startswith(("[", "{")):
        return None
    check_size(path, 0, text.count(",") + text.count("[") + text.count("{"))
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data" or not _JSON_START.match(text):
                raise
        values = []
        for number, line in enumerate(text.split("\n")):
            try:
                values += [json.loads(line)] if line.strip() else []
            except json.JSONDecodeError as error:
                error.lineno += number
                raise
        return values
    except (ValueError, RecursionError) as error:
        if not _JSON_START.match(text):
            return None
        where = f", line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        reason = getattr(error, "msg", "too deeply nested, or too long a number")
        raise InputError(f"{path}{where}: not valid JSON ({reason}); mend it") from None


def as_text(value: Any) -> str:
    """One cell; the entries of a list are separated by spaces."""
    if isinstance(value, list):
        return " ".join("…" if isinstance(entry, list | dict) else str(entry) for entry in value)
    return "" if value is None else "…" if isinstance(value, dict) else str(value).strip()


def as_rows(path: Path, value: Any) -> tuple[list[str], list[list[str]]]:
    """The header, which may be empty, and the rows: of a matrix, of records, or of columns."""
    if isinstance(value, dict) and isinstance(value.get("data"), list):
        header, rows = as_rows(path, value["data"])
        names = value.get("columns")
        return list(map(as_text, names)) if isinstance(names, list) else header, rows
    if isinstance(value, dict):
        value = _records(path, value)
    if value and all(isinstance(row, dict) for row in value):
        records = [dict(_flat(row)) for row in value]
        header = list(dict.fromkeys(name for record in records for name in record))
        check_size(path, len(records), len(records) * len(header))
        return header, [[record.get(name, "") for name in header] for record in records]
    rows = [row if isinstance(row, list) else [row] for row in value]
    if any(isinstance(cell, list | dict) for row in rows for cell in row):
        raise InputError(f"{path}: more than two dimensions; save each run as a file of its own")
    return [], [list(map(as_text, row)) for row in rows]


def _records(path: Path, table: Mapping[str, Any]) -> list[Any]:
    parts = list(table.values())
    if parts and all(isinstance(part, dict) for part in parts):
        # pandas keys its cells by column and row number, in either order.
        if not all(key.isdigit() for key in parts[0]):
            return parts
        if len({tuple(part) for part in parts}) == 1:
            parts = [list(part.values()) for part in parts]
    if not all(isinstance(part, list) for part in parts) or len(set(map(len, parts))) != 1:
        raise InputError(
            f"{path}: {', '.join(list(table)[:8])} are not the columns of one table; save a list "
            "of rows, or name the objectives' array F"
        )
    if len(parts) == 1 and parts[0] and isinstance(parts[0][0], list | dict):
        return list(parts[0])
    return [dict(zip(table, row, strict=True)) for row in zip(*parts, strict=True)]


def _flat(record: Mapping[str, Any]) -> list[tuple[str, str]]:
    """A list or dict in a record takes a column for each entry, as KEY_0 or KEY_NAME."""
    cells: list[tuple[str, str]] = []
    for key, value in record.items():
        if isinstance(value, list | dict):
            entries = value.items() if isinstance(value, dict) else enumerate(value)
            cells += [(f"{key}_{name}", as_text(entry)) for name, entry in entries]
        elif value is not None:
            cells.append((key, as_text(value)))
    return cells
