"""The sheets of .xlsx, .xls and .ods files, as rows of text."""

import io
import re
import zipfile
from pathlib import Path

from pisa_support.errors import InputError
from pisa_support.tables.unpacking import ZIP, check_size, damaged, member, open_zip

XLS = b"\xd0\xcf\x11\xe0"
_XLSX_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]+)([0-9]{1,12})["'][^<>]*(?<!/)>""")
#: Stands for the value of a formula that no spreadsheet program has computed.
NEVER_COMPUTED = "#NEVER COMPUTED"
_XLSX_ERROR = re.compile(rb"""(<(?:\w+:)?c\s[^<>]*?\bt=["'])e(["'])""")
_XLSX_FORMULA = re.compile(
    rb"<((?:\w+:)?)c(\s[^<>]*)>\s*<\1f\b(?:[^<>]*/>|[^<>]*>[^<>]*</\1f>)"
    rb"\s*(?:<\1v\s*/>|<\1v>([^<>]*)</\1v>)?\s*</\1c>"
)
_ODS_ERROR = re.compile(rb"""\soffice:string-value=""(?=[^<>]*value-type="error")""")
_ODS_PART = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^<>]*|/)?>")
_ODS_REPEAT = re.compile(rb"""-repeated=["']([0-9]{1,12})""")


def read_sheets(path: Path, data: bytes) -> dict[str, list[list[str]]]:
    """Each visible sheet from its cell A1. A formula gives the value that was saved with it."""
    try:
        from python_calamine import CalamineWorkbook, SheetVisibleEnum
    except ImportError as error:
        raise InputError(
            f"{path}: python-calamine does not load ({error}); save it as CSV"
        ) from None

    if data.startswith(ZIP):
        _check_extent(path, data)
        data = _with_faults_as_text(path, data)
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


def _with_faults_as_text(path: Path, data: bytes) -> bytes:
    """The library gives an error such as #DIV/0! as an empty cell, and a placeholder as a value."""
    archive = open_zip(path, data)
    parts = {name: member(path, archive, name) for name in archive.namelist()}
    asks_to_compute = re.search(
        rb"""fullCalcOnLoad=["'](1|true)""", parts.get("xl/workbook.xml", b"")
    )
    sheets = [name for name in parts if name.startswith("xl/worksheets/")]
    values = {found[3] for name in sheets for found in _XLSX_FORMULA.finditer(parts[name])}
    # XlsxWriter stores 0 for every formula, and openpyxl nothing.
    placeholders = {None, b"", *[b"0"] * bool(asks_to_compute and values <= {None, b"", b"0"})}

    def marked(cell: re.Match[bytes]) -> bytes:
        if cell[3] not in placeholders or (
            b"str" in cell[2] and not cell[3] and not asks_to_compute
        ):
            return cell[0]
        prefix, place = cell[1], re.sub(rb"""\st=["']\w*["']""", b"", cell[2])
        text = NEVER_COMPUTED.encode()
        return b'<%bc%b t="str"><%bv>%b</%bv></%bc>' % (prefix, place, prefix, text, prefix, prefix)

    changed = {n: _XLSX_ERROR.sub(rb"\1str\2", _XLSX_FORMULA.sub(marked, parts[n])) for n in sheets}
    changed |= {n: _ODS_ERROR.sub(b"", parts[n]) for n in parts if n == "content.xml"}
    if all(parts[name] == content for name, content in changed.items()):
        return data
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as mended:
        for name, content in (parts | changed).items():
            mended.writestr(name, content)
    return copy.getvalue()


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
