"""From the bytes of a user's file to text and numbers."""

import codecs
import re
from pathlib import Path

from pisa_support.errors import InputError, describe
from pisa_support.retrying import when_free

MAX_FILE_BYTES = 1 << 30

# Fortran writes D for the exponent, and drops the letter when the exponent has three digits.
NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdDqQ][-+]?[0-9]+|(?<=[0-9])[-+][0-9]{3}\b)?"
_NUMBER = re.compile(NUMBER)
_EXPONENT = re.compile(r"[dDqQ]|(?<=[0-9])(?=[-+])")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes, source: object) -> str:
    """Text with Unix line ends, from UTF-8, UTF-16, UTF-32 or else Windows-1252."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{source}: this is not a text file; save it as plain UTF-8 text")
    text = text.replace("\ufeff", "")
    return (re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text).rstrip("\x1a")


def read_bytes(path: Path) -> bytes:
    """The content of a file that the user named."""
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path}: larger than the limit of 1 GiB; check the path")
        return path.read_bytes() if path.is_dir() else when_free(path.read_bytes, path)
    except OSError as error:
        raise InputError(describe(error)) from None


def read_text(path: Path) -> str:
    """The decoded content of a file that the user named."""
    return decode(read_bytes(path), path)


def to_number(word: str) -> float | None:
    """The value of a decimal number in C or Fortran notation, else None."""
    word = word.strip().replace("\u2212", "-")
    return float(_EXPONENT.sub("e", word)) if _NUMBER.fullmatch(word) else None
