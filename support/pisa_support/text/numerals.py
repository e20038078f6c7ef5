"""Numbers as they stand in tables: with a decimal comma, grouped thousands, or a unit."""

import re
from collections.abc import Iterable

from pisa_support.text.decoding import to_number

_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}(?:[{other}'’\s][0-9]{{3}})+(?:[{mark}][0-9]*)?")
    for mark, other in (".,", ",.")
}
#: 1,234 and 1.234 are numbers under either decimal mark.
EITHER = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_MONEY = r"(?:[A-Z]{0,2}[$€£¥₹]|EUR|USD|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN|kr|Rs)"
_AMOUNT = re.compile(
    rf"([-+]?)\s?({_MONEY}?)\s?([-+]?[.,]?[0-9](?:[0-9.,'’\s]*[0-9])?(?:[eE][-+]?[0-9]+)?)"
    r"\s?((?:[^\W\d_]|[%‰°$€£¥₹])[^\s\d]{0,11}(?:[23](?:/[^\s\d]{1,6})?)?)?"
)
_WRAPPED = re.compile(r"""(?:np\.\w+|tensor)\((.*)\)|\[([^ ,]*)\]|="(.*)"|'(.*)'""")
_LOOKALIKES = str.maketrans("−–－＋．０１２３４５６７８９", "---+.0123456789")
_DATE = re.compile(r"[0-9]{1,2}\.[0-9]{1,2}\.[0-9]{2,4}")
_REMARKED = re.compile(r"^[(<>≤≥~≈]=?\s?|[-)*]$|(?:±|\+/?-).*")
_SIMPLE_UNIT = (
    r"(?:[nµμumckMG]?(?:m|g|s|t|l|L|N|Nm|Pa|J|Wh?|V|A|Hz|K|Ω|B|bar|[$€£])|h|min|sec|rpm|dB|deg"
    rf"|rad|lbs?|lbf|in|ft|[pk]si|°[CF]?|[%‰]|{_MONEY})(?:\^?[23²³])?"
)
UNIT = re.compile(rf"{_SIMPLE_UNIT}(?:[/·*]{_SIMPLE_UNIT})*")
NOT_FINITE = re.compile(r"(?i)[-+]?(?:nan|inf(?:inity)?)")
MISSING = re.compile(r"(?i)|-+|#?n/?a|nan|none|null")


def read_with(mark: str, cell: str) -> float | None:
    """The value of a cell if `mark` is its decimal mark, else None."""
    if _GROUPED[mark].fullmatch(cell):
        cell = re.sub(rf"[^-0-9{mark}]", "", cell)
    elif ("," if mark == "." else ".") in cell:
        return None
    return to_number(cell.replace(",", "."))


def is_number(cell: str) -> bool:
    """Under either decimal mark."""
    return read_with(".", cell) is not None or read_with(",", cell) is not None


def roughly(cell: str) -> float | None:
    """For judging looks, never for a result: either mark counts as decimal."""
    value = to_number(cell.replace(",", "."))
    return value if value is None or abs(value) < 1e300 else None


def proven_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks without which some cell would be no number."""
    marks = set[str]()
    for cell in cells:
        if "," in cell or ("." in cell and ("." not in marks or cell.count(".") > 1)):
            fitting = [mark for mark in ".," if read_with(mark, cell) is not None]
            marks.update(fitting if len(fitting) == 1 else ())
    return marks


def split_unit(cell: str) -> tuple[str, str]:
    """'-$1,200' as '-1,200' and '$'. What is no amount stays whole, without a unit."""
    if to_number(cell) is not None or len(cell) > 60:
        return cell, ""
    wrapped = _WRAPPED.fullmatch(cell)
    cell = ("".join(wrapped.groups("")) if wrapped else cell).translate(_LOOKALIKES)
    match = _AMOUNT.fullmatch(cell)
    return (match[1] + match[3], match[2] + (match[4] or "")) if match else (cell, "")


def is_figure(cell: str) -> bool:
    """Whether a cell is meant as a number, even one that cannot be read, such as '<0.1'."""
    if to_number(cell) is not None or NOT_FINITE.fullmatch(cell):
        return True
    number = split_unit(_REMARKED.sub("", split_unit(cell)[0]).strip())[0]
    return bool(_AMOUNT.fullmatch(number[:60])) and not _DATE.fullmatch(cell)
