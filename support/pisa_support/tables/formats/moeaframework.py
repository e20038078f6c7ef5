"""MOEAFramework's result files: a header of `# key=value`, then entries that each end with `#`."""

import itertools
import re

from pisa_support.errors import InputError
from pisa_support.tables.cells import Row
from pisa_support.tables.limits import Limit, compared, unknown_bounds
from pisa_support.tables.results import Results
from pisa_support.tables.sheets import Sheet
from pisa_support.tables.sources import Source
from pisa_support.tables.unpacking import check_size
from pisa_support.text.decoding import to_number
from pisa_support.text.phrases import counted

_PROPERTY = re.compile(r"(?m)^[ \t]*#[ \t]*([\w.]+)[ \t]*=(.*)")
_EVALUATIONS = re.compile(r"(?m)^[ \t]*//[ \t]*NFE[ \t]*=[ \t]*([0-9]{1,15})")
_DEFINITION = re.compile(r'(?:[\w.]*\.)?(\w*)(?:\((?:"((?:\\.|[^"\\])*)",?)?(.*)\))?')
_RELATIONS = {"LessThanOrEqual": "<=", "GreaterThanOrEqual": ">=", "Equal": "=="}
_RELATIONS |= {"LessThan": "<", "GreaterThan": ">", "NotEqual": "!="}
_KINDS = {"Variable": "Var", "Objective": "Obj", "Constraint": "Constr"}


def read(source: Source) -> Results | None:
    """Before version 5, all objectives are minimised and only feasible solutions are written."""
    top = source.text[:1_000_000]
    header = {k.removeprefix("NumberOf"): v.strip() for k, v in _PROPERTY.findall(top)}
    sizes = [header.get(f"{kind}s", "0") for kind in _KINDS]
    is_declared = (
        "Objectives" in header
        and {"Problem", "Variables"} & set(header)
        and all(re.fullmatch("[0-9]{1,6}", n) for n in sizes)
    )
    if not is_declared and not _EVALUATIONS.search(top):
        return None
    check_size(source.path, source.text.count("\n"), source.text.count(" "))
    sheet = Sheet(source.path, [], [], separator=" ", decimal=".")
    sheet.blocks = _runs(source.text, sheet)
    if not sheet.rows:
        raise InputError(f"{source.path}: no complete entry holds a point; check the path")
    width = len(sheet.rows[0][1])
    counts = list(map(int, sizes)) if is_declared else [0, width, 0]
    # The variables may be left out, and so may the constraints.
    v, o, c = counts
    layouts = [[v, o, c], [0, o, c] if "Version" in header else [v, o, 0], [0, o, 0]]
    counts = next((layout for layout in layouts if sum(layout) == width), counts)
    for line, cells in sheet.rows:
        if len(cells) != sum(counts):
            raise InputError(
                f"{sheet.where(line)}: {len(cells)} values where {sum(counts)} are expected; mend "
                "the line"
            )
    results = Results(sheet, "a MOEAFramework result file", minimises="Version" not in header)
    results.maximised = None if results.minimises else []
    for (kind, short), count in zip(_KINDS.items(), counts, strict=True):
        for number in range(1, count + 1):
            match = _DEFINITION.fullmatch(header.get(f"{kind}.{number}.Definition", ""))
            type_, name, arguments = match.groups("") if match else ("", "", "")
            name = _unescaped(name)
            name = name if name and name not in sheet.header else f"{short}{number}"
            sheet.header.append(name)
            if kind == "Constraint":
                results.limits.append(_limit(name, type_, arguments))
            (results.variables if kind == "Variable" else []).append(name)
            (results.objectives if kind == "Objective" else []).append(name)
            if kind == "Objective" and results.maximised is not None:
                known = type_ in ("Minimize", "Maximize")
                raised = [name] * (type_ == "Maximize")
                results.maximised = results.maximised + raised if known else None
    if not is_declared and width > 2:
        results.doubt = sheet.undecided(
            f"{source.path}: without its header, variables cannot be told from objectives",
            "name the latter with --objectives",
        )
    return results


def _unescaped(name: str) -> str:
    """A name is escaped once in its definition, and again as a property."""
    name = re.sub(r"\\+u([0-9A-Fa-f]{4})", lambda code: chr(int(code[1], 16)), name)
    return name.replace("\\", "").encode(errors="replace").decode()


def _limit(name: str, type_: str, arguments: str) -> Limit:
    numbers = [n for word in arguments.split(",") if (n := to_number(word)) is not None]
    if type_ in _RELATIONS and len(numbers) in (1, 2):
        return compared(name, _RELATIONS[type_], *numbers)
    if type_ in ("Between", "Outside") and len(numbers) in (2, 3):
        low, high, slack = [*numbers, 0.0][:3]
        return Limit(
            name,
            f" {type_.lower()} {low:g} to {high:g}",
            lambda value: (low - slack <= value <= high + slack) == (type_ == "Between"),
        )
    return unknown_bounds(name)


def _runs(text: str, sheet: Sheet) -> list[list[Row]]:
    """Entries whose count of evaluations keeps rising are snapshots of one run."""
    entries: list[tuple[int, list[Row]]] = []
    rows, evaluations, begun = list[Row](), 0, False
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line.startswith("#"):
            entries += [(evaluations, rows)] * begun
            rows, evaluations, begun = [], 0, False
        elif line.startswith("//"):
            match = _EVALUATIONS.match(line)
            evaluations, begun = int(match[1]) if match else evaluations, True
        elif line:
            rows.append((number, line.split()))
            begun = True
    if rows and entries:
        sheet.note(f"the entry from line {rows[0][0]} is left out: no # ends it")
    elif rows:
        entries.append((evaluations, rows))
        sheet.note("no # ends its entry, so the file may be cut short")
    series = [entries[:1]]
    for before, entry in itertools.pairwise(entries):
        series[-1:] = [[*series[-1], entry]] if entry[0] > before[0] else [series[-1], [entry]]
    # The final results of several runs may differ a little in their counts too.
    if not entries or any(own[-1][0] < 1.5 * own[0][0] for own in series[:-1] or series):
        return [rows for _, rows in entries]
    if earlier := len(entries) - len(series):
        sheet.note(f"{counted(earlier, 'earlier snapshot')} left out; a run's last one counts")
    return [own[-1][1] for own in series]
