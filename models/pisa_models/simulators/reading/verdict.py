"""From an output's candidates to its value, or to the reason why it has none."""

import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from pisa_models.simulators.reading.candidate import Candidate, is_figure
from pisa_models.simulators.reading.labels import is_no_result, is_timing
from pisa_models.simulators.reading.rule import OF_ALL_ROWS, Rule
from pisa_support.text.phrases import counted

_REDUCE: dict[str, Callable[[list[float]], float]] = {
    "max": max,
    "min": min,
    "maxabs": lambda values: max(map(abs, values)),
    "sum": math.fsum,
    "mean": lambda values: math.fsum(values) / len(values),
}


class Verdict(NamedTuple):
    """`chosen` gives the value, unless it is no number or has `rivals`."""

    chosen: Candidate | None
    rivals: Sequence[Candidate] = ()
    #: How it was chosen.
    how: str = ""
    #: If the value is a curve, its points; `chosen` is then the first.
    curve: list[float] | None = None


def last_repeat(candidates: Sequence[Candidate]) -> Verdict:
    """The last of them, if all the others are its earlier iterations or agree with it."""
    if not candidates:
        return Verdict(None)
    chosen, latest = candidates[-1], {candidate.kind: candidate for candidate in candidates}
    repeats = sum(candidate.kind == chosen.kind for candidate in candidates)
    how = f"the last of {repeats:,} repeats" if repeats > 1 else ""
    if chosen.number is None:
        return Verdict(chosen, how=how)
    rivals = []
    for other in latest.values():
        if other is candidates[-1] or _outdates(candidates[-1], other):
            continue
        if candidates[-1].format == "JSON" and _is_progress(candidates, other):
            continue
        if other.number is None:
            if (
                other.flaw
                or is_figure(other.text)
                or (chosen.label.words and not other.label.words)
            ):
                return Verdict(other)
        elif not _agree(chosen, other):
            rivals.append(other)
        elif other.rounding < chosen.rounding:
            chosen = other
    return Verdict(chosen, sorted(rivals), how)


def named_repeat(candidates: Sequence[Candidate]) -> Verdict:
    """Like `last_repeat`, but a limit or a starting value does not stand in for the result."""
    verdict = last_repeat(candidates)
    if verdict.chosen and all(is_no_result(candidate.label) for candidate in candidates):
        flaw = "that is no result; if it is the one you mean, give its label"
        return Verdict(verdict.chosen._replace(flaw=flaw))
    return verdict


def _outdates(later: Candidate, earlier: Candidate) -> bool:
    new, old = later.label, earlier.label
    if is_timing(new) and not is_timing(old):
        return False
    if is_no_result(old) and not is_no_result(new):
        return True
    if old.words and not new.words:
        # The bare name is the very one that was asked for. Within one document, order says nothing.
        return later.at != earlier.at and not re.search("[0-9]", old.words)
    is_one_unit = new.unit == old.unit or not (new.unit and old.unit)
    return new.words == old.words and is_one_unit and (new.in_series or old.in_series)


def _is_progress(candidates: Sequence[Candidate], last: Candidate) -> bool:
    """Whether changing values led up to a closing JSON document of the same quantity."""
    texts = {candidate.text for candidate in candidates if candidate.kind == last.kind}
    return len(texts) > 1 and last.format != "JSON" and not last.label.words


def _agree(one: Candidate, other: Candidate) -> bool:
    """One quantity may be printed twice, with more digits and with fewer."""
    assert one.number is not None and other.number is not None
    is_same = one.label[:1] == other.label[:1] and one.format != other.format
    slack = max(one.rounding, other.rounding) if is_same else 0.0
    return abs(one.number - other.number) <= min(slack, 0.05 * abs(one.number))


def pick(count: int, which: str | int) -> int | None:
    """The index of the first, the last or the nth of so many."""
    place = which if isinstance(which, int) else 1 if which == "first" else -1
    return place - (place > 0) if abs(place) <= count else None


def last_array(candidates: Sequence[Candidate], rule: Rule) -> Verdict:
    """The last of them is a JSON array, and so a curve. One under another label is its rival."""
    last = candidates[-1]
    if rivals := [c for c in candidates if c.kind != last.kind and c.items != last.items]:
        return Verdict(last, rivals[-1:])
    return taken([last._replace(text=item, items=()) for item in last.items], rule)


def taken(candidates: Sequence[Candidate], rule: Rule) -> Verdict:
    """What `take` and `rows` make of them. One that is damaged spoils a maximum or a curve."""
    if not candidates:
        return Verdict(None)
    count, take = len(candidates), rule.take or "all"
    rows = count // (len(rule.column) if isinstance(rule.column, list) else 1)
    if rule.rows not in (None, rows):
        flaw = f"it has {counted(rows, 'row')}, but rows = {rule.rows}"
        return Verdict(candidates[-1]._replace(flaw=candidates[-1].flaw or flaw))
    if take not in OF_ALL_ROWS:
        if (index := pick(count, take)) is None:
            flaw = f"take = {take} asks for more than the {count} that there are"
            return Verdict(candidates[-1]._replace(flaw=flaw))
        return Verdict(candidates[index], how=f"number {index % count + 1:,} of {count:,}")
    numbers: list[float] = []
    for candidate in candidates:
        if (number := candidate.number) is None or (take == "all" and math.isinf(number)):
            lost = f"point {len(numbers) + 1:,} of the curve" if take == "all" else take
            flaw = candidate.flaw or f"'{candidate.text[:80]}' is no number, so there is no {lost}"
            return Verdict(candidate._replace(flaw=flaw))
        numbers.append(number)
    if take == "all":
        return Verdict(candidates[0], curve=numbers)
    try:
        value = _REDUCE[str(take)](numbers)
    except (OverflowError, ValueError):
        return Verdict(candidates[-1]._replace(flaw=f"the {take} is too large"))
    sizes = list(map(abs, numbers)) if take == "maxabs" else numbers
    source = candidates[sizes.index(value) if take in ("max", "min", "maxabs") else 0]
    return Verdict(source._replace(text=repr(value)), how=f"the {take} of {count:,}")
