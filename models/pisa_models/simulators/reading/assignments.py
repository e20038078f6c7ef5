"""The reader of `name = value`, `name: value` and lines of `name value`."""

import re
from collections.abc import Sequence

from pisa_models.simulators.reading.candidate import (
    BRACKET,
    NUMBER_LIKE,
    REACH,
    VALUE,
    Candidate,
    latest,
    line_start,
    literally,
)
from pisa_models.simulators.reading.labels import label_of, section_of

EQUALS, COLON, BESIDE, QUOTED = "name = value", "name: value", "name value", "JSON"
_RESULT = rf"{NUMBER_LIKE}|(?i:failed|error|diverged|undefined|none|null|n/?a)[ \t]*$"
# A word that is no name of the next value, or a remark in brackets.
_UNIT = re.compile(
    r"[ \t]*[(\[]([^()\[\]\n=:]{1,40})[)\]]|[ \t]+((?:[^\W\d]|[%°])[^\s,;|=:()\[\]]*+)"
    rf"(?!(?:[ \t]+\w+){{0,2}}(?:{BRACKET})?[ \t]*[=:])"
)
# MATLAB and Octave put the value on a line of its own. More lines would make it a vector.
_BELOW = re.compile(
    rf"[ \t]*\n\s{{0,200}}(?P<value>{NUMBER_LIKE})[ \t]*$(?!\s{{1,200}}{NUMBER_LIKE}\s)", re.M
)


def assignments(
    text: str, name: str, taken: Sequence[tuple[int, int]] = (), everything: bool = False
) -> list[tuple[str, Candidate]]:
    """The name as it is spelt and its value, outside the spans that another reader has `taken`."""
    named = rf"(?P<name>(?i:{literally(name)}))(?P<quote>[\"'])?(?:{BRACKET})?"
    assigned = re.compile(
        rf"(?<![\w.-]){named}[ \t.]{{0,200}}+(?P<sign>=>|:=|[=:])[ \t]*+(?={VALUE})"
    )
    beside = re.compile(rf"^[ \t|\"]*+{named}[ \t,;|.]*?[ \t,;|](?={_RESULT}){VALUE}", re.M)
    if taken:
        text = _blanked(text, taken)
    found = [_assigned(text, match) for match in latest(assigned.finditer(text), everything)]
    is_assigned = bool(found)
    for match in latest(beside.finditer(text), everything):
        rest = text[match.end() : match.end() + REACH].partition("\n")[0].split()
        # Beside assignments, a sentence that happens to begin with the name is chatter.
        if not (is_assigned and len(rest) > 1) and rest[:1] != ["of"]:
            spelling, value = _candidate(text, match, match, BESIDE)
            label = value.label._replace(unit=value.label.unit or "".join(rest[:1]))
            found.append((spelling, value._replace(label=label)))
    return sorted(found, key=lambda pair: pair[1].at)


def _blanked(text: str, spans: Sequence[tuple[int, int]]) -> str:
    parts, done = [], 0
    for start, end in spans:
        parts += [text[done:start], "\n" * (end - start)]
        done = end
    return "".join([*parts, text[done:]])


def _assigned(text: str, match: re.Match[str]) -> tuple[str, Candidate]:
    value = match if match["value"] else _BELOW.match(text, match.end()) or match
    sign = COLON if match["sign"] == ":" else EQUALS
    return _candidate(text, match, value, QUOTED if match["quote"] and sign == COLON else sign)


def _candidate(
    text: str, match: re.Match[str], value: re.Match[str], format: str
) -> tuple[str, Candidate]:
    start = line_start(text, match.start("name"))
    before = section_of(text, start) + text[start : match.start("name")]
    after = _UNIT.match(text, value.end("value"), value.end("value") + REACH)
    unit = " ".join(filter(None, [match[3], after and (after[1] or after[2]).rstrip(".")]))
    label = label_of(before, unit)
    return match["name"], Candidate(value.start("value"), value["value"], format, label)
