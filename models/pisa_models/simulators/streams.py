"""What a program printed or wrote, and its own word on what went wrong."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from pisa_models.workers.pool import OUTPUT_KEPT, Failure
from pisa_support.errors import InputError
from pisa_support.retrying import open_when_free
from pisa_support.text.decoding import NUMBER, decode

STREAMS = STDOUT, STDERR = "stdout.txt", "stderr.txt"
MOST_PRINTED = 1 << 29
#: So much of a text's end is searched for last values, and so long a text for anything else.
END_BYTES, WHOLE_BYTES = 1 << 24, 1 << 26
_COMPLAINT_BYTES = 1 << 18
_UTF_16 = (b"\xff\xfe", b"\xfe\xff")
_GRAVE = re.compile(r"(?i:\b(?:error|fatal)\b)|[a-z](?:Error|Exception)\b")
_LESSER = re.compile(
    r"(?i)\b(?:fail(?:ed|ure|s)|cannot|could not|abort|diverge|singular|not converge|not found|"
    r"no such|segmentation|infeasible|no (?:primal )?feasible)"
)
_HARMLESS = re.compile(rf"(?i)\b(?:0|no) (?:fatal )?(?:error|fail)|error\w*\s*[=:]?\s*{NUMBER}\s*$")


class Text(NamedTuple):
    """A file's text; `first_line` is None if that is only its end."""

    text: str
    first_line: int | None


def _tail(path: Path, size: int) -> bytes:
    with open_when_free(path, "rb") as file:
        mark, skipped = file.read(2), max(path.stat().st_size - size, 0)
        if mark in _UTF_16:
            file.seek(max(skipped + skipped % 2, 2))
            return mark + file.read(size)
        file.seek(skipped)
        # Stray zero bytes are chatter.
        return file.read(size).replace(b"\0", b"")


def read_output(path: Path, whole: bool) -> Text:
    """The text to read outputs from. Where the `whole` is needed, too long a one fails."""
    size = path.stat().st_size
    if whole and size > WHOLE_BYTES:
        raise Failure(
            f"{path.name} has {size >> 20} MiB, and the rules under [outputs] read at most "
            f"{WHOLE_BYTES >> 20}; have the program write less"
        )
    limit = WHOLE_BYTES if whole else END_BYTES
    try:
        text = decode(_tail(path, limit), path.name)
    except InputError as error:
        raise Failure(str(error)) from None
    # The first line of an end is a torn one.
    return Text(text, 1) if size <= limit else Text(text.partition("\n")[2], None)


def printed(folder: Path) -> str:
    """The end of what a command printed in its folder."""
    paths = [folder / name for name in STREAMS]
    return "".join(_last_words(path, OUTPUT_KEPT // 2) for path in paths if path.is_file())


def _last_words(path: Path, size: int) -> str:
    data = _tail(path, size)
    text = data.decode("utf-16" if data[:2] in _UTF_16 else "utf-8", "replace")
    return text.replace("\r\n", "\n")


def join_steps(folder: Path, starts: Sequence[int], is_last: bool) -> list[int]:
    """Make what a step has printed from `starts` on fit the others' text; returns the new ends."""
    ends = []
    for name, start in zip(STREAMS, starts, strict=True):
        with open_when_free(folder / name, "a+b") as stream:
            stream.seek(start)
            if (mark := stream.read(2)) in _UTF_16:
                text = (mark + stream.readall()).decode("utf-16", "replace")
                stream.truncate(start)
                stream.write(text.encode())
            # The next step's first line must not join this one's last.
            stream.write(b"\n" * bool(stream.seek(0, os.SEEK_END) and not is_last))
            ends.append(stream.tell())
    return ends


def _lines(paths: Iterable[Path]) -> list[str]:
    texts = (_last_words(path, _COMPLAINT_BYTES) for path in paths if path.is_file())
    lines = (re.sub(r"\x1b\[[0-9;]*[A-Za-z]", "", text).splitlines() for text in texts)
    return [" ".join(line[:300].split()) for some in lines for line in some if line.strip()]


def error_line(folder: Path, files: Sequence[str], about: str = "", or_last: bool = False) -> str:
    """The line that best says what went wrong, above all with the output `about`; or ""."""
    errors = _lines([folder / STDERR])
    lines = errors + _lines(folder / name for name in dict.fromkeys([STDOUT, *files]))
    if any(line.startswith("Traceback (most recent") for line in errors):
        return errors[-1]
    named = re.compile(rf"(?i)(?<!\w){re.escape(about)}(?!\w)" if about else "(?!)")
    ranked = [
        (not is_grave, not named.search(line), place, line)
        for place, line in enumerate(lines)
        if ((is_grave := bool(_GRAVE.search(line))) or _LESSER.search(line))
        and not _HARMLESS.search(line)
    ]
    return min(ranked)[-1] if ranked else errors[-1] if or_last and errors else ""


def matching_line(folder: Path, files: Sequence[str], pattern: str) -> str | None:
    """The first line that matches, of the streams and these files."""
    expression = re.compile(pattern, re.MULTILINE)
    for path in (folder / name for name in dict.fromkeys([*STREAMS, *files])):
        if not path.is_file():
            continue
        with open_when_free(path, "rb") as file:
            encoding = "utf-16" if file.read(2) in _UTF_16 else "utf-8"
        with path.open(encoding=encoding, errors="replace") as opened:
            while text := opened.read(END_BYTES) + opened.readline(1 << 16):
                if match := expression.search(text):
                    start = text.rfind("\n", 0, match.start()) + 1
                    line = text[max(start, match.start() - 150) : match.start() + 150]
                    return " ".join(line.lstrip("\n").partition("\n")[0].split())
    return None
