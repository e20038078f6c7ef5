"""Telling a repeat of a quantity from another quantity, by the words around it."""

import functools
import re

from pisa_models.simulators.reading.candidate import BRACKET, NUMBER_LIKE, Label

_COUNTERS = (
    r"it|itn|itr|iters?|iterations?|n?steps?|timesteps?|substeps?|inc|increments?|cycles?|epochs?|"
    r"gen|generations?|pass|loop|sweep|round|level|eval|evaluations?|attempt|time|t|k|i|n|"
    r"newton|picard|outer|inner|run|solve|refinement|stage"
)
_ITEMS = (
    r"el|elem|elements?|nodes?|modes?|cases?|loadcase|bar|beam|member|part|point|layer|cell|zone|"
    r"patch|sensor|probe|component"
)
_FINAL = {"final", "converged"}
#: They say nothing about which quantity is meant.
_NEUTRAL = _FINAL | set(
    "result results solution output outputs summary info debug note done finished computed "  # noqa: SIM905
    "calculated current the at of in after and with is not ok running".split()
)
#: What they label is never the result.
_NO_RESULT = set(
    "initial start starting guess previous old allowable allowed permissible limit limits target "  # noqa: SIM905
    "reference required expected".split()
)
_TIMES = {"s", "ms", "us", "sec", "secs", "seconds", "min", "%"}

_COUNTER = re.compile(rf"(?i)\b(?:{_COUNTERS})\b\.?[ \t]*[=:#]?[ \t]*[-+]?[0-9][\w.+/-]*(?: s\b)?")
_ITEM = re.compile(rf"(?i)\b({_ITEMS})\b\.?[ \t]*(?:[=:#][ \t]*(?=[0-9])|=|[ \t](?=[0-9]))(\w+)")
_PAIR = re.compile(rf"\w+[\"']?(?:{BRACKET})?[ \t]*(?::[ \t]*{NUMBER_LIKE}|=[ \t]*[^\s,;|]+)")
_CLOCK = re.compile(
    r"(?:(?:[A-Z][a-z]{2} ){1,2} ?[0-9]{1,2} )?[0-9]+:[0-9]{2}(?::[0-9]{2})?(?:[.,][0-9]+)?"
    r"|\[[ 0-9.%s/]+\]"
)
_WORD = re.compile(r"(?<![\w.])[^\W\d]\w*(?:\.?[ \t]+[0-9]+(?![\w.]))?")
_SECTION = re.compile(r"\s*\[([\w .-]+)\]\s*")


@functools.lru_cache(256)
def label_of(before: str, unit: str = "") -> Label:
    """The label that the text before a name, and any unit or remark beside it, amount to."""
    before = _CLOCK.sub(" ", before)
    items = [f"{word.lower()} {which}" for word, which in _ITEM.findall(before)]
    before, counters = _COUNTER.subn(" ", _ITEM.sub(" ", before))
    # A heading holds for its whole line; other words only up to the next comma.
    heading, _, rest = _PAIR.sub(" ", before).rpartition(":")
    words = _WORD.findall(f"{heading} : {re.split('[,;|]', rest)[-1]}".lower())
    words += ["commented"] * before.lstrip().startswith(("#", "//"))
    remarks = unit.lower().split()
    is_final = not _FINAL.isdisjoint(words + remarks)
    words += [word for word in remarks if word in _NO_RESULT]
    return Label(
        " ".join(" ".join([*items, *(w for w in words if w.split()[0] not in _NEUTRAL)]).split()),
        " ".join(w for w in unit.split() if w.lower() not in _NEUTRAL - {"in"} | _NO_RESULT),
        bool(counters) or is_final,
    )


def section_of(text: str, start: int) -> str:
    """The heading above the line at `start`: `[limits]`, or `limits:` with less indentation."""
    above = text[max(start - 2000, 0) : start].split("\n")[:-1]
    depth = _depth(text[start : start + 80])
    for line in reversed(above[-30:]):
        if section := _SECTION.fullmatch(line):
            return f"{section[1]}: "
        if line.strip() and _depth(line) < depth:
            return f"{line.strip()} " if line.rstrip().endswith(":") else ""
    return ""


def _depth(line: str) -> int:
    return len(line) - len(line.lstrip(" \t"))


def without_counters(text: str) -> str:
    """Less the numbers of iterations. A time stays, since it also tells analyses apart."""
    return _COUNTER.sub(lambda found: found[0] * found[0].lower().startswith("time"), text)


def is_counter(word: str) -> bool:
    """Whether it heads a column that numbers iterations."""
    return re.fullmatch(rf"(?i)(?:time )?(?:{_COUNTERS})\.?", word) is not None


def counter_in(line: str) -> str:
    """The word that numbers the line as an iteration, or ""."""
    found = _COUNTER.search(line)
    return re.split(r"[\W\d]", found[0])[0] if found else ""


def is_item(word: str) -> bool:
    """Whether it heads a column that numbers different things, such as nodes."""
    return re.fullmatch(rf"(?i)(?:{_ITEMS})(?:[ _]?(?:id|no|number))?\.?", word) is not None


def is_no_result(label: Label) -> bool:
    """Whether it is a limit, a target or a starting value."""
    return not _NO_RESULT.isdisjoint(label.words.split())


def is_timing(label: Label) -> bool:
    """Whether it may be the time that a stage of that name took."""
    return label.unit.lower() in _TIMES
