"""Designs whose results the user vouches for. They enter the log, and cost nothing."""

from pathlib import Path

from pisa_models.options import ModelOptions
from pisa_models.problem.checking import INACTIVE, as_plain
from pisa_models.problem.definition import Problem
from pisa_models.problem.expressions import Unknown
from pisa_models.record.log import Record
from pisa_models.record.memory import key_of
from pisa_models.record.scoring import has_outputs, output_rows
from pisa_models.search.known import Known, read_known
from pisa_models.search.starts import Start, best_first, read_starts, tell_notes
from pisa_support.errors import InputError


def read_initial(
    options: ModelOptions, problem: Problem, alpha: int
) -> tuple[list[Start], list[Record]]:
    """From the table `initial`: the first population's known designs, and any trusted results."""
    if not options.initial:
        if options.trust_initial:
            raise InputError("trust_initial needs a table; name it with -v initial=FILE")
        return [], []
    path = Path(options.initial)
    if not options.trust_initial:
        return read_starts(path, problem, alpha), []
    known = read_known(path, problem)
    trusted, unevaluated = _sorted_out(path, known, problem)
    if len(unevaluated) > alpha:
        raise InputError(
            f"{path}: {len(unevaluated)} designs to evaluate, but the initial population takes 1 "
            f"to {alpha}; change alpha or the file"
        )
    tell_notes(path, known.notes)
    records = [record for record, _ in trusted]
    order = best_first(problem, output_rows(problem, records), len(records))
    distinct = {key_of(records[row].design): trusted[row][1] for row in order}
    return [*unevaluated, *distinct.values()][:alpha], records


def _sorted_out(
    path: Path, known: Known, problem: Problem
) -> tuple[list[tuple[Record, Start]], list[Start]]:
    """The rows that have every output, or enough to be infeasible; and the others' designs."""
    records, unevaluated = list[tuple[Record, Start]](), list[Start]()
    lines = dict[bytes, tuple[int, Record]]()
    derived = problem.checker.derived
    for line, start, given, outputs in known.rows:
        if not outputs:
            unevaluated.append(start)
            continue
        design = problem.settled(given)
        values, faults = derived.compute(design | outputs)
        idle = (n for n, f in faults.items() if isinstance(f, Unknown) and f.name in design)
        found = {name: INACTIVE for name in idle if name in problem.constraints} | values | outputs
        record = Record(None, "ok", 0.0, design, as_plain(found), given=True)
        if not has_outputs(problem, record):
            unevaluated.append(start)
            continue
        first, same = lines.setdefault(key_of(design), (line, record))
        if first == line or problem.noisy:
            records.append((record, start))
        elif same != record:
            raise InputError(
                f"{path}, line {line}: line {first} has the same design with other results; "
                "delete one, or set noisy to true"
            )
    if not records:
        raise InputError(
            f"{path}: no row has results to trust; add columns for {', '.join(problem.outputs)}"
            + "".join(f"; {note}" for note in known.notes)
        )
    return records, unevaluated
