"""TOML files, with errors that name the line of the entry at fault."""

import re
import tomllib
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pisa_support.errors import InputError, suggest
from pisa_support.text.decoding import read_text

MOST_DEPTH = 100
MOST_CHARACTERS = 16 << 20
_DEEP_KEY = re.compile(
    r"""(?:^|[{,\[])[ \t]*+(?:(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+)"""
    + f"{{{MOST_DEPTH}}}",
    re.MULTILINE,
)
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
        if len(self._text) > MOST_CHARACTERS:
            raise InputError(f"{path}: over the limit of {MOST_CHARACTERS >> 20} MiB for TOML")
        # The parser's time and memory grow with the square of a dotted key's length.
        if _DEEP_KEY.search(self._text):
            raise self._excessive()
        try:
            self.content = tomllib.loads(self._text)
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{path}: {error}; {self._remedy(str(error))}") from None
        except (RecursionError, ValueError):
            raise self._excessive() from None
        level: list[Any] = [self.content]
        for _ in range(MOST_DEPTH):
            nested = (v.values() if isinstance(v, dict) else v for v in level)
            level = [v for values in nested for v in values if isinstance(v, dict | list)]
        if level:
            raise self._excessive()

    def _remedy(self, complaint: str) -> str:
        """Text that was copied from a page or a chat brings characters that only look right."""
        if place := re.search(r"at line ([0-9]+), column ([0-9]+)", complaint):
            rest = self._text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :]
            if rest.startswith("```"):
                return "delete the lines of backticks around the text"
            if not rest[:1].isascii():
                name = unicodedata.name(rest[0], "unusual one").lower()
                return f"type a plain character in place of the {name}"
        return "in TOML, text needs quotes and numbers a decimal point"

    def _excessive(self) -> InputError:
        return InputError(
            f"{self.path}: nested more than {MOST_DEPTH} deep, or a number has thousands of "
            "digits; check its brackets and numbers"
        )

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
