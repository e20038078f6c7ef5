"""The reader of JSON documents that begin a line."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from pisa_models.simulators.reading.candidate import Candidate, Label, latest
from pisa_models.simulators.reading.labels import is_counter, label_of

JSON = "JSON"
_START = re.compile(r"^([ \t]{0,24}+)(?:\{|\[(?=\s{0,200}\{))", re.M)
# As C prints them. Strings are matched so that they are passed over.
_NOT_FINITE = re.compile(r'"(?:[^"\\\n]|\\.)*+"|(?<![\w"])([-+]?)(nan|inf)(?:inity)?\b', re.I)
_DECODER = json.JSONDecoder()


class Document(NamedTuple):
    """`content` is None if the document breaks off."""

    start: int
    end: int
    content: Any


def documents(text: str, everything: bool = False) -> list[Document]:
    """In the order of the text. Braces that hold no JSON are left to the other readers."""
    starts = latest(_START.finditer(text), everything)
    found: list[Document] = []
    for place, match in enumerate(starts):
        start = match.end() - 1
        if found and start < found[-1].end:
            continue
        # A failed decoding costs the length of its text, so that ends where the next one begins.
        following = (starts[later] for later in range(place + 1, len(starts)))
        end = next((m.start() for m in following if len(m[1]) <= len(match[1])), len(text))
        if document := _decode(text[start:end], start):
            found.append(document)
    return found


def _decode(part: str, start: int) -> Document | None:
    for mended in (False, True):
        tried = _NOT_FINITE.sub(_spelt_for_json, part) if mended else part
        try:
            content, length = _DECODER.raw_decode(tried)
        except (ValueError, RecursionError):
            continue
        return Document(start, start + length + len(part) - len(tried), content)
    if re.match(r'[\[\s]*\{\s*(?:"|$)', part) and part.count("{") > part.count("}"):
        # What follows its last line is no part of it.
        own = re.match(r'.*(?:\n[ \t]*["{}\[\]].*)*', part)
        return Document(start, start + (own.end() if own else 0), None)
    return None


def _spelt_for_json(match: re.Match[str]) -> str:
    if not match[2]:
        return match[0]
    return "NaN" if match[2].lower() == "nan" else f"{match[1].strip('+')}Infinity"


def _leaves(value: Any, name: str, path: str, everything: bool) -> Iterator[tuple[str, Any]]:
    """What is held under a name or a dotted path. A list's entries are iterations."""
    if isinstance(value, list):
        for entry in value if everything else value[-1:]:
            yield from _leaves(entry, name, path, everything)
    elif isinstance(value, dict):
        first, _, rest = name.partition(".")
        spelt = [name] if name in value else [k for k in value if k.lower() == name.lower()]
        if spelt:
            yield from ((path, value[key]) for key in spelt)
        elif rest and first in value:
            yield from _leaves(value[first], rest, path, everything)
        else:
            for key, inner in value.items():
                yield from _leaves(inner, name, f"{path}.{key}".lstrip("."), everything)


def holds(document: Document, name: str) -> bool:
    """Whether the name is a key in it."""
    return any(_leaves(document.content, name, "", True))


def json_values(
    text: str, found: list[Document], name: str, take: str | int | None = None
) -> list[Candidate]:
    """The values under a name. An array stays whole, unless `take` chooses among its numbers."""
    candidates: list[Candidate] = []
    key = f'"{name.rpartition(".")[2]}"'
    for document in found:
        start, end, content = document
        if content is None:
            if key in text[start:end] or (candidates and not text[end : end + 200].strip()):
                candidates.append(Candidate(start, "", JSON, flaw="its JSON breaks off"))
            continue
        leaves = list(_leaves(content, name, "", take is not None))
        if not leaves and holds(document, name):
            candidates.append(Candidate(start, "", JSON, flaw="the last entry of a list lacks it"))
        in_series = isinstance(content, dict) and any(map(is_counter, content))
        kind = label_of(_kind_of(content)).words
        at = max(text.rfind(key, start, end), start)
        for path, value in leaves:
            label = Label(f"{kind} {path}".strip(), "", in_series)
            items = tuple(map(_as_text, value if isinstance(value, list) else [value]))
            if len(items) == 1 or take not in (None, "all"):
                candidates += [Candidate(at, item, JSON, label) for item in items]
            else:
                candidates.append(Candidate(at, _as_text(value)[:80], JSON, label, items=items))
    return candidates


def _kind_of(content: Any) -> str:
    """Documents of one layout may say that they hold different things."""
    keys = ("type", "kind", "case") if isinstance(content, dict) else ()
    return " ".join(content[key][:80] for key in keys if isinstance(content.get(key), str))


def _as_text(value: Any) -> str:
    if isinstance(value, bool):
        return str(int(value))
    return value if isinstance(value, str) else json.dumps(value)
