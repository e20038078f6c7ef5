"""Signs that a text ends in the middle of an iteration, so that an earlier one would stand in."""

import itertools
import re
from collections.abc import Mapping, Sequence

from pisa_models.simulators.reading.candidate import REACH, Candidate, line_at, line_end
from pisa_models.simulators.reading.labels import counter_in

# With so many digits, a few more make no difference.
_PLENTY = 12


def _shape(line: str) -> str:
    line = re.sub(r"[-+]?[0-9.]*[0-9][0-9.]*(?:[eEdD][-+]?[0-9]*)?", "0", line)
    return "".join(line.split()).rstrip("+-")


def _labelled_line(text: str, candidate: Candidate) -> str:
    """A value that stands alone has its name in the line above."""
    line = line_at(text, candidate.at)
    if line.strip() != candidate.text:
        return line
    above = text[max(candidate.at - REACH, 0) : candidate.at].rstrip().rpartition("\n")[2]
    return above + line if above.endswith(("=", ":")) else line


def breaks_off(text: str, series: Sequence[Candidate]) -> bool:
    """Whether the last line has no end, and is a shortened form of those that gave these values."""
    if not series or not (tail := text[-REACH:].rpartition("\n")[2]).strip():
        return False
    start = len(text) - len(tail)
    earlier = [candidate for candidate in series if candidate.at < start][-20:]
    if not earlier:
        return False
    shape, shapes = _shape(tail), {_shape(_labelled_line(text, candidate)) for candidate in earlier}
    if shape and shape not in shapes and all(other.startswith(shape) for other in shapes):
        return True
    # Where the others have a number, this may be the start of NaN or of Fortran's stars.
    stem = _shape(re.sub(r"(?i)(?<![\w.])[-+]?[a-z*]{1,9}$", "", tail))
    if stem and stem != shape and all(other.startswith(f"{stem}0") for other in shapes):
        return True
    last = series[-1]
    if last.at < start or not last.text or not tail.endswith(last.text):
        return False
    shortest = min(len(_fraction(candidate.text)) for candidate in earlier)
    had_exponent = all(re.search("[eEdD]", candidate.text) for candidate in earlier)
    return len(_fraction(last.text)) < (shortest if had_exponent else min(shortest, _PLENTY))


def went_wrong(text: str, last: Candidate) -> bool:
    """Whether a later iteration has only bad news."""
    counter = counter_in(line_at(text, last.at))
    later = rf"(?i)\b{counter}\W{{0,3}}[0-9].{{0,80}}\b(?:diverg|fail|abort|singular|nan\b)"
    return bool(counter and re.compile(later).search(text, line_end(text, last.at)))


def _fraction(number: str) -> str:
    return number.lstrip("+-0123456789")


def left_behind(text: str, series: Mapping[str, Sequence[Candidate]]) -> dict[str, str]:
    """The outputs that the last iteration lacks, each with one that it has.

    Two outputs are of one iteration if they share its numbered line, or take turns.
    """
    behind = {}
    for (name, own), (other, theirs) in itertools.permutations(series.items(), 2):
        if (
            len(theirs) > 1
            and own[-1].label.in_series
            and theirs[-1].at > line_end(text, own[-1].at)
        ):
            start, end = text.rfind("\n", 0, own[-1].at), line_end(text, own[-1].at)
            if start < theirs[-2].at < end and counter_in(line_at(text, theirs[-1].at)):
                behind[name] = other
        if len(theirs) < 2 or not theirs[0].at < own[0].at <= own[-1].at < theirs[-1].at:
            continue
        order = sorted([(c.at, "x") for c in own] + [(c.at, "y") for c in theirs])
        turns = "".join(letter for _, letter in order)
        # With one value alone, the other may have been printed again in a summary.
        is_once = turns == "yxy" and theirs[0].number != theirs[1].number
        if is_once or re.fullmatch("y+(xy){2,}", turns):
            behind[name] = other
    return behind
