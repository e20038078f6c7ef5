"""TOML files, with errors that name the line of the entry at fault."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pisa_support.errors import InputError, suggest
from pisa_support.text.decoding import read_text

_TYPE_NAMES = {
    str: "a string in quotes",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    list: "a list",
    dict: "a table",
}


class TomlFile:
    """A parsed file that can still point at its lines."""

    def __init__(self, path: Path) -> None:
        self.path, self._text = path, read_text(path)
        try:
            self.content = tomllib.loads(self._text)
        except tomllib.TOMLDecodeError as error:
            raise InputError(
                f"{path}: {error}; in TOML, text needs quotes and numbers a decimal point"
            ) from None

    def origin(self, key: str) -> str:
        """The file, and the first line that sets this key."""
        pattern = rf"""(?:^|[{{,.\[])[ \t]*["']?{re.escape(key)}["']?[ \t]*[=\].]"""
        match = re.search(pattern, self._text, re.MULTILINE)
        line = self._text.count("\n", 0, match.end()) + 1 if match else None
        return f"{self.path}, line {line}" if line else str(self.path)

    def check(self, table: Mapping[str, Any], types: Mapping[str, tuple[type, ...]]) -> None:
        """Refuse unknown keys, and values of the wrong type."""
        for key, value in table.items():
            if key not in types:
                raise InputError(f"{self.origin(key)}: unknown key '{key}'; {suggest(key, types)}")
            if type(value) not in types[key]:
                wanted = " or ".join(_TYPE_NAMES[kind] for kind in types[key])
                raise InputError(f"{self.origin(key)}: '{key}' must be {wanted}, not {value!r}")
