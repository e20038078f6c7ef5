"""Dakota's tabular data: `%eval_id interface`, the variables, then the responses."""

import re

from pisa_support.tables.limits import compared
from pisa_support.tables.results import Results
from pisa_support.tables.sheets import split_heading
from pisa_support.tables.sources import Source

_OBJECTIVE = re.compile(r"obj_fn(_[0-9]+)?")
_RESPONSE = re.compile(r"(obj_fn|response_fn|least_sq_term|nln_ineq_con|nln_eq_con)(_[0-9]+)?")
# No optimiser meets an equality exactly, and the file does not hold the tolerance that it used.
_TOLERANCE = 1e-4


def read(source: Source) -> Results | None:
    """Senses and bounds are only in Dakota's input file, so its defaults are taken."""
    sheet = source.sheet
    keys = {name: split_heading(name)[0] for name in sheet.header}
    responses = [name for name, key in keys.items() if _RESPONSE.fullmatch(key)]
    is_marked = re.search(r"(?m)^%eval_id\s", source.text[:10_000])
    if not (responses or is_marked or list(keys.values())[:2] == ["eval_id", "interface"]):
        return None
    results = Results(sheet, "Dakota's tabular data")
    results.objectives = [name for name in responses if _OBJECTIVE.fullmatch(keys[name])]
    if responses:
        before = sheet.header[: sheet.header.index(responses[0])]
        results.variables = [n for n in before if keys[n] not in ("", "eval_id", "interface")]
    for name in responses:
        if keys[name].startswith("nln_ineq"):
            results.limits.append(compared(name, "<=", 0))
            sheet.note("inequality constraints are taken as <=0; --limit sets other bounds")
        elif keys[name].startswith("nln_eq"):
            results.limits.append(compared(name, "==", 0, _TOLERANCE))
            sheet.note(f"equality constraints are taken as 0 ± {_TOLERANCE}; --limit sets others")
    if not results.objectives:
        results.doubt = sheet.undecided(
            f"{sheet.path}: this Dakota file does not say which columns are objectives",
            "name them with --objectives, and give any constraints with --limit",
        )
    return results
