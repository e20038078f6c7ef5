"""The sheets of .xlsx, .xls and .ods files, as rows of text."""

import io
import re
from pathlib import Path

from pisa_support.errors import InputError
from pisa_support.tables.unpacking import ZIP, check_size, damaged, member, open_zip

XLS = b"\xd0\xcf\x11\xe0"
_XLSX_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]+)([0-9]{1,12})["'][^<>]*(?<!/)>""")
_ODS_PART = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^<>]*|/)?>")
_ODS_REPEAT = re.compile(rb"""-repeated=["']([0-9]{1,12})""")


def read_sheets(path: Path, data: bytes) -> dict[str, list[list[str]]]:
    """Each visible sheet from its cell A1. A formula gives the value that was saved with it."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    if data.startswith(ZIP):
        _check_extent(path, data)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {
            sheet.name: book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            for sheet in book.sheets_metadata
            if sheet.visible == SheetVisibleEnum.Visible
        }
    except (KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # A panic in the library is not an Exception.
        raise damaged(path, error) from None
    return {name: [list(map(_text, row)) for row in rows] for name, rows in sheets.items()}


def _text(value: object) -> str:
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value).strip()


def _check_extent(path: Path, data: bytes) -> None:
    """The library fills the whole rectangle around a sheet's cells, so measure that first."""
    archive = open_zip(path, data)
    names = archive.namelist()
    if not {"xl/workbook.xml", "content.xml"} & set(names):
        raise InputError(f"{path}: this archive is no .xlsx or .ods; unpack it, or save it as CSV")
    for name in names:
        content = member(path, archive, name)
        rows, columns = _ods_extent(content) if name == "content.xml" else _xlsx_extent(content)
        check_size(path, rows, rows * columns)


def _xlsx_extent(content: bytes) -> tuple[int, int]:
    letters, rows = b"", 0
    for match in _XLSX_CELL.finditer(content):
        rows = max(rows, int(match[2]))
        if (len(match[1]), match[1]) > (len(letters), letters):
            letters = match[1]
    return rows, sum((letter - 64) * 26**place for place, letter in enumerate(letters[:-9:-1]))


def _ods_extent(content: bytes) -> tuple[int, int]:
    """All sheets are loaded at once, so their rows add up."""
    earlier = rows = columns = row = column = 0
    for match in _ODS_PART.finditer(content):
        repeat = _ODS_REPEAT.search(match[0])
        count = int(repeat[1]) if repeat else 1
        if match[1] == b"table":
            earlier, row = rows, 0
        elif match[1] == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value" in match[0] or b"formula" in match[0]:
                rows, columns = earlier + row, max(columns, column)
    return rows, columns
