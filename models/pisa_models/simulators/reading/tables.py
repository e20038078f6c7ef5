"""The readers of CSV and of whitespace tables, by their headings, and of bare rows of numbers."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pisa_models.simulators.reading.candidate import (
    BRACKET,
    Candidate,
    Label,
    is_figure,
    is_number_like,
    latest,
    line_end,
    literally,
)
from pisa_models.simulators.reading.labels import is_counter, is_item, label_of
from pisa_models.simulators.reading.rows import (
    cells_of,
    delimited,
    is_rule,
    lines_from,
    resembles_row,
    thinned_lines,
)
from pisa_support.text.decoding import to_number

CSV, TABLE, BARE = "CSV", "table", "bare row"
_HEADING = re.compile(rf"[^\s(\[]+(?:\([^()\s]*\))?(?:{BRACKET})?")
_WIDE_GAP = re.compile(r"\s{2,}|\t")
_SENTENCE = re.compile(r"(?<=\S) (?:and|the|of|for|is|are|with|from) (?=\S)")
# Lines of other text between a header and its first row.
_MOST_LEAD = 5


class _Header(NamedTuple):
    start: int
    line: str
    #: Empty for whitespace.
    delimiter: str
    headings: list[str]
    #: Each name's columns, with their units.
    columns: dict[str, list[tuple[int, str]]]


def _columns(headings: list[str], name: str) -> list[tuple[int, str]]:
    for flags in (re.NOFLAG, re.IGNORECASE):
        named = re.compile(rf"{literally(name)}(?:{BRACKET})?", flags)
        matches = enumerate(map(named.fullmatch, headings))
        if found := [(column, match[1] or "") for column, match in matches if match]:
            return found
    return []


def _headers(start: int, line: str, names: Sequence[str]) -> list[_Header]:
    """The ways to take a line as a header, the likeliest first."""
    bare, words = re.sub(BRACKET, "", line), line.strip().lstrip("#%").strip()
    if re.search("=|: ", bare):
        return []
    ways = [(mark, delimited(words, mark)) for mark in ",;|\t" if mark in bare.strip()]
    ways += [("  ", _WIDE_GAP.split(words))] if _WIDE_GAP.search(words) else []
    if not re.search("[,;|]", bare) and not _SENTENCE.search(bare):
        ways.append(("", [match[0].strip('"') for match in _HEADING.finditer(words)]))
    headers = []
    for delimiter, headings in ways:
        columns = {name: found for name in names if (found := _columns(headings, name))}
        if columns and not any(to_number(heading) is not None for heading in headings):
            headers.append(_Header(start, line, delimiter, headings, columns))
    most = max((len(header.columns) for header in headers), default=0)
    return [header for header in headers if len(header.columns) == most]


def _cells(header: _Header, line: str) -> list[str]:
    if header.delimiter == "  ":
        return _WIDE_GAP.split(line.strip())
    if header.delimiter and header.delimiter in line:
        cells = delimited(line, header.delimiter)
        return cells[:-1] if len(cells) == len(header.headings) + 1 and not cells[-1] else cells
    cells = cells_of(line)
    # A data frame's index has no heading, and its other columns end where their headings do.
    if len(cells) == len(header.headings) + 1 and header.line.startswith(" "):
        ends = [[word.end() for word in re.finditer(r"\S+", row)] for row in (header.line, line)]
        return cells[1:] if ends[0] == ends[1][1:] else cells
    return cells


def _fits(header: _Header, cells: list[str]) -> bool:
    """A remark may follow a whitespace table's last column."""
    rest = cells[len(header.headings) :]
    if len(cells) < len(header.headings) or any(map(is_figure, rest)):
        return False
    wanted = (column for found in header.columns.values() for column, _ in found)
    is_csv = bool(header.delimiter.strip(" "))
    return not (rest and is_csv) and any(is_number_like(cells[column]) for column in wanted)


def is_next(before: list[str], cells: list[str]) -> bool:
    """Whether a line is numbered as the row after another."""
    if not (cells and cells[0].isdecimal() and before[0].isdecimal() and len(cells[0]) < 20):
        return False
    return int(cells[0]) == int(before[0][:20]) + 1 and not any(map(is_counter, cells[1:2]))


class _Row(NamedTuple):
    at: int
    #: None if it is damaged.
    cells: list[str] | None
    #: A line above it that may head another table.
    under: str


def _breaks_count(rows: list[_Row], cells: list[str]) -> bool:
    """Whether rows that were numbered one by one go on with another number."""
    numbered = [row.cells for row in rows[-2:] if row.cells]
    return len(numbered) == 2 and is_next(*numbered) and not is_next(numbered[1], cells)


def _rows(text: str, ways: list[_Header], end: int, everything: bool) -> tuple[_Header, list[_Row]]:
    header, rows = ways[0], list[_Row]()
    last: list[str] = []
    kinds: list[bool] = []
    above = under = ""
    lead = 0
    lines = lines_from if everything else thinned_lines
    for at, line in lines(text, line_end(text, header.start) + 1, end):
        if is_rule(line):
            above = above or " "
            continue
        if not last:
            header = next((way for way in ways if _fits(way, _cells(way, line))), ways[0])
        cells = _cells(header, line)
        if not _fits(header, cells) and ways[-1].headings == header.headings:
            cells = _cells(header := ways[-1], line) if header.delimiter == "  " else cells
        is_csv = bool(header.delimiter.strip(" ")) and header.delimiter in line
        numeric = [is_number_like(cell) for cell in cells[: len(header.headings)]]
        is_chatter = not is_figure(cells[0] if cells else "") and bool(re.search("=|: ", line))
        fits = _fits(header, cells) and (
            is_csv or (not is_chatter and numeric == (kinds or numeric))
        )
        is_row = fits or (not is_chatter and resembles_row(cells_of(line)))
        is_row |= bool(last) and (
            is_next(last, cells)
            or (is_csv and numeric[:1] == kinds[:1] and (numeric[0] or len(cells) == len(kinds)))
        )
        if not is_row:
            above, lead = line, lead + 1
            if not rows and lead > _MOST_LEAD:
                break
            continue
        if last and above and not re.search("[=:]", above):
            words = cells_of(re.sub(BRACKET, "", above))
            if len(words) == len(cells_of(line)) and not any(map(is_number_like, words)):
                if len(cells) != len(header.headings):
                    break
                under = " ".join(words)
        if fits and above and is_counter(header.headings[0]) and _breaks_count(rows, cells):
            under = under or "a break in the count"
        if fits:
            last, kinds = cells, kinds or numeric
        # Without a sound row, only its marks show that a header is one.
        if last or (not lead and (is_csv or any(map(is_counter, header.headings)))):
            rows.append(_Row(at, cells if fits else None, under))
        above = ""
    return header, rows


def _candidates(header: _Header, rows: list[_Row], name: str) -> Iterator[Candidate]:
    format = CSV if header.delimiter in (",", ";") else TABLE
    first = re.sub(BRACKET, "", header.headings[0])
    in_series = any(is_counter(re.sub(BRACKET, "", heading)) for heading in header.headings)
    is_listing, columns = is_item(first), header.columns[name]
    has_key = all(column for found in header.columns.values() for column, _ in found)
    has_key &= first.lower() not in ("status", "state", "phase")
    units = [label_of("", unit) for _, unit in columns]
    for at, cells, under in rows:
        key = cells[0] if cells and has_key and len(rows) > 1 else ""
        # Rows that have names, or are those of nodes, are no iterations.
        key = f"{first} {key}" if key and (is_listing or not re.search("[0-9]", key)) else ""
        for (column, _), unit in zip(columns, units, strict=True):
            place = f"column {column + 1}" if len(columns) > 1 else ""
            words = " ".join(filter(None, [under, key, unit.words, place]))
            yield Candidate(
                at,
                cells[column] if cells else "",
                format,
                Label(words, unit.unit, in_series),
                "" if cells else "its row is damaged",
            )


def table_values(
    text: str, names: Sequence[str], required: Sequence[str], everything: bool = False
) -> tuple[dict[str, list[Candidate]], dict[str, list[Candidate]]]:
    """The columns under headers that name all required outputs, and under those that name some."""
    whole: dict[str, list[Candidate]] = {name: [] for name in names}
    partial: dict[str, list[Candidate]] = {name: [] for name in names}
    either = "|".join(map(literally, names))
    # The rest of a line is consumed, so that a long one is looked at once.
    mentions = latest(re.finditer(rf"(?i)(?<!\w)(?:{either})(?!\w).*", text), everything)
    starts = [text.rfind("\n", 0, mention.start()) + 1 for mention in mentions]
    lines = (next(lines_from(text, start, len(text))) for start in starts)
    headers = [ways for start, line in lines if (ways := _headers(start, line, names))]
    # A sentence that holds one of the names does not end a table of them all.
    end = whole_end = len(text)
    for ways in reversed(headers):
        is_whole = set(required) <= set(ways[0].columns)
        header, rows = _rows(text, ways, whole_end if is_whole else end, everything)
        for name in header.columns:
            found = _candidates(header, rows if everything else _ends(rows), name)
            (whole if is_whole else partial)[name] += reversed(list(found))
        if rows or not is_whole:
            end = header.start
            whole_end = end if is_whole else whole_end
    return (
        {name: found[::-1] for name, found in whole.items()},
        {name: found[::-1] for name, found in partial.items()},
    )


def _ends(rows: list[_Row]) -> list[_Row]:
    return rows if len(rows) < 100 else rows[:50] + rows[-50:]


def bare_row(text: str, count: int, everything: bool = False) -> list[list[Candidate]]:
    """For each of so many outputs, its cell in each line of exactly so many numbers."""
    columns: list[list[Candidate]] = [[] for _ in range(count)]
    numeric = re.finditer(r"(?im)^[ \t\[(|#\"]*+(?:[-+.]*[0-9]|[-+]?(?:nan|inf)|\*{3}).*", text)
    lines, follows = latest(numeric, everything), -1
    are_commas = count > 1 and sum(bool(re.fullmatch(r"\s*-?\d+,\d+\s*", m[0])) for m in lines)
    for match in lines:
        cells = cells_of(match[0][: 1 << 16])
        flaw = ""
        if len(cells) != count or not all(map(is_figure, cells)):
            if match.start() != follows or not resembles_row(cells):
                continue
            cells, flaw = [""] * count, "its row is damaged"
        elif are_commas == len(lines) > 1:
            flaw = "its comma may be a decimal one; print a decimal point, or the names"
        for column, cell in zip(columns, cells, strict=True):
            column.append(Candidate(match.start(), cell, BARE, flaw=flaw))
        follows = match.end() + 1
    return columns
