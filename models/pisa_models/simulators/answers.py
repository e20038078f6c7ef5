"""Reading the outputs in a text. A value is read right or not at all."""

import json
import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from pisa_models.simulators.reading import endings, places
from pisa_models.simulators.reading.assignments import assignments
from pisa_models.simulators.reading.candidate import Candidate, is_number_like, line_at
from pisa_models.simulators.reading.json_objects import JSON, documents, holds, json_values
from pisa_models.simulators.reading.rule import FORMATS, REDUCTIONS, Rule
from pisa_models.simulators.reading.tables import bare_row, table_values
from pisa_models.simulators.reading.verdict import Verdict, last_repeat, named_repeat, pick, taken

_COLOURS = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_TYPESET = str.maketrans("\u2212\u00a0\u2009\u202f\f", "-    ")
_SHOWN = 8
_TAKES = 'take = "first", "last", a number, "max", "min", "maxabs", "mean" or "sum"'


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


class Reading(NamedTuple):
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


class Answer:
    """The outputs that some rules find in one text. `source` is its name in messages."""

    def __init__(
        self,
        text: str,
        rules: Mapping[str, Rule],
        required: Sequence[str],
        source: str = "the output",
        first_line: int | None = 1,
    ) -> None:
        self._text = _COLOURS.sub("", text.replace("\r\n", "\n"))
        self._text = (
            self._text
            if self._text.isascii() and "\f" not in text
            else self._text.translate(_TYPESET)
        )
        self._rules, self._source, self._first_line = rules, source, first_line
        self._required = [name for name in required if name in rules]
        self._by_name = {n: rule.label or n for n, rule in rules.items() if rule.is_by_name}
        self._everything = any(rules[name].needs_all for name in self._by_name)
        self._documents = documents(self._text, self._everything) if self._by_name else []
        self._found: dict[str, list[Candidate]] = {}
        self._verdicts = {name: self._judge(name, rule) for name, rule in rules.items()}
        if all(rule.is_by_name and not rule.label for rule in rules.values()):
            self._read_bare_row()
        self._doubt_the_ending()

    @cached_property
    def _tables(self) -> tuple[dict[str, list[Candidate]], dict[str, list[Candidate]]]:
        required = [self._by_name[name] for name in self._required if name in self._by_name]
        names = list(dict.fromkeys(self._by_name.values()))
        return table_values(self._text, names, required, self._everything)

    def _named(self, name: str, rule: Rule) -> list[Candidate]:
        label, spans = self._by_name[name], [document[:2] for document in self._documents]
        spelt = assignments(self._text, label, spans, rule.needs_all)
        exact = [found for spelling, found in spelt if spelling.split() == label.split()]
        has_twin = sum(other.lower() == label.lower() for other in set(self._by_name.values())) > 1
        if has_twin or (exact and (len(label) < 3 or rule.label)):
            found = exact
        else:
            # Beside the exact spelling, another is another label.
            found = [
                c._replace(label=c.label._replace(words=f"{c.label.words} {spelling}".strip()))
                if exact and spelling.split() != label.split()
                else c
                for spelling, c in spelt
            ]
        found += json_values(self._text, self._documents, label, rule.take is not None)
        whole, partial = self._tables
        found += whole[label]
        if not found or rule.format:
            found += partial[label]
        found = [
            candidate
            for candidate in sorted(found, key=lambda candidate: candidate.at)
            if (not rule.format or candidate.format in FORMATS[rule.format])
            and (not rule.unit or candidate.label.unit == rule.unit)
        ]
        plain = [candidate for candidate in found if not candidate.label.words]
        return plain if plain and rule.label else found

    def _judge(self, name: str, rule: Rule) -> Verdict:
        if not rule.is_by_name and not rule.pattern:
            return self._judge_blocks(name, rule)
        if rule.pattern:
            found = places.pattern_values(self._text, rule.pattern, rule.needs_all)
        else:
            found = self._named(name, rule)
        self._found[name] = found
        if rule.take is None:
            return last_repeat(found) if rule.pattern or rule.label else named_repeat(found)
        if rule.take in REDUCTIONS and rule.is_by_name:
            # Those of all elements are of a kind, but a limit among them is not.
            kinds = {(c.format, c.label.unit, _kind_of(c)): c for c in found}
            if len(kinds) > 1:
                return Verdict(found[-1], [c for c in kinds.values() if c is not found[-1]])
        return taken(found, rule.take)

    def _judge_blocks(self, name: str, rule: Rule) -> Verdict:
        blocks = places.blocks(self._text, rule)
        found = self._found[name] = [value for block in blocks for value in block]
        if not found:
            return Verdict(None)
        if rule.block not in (None, "all"):
            if (index := pick(len(blocks), rule.block or 1)) is None:
                flaw = f"block = {rule.block} asks for more than the {len(blocks)} that there are"
                return Verdict(found[-1]._replace(flaw=flaw))
            blocks = [blocks[index]]
        has_rows = rule.column is not None and rule.row is None
        if rule.block == "all" or (rule.take and not (has_rows and rule.take in REDUCTIONS)):
            blocks = [[value for block in blocks for value in block]]
        verdicts = [taken(block, rule.take) if rule.take else _only(block) for block in blocks]
        if verdicts[-1].rivals or len(verdicts) == 1:
            return verdicts[-1]
        verdict = last_repeat([verdict.chosen for verdict in verdicts if verdict.chosen])
        return verdict._replace(how=", ".join(filter(None, [verdicts[-1].how, verdict.how])))

    def _read_bare_row(self) -> None:
        if self._required and not any(self._found[name] for name in self._required):
            columns = bare_row(self._text, len(self._required))
            for name, found in zip(self._required, columns, strict=True):
                take, self._found[name] = self._rules[name].take, found
                self._verdicts[name] = taken(found, take) if take else last_repeat(found)

    def _doubt_the_ending(self) -> None:
        series, flaws = {}, {}
        for name, (chosen, rivals, _) in self._verdicts.items():
            if chosen and chosen.number is not None and not rivals:
                rule = self._rules[name]
                repeats = [c for c in self._found[name] if c.kind == chosen.kind]
                if rule.take in (None, *REDUCTIONS) and endings.breaks_off(self._text, repeats):
                    flaws[name] = "the text breaks off in a later iteration"
                elif rule.take is None and endings.went_wrong(self._text, chosen):
                    flaws[name] = "a later iteration went wrong"
                if rule.take is None and rule.block is None and name in self._required:
                    series[name] = repeats
        behind = endings.left_behind(self._text, series) | self._behind_in_json(series)
        flaws |= {
            name: f"the iteration that gave the last '{n}' lacks it" for name, n in behind.items()
        }
        # An iteration that has begun outdates all of the one before.
        flaws |= dict.fromkeys(
            set(series) - set(flaws) if set(flaws) - set(behind) else (), "the text breaks off"
        )
        for name, flaw in flaws.items():
            chosen = self._verdicts[name].chosen
            assert chosen
            remedy = '; if that is normal, set take = "last"' * (self._rules[name].take is None)
            self._verdicts[name] = Verdict(chosen._replace(flaw=flaw + remedy))

    def _behind_in_json(self, series: Mapping[str, Sequence[Candidate]]) -> dict[str, str]:
        names = {n: self._by_name[n] for n, found in series.items() if found[-1].format == JSON}
        held = [[n for n in names if holds(document, names[n])] for document in self._documents]
        held = [found for found in held if found]
        if len(held) < 2 or not set(held[-1]) & set(held[-2]):
            return {}
        return {name: held[-1][0] for name in held[-2] if name not in held[-1]}

    def values(self) -> dict[str, Any]:
        """The outputs that were found, and the other entries of the last JSON that held one."""
        holders = (
            document.content
            for document in reversed(self._documents)
            if isinstance(document.content, dict)
            and any(holds(document, self._by_name.get(name, name)) for name in self._required)
        )
        entries = next(holders, {})
        values = {name: value for name, value in entries.items() if name not in self._rules}
        for name, verdict in self._verdicts.items():
            if verdict.chosen:
                value = self._value(name, verdict)
                is_own = name not in self._required and self._rules[name] == Rule()
                values[name] = entries[name] if is_own and name in entries else value
        return values

    def _value(self, name: str, verdict: Verdict) -> float | Unread:
        chosen = verdict.chosen
        assert chosen
        if verdict.rivals:
            seen = " and ".join(
                f"{c.text} ({self._sighting(c)})" for c in (verdict.rivals[0], chosen)
            )
            remedy = _remedy(name, self._rules[name], verdict.rivals[0], chosen)
            return unread("ambiguous", f"'{name}' is ambiguous between {seen}; {remedy}", True)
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

    def reading(self, name: str) -> Reading:
        """How an output came by its value."""
        verdict, rule = self._verdicts[name], self._rules[name]
        keys = _as_toml({k: v for k, v in rule.given.items() if k != "file"})
        if verdict.chosen is None:
            return Reading(None, None, keys or "by name", [])
        chosen = verdict.chosen
        way = f"by name, as {chosen.format}" if rule.is_by_name else ""
        rest = [] if rule.take in REDUCTIONS and not verdict.rivals else self._found[name]
        rest = [c for c in rest if c[:3:2] != chosen[:3:2] or c.label != chosen.label]
        shown = sorted({*verdict.rivals[:_SHOWN], *rest[: _SHOWN // 2], *rest[-_SHOWN // 2 :]})
        return Reading(
            self._value(name, verdict),
            self._sighting(chosen),
            "; ".join(filter(None, [way, keys, verdict.how])),
            [self._sighting(candidate) for candidate in shown],
            max(len(rest) - len(shown), 0),
        )


def _kind_of(candidate: Candidate) -> str:
    return (
        "" if candidate.format in ("CSV", "table") else re.sub("[0-9]", "", candidate.label.words)
    )


def _only(rows: list[Candidate]) -> Verdict:
    """Without `take`, the rows of a column must agree."""
    rivals = [row for row in rows if row.text != rows[-1].text]
    return Verdict(rows[-1], rivals[:1])


def _as_toml(keys: Mapping[str, Any]) -> str:
    return ", ".join(f"{k} = {json.dumps(v, ensure_ascii=False)}" for k, v in keys.items())


def _remedy(name: str, rule: Rule, first: Candidate, last: Candidate) -> str:
    """The keys that would settle an ambiguity."""
    if rule.after and first.label != last.label:
        choice = 'a longer text for after, or block = "first", "last" or a number'
    elif not rule.is_by_name:
        choice = _TAKES
    elif first.label.words != last.label.words and not re.search("[0-9]", first.label.words):
        joint = "." if first.format == JSON else " "
        labels = [f"{c.label.words}{joint}{rule.label or name}".strip(" .") for c in (first, last)]
        choice = f'label = "{labels[0]}" or "{labels[1]}", or take = "first" or "last"'
    elif first.label.unit != last.label.unit and first.label.unit:
        choice = f'unit = "{first.label.unit}", or take = "first" or "last"'
    elif first.format != last.format:
        formats = [key for c in (first, last) for key, own in FORMATS.items() if c.format in own]
        choice = f'format = "{formats[0]}" or "{formats[1]}"'
    else:
        choice = _TAKES
    return f"settle it under [outputs], in {name} = {{ … }}, with {choice}"


def read_answer(
    text: str, required: Sequence[str], extras: Sequence[str], patterns: Mapping[str, str]
) -> dict[str, Any]:
    """The outputs that a text gives by name or by a pattern; a value that is no number is text."""
    rules = {name: Rule(pattern=patterns.get(name)) for name in (*required, *extras, *patterns)}
    return Answer(text, rules, required).values()
