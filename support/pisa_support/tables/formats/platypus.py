"""Platypus's `save_json`, of solutions or of an algorithm. `save_objectives` is a plain table."""

import itertools
import operator
import re
from typing import Any

from pisa_support.errors import InputError
from pisa_support.tables.arrays import as_text
from pisa_support.tables.limits import Limit, compared, unknown_bounds
from pisa_support.tables.results import Results
from pisa_support.tables.sheets import Sheet
from pisa_support.tables.sources import Source
from pisa_support.text.decoding import to_number

_PARTS = {"variables": "x", "objectives": "f", "constraints": "c"}


def read(source: Source) -> Results | None:
    """Only a saved algorithm brings the directions, the constraints' bounds and the types."""
    value = source.value
    whole = value if isinstance(value, dict) and isinstance(value.get("problem"), dict) else {}
    solutions, problem = whole.get("result", value), whole.get("problem", {})
    if not isinstance(solutions, list) or not solutions or not _sizes(solutions[0]):
        return None
    for number, solution in enumerate(solutions, 1):
        if _sizes(solution) != _sizes(solutions[0]):
            raise InputError(f"{source.path}: solution {number} is unlike the first; mend it")
    variables, objectives, constraints = (
        [f"{letter}{k + 1}" for k in range(len(solutions[0][part]))]
        for part, letter in _PARTS.items()
    )

    def stated(key: str, names: list[str]) -> list[str]:
        own = problem.get(key)
        fits = isinstance(own, list) and len(own) == len(names)
        return list(map(as_text, own)) if fits else [""] * len(names)

    types, ways = stated("types", variables), stated("directions", objectives)
    rows = [
        [*map(_variable, s["variables"], types), *map(as_text, s["objectives"] + s["constraints"])]
        for s in solutions
    ]
    header = variables + objectives + constraints
    sheet = Sheet(source.path, header, [list(enumerate(rows, 1))], named=False)
    raised = [name for name, way in zip(objectives, ways, strict=True) if way in ("MAXIMIZE", "1")]
    limits = list(map(_limit, constraints, stated("constraints", constraints)))
    return Results(
        sheet,
        "Platypus's JSON",
        objectives,
        raised if all(ways) else None,
        False,
        variables,
        limits,
    )


def _sizes(solution: Any) -> list[int]:
    if isinstance(solution, dict) and all(isinstance(solution.get(key), list) for key in _PARTS):
        return [len(solution[key]) for key in _PARTS]
    return []


def _variable(value: Any, type_: str) -> str:
    """An Integer is stored as its Gray code, which wraps round beyond the upper bound."""
    bounds = re.fullmatch(r"Integer\((-?[0-9]{1,18}), ?(-?[0-9]{1,18})\)", type_)
    if not bounds or not isinstance(value, list) or not 0 < len(value) <= 64:
        return as_text(value)
    low, high = map(int, bounds.groups())
    bits = itertools.accumulate(map(bool, value), operator.xor)
    step = int("".join("01"[bit] for bit in bits), 2)
    return str(low + (step - (high - low) if step > high - low else step))


def _limit(name: str, condition: str) -> Limit:
    match = re.fullmatch(r"(<=|>=|==|!=|<|>)(.+)", condition.strip())
    bound = to_number(match[2]) if match else None
    return compared(name, match[1], bound) if match and bound is not None else unknown_bounds(name)
