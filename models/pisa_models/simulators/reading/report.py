"""Verdicts as the user sees them: the line, the rule, and the key that would settle a doubt."""

import json
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from pisa_models.simulators.reading.candidate import Candidate, is_number_like, line_at
from pisa_models.simulators.reading.json_objects import JSON
from pisa_models.simulators.reading.rule import FORMATS, OF_ALL_ROWS, Rule
from pisa_models.simulators.reading.verdict import Verdict

_SHOWN = 8
_TAKES = 'take = "first", "last", a number, "max", "min", "maxabs", "mean", "sum" or "all"'


class Unread(str):
    """What stands where a number should. It is text, so it can never pass for one."""

    #: The whole complaint.
    reason: str
    #: The problem file must say more; the design is not at fault.
    is_ambiguous: bool


class Sighting(NamedTuple):
    """A candidate as the user is shown it."""

    text: str
    place: str
    line: str

    def __str__(self) -> str:
        return f"{self.place}: {self.line}"


class OutputReading(NamedTuple):
    """One output: its value or an `Unread`, its place, its rule, and what else was seen."""

    value: Any
    source: Sighting | None
    rule: str
    others: list[Sighting]
    #: How many more there are.
    more: int = 0


def unread(text: str, reason: str, is_ambiguous: bool = False) -> Unread:
    """A value that fails its evaluation."""
    value = Unread(text)
    value.reason, value.is_ambiguous = reason, is_ambiguous
    return value


class Reporter:
    """Of one text. `source` is its name, and `first_line` is None if it is only a file's end."""

    def __init__(self, text: str, source: str, first_line: int | None) -> None:
        self._text, self._source, self._first_line = text, source, first_line

    def value(self, name: str, rule: Rule, verdict: Verdict) -> float | list[float] | Unread:
        """The number or the curve, or why there is none."""
        chosen = verdict.chosen
        assert chosen
        if verdict.rivals:
            seen = " and ".join(
                f"{c.text} ({self._sighting(c)})" for c in (verdict.rivals[0], chosen)
            )
            remedy = _remedy(name, rule, verdict.rivals[0], chosen)
            return unread("ambiguous", f"'{name}' is ambiguous between {seen}; {remedy}", True)
        if verdict.curve:
            return verdict.curve
        if (number := chosen.number) is not None:
            return number
        fault = f"is {chosen.text[:80] or 'empty'}, not a number"
        if re.fullmatch(r"\S*[0-9],[0-9]\S*", chosen.text) and not is_number_like(chosen.text):
            fault += "; it must print a decimal point"
        fault = f"cannot be read: {chosen.flaw}" if chosen.flaw else fault
        text = "damaged" if chosen.flaw else chosen.text[:80] or "empty"
        return unread(text, f"'{name}' {fault} ({self._sighting(chosen)})")

    def _sighting(self, candidate: Candidate) -> Sighting:
        number = self._text.count("\n", 0, candidate.at) + (self._first_line or 0)
        place = f"{self._source}, line {number}" if self._first_line else self._source
        line = re.sub(r"\s{2,}", "  ", line_at(self._text, candidate.at).strip())
        if candidate.label.words and not re.search(r"[^\W\d]{3}", line):
            place += f", below '{candidate.label.words[:100]}'"
        return Sighting(candidate.text, place, line if len(line) < 160 else f"{line[:160]}…")

    def reading(
        self, name: str, rule: Rule, verdict: Verdict, found: list[Candidate]
    ) -> OutputReading:
        """How an output came by its value."""
        keys = _as_toml({k: v for k, v in rule.given.items() if k != "file"})
        if verdict.chosen is None:
            return OutputReading(None, None, keys or "by name", [])
        chosen = verdict.chosen
        way = f"by name, as {chosen.format}" if rule.is_by_name else ""
        rest = [] if (rule.take in OF_ALL_ROWS or verdict.curve) and not verdict.rivals else found
        rest = [c for c in rest if (c.at, c.kind) != (chosen.at, chosen.kind)]
        shown = sorted({*verdict.rivals[:_SHOWN], *rest[: _SHOWN // 2], *rest[-_SHOWN // 2 :]})
        return OutputReading(
            self.value(name, rule, verdict),
            self._sighting(chosen),
            "; ".join(filter(None, [way, keys, verdict.how])),
            [self._sighting(candidate) for candidate in shown],
            max(len(rest) - len(shown), 0),
        )


def _as_toml(keys: Mapping[str, Any]) -> str:
    return ", ".join(f"{k} = {json.dumps(v, ensure_ascii=False)}" for k, v in keys.items())


def _remedy(name: str, rule: Rule, first: Candidate, last: Candidate) -> str:
    """The keys that would settle an ambiguity."""
    if rule.after and first.label != last.label:
        choice = 'a longer text for after, or block = "first", "last" or a number'
    elif rule.after and rule.take == "all":
        choice = 'block = "first", "last" or a number, or "all" to join them'
    elif not rule.is_by_name:
        choice = _TAKES
    elif first.label.words != last.label.words and not re.search("[0-9]", first.label.words):
        joint = "." if first.format == JSON else " "
        labels = [f"{c.label.words}{joint}{rule.label or name}".strip(" .") for c in (first, last)]
        choice = f'label = "{labels[0]}" or "{labels[1]}"'
        choice += ', or take = "first" or "last"' * (not last.items and rule.take != "all")
    elif first.label.unit != last.label.unit and first.label.unit:
        choice = f'unit = "{first.label.unit}", or take = "first" or "last"'
    elif first.format != last.format:
        formats = [key for c in (first, last) for key, own in FORMATS.items() if c.format in own]
        choice = f'format = "{formats[0]}" or "{formats[1]}"'
    else:
        choice = _TAKES
    return f"settle it under [outputs], in {name} = {{ … }}, with {choice}"
