"""Designs whose results the user vouches for. They enter the log, and cost nothing."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import moocore
import numpy as np

from pisa_models.designs import Design
from pisa_models.options import ModelOptions
from pisa_models.problem.checking import INACTIVE, as_plain
from pisa_models.problem.conditions import Conditions
from pisa_models.problem.definition import Problem
from pisa_models.problem.expressions import Unknown
from pisa_models.problem.variables import Integer, Real, Variable
from pisa_models.record.log import Record
from pisa_models.record.memory import key_of
from pisa_models.record.scoring import has_outputs, output_rows, score
from pisa_models.search.space import Space
from pisa_models.search.starts import Start, read_starts
from pisa_support.errors import InputError
from pisa_support.text.tables import Table, read_table


def read_initial(
    options: ModelOptions, problem: Problem, alpha: int
) -> tuple[list[Start], list[Record]]:
    """From the table `initial`: the first population's known designs, and any trusted results."""
    if not options.initial:
        if options.trust_initial:
            raise InputError("trust_initial needs a table; name it with -v initial=FILE")
        return [], []
    path, records = Path(options.initial), list[Record]()
    if options.trust_initial:
        records, designs = _sorted_out(path, problem)
    elif any(variable.when or not variable.width for variable in problem.variables.values()):
        # Their cells may be empty, or absent.
        designs = [design for _, design, _ in _rows(path, problem, with_results=False)]
    else:
        return read_starts(path, problem, alpha), []
    if len(designs) > alpha:
        raise InputError(
            f"{path}: {len(designs)} designs to evaluate, but the initial population takes 1 to "
            f"{alpha}; change alpha or the file"
        )
    distinct = {key_of(design): design for design in [*designs, *_best_first(records, problem)]}
    space = Space(problem.variables)
    genomes = map(space.encode, list(distinct.values())[:alpha])
    return [{name: row[part] for name, part in space.columns.items()} for row in genomes], records


def _best_first(records: list[Record], problem: Problem) -> list[Design]:
    costs, violation = score(problem, output_rows(problem, records))
    place = depth = costs[:, 0].argsort().argsort()
    if (feasible := violation == 0).any() and costs.shape[1] > 1:
        depth = np.zeros_like(place)
        depth[feasible] = moocore.pareto_rank(costs[feasible])
    # Golden-ratio steps along a front that is too large keep its spread.
    return [records[row].design for row in np.lexsort([place * 0.6180339887 % 1, depth, violation])]


def _sorted_out(path: Path, problem: Problem) -> tuple[list[Record], list[Design]]:
    """The rows that have every output, or enough to be infeasible; and the others' designs."""
    records, unevaluated = list[Record](), list[Design]()
    lines = dict[bytes, tuple[int, Record]]()
    derived = problem.checker.derived
    for line, design, outputs in _rows(path, problem):
        values, faults = derived.compute(design | outputs)
        idle = (n for n, f in faults.items() if isinstance(f, Unknown) and f.name in design)
        found = {name: INACTIVE for name in idle if name in problem.constraints} | values | outputs
        record = Record(None, "ok", 0.0, design, as_plain(found), given=True)
        if not has_outputs(problem, record):
            unevaluated.append(design)
            continue
        first, same = lines.setdefault(key_of(design), (line, record))
        if first == line or problem.noisy:
            records.append(record)
        elif same != record:
            raise InputError(
                f"{path}, line {line}: line {first} has the same design with other results; "
                "delete one, or set noisy to true"
            )
    if not records:
        raise InputError(
            f"{path}: no row has results to trust; add columns for {', '.join(problem.outputs)}"
        )
    return records, unevaluated


def _rows(
    path: Path, problem: Problem, with_results: bool = True
) -> Iterator[tuple[int, Design, dict[str, float]]]:
    table, conditions = read_table(path, comments=False), Conditions(problem.variables)
    rows = iter([(line, cells) for line, cells in table.rows if any(cells)])
    needed = [name for name, variable in problem.variables.items() if variable.width]
    header = next((c for _, c in rows if all(_column(c, n) is not None for n in needed)), None)
    if header is None:
        raise InputError(f"{path}: no line names all of {', '.join(needed)}; add such a header")
    leaves = problem.checker.derived.leaves(problem.outputs)
    wanted = [name for name in (*problem.outputs, *leaves) if name not in problem.variables]
    wanted *= with_results
    places = {name: _column(header, name) for name in (*problem.variables, *wanted, "status")}
    for line, cells in rows:
        if cells == header or (cells[0].startswith("#") and len(cells) < len(header)):
            continue
        if len(cells) > len(header):
            raise InputError(
                f"{path}, line {line}: more cells than the header has; with decimal commas, "
                "separate cells by semicolons"
            )
        own = {n: "".join(cells[at : at + 1]) for n, at in places.items() if at is not None}
        if with_results and own.get("status") == "failed":
            continue
        design: Design = {}
        for name, variable in problem.variables.items():
            applies = conditions.applies(name, design)
            design[name] = _value(table, line, name, variable, own.get(name)) if applies else None
        filled = {n: own[n] for n in wanted if own.get(n, "").lower() not in ("", "nan", INACTIVE)}
        yield line, design, {name: _result(table, line, cell) for name, cell in filled.items()}


def _column(header: list[str], name: str) -> int | None:
    lowered = [cell.lower() for cell in header]
    if name in header:
        return header.index(name)
    return lowered.index(name.lower()) if name.lower() in lowered else None


def _result(table: Table, line: int, cell: str) -> float:
    return float(cell) if cell.lower().lstrip("+-") == "inf" else table.number(line, cell)


def _value(table: Table, line: int, name: str, variable: Variable, cell: str | None) -> Any:
    if cell is None:
        return variable.decode([])
    try:
        if not isinstance(variable, Real | Integer):
            with contextlib.suppress(ValueError):
                return variable.decode(variable.parse(cell))
            with contextlib.suppress(InputError):
                return variable.decode(variable.encode(table.number(line, cell)))
            return variable.decode(variable.encode(cell))
        return variable.decode(variable.encode(table.number(line, cell)))
    except ValueError as remedy:
        raise InputError(
            f"{table.path}, line {line}: '{name}' cannot be '{cell}'; {remedy}"
        ) from None
