"""`key value` files as people type them."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from pisa_support.errors import InputError
from pisa_support.text.decoding import read_text

_LINE = re.compile(r"([^\s=:]+)\s*[=:]?\s*(.*)")
_QUOTED = re.compile(r"""(["'])(.*)\1\s*(?:#.*)?""")
_COMMENT = re.compile(r"(?:^|\s)(?:#|//\s).*|(?<=[0-9])#\s.*")


class Setting(NamedTuple):
    """A value as the user wrote it, and where, for error messages."""

    key: str
    text: str
    origin: str
    folder: Path | None = None


def parse_settings(text: str, path: Path) -> list[Setting]:
    """The settings in a file's text. A key may appear once."""
    settings: dict[str, Setting] = {}
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line or line.startswith(("#", "//", ";", "%")):
            continue
        origin = f"{path}, line {number}"
        match = _LINE.fullmatch(line)
        if not match:
            raise InputError(f"{origin}: no key before '{line}'; write 'key value'")
        key, rest = match.groups()
        if key.lower() in settings:
            raise InputError(
                f"{origin}: '{key}' is already set at {settings[key.lower()].origin}; remove one"
            )
        quoted = _QUOTED.fullmatch(rest)
        value = quoted[2] if quoted else _COMMENT.sub("", rest).strip()
        settings[key.lower()] = Setting(key, value, origin, path.parent)
    return list(settings.values())


def read_settings(path: Path) -> list[Setting]:
    """The settings in a file."""
    return parse_settings(read_text(path), path)


def format_value(value: object) -> str:
    """A value as the text that reads back as it."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple):
        return " ".join(map(format_value, value))
    if value is None:
        return "none"
    return str(int(value) if isinstance(value, bool) else value)


def format_settings(values: Mapping[str, object]) -> str:
    """A file's text: a line for each value that is set, in the mapping's order."""
    lines = []
    for key, value in values.items():
        if value is not None:
            text = format_value(value)
            awkward = re.search(r"""#|//\s|^[\s"'=:]|\s$""", text)
            lines.append(f'{key} "{text}"\n' if awkward else f"{key} {text}\n")
    return "".join(lines)


def as_settings(
    values: Mapping[str, object], origin: str, folder: Path | None = None
) -> list[Setting]:
    """Python values as settings; those that are None are left out."""
    return [
        Setting(key, format_value(value), origin, folder)
        for key, value in values.items()
        if value is not None
    ]
