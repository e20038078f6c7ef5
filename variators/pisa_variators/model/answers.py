"""Finding named numbers in whatever a simulator prints."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from pisa_protocol.text.decoding import NUMBER, to_number

# Whatever stands where a number should: a broken last value must not let an earlier one pass.
_VALUE = rf"({NUMBER}(?:[,.][0-9][0-9.,eEdD+-]*)?|[-+]?(?:nan|inf(?:inity)?)\b|\*{{3,}})"
_COLOURS = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")


def read_answer(
    text: str, required: Sequence[str], extras: Sequence[str], patterns: Mapping[str, str]
) -> dict[str, Any]:
    """The outputs that a text gives; a value that is no number stays text.

    In order of preference: a name's own pattern, the last JSON object that holds an output, the
    last `name = value` or `name: value`, the last line that starts `name value`. If no output is
    named at all, the last line of exactly as many numbers gives them in order.
    """
    text = _COLOURS.sub("", text).replace("\u2212", "-")
    found = _last_object(text, required)
    for name in (*required, *extras):
        if name in patterns:
            found.pop(name, None)
            searches = [patterns[name]]
        elif name not in found:
            key = re.escape(name)
            unit = r"(?:[ \t]*[(\[][^()\[\]\n]{1,20}[)\]])?"
            searches = [
                rf"(?i)(?<![\w.-]){key}[\"']?{unit}[ \t.]*[=:][ \t]*{_VALUE}",
                rf"(?i)^[ \t]*{key}{unit}[ \t,;]+{_VALUE}",
            ]
        else:
            continue
        for search in searches:
            if words := re.findall(search, text, re.MULTILINE):
                found[name] = _number_or_text(words[-1])
                break
    if patterns or any(name in found for name in required):
        return found
    return found | _last_row(text, required)


def _number_or_text(word: str) -> float | str:
    value = to_number(word)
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


def _last_row(text: str, required: Sequence[str]) -> dict[str, Any]:
    for line in reversed(text.split("\n")):
        words = re.split(r"[\s;,]+", line.strip(" \t[]()"))
        if len(words) == len(required) and all(re.fullmatch(_VALUE, word, re.I) for word in words):
            return dict(zip(required, map(_number_or_text, words), strict=True))
    return {}
