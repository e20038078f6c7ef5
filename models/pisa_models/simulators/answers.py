"""Finding named numbers in whatever a simulator prints. In doubt it gives text, which fails."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from pisa_models.simulators.answer_tables import NUMBER_LIKE, UNIT, last_bare_row, last_table_row
from pisa_support.text.decoding import NUMBER, to_number

# All that stands where a value should, so that "1,5", "1 234", "2 E+03" or "1.#INF" stay whole.
_VALUE = (
    r"((?:[^\s,;|)\]}]|,(?=[0-9]))*"
    rf"(?: [0-9]{{3}}(?![0-9])\S*| {NUMBER}(?!\S)| [eEdD][-+][0-9]+| [x×*·] ?[0-9]\S*)?)"
)
# A word before a name may make it another quantity: "allowable stress", "element 17 stress".
_QUALIFIER = r"\b([^\W\d]+)(?:\.?(?:[ \t]+[0-9]+)?[ \t]+|[/*])"
_COLOURS = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_TYPESET = str.maketrans("\u2212\u00a0\u2009\u202f", "-   ")


def read_answer(
    text: str, required: Sequence[str], extras: Sequence[str], patterns: Mapping[str, str]
) -> dict[str, Any]:
    """The outputs that a text gives; a value that is no number stays text.

    In order of preference: a name's own pattern, the last JSON object that holds an output, the
    last `name = value` or `name: value`, the last line that starts `name value`. The last row
    under a header of all outputs overrides the named values before it. If no output is named at
    all, the last line of exactly as many numbers gives them in order.
    """
    text = _COLOURS.sub("", text).translate(_TYPESET)
    names = list(dict.fromkeys([*required, *extras]))
    found = _last_object(text, required)
    row, after_row = ({}, text) if found else last_table_row(text, required)
    words = dict(row)
    for name in names:
        word = None
        if name in patterns:
            found.pop(name, None)
            words.pop(name, None)
            word = [None, *re.findall(patterns[name], text, re.MULTILINE)][-1]
        elif name not in found:
            searched = after_row if name in row else text
            word = _named(searched, name, "", row.get(name))
            if word is None and sum(other.lower() == name.lower() for other in names) == 1:
                word = _named(searched, name, "(?i)", row.get(name))
        if word is not None:
            words[name] = word
    if not patterns and not any(name in found or name in words for name in required):
        words |= last_bare_row(text, required)
    return found | {name: _number_or_text(word) for name, word in words.items()}


def _named(text: str, name: str, flags: str, earlier: str | None) -> str | None:
    key = re.escape(name)
    assigned = rf"{flags}(?:{_QUALIFIER}|(?<![\w.-])){key}[\"']?{UNIT}[ \t.]*[=:][ \t]*{_VALUE}"
    matches: list[tuple[str, str]] = re.findall(assigned, text)
    if not matches:
        bare = rf"{flags}^[ \t]*{key}{UNIT}[ \t,;]+(?={NUMBER_LIKE}){_VALUE}"
        return [None, *re.findall(bare, text, re.MULTILINE)][-1]
    qualifier, last = matches[-1]
    values = {*dict(matches).values(), earlier or last}
    if qualifier.lower() not in ("", "final") and len(values) > 1:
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
        found = dict(candidate)
        for name in required:
            if name not in found and (values := _nested(candidate, name)):
                is_clear = all(value == values[0] for value in values)
                found[name] = values[0] if is_clear else "ambiguous in JSON (give it a pattern)"
        if any(name in found for name in required):
            return found
    return {}


def _nested(value: Any, name: str) -> list[Any]:
    """What JSON holds under a name; of a list, only the last entry counts."""
    if isinstance(value, list) and value:
        return _nested(value[-1], name)
    if not isinstance(value, dict):
        return []
    if name in value:
        return [value[name]]
    return [found for inner in value.values() for found in _nested(inner, name)]
