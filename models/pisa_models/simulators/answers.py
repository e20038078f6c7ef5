"""Reading the outputs in a text. A value is read right or not at all."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from pisa_models.simulators.reading import endings, places
from pisa_models.simulators.reading.assignments import assignments
from pisa_models.simulators.reading.candidate import Candidate
from pisa_models.simulators.reading.columns import foreign_point
from pisa_models.simulators.reading.json_objects import JSON, documents, holds, json_values
from pisa_models.simulators.reading.report import OutputReading, Reporter
from pisa_models.simulators.reading.rule import FORMATS, OF_ALL_ROWS, Rule
from pisa_models.simulators.reading.tables import bare_row, table_values
from pisa_models.simulators.reading.verdict import (
    Verdict,
    last_array,
    last_repeat,
    named_repeat,
    pick,
    taken,
)

_COLOURS = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_TYPESET = str.maketrans("\u2212\u00a0\u2009\u202f\f", "-    ")
# No number has so many digits.
_ENDLESS = re.compile(r"(?<![0-9])[0-9]{400,}")


def _cleaned(text: str) -> str:
    text = _COLOURS.sub("", text.replace("\r\n", "\n"))
    text = text if text.isascii() and "\f" not in text else text.translate(_TYPESET)
    return _ENDLESS.sub("0?", text)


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
        self._text = _cleaned(text)
        self._rules, self._reporter = rules, Reporter(self._text, source, first_line)
        self._required = [name for name in required if name in rules]
        self._by_name = {n: rule.label or n for n, rule in rules.items() if rule.is_by_name}
        self._everything = any(rules[name].needs_all for name in self._by_name)
        self._documents = documents(self._text, self._everything) if self._by_name else []
        self._found: dict[str, list[Candidate]] = {}
        #: Whether the required outputs were a row of numbers without names.
        self.is_by_position = False
        self._verdicts = {name: self._judge(name, rule) for name, rule in rules.items()}
        if all(set(rule.given) <= {"take", "rows"} for rule in rules.values()):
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
        found += json_values(self._text, self._documents, label, rule.take)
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
        *before, last = re.split("[ .]", label)
        if rule.label and before and last and not found:
            # The other words may stand in a heading, or in brackets.
            bare = Answer(
                self._text, {last: replace(rule, label=None, take="first", rows=None)}, [last]
            )
            wanted = " ".join(before).lower()
            found = [c for c in bare._found[last] if c.label.words.lower() == wanted]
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
        if found and found[-1].items:
            return last_array(found, rule)
        if rule.take is None:
            return last_repeat(found) if rule.pattern or rule.label else named_repeat(found)
        if rule.take in OF_ALL_ROWS and rule.is_by_name:
            # Those of all elements are of a kind, but a limit among them is not.
            kinds = {(c.format, c.label.unit, _kind_of(c)): c for c in found}
            if len(kinds) > 1:
                return Verdict(found[-1], [c for c in kinds.values() if c is not found[-1]])
        return self._taken(found, rule)

    def _taken(self, found: list[Candidate], rule: Rule) -> Verdict:
        is_one_table = rule.take == "all" and rule.row is None and rule.block != "all"
        if is_one_table and (foreign := foreign_point(self._text, found)):
            return Verdict(foreign)
        return taken(found, rule)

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
        if rule.block == "all" or (rule.take and not (has_rows and rule.take in OF_ALL_ROWS)):
            blocks = [[value for block in blocks for value in block]]
        verdicts = [self._taken(block, rule) if rule.take else _only(block) for block in blocks]
        if verdicts[-1].rivals or len(verdicts) == 1:
            return verdicts[-1]
        if rule.take == "all":
            # They may be iterations, or the pages of one table.
            return Verdict(blocks[-1][0], blocks[0][:1])
        verdict = last_repeat([verdict.chosen for verdict in verdicts if verdict.chosen])
        return verdict._replace(how=", ".join(filter(None, [verdicts[-1].how, verdict.how])))

    def _read_bare_row(self) -> None:
        if self._required and not any(self._found[name] for name in self._required):
            columns = bare_row(self._text, len(self._required), self._everything)
            self.is_by_position = any(columns)
            for name, found in zip(self._required, columns, strict=True):
                rule, self._found[name] = self._rules[name], found
                self._verdicts[name] = taken(found, rule) if rule.take else last_repeat(found)

    def _doubt_the_ending(self) -> None:
        series, flaws = {}, {}
        for name, (chosen, rivals, *_) in self._verdicts.items():
            if chosen and chosen.number is not None and not rivals:
                rule = self._rules[name]
                repeats = [c for c in self._found[name] if c.kind == chosen.kind]
                if rule.take in (None, *OF_ALL_ROWS) and endings.breaks_off(self._text, repeats):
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
        if flaws.keys() - behind.keys():
            flaws = dict.fromkeys(series, "the last iteration is not whole") | flaws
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
                value = self._reporter.value(name, self._rules[name], verdict)
                is_own = name not in self._required and self._rules[name] == Rule()
                values[name] = entries[name] if is_own and name in entries else value
        return values

    def reading(self, name: str) -> OutputReading:
        """How an output came by its value."""
        return self._reporter.reading(
            name, self._rules[name], self._verdicts[name], self._found[name]
        )


def _kind_of(candidate: Candidate) -> str:
    return (
        "" if candidate.format in ("CSV", "table") else re.sub("[0-9]", "", candidate.label.words)
    )


def _only(rows: list[Candidate]) -> Verdict:
    """Without `take`, the rows of a column must agree."""
    rivals = [row for row in rows if row.text != rows[-1].text]
    return Verdict(rows[-1], rivals[:1])


def read_answer(
    text: str, required: Sequence[str], extras: Sequence[str], patterns: Mapping[str, str]
) -> dict[str, Any]:
    """The outputs that a text gives by name or by a pattern; a value that is no number is text."""
    rules = {name: Rule(pattern=patterns.get(name)) for name in (*required, *extras, *patterns)}
    return Answer(text, rules, required).values()
