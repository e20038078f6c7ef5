"""A place in a text that may hold an output, and the ways in which numbers are printed."""

import re
from collections import deque
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple, TypeVar

from pisa_support.text import decoding
from pisa_support.text.decoding import to_number

T = TypeVar("T")
# Atomic, since trying each split of a long run of digits would take quadratic time.
NUMBER = f"(?>{decoding.NUMBER})"
#: A number, or what programs print when they have none.
NUMBER_LIKE = rf"(?:{NUMBER}|[-+]?(?i:nan(?:q|s|\(\w*\))?|inf(?:inity)?)(?!\w)|\*{{3,}})"
BRACKET = r"[ \t]{0,40}[(\[]([^()\[\]\n]{1,40})[)\]]"
#: All that stands where a value should, so that "1,5", "1 234", "2 E+03" or "1.#INF" stay whole.
VALUE = (
    r"(?:np\.\w+\()?(?P<value>\"[^\"\n]{0,80}\"|'[^'\n]{0,80}'|(?:[^\s,;|)\]}<]|,(?=[0-9])){0,400}"
    rf"(?: [0-9]{{3}}(?![0-9])\S*| {NUMBER}(?!\S)| [eE][-+]?[0-9]+| [dD][-+][0-9]+"
    rf"| [x×*·] ?[0-9]\S*| (?:[-+/]|->) {NUMBER}[ij]?(?![^\s,])|, {NUMBER}(?=,|[ \t]*(?:\n|\Z))"
    r"| (?:[kuµ]|meg)(?!\S))?)"
)
#: Where only the last repeat matters, so many are looked at.
MOST_REPEATS = 2000
#: How far from a value the text that labels it may be.
REACH = 300
_NUMBER_LIKE = re.compile(NUMBER_LIKE)
_FIGURE = re.compile(rf"{NUMBER_LIKE}|[-+.]*[0-9][^:%]*")


class Label(NamedTuple):
    """What the text around a name says of its value."""

    #: Words that may make it another quantity, as in "allowable stress" or "element 17 stress".
    words: str = ""
    unit: str = ""
    #: It is numbered as an iteration, or called the final one.
    in_series: bool = False


class Candidate(NamedTuple):
    """`text` stands at offset `at`. With a `flaw`, it is no value whatever it looks like."""

    at: int
    text: str
    format: str
    label: Label = Label()
    flaw: str = ""
    #: The elements, if it is a JSON array.
    items: tuple[str, ...] = ()

    @property
    def number(self) -> float | None:
        if self.flaw:
            return None
        value = to_number(self.text.strip("\"'"))
        return to_number(self.text.removesuffix(".")) if value is None else value

    @property
    def kind(self) -> tuple[str, str, str]:
        """Equal for repeats of one thing."""
        return self.format, self.label.words, self.label.unit

    @property
    def rounding(self) -> float:
        """Half a unit of its last digit."""
        try:
            exponent = Decimal(re.sub("[dDqQ]", "e", self.text)).as_tuple().exponent
            return 0.5000001 * 10.0 ** int(exponent)
        except (ArithmeticError, ValueError):
            return 0.0


def is_number_like(word: str) -> bool:
    """Whether it is a number, NaN, an infinity or Fortran's stars."""
    return len(word) < REACH and _NUMBER_LIKE.fullmatch(word) is not None


def is_figure(word: str) -> bool:
    """Broken numbers too, but no time of day and no percentage."""
    return _FIGURE.fullmatch(word[:REACH]) is not None


def line_start(text: str, at: int) -> int:
    """Of the line that holds an offset, or as far back as a label reaches."""
    return max(text.rfind("\n", max(at - REACH, 0), at) + 1, at - REACH, 0)


def line_end(text: str, at: int) -> int:
    """The offset of the next line break, or the text's end."""
    return end if (end := text.find("\n", at)) >= 0 else len(text)


def line_at(text: str, at: int) -> str:
    """The line that holds an offset; of a long one, the part around it."""
    return text[line_start(text, at) : at] + text[at : at + REACH].partition("\n")[0]


def latest(found: Iterable[T], everything: bool) -> list[T]:
    """All of them, or as many of the last as can matter."""
    return list(found if everything else deque(found, MOST_REPEATS))


def literally(words: str) -> str:
    """A regular expression for a text, with any spacing."""
    return r"[ \t]+".join(map(re.escape, words.split()))
