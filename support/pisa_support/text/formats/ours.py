"""The tables in a run's folder, which run.json beside them explains."""

from pisa_support.errors import InputError
from pisa_support.text.limits import Limit
from pisa_support.text.results import Results
from pisa_support.text.sheets import Sheet
from pisa_support.text.sources import Source
from pisa_support.text.stored import read_record
from pisa_support.text.tables import split_table

FORMAT = "a run's own table"
FILES = ("front.csv", "nondominated.csv", "evaluations.csv", "true_front.csv")


def read(source: Source) -> Results | None:
    """Names and labels are the user's, so nothing is made of how they look."""
    path, record_path = source.path, source.path.with_name("run.json")
    if path.name not in FILES or not record_path.is_file():
        return None
    objectives = read_record(record_path).get("objectives")
    if not isinstance(objectives, dict):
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
    names = {sheet.header[sheet.require(name.strip())]: way for name, way in objectives.items()}
    limits = [
        Limit("status", "", lambda cell: cell in ("ok", "feasible", "infeasible"), "unfinished"),
        Limit("status", "", lambda cell: cell != "infeasible"),
    ]
    return Results(
        sheet,
        FORMAT,
        list(names),
        [name for name, way in names.items() if way == "max"],
        limits=limits * ("status" in sheet.header),
    )
