"""Finding named numbers in whatever a simulator prints. In doubt it gives text, which fails."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from pisa_protocol.text.decoding import NUMBER, to_number

_NUMBER_LIKE = rf"(?:{NUMBER}|[-+]?(?i:nan|inf)\w*|\*{{3,}})"
# All that stands where a value should, so that "1,5", "1 234", "2 E+03" or "1.#INF" stay whole.
_VALUE = r"((?:[^\s,;|)\]}]|,(?=[0-9]))*(?: [0-9]{3}(?![0-9])\S*| [eEdD][-+][0-9]+)?)"
_UNIT = r"(?:[ \t]*[(\[][^()\[\]\n]{1,20}[)\]])?"
_COLOURS = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")


def read_answer(
    text: str, required: Sequence[str], extras: Sequence[str], patterns: Mapping[str, str]
) -> dict[str, Any]:
    """The outputs that a text gives; a value that is no number stays text.

    In order of preference: a name's own pattern, the last JSON object that holds an output, the
    last row under a header of all outputs, the last `name = value` or `name: value`, the last
    line that starts `name value`. If no output is named at all, the last line of exactly as
    many numbers gives them in order.
    """
    text = _COLOURS.sub("", text).replace("\u2212", "-")
    found = _last_object(text, required) or _last_table_row(text, required)
    names = list(dict.fromkeys([*required, *extras]))
    for name in names:
        word = None
        if name in patterns:
            found.pop(name, None)
            word = [None, *re.findall(patterns[name], text, re.MULTILINE)][-1]
        elif name not in found:
            word = _named(text, name, "")
            if word is None and sum(other.lower() == name.lower() for other in names) == 1:
                word = _named(text, name, "(?i)")
        if word is not None:
            found[name] = _number_or_text(word)
    if patterns or any(name in found for name in required):
        return found
    return found | _last_row(text, required)


def _named(text: str, name: str, flags: str) -> str | None:
    key = re.escape(name)
    assigned = (
        rf"{flags}(?:\b([^\W\d]+)[ /*]|(?<![\w.-])){key}[\"']?{_UNIT}[ \t.]*[=:][ \t]*{_VALUE}"
    )
    matches: list[tuple[str, str]] = re.findall(assigned, text)
    if not matches:
        bare = rf"{flags}^[ \t]*{key}{_UNIT}[ \t,;]+(?={_NUMBER_LIKE}){_VALUE}"
        return [None, *re.findall(bare, text, re.MULTILINE)][-1]
    # A word before the name may make it another quantity, as in "allowable stress".
    qualifier, last = matches[-1]
    if qualifier.lower() not in ("", "final") and len(set(dict(matches).values())) > 1:
        return f"ambiguous, since '{qualifier} {name}' is printed too (give it a pattern)"
    return last or "empty"


def _number_or_text(word: str) -> float | str:
    value = to_number(word.strip("\"'"))
    value = to_number(word.removesuffix(".")) if value is None else value
    return word if value is None else value


def _last_object(text: str, required: Sequence[str]) -> dict[str, Any]:
    decoder = json.JSONDecoder()
    for start in reversed([match.end() - 1 for match in re.finditer(r"^[ \t]*\{", text, re.M)]):
        try:
            candidate: dict[str, Any] = decoder.raw_decode(text, start)[0]
        except (ValueError, RecursionError):
            continue
        if any(name in candidate for name in required):
            return candidate
    return {}


def _words(line: str) -> list[str]:
    return re.split(r"[\s;,|]+", line.strip(" \t[]()|#"))


def _is_row(words: list[str], width: int) -> bool:
    return len(words) == width and all(re.fullmatch(_NUMBER_LIKE, word) for word in words)


def _last_table_row(text: str, required: Sequence[str]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    header: list[str] = []
    spelling = {name.lower(): name for name in required}
    for line in text.split("\n"):
        if header and _is_row(words := _words(line), len(header)):
            found = dict(zip(header, map(_number_or_text, words), strict=True))
        elif required[0].lower() in line.lower():
            words = [word.strip('"') for word in _words(re.sub(_UNIT, "", line))]
            words = [
                word if word in required else spelling.get(word.lower(), word) for word in words
            ]
            is_header = set(required) <= set(words) and all(
                to_number(word) is None for word in words
            )
            header = words if is_header else []
            # A named value after the table is the later word.
            found = {} if re.search("[=:]", line) else found
    return found


def _last_row(text: str, required: Sequence[str]) -> dict[str, Any]:
    for line in reversed(text.split("\n")):
        if _is_row(words := _words(line), len(required)):
            return dict(zip(required, map(_number_or_text, words), strict=True))
    return {}
