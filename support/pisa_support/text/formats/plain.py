"""A table without the marks of any tool, whose columns are known by their headings alone."""

import re

from pisa_support.text.decoding import to_number
from pisa_support.text.limits import Limit, compared, unknown_bounds
from pisa_support.text.numerals import UNIT, split_unit
from pisa_support.text.results import Results
from pisa_support.text.sheets import Sheet, split_heading

#: Headings that name the algorithm, the problem and the run of a row.
LABEL_COLUMNS = tuple(
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        "algo(rithm)?|method",
        "problem",
        "(run|seed|set|rep|repetition|replicate)([ _]?(id|no))?",
    )
)
_OBJECTIVE = re.compile(r"(?:f|fval|obj|objectives?)[ _.]?([0-9]{1,6})")
_VARIABLE = re.compile(r"(x|var|variables?)[ _.]?[0-9]+|params?[_ ].*")
_CONSTRAINT = re.compile(r"(con|constr|constraints?)[ _.]?[0-9]*")
_VIOLATION = re.compile(r"cv(_?[01])?|(constraint[ _])?violations?")
_NEVER = re.compile(r"|unnamed.*|crowding.*|status|state|feasible|g[ _]?[0-9]+")
_COUNTER = re.compile(
    r"(.*[ _.])?(id|index|idx|no\.?|nr\.?)|number|trial|row|design|case|sample|rank|level_0|nfe"
    r"|(n_)?(gen(eration)?|iter(ation)?|eval(uation)?s?)"
)
_GOOD = re.compile(
    r"(?i)ok|done|complete(d)?|finished|succe(ss(ful)?|eded)|converged|feasible|valid|pass(ed)?"
    r"|true|yes|y"
)
_UNFINISHED = re.compile(
    r"(?i)fail.*|error|crash.*|time.?out|pruned|running|waiting|diverged|aborted|cancell?ed"
)
_INFEASIBLE = re.compile(r"(?i)infeasible|false|no|n")


def label_columns(results: Results) -> list[list[int]]:
    """The places of the columns that name the algorithm, the problem and the run."""
    header, taken = results.sheet.header, {*results.objectives, *results.variables}
    return [
        [k for k, name in enumerate(header) if kind.fullmatch(name) and name not in taken]
        for kind in LABEL_COLUMNS
    ]


def describe(sheet: Sheet) -> Results:
    """The objectives are f1, f2, … if there are such, else the numbers with no other role."""
    keys = {name: split_heading(name)[0] for name in sheet.header}
    results = Results(sheet, limits=_limits(sheet, keys))
    numeric = {name: k for k, name in enumerate(sheet.header) if sheet.holds_numbers(k)}
    # MATLAB heads a table without names Var1, Var2, …
    if not all(re.fullmatch("Var[0-9]+", name) for name in numeric):
        results.variables = [name for name in keys if _VARIABLE.fullmatch(keys[name])]
    numbered = [(int(m[1]), name) for name in keys if (m := _OBJECTIVE.fullmatch(keys[name]))]
    taken = {*results.variables, *(limit.column for limit in results.limits)}
    # A lone f1 is more likely a score of that name than a problem with one objective.
    results.objectives = [name for _, name in sorted(numbered) if len(numbered) > 1] or [
        name
        for name, place in numeric.items()
        if name not in taken
        and not _NEVER.fullmatch(keys[name])
        and not (_is_counter(keys[name]) and _is_whole(sheet.cells(place)))
    ]
    if (len(numbered) < 2 or not sheet.named) and (doubt := _doubt(sheet, results.objectives)):
        results.doubt = sheet.undecided(
            f"{sheet.path}: {doubt}",
            f"name the objectives, as with --objectives '{','.join(results.objectives[1:][-2:])}', "
            "or take every numeric column with --objectives all",
        )
    return results


def _is_counter(key: str) -> bool:
    return any(kind.fullmatch(key) for kind in (_COUNTER, *LABEL_COLUMNS))


def _is_whole(cells: list[str]) -> bool:
    return not any((to_number(cell.replace(",", ".")) or 0) % 1 for cell in set(cells))


def _doubt(sheet: Sheet, names: list[str]) -> str:
    """Why these columns may not all be objectives."""
    if len(sheet.header) == 2 > len(names) and any("comment" in note for note in sheet.notes):
        return "the comment may be a title, and both columns objectives"
    if sheet.header[:3] == ["id", "status", "seconds"]:
        return "without the run.json beside it, variables cannot be told from objectives"
    is_wide = len(names) > max(3, 2 * len(sheet.rows) - 1) and len(sheet.rows) > 1
    if is_wide and (not sheet.named or all(name.isdigit() for name in names)):
        return "each column may be a point; if so, save it with a point in each row"
    for name in names:
        cells = sheet.cells(sheet.header.index(name))
        if name == names[0] and len(names) > 2 and len(cells) > 1:
            first = [to_number(cell) for cell in cells[:3]]
            if first[0] in (0, 1) and first == [(first[0] or 0) + k for k in range(len(first))]:
                return f"'{name}' may be an objective, or just number the rows"
        unit = split_unit(cells[0])[1] if cells else ""
        if unit and (not UNIT.fullmatch(unit) or re.search("[0-9][A-Z]$", cells[0])):
            return f"'{name}' may hold amounts or labels"
    return ""


def _limits(sheet: Sheet, keys: dict[str, str]) -> list[Limit]:
    limits = [compared(name, "<=", 0) for name, key in keys.items() if _VIOLATION.fullmatch(key)]
    for name, key in keys.items():
        if key in ("status", "state", "feasible", "is_feasible", "success"):
            limits += _status(sheet, name, "0" if key.startswith("stat") else "1")
    for name, key in keys.items() if not any(x.text or "feas" in x.column for x in limits) else ():
        if re.fullmatch("g[ _]?[0-9]+", key) and sheet.holds_numbers(sheet.header.index(name)):
            limits.append(compared(name, "<=", 0))
            sheet.note("g1, … are taken as constraints that must be <=0; --limit sets other bounds")
        elif _CONSTRAINT.fullmatch(key) and sheet.holds_numbers(sheet.header.index(name)):
            limits.append(unknown_bounds(name))
    return limits


def _status(sheet: Sheet, name: str, good: str) -> list[Limit]:
    """As a status, 0 is an exit code that means success; under 'feasible', 1 is."""

    def verdict(cell: str) -> str:
        cell = re.sub(r"[.,]0*$", "", cell)
        if cell == good or _GOOD.fullmatch(cell):
            return "good"
        if cell == "0" or _INFEASIBLE.fullmatch(cell):
            return "infeasible"
        return "unfinished" if _UNFINISHED.fullmatch(cell) else "doubtful"

    verdicts = {cell: verdict(cell) for cell in set(sheet.cells(sheet.header.index(name)))}
    limits = [
        Limit(name, "", lambda cell: verdicts[cell] != "unfinished", "unfinished"),
        Limit(name, "", lambda cell: verdicts[cell] != "infeasible"),
        Limit(name, "", lambda cell: verdicts[cell] != "doubtful", "doubtful"),
    ]
    if "good" not in verdicts.values() and "doubtful" in verdicts.values():
        sheet.note(f"'{name}' has words that are not known to mean failure, so those rows count")
        return limits[:2]
    return limits
