"""Conditions that a row must meet to count."""

import operator
import re
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from pisa_support.errors import InputError
from pisa_support.text.decoding import to_number

#: What it says of a row that it does not meet a limit.
Verdict = Literal["unfinished", "infeasible", "doubtful", "unwanted"]
_ORDERS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}


class Limit(NamedTuple):
    """A test of one column's numbers, or of its words."""

    column: str
    #: Such as "<=0"; empty for a test of words.
    text: str
    holds: Callable[[Any], bool]
    verdict: Verdict = "infeasible"
    #: Whether a row without a value meets it.
    is_optional: bool = False


def compared(column: str, relation: str, bound: float, tolerance: float = 0.0) -> Limit:
    """A value within `tolerance` of the bound counts as equal to it."""

    def holds(value: float) -> bool:
        if abs(value - bound) <= tolerance:
            return relation in ("<=", ">=", "==")
        return relation == "!=" or (relation != "==" and bool(_ORDERS[relation](value, bound)))

    return Limit(column, f"{relation}{bound:.15g}", holds)


def unknown_bounds(column: str) -> Limit:
    """For a constraint whose file does not say which values are feasible."""
    return Limit(column, "?", lambda value: False, "doubtful")


def parse_limit(text: str) -> Limit:
    """From 'mass<=2.5', or from 'status==ok,done' or 'status!=lost' for words."""
    match = re.fullmatch(r"(.+?)\s*(<=|>=|==|!=|<|>)\s*(.*)", text.strip())
    if match and (bound := to_number(match[3])) is not None:
        return compared(match[1], match[2], bound)._replace(verdict="unwanted")
    if not match or match[2] in _ORDERS:
        raise InputError(
            f"cannot read the limit '{text}'; write it as 'NAME<=2.5', 'NAME>=2.5' or "
            "'NAME==WORD', in quotes"
        )
    named, wanted = set(map(_meaning, match[3].split(","))), match[2] == "=="
    return Limit(match[1], "", lambda cell: (_meaning(cell) in named) == wanted, "unwanted")


def _meaning(word: str) -> str | float:
    """The same for each spelling of a value, such as 1, 1.0 and TRUE."""
    word = word.strip().lower()
    number = {"false": 0.0, "true": 1.0}.get(word, to_number(word))
    return word if number is None else number
