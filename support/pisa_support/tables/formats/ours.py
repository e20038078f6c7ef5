"""The tables in a run's folder, which run.json beside them explains."""

from collections.abc import Mapping

from pisa_support.errors import InputError
from pisa_support.tables.cells import split_table
from pisa_support.tables.limits import Limit
from pisa_support.tables.results import Results
from pisa_support.tables.sheets import Sheet
from pisa_support.tables.sources import Source
from pisa_support.text.stored import read_record

FORMAT = "a run's own table"
FILES = ("front.csv", "nondominated.csv", "evaluations.csv", "true_front.csv")
_WITH_RESULTS = ("ok", "feasible", "infeasible", "outside")


def read(source: Source) -> Results | None:
    """Names and labels are the user's, so nothing is made of how they look."""
    path, record_path = source.path, source.path.with_name("run.json")
    if path.name not in FILES or not record_path.is_file():
        return None
    record = read_record(record_path)
    if not isinstance(objectives := record.get("objectives"), dict):
        return None
    table = split_table(path, source.text, comments=False, separator=",")
    (_, header), *rows = [row for row in table.rows if row[1]] or [(0, [])]
    if not {name.strip() for name in objectives} <= set(header):
        # A spreadsheet has saved it again in its own way.
        sheet = source.sheet
    else:
        if long := [line for line, cells in rows if len(cells) > len(header)]:
            raise InputError(f"{path}, line {long[0]}: more values than headings; mend the line")
        rows = [(line, cells + [""] * (len(header) - len(cells))) for line, cells in rows]
        sheet = Sheet(path, header, [rows], separator=",", decimal=".")
    if record["format"] < 3:
        _give_way(sheet.header)
    return results_of(sheet, objectives)


def _give_way(header: list[str]) -> None:
    """Up to format 2, our third heading kept its name, and the user's own gained an underscore."""
    if header[2:3] == ["seconds"] and "seconds_" in header:
        header[header.index("seconds_")], header[2] = "seconds", "seconds_"


def results_of(sheet: Sheet, objectives: Mapping[str, str]) -> Results:
    """`objectives` gives "min" or "max" by name."""
    names = {sheet.header[sheet.require(name.strip())]: way for name, way in objectives.items()}
    limits = [
        Limit("status", "", lambda cell: cell in _WITH_RESULTS, "unfinished"),
        Limit("status", "", lambda cell: cell not in ("infeasible", "outside")),
    ]
    return Results(
        sheet,
        FORMAT,
        list(names),
        [name for name, way in names.items() if way == "max"],
        limits=limits * ("status" in sheet.header),
    )
