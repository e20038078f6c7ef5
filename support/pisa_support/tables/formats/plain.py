"""A table without the marks of any tool, whose columns are known by their headings alone."""

import itertools
import re

from pisa_support.tables.limits import Limit, compared, unknown_bounds
from pisa_support.tables.results import Results
from pisa_support.tables.sheets import Sheet, split_heading
from pisa_support.text.numerals import UNIT, roughly, split_unit

#: Headings that name the algorithm, the problem and the run of a row.
LABEL_COLUMNS = tuple(
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        "algo(rithm)?|method",
        "problem",
        "(run|seed|set|rep|repetition|replicate)([ _]?(id|no))?",
    )
)
_HEADINGS = {
    "objective": r"(f|fval|obj|objectives?)_?[0-9]{1,6}",
    "variable": r"(x|var|variables?)_?[0-9]+|params?_.*",
    "inequality": r"g_?[0-9]+",
    "constraint": r"(con|constr|constraints?)_?[0-9]*",
    "violation": r"cv(_?[01])?|(constraint_)?violations?",
    "status": r"(.*_)?status|state",
    "feasible": r"(is_)?(feasible|valid)|success",
    "infeasible": r"(is_)?(infeasible|invalid|failed)",
    "counter": r"(.*_)?(id|index|idx|no|nr)|number|trial|row|design|case|sample|rank|level_0|nfe"
    r"|epoch|(n_)?(gen(eration)?|iter(ation)?|eval(uation)?s?)",
    "other": r"|unnamed.*|crowding.*|timestamp",
}
_YES = r"true|yes|y|1"
_NO = r"false|no|n|0"
_GOOD = r"ok|done|completed?|finished|succe(ss(ful)?|eded)|converged|feasible|valid|pass(ed)?"
_FAILED = r"fail.*|error|crash.*|time.?out|pruned|running|waiting|diverged|aborted|cancell?ed"
# By the kind of column: the words of a row that counts, and of an infeasible one. As a status, 0 is
# an exit code that means success.
_WORDS = {
    "status": (f"{_GOOD}|true|yes|0", "infeasible|false|no"),
    "feasible": (f"{_GOOD}|{_YES}", f"infeasible|{_NO}"),
    "infeasible": (f"{_NO}|", _YES),
}
_AMOUNT_IN_WORDS = re.compile(r"[-+]?[0-9][0-9.,]*[ ×*/][^:]*(?<![0-9]{4})")


def _key(heading: str) -> str:
    """'DesignID', 'design id' and 'Design.ID [-]' are one; so are 'f(1)' and 'f_1'."""
    heading = re.sub(r"(?<=[a-z])(?=I[Dd]\b)|[(\[](?=[0-9]+[)\]]$)", "_", heading)
    return re.sub(r"[ .]+", "_", split_heading(heading)[0]).rstrip("_)]")


def _kind(heading: str) -> str:
    key = _key(heading)
    kind = next((kind for kind, words in _HEADINGS.items() if re.fullmatch(words, key)), "")
    return kind or "counter" * any(label.fullmatch(key) for label in LABEL_COLUMNS)


def label_columns(results: Results) -> list[list[int]]:
    """The places of the columns that name the algorithm, the problem and the run."""
    sheet, taken = results.sheet, {*results.objectives, *results.variables}
    algorithm, problem, run = (
        [k for k, name in enumerate(sheet.header) if kind.fullmatch(name) and name not in taken]
        for kind in LABEL_COLUMNS
    )
    # A number that differs in every row counts experiments, not runs with a front each.
    if len(results.objectives) > 1 and len(sheet.rows) > 2:
        counts = {k: len(set(sheet.cells(k))) for k in run if _key(sheet.header[k]) != "seed"}
        run = [place for place in run if counts.get(place) != len(sheet.rows)]
    return [algorithm, problem, run]


def describe(sheet: Sheet) -> Results:
    """The objectives are f1, f2, … if there are such, else the numbers with no other role."""
    kinds = {name: _kind(name) for name in sheet.header}
    numeric = {n: sheet.cells(k) for k, n in enumerate(sheet.header) if sheet.holds_numbers(k)}
    # MATLAB heads a table without names Var1, Var2, …
    if all(re.fullmatch("Var[0-9]+", name) for name in numeric):
        kinds |= dict.fromkeys(numeric, "")
    numbered = [name for name in kinds if kinds[name] == "objective"]
    numbered.sort(key=lambda name: int(re.sub("[^0-9]", "", _key(name))))
    results = Results(sheet, limits=_limits(sheet, kinds, numeric))
    results.variables = [name for name in kinds if kinds[name] == "variable"]
    # A lone f1 is more likely a score of that name than a problem with one objective.
    results.objectives = numbered * (len(numbered) > 1) or [
        name
        for name, cells in numeric.items()
        if kinds[name] in ("", "objective") or (kinds[name] == "counter" and not _is_whole(cells))
    ]
    if len(numbered) < 2 or not sheet.named:
        name, doubt = _doubt(sheet, {name: numeric[name] for name in results.objectives})
        others = ",".join([other for other in results.objectives if other != name][:3])
        flags = f"name the objectives, as with --objectives '{others}', or add --objectives all"
        results.doubt = sheet.undecided(f"{sheet.path}: {doubt}", flags) if doubt else None
    return results


def _is_whole(cells: list[str]) -> bool:
    return not any((roughly(cell) or 0) % 1 for cell in cells)


def _doubt(sheet: Sheet, columns: dict[str, list[str]]) -> tuple[str, str]:
    """The column that may be, or may not be, an objective, and why."""
    count = len(sheet.rows)
    if len(sheet.header) == 2 > len(columns) and any("comment" in note for note in sheet.notes):
        return "", "the comment may be a title, and both columns objectives"
    if sheet.header[:3] == ["id", "status", "seconds"]:
        return "seconds", "without the run.json beside it, variables cannot be told from objectives"
    is_nameless = not sheet.named or all(map(str.isdigit, columns))
    if is_nameless and count > 1 and len(columns) > max(3, 2 * count - 1):
        return "", "each column may be a point, where each row should be"
    for place, name in enumerate(sheet.header):
        cells = sheet.cells(place)
        unit = split_unit(cells[0])[1] if name in columns else ""
        is_odd = unit and (not UNIT.fullmatch(unit) or re.search("[0-9][A-Z]$", cells[0]))
        is_worded = not _kind(name) and name not in columns and cells
        if is_odd or (is_worded and all(map(_AMOUNT_IN_WORDS.fullmatch, cells))):
            return name, f"'{name}' may hold amounts or labels"
    has_fractions = not all(map(_is_whole, columns.values()))
    for name, cells in (
        columns.items() if len(columns) > 2 and count > 3 - 2 * has_fractions else ()
    ):
        values = [roughly(cell) or 0 for cell in cells] if _is_whole(cells) else [-1]
        steps = (b - a in (0, 1) or b == values[0] for a, b in itertools.pairwise(values))
        if values[0] in (0, 1) and max(values) > 1 - sheet.named and all(steps):
            return name, f"'{name}' may be an objective, or just number the rows"
        if sheet.named and set(values) == {0, 1}:
            return name, f"'{name}' may be an objective, or just mark some rows"
    return "", ""


def _limits(sheet: Sheet, kinds: dict[str, str], numeric: dict[str, list[str]]) -> list[Limit]:
    limits = []
    is_judged = {"violation", "feasible", "infeasible"} & set(kinds.values())
    for name, kind in kinds.items():
        if kind in _WORDS:
            limits += _status(sheet, name, kind)
        elif kind == "violation" and name in numeric:
            # jMetal and MOEAFramework count a violation below 0.
            is_upward = max(roughly(cell) or 0 for cell in numeric[name]) > 0
            is_none = not any(map(roughly, numeric[name]))
            limits.append(compared(name, "<=", 0) if is_upward or is_none else unknown_bounds(name))
        elif kind == "inequality" and name in numeric and not is_judged:
            limits.append(compared(name, "<=", 0))
            sheet.note("g1, … are taken as constraints that must be <=0; --limit sets other bounds")
        elif kind == "constraint" and name in numeric and not is_judged:
            limits.append(unknown_bounds(name))
    return limits


def _status(sheet: Sheet, name: str, kind: str) -> list[Limit]:
    meanings = zip((*_WORDS[kind], _FAILED), ("good", "infeasible", "unfinished"), strict=True)
    verdicts = dict.fromkeys(sheet.cells(sheet.header.index(name)), "doubtful")
    for words, verdict in reversed(list(meanings)):
        pattern = re.compile(rf"(?i)({words})([.,]0*)?")
        verdicts |= dict.fromkeys(filter(pattern.fullmatch, verdicts), verdict)
    limits = [
        Limit(name, "", lambda cell: verdicts[cell] != "unfinished", "unfinished"),
        Limit(name, "", lambda cell: verdicts[cell] != "infeasible"),
        Limit(name, "", lambda cell: verdicts[cell] != "doubtful", "doubtful"),
    ]
    found = set(verdicts.values())
    if "doubtful" in found and "good" not in found and (kind == "status" or set(verdicts) == {""}):
        sheet.note(f"'{name}' has words that are not known to mean failure, so those rows count")
        return limits[:2]
    return limits
