"""Finding the header, the rows and the runs among a table's titles, comments and totals.

This is where looks decide, so each decision leaves a note, or stops if it is too close to call.
"""

import re
from collections import Counter

from pisa_support.errors import InputError
from pisa_support.text.decoding import to_number
from pisa_support.text.numerals import MISSING, UNIT, is_figure, is_number
from pisa_support.text.sheets import Reading, Sheet, Undecided, find_column, listed, preview
from pisa_support.text.tables import Row, Table, split_line

_RUN_TITLE = re.compile(r"(?i)(run|seed|set)\W*[0-9]+\W*")
_SNAPSHOT = re.compile(r"(?i)\W*(gen|generation|iter|iteration|nfe)\W*[0-9]")
_TOTAL = re.compile(r"(?i)((grand |sub)?totals?|sum|summe|mean|average|avg|median|std|min|max):?")
_BRACKETS = re.compile(r"-|\[.*\]|\(.*\)")
_SAMPLE = 200


def arrange(table: Table, reading: Reading) -> Sheet:
    """Name the columns, and keep the rows that hold data."""
    sheet = Sheet(table.path, [], [[]], False, table.separator, reading.decimal)
    rows, remarks = _rows_and_remarks(table, sheet)
    if not rows:
        raise InputError(f"{table.path}: there are no points in this file; check the path")
    head, start, width = _header(table, reading, rows, remarks, sheet)
    titles = [row for row in rows[:start] if not head or row[0] != head[0]]
    rows, footers = _without_footers(rows[start:], width)
    if head and head[1]:
        sheet.named, sheet.header = True, _headings(table, head, rows, width, sheet)
        while rows and not reading.names and _is_units(rows[0][1]):
            titles.append(rows.pop(0))
    _leave_out(sheet, titles, "as a title or units")
    _leave_out(sheet, footers, "as a footer or total")
    _gather(table, sheet, rows, head, remarks, len(sheet.header) or width)
    if len(sheet.blocks) == len(rows) > 2 and width > 1 and not reading.gaps:
        sheet.blocks = [sheet.rows]
        sheet.notes.append("every row stands apart, so the gaps are not taken to separate runs")
    if not sheet.named:
        sheet.header = _made_up_headings(sheet, width)
    return sheet


def _leave_out(sheet: Sheet, rows: list[Row], why: str) -> None:
    shown = [f"{sheet.noun} {line} ('{' '.join(cells).strip()[:30]}')" for line, cells in rows]
    sheet.notes += [f"left out {why}: {listed(shown, 4)}"] * bool(rows)


def _has_figures(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return any(map(is_number, filled)) or 2 * sum(map(is_figure, filled)) >= len(filled)


def _is_units(cells: list[str]) -> bool:
    units = [bool(UNIT.fullmatch(cell) or _BRACKETS.fullmatch(cell)) for cell in cells if cell]
    return 2 * sum(units) >= len(units) and not any(map(is_number, cells))


def _shape(rows: list[Row]) -> tuple[int, list[int]]:
    """The width at which most figures stand, and the columns that mostly hold them."""
    sample = rows[:_SAMPLE] + rows[_SAMPLE:][-_SAMPLE:]
    kinds = [list(map(is_figure, cells)) for _, cells in sample if _has_figures(cells)]
    weights = Counter(len(kind) for kind in kinds[::-1] for figure in kind if figure)
    width = max(weights, key=weights.__getitem__, default=len(rows[-1][1]) if rows else 0)
    columns = zip(*(kind for kind in kinds if len(kind) == width), strict=True)
    return width, [place for place, kind in enumerate(columns) if 2 * sum(kind) >= len(kind)]


def _rows_and_remarks(table: Table, sheet: Sheet) -> tuple[list[Row], list[Row]]:
    """The filled rows, with those whose label begins with #; and the comments, without it."""
    rows = [row for row in table.rows if row[1]]
    width, numeric = _shape(rows)
    remarks, labelled, disabled = [], [], []
    for line in table.comments:
        text = table.lines[line - 1].strip(" ")
        cells = split_line(table.path, line, text.lstrip("#%/"), table.separator)
        if len(cells) < width or not numeric or not all(is_figure(cells[k]) for k in numeric):
            remarks.append((line, cells))
        elif 0 not in numeric and not text.lstrip("#%/").startswith(" "):
            labelled.append((line, split_line(table.path, line, text, table.separator)))
        else:
            disabled.append((line, [text]))
    if not numeric and rows:
        labelled = [
            (line, split_line(table.path, line, table.lines[line - 1], table.separator))
            for line, cells in remarks
            if line > rows[0][0] and any(map(is_number, cells[1:]))
        ]
    _leave_out(sheet, disabled, "as comments")
    if labelled:
        names = listed([cells[0] for _, cells in labelled], 4)
        sheet.notes.append(f"{names}: taken for labels; a space after the sign makes a comment")
    rows = sorted(rows + labelled)
    remarks += [row for row in rows if _is_run_title(row[1])]
    rows = [row for row in rows if not _is_run_title(row[1])]
    # A table that begins at C3 or with a bar has empty columns on its left.
    wide = [cells for _, cells in rows if sum(map(bool, cells)) > 1]
    margin = min((next(k for k, cell in enumerate(cells) if cell) for cells in wide), default=0)
    if margin:
        rows = [(line, cells[margin * (not any(cells[:margin])) :]) for line, cells in rows]
    return rows, sorted(remarks)


def _is_run_title(cells: list[str]) -> bool:
    return len(cells) <= 2 and bool(_RUN_TITLE.fullmatch(" ".join(cells)))


def _fitted(table: Table, row: Row, width: int) -> list[str]:
    """Where spaces separate, a cell may hold one, be empty, or be followed by its unit."""
    line, cells = row
    if len(cells) == width or (table.separator != " " and line not in table.comments):
        return cells
    text = table.lines[line - 1]
    text = text.lstrip("#%/ ") if line in table.comments else text
    for gap in (r"\s{2,}|\t", r"\s+(?![\[(\s])", r"\s*[,;]\s*"):
        if len(parts := re.split(gap, text.strip())) == width:
            return parts
    return text.split(" ") if text.count(" ") == width - 1 else cells


def _header(
    table: Table, reading: Reading, rows: list[Row], remarks: list[Row], sheet: Sheet
) -> tuple[Row | None, int, int]:
    """The header, the place in `rows` of the first row below it, and the width of the data."""
    width, numeric = _shape(rows)
    lines = sorted(rows[:_SAMPLE] + remarks[:_SAMPLE])
    lines = [(row[0], _fitted(table, row, width)) for row in lines]

    def at(head: Row) -> tuple[Row, int, int]:
        start = sum(line <= head[0] for line, _ in rows[: _SAMPLE + 1])
        return head, start, _shape(rows[start:])[0] or len(head[1])

    if reading.header:
        if head := next((row for row in lines if row[0] == reading.header), None):
            return at(head)
        raise InputError(f"{sheet.where(reading.header)}: no headings here; correct --header")
    for row in lines if reading.names and reading.header is None else ():
        if all(find_column(row[1], name) is not None for name in reading.names):
            return at(row)
    full = (r for r in lines if r[0] not in table.comments and len(r[1]) >= width)
    first = next((r for r in full if all(is_figure(r[1][k]) for k in numeric)), lines[-1])
    above = [row for row in lines if row[0] < first[0] + (not numeric)]
    if reading.header is None:
        texts = [row for row in above if row[1] and not _has_figures(row[1])]
        texts = [row for row in texts if not _is_units(row[1])] or texts
        plain = [row for row in texts if row[0] not in table.comments]
        fitting = [row for row in plain if _fits(table, row, first, width)]
        if head := _chosen(fitting, first, sheet):
            return at(head)
        top = next((row for row in rows if len(row[1]) == width), first)
        if numeric and _is_numbering(top, rows, numeric, sheet):
            sheet.notes.append(f"{sheet.noun} {top[0]} is taken for pandas' column numbers")
            return at(top)
        for row in reversed(texts):
            is_title = width == 2 and row[1][-1].lower() in ("run", "seed", "set")
            if row not in plain and len(set(row[1])) == len(row[1]) == width and not is_title:
                return at(row)
        if plain and len(plain[-1][1]) > 1 and (width > 2 or table.separator != " "):
            raise Undecided(
                f"{sheet.where(first[0])}: {width} values, but {len(plain[-1][1])} headings above",
                "name every column with one word, or add --header none if that is a title. With "
                "decimal commas, separate values by semicolons",
                "name every column with one word. With decimal commas, separate values by "
                "semicolons",
                preview([plain[-1][1], first[1]]),
            )
    titles = (
        row[0] < first[0] and len(row[1]) != width and not is_figure(row[1][0]) for row in rows
    )
    return None, next((place for place, title in enumerate(titles) if not title), 0), width


def _fits(table: Table, head: Row, first: Row, width: int) -> bool:
    """R and pandas leave out the heading of the row names."""
    count = len(head[1])
    if count != width - 1:
        return count == width or (count > width and table.separator != " ")
    name = first[1][0]
    quoted = table.lines and table.lines[first[0] - 1].startswith('"')
    is_index = name.isdigit() and (table.separator != "," or "." in "".join(first[1]))
    return count > 1 and bool(quoted or is_index or not is_figure(name))


def _chosen(fitting: list[Row], first: Row, sheet: Sheet) -> Row | None:
    """The last line of text above the data, unless the one before it serves as well."""
    fitting = [r for r in fitting if not all(map(MISSING.fullmatch, r[1][1:] or r[1]))] or fitting
    if len(fitting) > 1 and sheet.separator != " ":
        (line, upper), (below, lower) = fitting[-2:]
        if below == line + 1 and len(set(upper)) == len(upper) > 2 and all(upper[1:]):
            raise Undecided(
                f"{sheet.where(line)}: this {sheet.noun} or the next may name the columns",
                f"choose with --header {line} or --header {below}",
                "delete the other",
                preview([upper, lower, first[1]]),
            )
    return fitting[-1] if fitting else None


def _is_numbering(first: Row, rows: list[Row], numeric: list[int], sheet: Sheet) -> bool:
    """pandas heads unnamed columns 0, 1, …, which a front may well begin with too."""
    line, cells = first
    below = [row for at, row in rows[:_SAMPLE] if at > line and len(row) == len(cells)]
    if cells[not cells[0] :] != [str(k) for k in range(len(cells) - (not cells[0]))] or not below:
        return False
    kinds = [{row[place].lstrip("-").isdigit() for row in below} for place in numeric]
    floats = all(kind == {False} for kind in kinds)
    if not cells[0] or (sheet.separator and {True, False} in kinds):
        return not cells[0]
    dominates = any(
        row != cells and all((to_number(c.replace(",", ".")) or 0) >= k for k, c in enumerate(row))
        for row in below
    )
    if dominates and floats and any(c.endswith((".0", ",0")) for row in below for c in row):
        return True
    if dominates or (floats and sheet.separator != " "):
        raise Undecided(
            f"{sheet.where(line)}: this may be a point, or the numbers that pandas gives columns",
            f"add --header none for a point, or --header {line}",
            "name the columns",
            preview([cells, *below]),
        )
    return False


def _without_footers(rows: list[Row], width: int) -> tuple[list[Row], list[Row]]:
    end = len(rows)
    while end > 1:
        cells = rows[end - 1][1]
        is_remark = len(cells) != width > 1 and not any(map(is_figure, cells))
        if not (is_remark or _TOTAL.fullmatch(cells[0])):
            break
        end -= 1
    return rows[:end], rows[end:]


def _headings(table: Table, head: Row, rows: list[Row], width: int, sheet: Sheet) -> list[str]:
    line, header = head
    is_short = rows and len(header) == width - 1 and _fits(table, head, rows[0], width)
    if is_short and len({cells[0] for _, cells in rows}) == len(rows):
        header = ["", *header]
        sheet.notes.append("the first column has no heading, and is taken for row names")
    if repeated := [name for name, count in Counter(header).items() if name and count > 1]:
        raise InputError(
            f"{sheet.where(line)}: a heading is repeated, '{repeated[0]}'; give each column its own"
        )
    return header


def _gather(
    table: Table, sheet: Sheet, rows: list[Row], head: Row | None, remarks: list[Row], width: int
) -> None:
    """A repeated header or a run's title begins a block. So do gaps, except in a spreadsheet."""
    names = head[1] if head else None
    if not head or table.separator == " " or head[0] in table.comments:
        breaks = [line for line, cells in table.rows if not cells] + [line for line, _ in remarks]
    else:
        breaks = [line for line, cells in remarks if _is_run_title(cells) or cells == names]
    if any(_SNAPSHOT.match(" ".join(cells)) for _, cells in remarks):
        breaks = [line for line, cells in remarks if _is_run_title(cells)]
        sheet.notes.append("comments name generations, whose points are pooled")
    breaks.sort(reverse=True)
    last = max(_shape(rows)[1], default=0)
    for row in rows:
        line, cells = row[0], _fitted(table, row, width)
        while breaks and breaks[-1] < line:
            breaks.pop()
            sheet.blocks += [[]] * bool(sheet.blocks[-1])
        if cells == names:
            sheet.blocks += [[]] * bool(sheet.blocks[-1])
            continue
        may_end_early = table.separator != " " or last < len(cells)
        if len(cells) > width or (len(cells) < width and not (head and may_end_early)):
            raise InputError(
                f"{sheet.where(line)}: {len(cells)} values where {width} are expected; mend the "
                f"{sheet.noun}, and with decimal commas separate values by semicolons"
            )
        sheet.blocks[-1].append((line, cells + [""] * (width - len(cells))))
    sheet.blocks = [block for block in sheet.blocks if block] or [[]]


def _made_up_headings(sheet: Sheet, width: int) -> list[str]:
    kinds, counts = ["label", "f"], Counter[str]()
    names = []
    for place in range(width):
        counts[kind := kinds[sheet.holds_numbers(place)]] += 1
        names.append(f"{kind}{counts[kind]}")
    return names
