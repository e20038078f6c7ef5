"""Where a command's outputs are, and reading them from its folder."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pisa_models.designs import ByPosition
from pisa_models.simulators.answers import Answer
from pisa_models.simulators.reading.report import OutputReading, unread
from pisa_models.simulators.reading.rule import Rule, is_inside, make_rule
from pisa_models.simulators.streams import STDOUT, read_output
from pisa_support.errors import EntryError, InputError


class Outputs:
    """The keys `output`, `patterns` and `extras`, and the section [outputs], as rules."""

    def __init__(
        self,
        file: str | None,
        patterns: Mapping[str, str],
        extras: Sequence[str],
        given: Mapping[str, Any],
    ) -> None:
        if file is not None and not is_inside(file):
            raise InputError("output must be inside the evaluation's folder; give a relative name")
        self._file, self.required = file or STDOUT, list[str]()
        self._rules = dict.fromkeys(extras, Rule())
        for name in {**patterns, **given}:
            keys = given.get(name, {})
            if name in patterns and isinstance(keys, Mapping):
                keys = {"pattern": patterns[name], **keys}
            try:
                self._rules[name] = make_rule(keys)
            except InputError as error:
                raise EntryError(name, error, "outputs" if name in given else "patterns") from None
        #: What the section [outputs] adds to the older keys.
        self.settings = {name: self._rules[name].given for name in given}

    def files(self) -> list[str]:
        """Those that are read, apart from standard output."""
        named = [self._file, *(rule.file for rule in self._rules.values() if rule.file)]
        return [name for name in dict.fromkeys(named) if name != STDOUT]

    def _by_file(self) -> dict[str, dict[str, Rule]]:
        by_file: dict[str, dict[str, Rule]] = {}
        for name, rule in (dict.fromkeys(self.required, Rule()) | self._rules).items():
            by_file.setdefault(rule.file or self._file, {})[name] = replace(rule, file=None)
        return by_file

    def _answers(self, folder: Path) -> Iterator[tuple[str, list[str], Answer | None]]:
        for file, rules in self._by_file().items():
            answer = None
            if (folder / file).is_file():
                text, first = read_output(folder / file, any(r.needs_all for r in rules.values()))
                answer = Answer(text, rules, self.required, file, first)
            yield file, list(rules), answer

    def read(self, folder: Path) -> dict[str, Any]:
        """The values; one that cannot be read is an `Unread`."""
        values: dict[str, Any] = {}
        own: dict[str, Any] = {}
        kind: type[dict[str, Any]] = dict
        for file, names, answer in self._answers(folder):
            lost = unread("missing", f"the command did not write {file}")
            found = answer.values() if answer else {n: lost for n in names if n in self.required}
            own |= {name: value for name, value in found.items() if name in names}
            values |= found
            kind = ByPosition if answer and answer.is_by_position else kind
        # Another file's JSON may hold an output's name too.
        others = {*self.required, *self._rules} - set(own)
        return kind((name, value) for name, value in (values | own).items() if name not in others)

    def explain(self, folder: Path) -> dict[str, OutputReading]:
        """How each came by its value."""
        return {
            name: answer.reading(name)
            for _, names, answer in self._answers(folder)
            if answer
            for name in names
        }
