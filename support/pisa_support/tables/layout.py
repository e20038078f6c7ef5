"""From a table's lines to a sheet: the header, the rows and the runs, with a note for the rest."""

from collections import Counter
from collections.abc import Sequence

from pisa_support.errors import InputError
from pisa_support.tables import looks
from pisa_support.tables.cells import Row, Table, split_line
from pisa_support.tables.sheets import Reading, Sheet, Undecided, find_column, preview
from pisa_support.tables.unpacking import MOST_CELLS, check_size
from pisa_support.text.numerals import MISSING, is_figure, is_number
from pisa_support.text.phrases import listed


def arrange(table: Table, reading: Reading) -> Sheet:
    """Name the columns, and keep the rows that hold data."""
    return _Layout(table, reading).arranged()


def _shape(rows: Sequence[Row]) -> looks.Shape:
    return looks.shape_of([cells for _, cells in looks.sample(rows)])


class _Layout:
    """Works `rows` down to the data. `remarks` are the comments and the titles of runs."""

    def __init__(self, table: Table, reading: Reading) -> None:
        self.table, self.reading, self.comments = table, reading, set(table.comments)
        self.sheet = Sheet(table.path, [], [[]], False, table.separator, reading.decimal)
        self.rows = [row for row in table.rows if row[1]]
        self.remarks = list[Row]()

    def arranged(self) -> Sheet:
        sheet = self.sheet
        most = 2 if self.table.separator == " " else 1
        titles = {n: c for n, c in self.rows if len(c) <= most and looks.is_run_title(c)}
        self.remarks += titles.items()
        self.rows = [row for row in self.rows if row[0] not in titles]
        self._sort_comments()
        self._drop_margin()
        if not self.rows:
            raise InputError(f"{sheet.path}: there are no points in this file; check the path")
        head = self._header()
        self._drop_titles(head)
        shape = _shape(self.rows)
        self._drop_footers(shape.width)
        if head:
            sheet.named, sheet.header = True, self._headings(head, shape.width)
        self._gather(head, len(sheet.header) or shape.width, max(shape.numeric, default=0))
        if not head:
            counts = Counter[str]()
            for place in range(shape.width):
                counts[kind := "f" if sheet.holds_numbers(place) else "label"] += 1
                sheet.header.append(f"{kind}{counts[kind]}")
        return sheet

    def _text(self, line: int) -> str:
        return self.table.lines[line - 1] if self.table.lines else ""

    def _leave_out(self, rows: list[Row], why: str) -> None:
        noun, lines = self.sheet.noun, {line for line, _ in rows}
        shown = [f"{noun} {line} ('{' '.join(cells).strip()[:30]}')" for line, cells in rows]
        if rows:
            self.sheet.note(f"left out as {why}: {listed(shown, 4)}")
            self.rows = [row for row in self.rows if row[0] not in lines]

    def _sort_comments(self) -> None:
        """A comment may be a row that was switched off, or one whose label begins with #."""
        table, shape = self.table, _shape(self.rows)
        data = [cells for _, cells in looks.sample(self.rows) if len(cells) >= shape.width]
        has_labels = 0 not in shape.numeric or not all(
            is_figure(cells[0]) for cells in data if not looks.is_text(cells)
        )
        labelled, disabled = [], []
        for line in table.comments:
            text = self._text(line).strip(" ")
            bare = text.lstrip("#%/")
            try:
                cells = split_line(table.path, line, bare, table.separator)
            except InputError:
                cells = [bare]
            # If every label begins with #, only the header is left to go by.
            is_lone = not shape.numeric and self.rows and line > self.rows[0][0]
            if not (shape.fits(cells) or (is_lone and any(map(is_number, cells[1:])))):
                self.remarks.append((line, cells))
            elif not has_labels or bare.startswith(" "):
                disabled.append((line, [text]))
            else:
                labelled.append((line, split_line(table.path, line, text, table.separator)))
                self.comments.remove(line)
        self._leave_out(disabled, "comments")
        if labelled:
            names = listed([cells[0] for _, cells in labelled], 4)
            self.sheet.note(f"{names}: taken for labels; a space after the sign makes a comment")
            self.rows = sorted(self.rows + labelled)

    def _drop_margin(self) -> None:
        """A table that begins at C3 or with a bar has empty columns on its left."""
        wide = (cells for _, cells in self.rows if len(cells) - cells.count("") > 1)
        margin = min((cells.index(next(filter(None, cells))) for cells in wide), default=0)
        if margin:
            self.rows = [(n, cells[margin * (not any(cells[:margin])) :]) for n, cells in self.rows]

    def _fitted(self, row: Row, width: int) -> Row:
        line, cells = row
        if len(cells) == width or not (self.table.separator == " " or line in self.comments):
            return row
        text = self._text(line).lstrip("#%/ " * (line in self.comments))
        return line, looks.respaced(text, width, is_comment=line in self.comments) or cells

    def _header(self) -> Row | None:
        """The line that was given, the one with the expected names, or the one that looks it."""
        reading, shape = self.reading, _shape(self.rows)
        lines = sorted(self.rows[: looks.SAMPLE] + sorted(self.remarks)[: looks.SAMPLE])
        if reading.header:
            found = (row for row in self.rows + self.remarks if row[0] == reading.header and row[1])
            if head := next(found, None):
                if not looks.is_text(head[1]):
                    self.sheet.note(f"as --header says, the numbers in line {head[0]} are headings")
                return self._fitted(head, shape.width)
            raise InputError(f"{self.sheet.where(reading.header)}: no headings; correct --header")
        if reading.header is not None:
            return None
        lines = [self._fitted(row, shape.width) for row in lines if row[1]]
        for row in lines if reading.names else ():
            if all(find_column(row[1], name) is not None for name in reading.names):
                return row
        rows = [row for row in lines if row[0] not in self.comments]
        first = next((row for row in rows if shape.fits(row[1])), rows[-1])
        above = [row for row in lines if row[0] <= first[0]]
        # A spreadsheet may have other things to the right of its table.
        end = None if self.table.separator == " " else shape.width
        texts = [row for row in above if looks.is_text(row[1][:end])]
        wide = [row for row in texts if len(row[1]) >= shape.width - 1 and len(row[1]) > 1]
        if not all(looks.is_units(cells) for _, cells in wide or texts):
            texts = [row for row in texts if not looks.is_units(row[1])]
        plain = [row for row in texts if row[0] not in self.comments]
        fitting = [row for row in plain if self._fits(row, first, shape.width)]
        named = [row for row in fitting if not all(map(MISSING.fullmatch, row[1][1:] or row[1]))]
        fitting = (named or fitting)[: None if shape.numeric else 1]
        commented = [
            r for r in texts if r not in plain and len({*r[1]}) == len(r[1]) == shape.width
        ]
        is_short = fitting and len(fitting[-1][1]) < shape.width
        if fitting and not (is_short and commented and commented[-1] > fitting[-1]):
            self._refuse_two_headers(sorted(fitting + commented)[-2:], first)
            return fitting[-1]
        if numbering := self._numbering(shape.width):
            return numbering
        if commented:
            self.sheet.note(f"the comment in line {commented[-1][0]} is taken for the header")
            return commented[-1]
        if plain and len(plain[-1][1]) > 1 and (shape.width > 2 or self.table.separator != " "):
            commas = "With decimal commas, separate values by semicolons"
            raise Undecided(
                f"{self.sheet.where(first[0])}: {shape.width} values, but {len(plain[-1][1])} "
                "headings above",
                f"give each column one heading, or add --header none if that is a title. {commas}",
                f"give each column one heading. {commas}",
                preview([plain[-1][1], first[1]]),
            )
        return None

    def _blanks(self, line: int) -> int:
        """How many empty cells a row may have on its right: in a workbook, any number."""
        separator, text = self.table.separator, self._text(line).replace('""', "").rstrip(" ")
        return len(text) - len(text.rstrip(separator)) if separator else MOST_CELLS

    def _fits(self, head: Row, first: Row, width: int) -> bool:
        count, separator = len(head[1]), self.table.separator
        if 1 < count < width <= count + self._blanks(head[0]):
            return True
        if count == width - 1:
            return count > 1 and looks.is_row_name(first[1][0], self._text(first[0]), separator)
        return count == width or (count > width and separator != " ")

    def _refuse_two_headers(self, pair: list[Row], first: Row) -> None:
        (line, upper), (below, lower) = pair[0], pair[-1]
        is_full = len(set(upper)) == len(upper) > 2 and all(upper[1:])
        is_close = below == line + 1 and self.table.separator != " " and line not in self.comments
        if is_full and (is_close or (below in self.comments and line not in self.comments)):
            raise Undecided(
                f"{self.sheet.where(line)}: this or {self.sheet.noun} {below} may be the header",
                f"choose with --header {line} or --header {below}",
                "delete the other",
                preview([upper, lower, first[1]]),
            )

    def _numbering(self, width: int) -> Row | None:
        rows = [row for row in self.rows[: looks.SAMPLE] if len(row[1]) == width]
        cells = [cells for _, cells in rows]
        verdict = bool(rows) and looks.is_numbering(cells[0], cells[1:], self.table.separator)
        if verdict is None or (rows and looks.is_size(cells[0], [r[1] for r in self.rows[1:]])):
            raise Undecided(
                f"{self.sheet.where(rows[0][0])}: this may be a point, or numbers that head or "
                "count the columns",
                f"add --header none for a point, or --header {rows[0][0]}",
                "name the columns",
                preview(cells),
            )
        if verdict:
            self.sheet.note(f"{self.sheet.noun} {rows[0][0]} is taken for pandas' column numbers")
        return rows[0] if verdict else None

    def _drop_titles(self, head: Row | None) -> None:
        """With a header, all above it and the units below it."""
        titles, shape = [], _shape(self.rows)
        for row in self.rows:
            if head and row[0] == head[0]:
                continue
            if head:
                is_title = row[0] < head[0] or self._is_below_header(row)
            else:
                is_data = len(row[1]) == shape.width or shape.fits(row[1])
                is_title = not is_data and not is_figure(row[1][0])
            if not is_title:
                break
            titles.append(row)
        self.rows = [row for row in self.rows if not head or row[0] != head[0]]
        self._leave_out(titles, "a title or units")

    def _is_below_header(self, row: Row) -> bool:
        """Units; or other headings, if the user has chosen those above."""
        if self.reading.header and row[0] == self.reading.header + 1:
            return looks.is_text(row[1]) or looks.is_units(row[1])
        return looks.is_units(row[1]) and bool(_shape(self.rows).numeric)

    def _drop_footers(self, width: int) -> None:
        rows = [cells for _, cells in self.rows]
        end = len(rows)
        while end > 1 and len(rows[end - 1]) != width > 1 and looks.is_text(rows[end - 1]):
            end -= 1
        start = end
        while start and (
            looks.is_summary_label(rows[start - 1]) or looks.is_total(rows[start - 1])
        ):
            start -= 1
        sums = [k for k in range(start, end) if looks.summarises(rows[k], rows[:start])]
        end = start if sums else end
        totals = [row for row in self.rows[:end] if looks.is_total(row[1])]
        self._leave_out(totals + self.rows[end:], "a total or footer")

    def _headings(self, head: Row, width: int) -> list[str]:
        line, rows = head[0], self.rows
        header = [name.replace("\n", " ") for name in head[1]]
        is_short = rows and len(header) == width - 1 and self._fits(head, rows[0], width)
        longest = max((len(cells) for _, cells in rows), default=0)
        if blanks := self._blanks(line):
            header = header + [""] * min(blanks, longest - len(header))
        elif is_short and len({cells[0] for _, cells in rows}) == len(rows):
            header = ["", *header]
            self.sheet.note("the first column has no heading, and is taken for row names")
        repeated = [name for name, count in Counter(header).items() if name and count > 1]
        if self.reading.names and all(
            find_column(header, n) is not None for n in self.reading.names
        ):
            # The caller has its columns, and can do without those that it cannot tell apart.
            return ["" if name in repeated else name for name in header]
        if repeated:
            raise InputError(
                f"{self.sheet.where(line)}: a heading is repeated, '{repeated[0]}'; give each "
                "column its own"
            )
        return list(header)

    def _breaks(self, head: Row | None) -> list[int]:
        """The lines that begin a run: its title, or a gap where no spreadsheet has made one."""
        titles = [line for line, cells in self.remarks if looks.is_run_title(cells)]
        if any(looks.is_snapshot_title(cells) for _, cells in self.remarks):
            self.sheet.note("its comments name generations, whose points are pooled")
            return titles
        if head and self.table.separator != " " and head[0] not in self.comments:
            return titles + [line for line, cells in self.remarks if cells == head[1]]
        return [line for line, cells in self.table.rows if not cells] + [n for n, _ in self.remarks]

    def _gather(self, head: Row | None, width: int, last_number: int) -> None:
        """A repeated header begins a run too."""
        sheet, breaks = self.sheet, sorted(self._breaks(head), reverse=True)
        check_size(sheet.path, len(self.rows), len(self.rows) * width)
        blocks, is_spaced = [list[Row]()], self.table.separator == " "
        for row in self.rows:
            line, cells = self._fitted(row, width)
            is_header = head is not None and cells == head[1]
            if is_header or (breaks and breaks[-1] < line):
                blocks.append([])
            while breaks and breaks[-1] < line:
                breaks.pop()
            # Between spaces, a short row does not show which of its cells is missing.
            may_be_short = is_header or (head and not (is_spaced and len(cells) <= last_number))
            if len(cells) > width or (len(cells) < width and not may_be_short):
                remedy = "put quotes around text with spaces" if is_spaced else ""
                raise InputError(
                    f"{sheet.where(line)}: {len(cells)} values where {width} are expected; mend "
                    f"the {sheet.noun}, and "
                    + (remedy or "with decimal commas separate values by semicolons")
                )
            if not is_header:
                blocks[-1].append((line, cells + [""] * (width - len(cells))))
        sheet.blocks = [block for block in blocks if block] or [[]]
        if len(sheet.blocks) == len(self.rows) > 2 and width > 1 and not self.reading.gaps:
            sheet.blocks = [sheet.rows]
            sheet.note("every row stands apart, so the gaps are not taken to separate runs")
