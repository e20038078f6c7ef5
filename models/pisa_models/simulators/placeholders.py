"""`{name}`, `{name:format}` and `{name[2]}` in commands and templates."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from pisa_models.simulators.fields import Field
from pisa_models.workers.pool import Failure
from pisa_support.process.commands import pasteable

_PLACEHOLDER = re.compile(r"\{([^{}:]+)(?::([^{}]*))?\}")
_ELEMENT = re.compile(r"(.+)\[([0-9]{1,9})\]")


class Placeholder(NamedTuple):
    """`element` picks one of a vector, from 0."""

    text: str
    name: str
    element: int | None
    field: Field

    def write(self, value: Any) -> str:
        """Its text for a value; ValueError with a remedy if there is none."""
        if self.element is not None:
            if not isinstance(value, list) or self.element >= len(value):
                raise ValueError("there is no such element; those of a vector count from 0")
            value = value[self.element]
        return self.field.write(value)


def _parse(match: re.Match[str], names: Collection[str], width: int) -> Placeholder | None:
    name, index, text = match[1], None, match.string
    if name not in names and (element := _ELEMENT.fullmatch(name)):
        name, index = element[1], int(element[2])
    if name not in names:
        return None
    is_abutting = text.endswith("}", 0, match.start()) or text.startswith("{", match.end())
    return Placeholder(match[0], name, index, Field(match[2] or "", width, is_abutting))


def placeholders(text: str, names: Collection[str], width: int) -> Iterator[Placeholder]:
    """Those of these names. Other braces are the program's own."""
    return filter(None, (_parse(match, names, width) for match in _PLACEHOLDER.finditer(text)))


@dataclass(frozen=True)
class Filling:
    """The values of one evaluation."""

    values: Mapping[str, Any]
    width: int
    #: Whether `seed` is the evaluation's seed, and not a variable.
    has_own_seed: bool
    #: Characters that no value may hold, since a shell could take them for commands.
    forbidden: str = ""

    def __call__(self, text: str, quote: bool = False) -> str:
        """The text filled in, in one pass, so that no value is ever taken for a placeholder."""

        def written(match: re.Match[str]) -> str:
            found = _parse(match, self.values, self.width)
            # ${seed} is a script's own variable.
            is_theirs = self.has_own_seed and match[1] == "seed"
            if found is None or (is_theirs and text.endswith("$", 0, match.start())):
                return match[0]
            try:
                filled = found.write(self.values[found.name])
            except (ValueError, TypeError, OverflowError) as error:
                raise Failure(f"{found.text} cannot be written: {error}") from None
            # The folder's path is the user's own, and is quoted.
            if found.name != "dir" and (refused := set(self.forbidden).intersection(filled)):
                raise Failure(
                    f"{found.text} is {filled!r}, and cmd.exe could take its {min(refused)!r} for "
                    "a command; pass it in a template, or call the program without a batch file "
                    "or shell",
                    blame="machine",
                )
            if not quote:
                return filled
            is_vector = found.element is None and isinstance(self.values[found.name], Elements)
            return pasteable(*filled.split()) if is_vector else pasteable(filled)

        return _PLACEHOLDER.sub(written, text)

    def words(self, word: str) -> list[str]:
        """One word of a command. A vector that stands alone gives a word for each element."""
        match = _PLACEHOLDER.fullmatch(word)
        if match and isinstance(value := self.values.get(match[1]), Elements):
            return [replace(self, values={match[1]: element})(word) for element in value]
        return [self(word)]

    def value_words(self, name: str) -> list[str]:
        """A value as arguments, whatever its name."""
        return replace(self, values={"value": self.values[name]}).words("{value}")


class Elements(list[Any]):
    """A vector's value, as distinct from a permutation's, which is one word."""
