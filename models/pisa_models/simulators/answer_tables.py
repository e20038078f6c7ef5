"""Rows of numbers in what a simulator prints."""

import re
from collections.abc import Sequence

from pisa_support.text.decoding import NUMBER, to_number

NUMBER_LIKE = rf"(?:{NUMBER}|[-+]?(?i:nan|inf)\w*|\*{{3,}})"
UNIT = r"(?:[ \t]*[(\[][^()\[\]\n]{1,20}[)\]])?"
_NUMBER_LIKE = re.compile(NUMBER_LIKE)
# Broken numbers too, but no time of day and no percentage.
_FIGURE = re.compile(rf"{NUMBER_LIKE}|[-+.]*[0-9][^:%]*")


def _words(line: str) -> list[str]:
    return [word.strip('"') for word in re.split(r"[\s;,|]+", line.strip(" \t[]()|#"))]


def _numeric(words: list[str]) -> list[bool]:
    return [_NUMBER_LIKE.fullmatch(word) is not None for word in words]


def _headings(line: str) -> list[str]:
    """The line's words if it could head a table."""
    words = _words(re.sub(UNIT, "", line))
    return words if all(to_number(word) is None for word in words) else []


def _resembles_row(words: list[str]) -> bool:
    figures = [_FIGURE.fullmatch(word) is not None for word in words]
    return 2 * sum(figures) >= len(words) and (figures[0] or sum(figures) > 1)


def last_table_row(text: str, required: Sequence[str]) -> tuple[dict[str, str], str]:
    """The last row under a header of all outputs, by heading, and the text that follows it."""
    lines, spelling = text.split("\n"), {name.lower(): name for name in required}
    end = len(lines)
    for start in reversed(range(len(lines))):
        if required[0].lower() not in lines[start].lower():
            continue
        header = [
            word if word in required else spelling.get(word.lower(), word)
            for word in _headings(lines[start])
        ]
        if set(required) <= set(header):
            row, length = _read_table(header, lines[start + 1 : end], required)
            if row:
                return row, "\n".join(lines[start + 1 + length :])
            end = start
    return {}, text


def _read_table(
    header: list[str], lines: list[str], required: Sequence[str]
) -> tuple[dict[str, str], int]:
    """The last row, even if damaged, and the number of its line."""
    row: dict[str, str] = {}
    width, length, above = len(header), 0, ""
    kinds: list[bool] | None = None
    for number, line in enumerate(lines, 1):
        words = _words(line)
        numeric = _numeric(words)
        if not re.search(r"\w|\*{3}", line):
            continue
        if re.search("=|: ", line) or not (any(numeric) or _resembles_row(words)):
            above = line
            continue
        # A remark may follow the last column, and other columns may hold text from the start.
        fits = len(words) >= width and not any(numeric[width:])
        fits = fits and all(numeric[header.index(name)] for name in required)
        if row and above and not re.search("[=:]", above) and len(_headings(above)) == len(words):
            if not fits and len(words) != width:
                break
            doubt = f"ambiguous, since '{above.strip()}' may head another table (give it a pattern)"
            return dict.fromkeys(required, doubt), number
        if fits and numeric[:width] == (kinds := kinds or numeric[:width]):
            row, length = dict(zip(header, words, strict=False)), number
        elif row and _resembles_row(words):
            row, length = dict.fromkeys(required, f"in the damaged row '{line.strip()}'"), number
        above = ""
    return row, length


def last_bare_row(text: str, required: Sequence[str]) -> dict[str, str]:
    """The last line of exactly as many numbers as there are outputs."""
    for line in reversed(text.split("\n")):
        words = _words(line)
        if len(words) == len(required) and all(_numeric(words)):
            return dict(zip(required, words, strict=True))
    return {}
