"""The readers that are told where to look: by a pattern, or after an anchor."""

import re
from collections.abc import Iterator

from pisa_models.simulators.reading.candidate import (
    BRACKET,
    NUMBER_LIKE,
    REACH,
    VALUE,
    Candidate,
    Label,
    is_figure,
    latest,
    line_at,
    line_end,
    line_start,
    literally,
)
from pisa_models.simulators.reading.columns import column_values
from pisa_models.simulators.reading.labels import label_of, without_counters
from pisa_models.simulators.reading.rule import Rule

PATTERN, ANCHOR = "pattern", "after"
_NUMBERS = re.compile(rf"(?<![\w.]){NUMBER_LIKE}")
_NEXT = re.compile(rf"(?:{BRACKET})?(?:[\s=:|,;]|\.(?![0-9])){{0,{REACH}}}+{VALUE}")
_GOES_ON = re.compile(r"[0-9]|[.,][0-9]|\.?[eEdD][-+]?[0-9]")


def _label(text: str, start: int, at: int) -> Label:
    """Of a value at `at` that was found from `start` on: its line, and the heading above."""
    own = line_start(text, at)
    before, above = text[own:at], text[line_start(text, start) : own][-REACH:]
    if not above and not re.search(r"[^\W\d]{2}", before):
        heading = re.search(
            r"(.*[^\W\d]{3}.*)\n\n[-+0-9.eEdD\s]*\Z", text[max(own - 2000, 0) : own]
        )
        above = heading[1] if heading else ""
    label = label_of(re.sub(r"[ \t.]*[=:][ \t]*$", "", before))
    headings = [line for line in above.split("\n") if re.search(r"[^\W\d]{3}", line)]
    if not headings:
        return label
    heading_words = without_counters(headings[0]).split()
    return label._replace(words=" ".join([*heading_words, label.words]).strip())


def pattern_values(text: str, pattern: str, everything: bool = False) -> list[Candidate]:
    """The matches. One more stands for a later repeat of the last that the pattern passed over."""
    matches = latest(
        (m for m in re.finditer(pattern, text, re.MULTILINE) if m[1] is not None), everything
    )
    found = []
    for match in matches:
        label = Label() if everything else _label(text, match.start(), match.start(1))
        flaw = "the pattern takes only a part of the number" * _is_part(text, match)
        found.append(Candidate(match.start(1), match[1].strip(), PATTERN, label, flaw))
    if matches and (passed := _passed_over(text, matches[-1])) is not None:
        flaw = "the pattern does not match this later repeat"
        found.append(found[-1]._replace(at=passed, text="", flaw=flaw))
    return found


def _is_part(text: str, match: re.Match[str]) -> bool:
    start, end = match.span(1)
    if not re.fullmatch(r"[-+.0-9].*[.0-9]|[0-9]", match[1]) or re.search(
        r"\.\{\d", match.re.pattern
    ):
        return False  # Fixed columns may touch.
    before = text[max(start - 2, 0) : start]
    lost_sign = re.fullmatch(r"[\s=:]?-", before) and not re.search(r"-\??\(", match.re.pattern)
    lost_digits = match[1][0].isdigit() and re.search(r"[0-9]\.?$", before[-2:].replace("\n", " "))
    goes_on = _GOES_ON.match(text, end) and not (text[end] == "," and "." in match[1])
    return bool(lost_sign or lost_digits or (goes_on and (end == match.end() or text[end] != ",")))


def _passed_over(text: str, last: re.Match[str]) -> int | None:
    lead = text[line_start(text, last.start()) : last.start(1)]
    if len(lead) > REACH or not re.search(r"[^\W\d]", text[last.start() : last.start(1)]):
        return None
    pieces = [r"\s*".join(map(re.escape, piece.split())) for piece in _NUMBERS.split(lead)]
    repeat = re.compile(r"^[ \t]*+" + r"\s*+\S+?\s*+".join(pieces), re.MULTILINE)
    for later in repeat.finditer(text, last.end()):
        value = _NEXT.match(text, later.end())
        word = value["value"] if value else ""
        if word and not is_figure(word):
            continue
        # A sound number under another counter, or with another unit, is left out on purpose.
        is_alike = (
            _NUMBERS.findall(later[0]) == _NUMBERS.findall(lead) and last.end(1) == last.end()
        )
        if is_alike or Candidate(0, word, PATTERN).number is None:
            return later.end()
    return None


def _anchors(text: str, after: str | list[str]) -> Iterator[tuple[int, int, int]]:
    """Where each sequence of anchors begins and ends, and where the next begins."""
    first, *others = (
        re.compile(
            r"(?<!\w)" * anchor.strip()[0].isalnum()
            + literally(anchor)
            + r"(?!\w)" * anchor.strip()[-1].isalnum()
        )
        for anchor in ([after] if isinstance(after, str) else after)
    )
    starts = list(first.finditer(text))
    for start, limit in zip(starts, [*(m.start() for m in starts[1:]), len(text)], strict=False):
        found: re.Match[str] | None = start
        for anchor in others:
            found = found and anchor.search(text, found.end(), limit)
        yield start.start(), found.end() if found else -1, limit


def blocks(text: str, rule: Rule) -> list[list[Candidate]]:
    """The values at each place where the rule's anchor stands; without one, in the whole text."""
    if rule.after is None:
        return [column_values(text, rule, 0, len(text), Label())]
    found = []
    for start, end, limit in _anchors(text, rule.after):
        heading = line_at(text, start)
        label = Label(" ".join(without_counters(heading).split()))
        if end < 0:
            values = []
        elif rule.column is not None:
            below = end if isinstance(rule.column, str) else line_end(text, end) + 1
            values = column_values(text, rule, below, limit, label)
        else:
            values = [_after(text, start, end)]
        flaw = "nothing that the rule asks for follows it"
        found.append(values or [Candidate(start, "", ANCHOR, label, flaw)])
    return found


def _after(text: str, start: int, end: int) -> Candidate:
    value = _NEXT.match(text, end)
    assert value
    at, flaw = value.start("value"), ""
    if not is_figure(value["value"].strip("\"'")):
        flaw = "no number follows the anchor; lengthen it, or add column for the rows below"
    return Candidate(at, value["value"], ANCHOR, _label(text, start, at), flaw)
