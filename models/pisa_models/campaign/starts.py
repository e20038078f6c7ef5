"""What a run is given to begin with: a table of known designs, or an earlier run's log."""

import contextlib
import itertools
import sys
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pisa_models.campaign.first_population import best_first, best_of
from pisa_models.designs import Design
from pisa_models.history.history import History, State
from pisa_models.history.keys import key_of
from pisa_models.history.log import OK, Evaluation
from pisa_models.history.rows import DesignTable, InvalidValue
from pisa_models.history.verdicts import by_case
from pisa_models.options import ModelOptions
from pisa_models.problem.definition import Problem
from pisa_models.problem.setups import NO_SETUP, Setup
from pisa_support.errors import InputError
from pisa_support.tables.cells import Row
from pisa_support.tables.formats import ours
from pisa_support.tables.results import Rejected, rejection_notes
from pisa_support.tables.sheets import Reading, Undecided
from pisa_support.text.phrases import counted, listed

_AT_ONCE = 500
_said: set[tuple[object, ...]] = set()
_PARTIAL = "coarse", "incomplete"


class KnownRow(NamedTuple):
    """A table's design, which lies inside. A trial of Optuna may lack some variables."""

    line: int
    design: Design
    outputs: dict[str, float]
    #: The calls that its outputs may be of.
    setups: Sequence[Setup] = (NO_SETUP,)


class Known(NamedTuple):
    """The table `initial`: designs for the first population, and results that cost nothing."""

    designs: list[Design]
    results: list[Evaluation]


def read_known(path: Path, problem: Problem) -> tuple[list[KnownRow], list[str]]:
    """The rows that count, and notes.

    Failed and unfinished rows are left out; so is an infeasible one that would pass here.
    """
    free = [name for name, variable in problem.variables.items() if variable.width]
    try:
        return _known(DesignTable(path, problem, Reading(names=free)), problem)
    except Undecided as doubt:
        raise InputError(doubt.in_file) from None


def _known(table: DesignTable, problem: Problem) -> tuple[list[KnownRow], list[str]]:
    results, sheet, rows = table.results, table.sheet, []
    counting, rejected = results.sift((), (), table.own, gaps=True)
    if (problem.cases or problem.fidelities) and (status := sheet.column("status")) is not None:
        # These stand on no front, but the calls that they have are good.
        counting += [entry.row for entry in rejected if entry.row[1][status] in _PARTIAL]
        rejected = [entry for entry in rejected if entry.row[1][status] not in _PARTIAL]
    left_out = [entry for entry in rejected if entry.verdict == "unfinished"]
    doubted = {entry.row[0]: entry for entry in rejected if entry.verdict != "unfinished"}
    for row in sorted(counting + [entry.row for entry in doubted.values()]):
        try:
            known = _known_row(table, problem, row)
        except InvalidValue as invalid:
            if not results.format or results.format == ours.FORMAT:
                raise InputError(f"{sheet.where(row[0])}: {invalid}") from None
            left_out.append(Rejected(row, "unwanted", invalid.of_all))
            continue
        if (entry := doubted.get(row[0])) and not problem.goals.violation(known.outputs):
            # A plain table's g1 may be anything, and infeasible designs are better than none.
            is_assumed = not results.format and entry.reason.lower().startswith("not g")
            if entry.verdict == "infeasible" and counting and not is_assumed:
                left_out.append(entry)
                continue
            known = known._replace(outputs={})
            sheet.note(f"some rows give a design, but no results: {entry.reason}")
        rows.append(known)
    notes = [*sheet.notes, *rejection_notes(left_out, sheet.noun)]
    if not rows:
        raise InputError("; ".join([f"{sheet.path}: no design to start from", *notes]))
    if results.format:
        notes.insert(0, f"read as {results.format}, with {counted(len(rows), 'design')}")
    if others := results.unused(table.own):
        notes.append(f"not used: {listed(others)}")
    return rows, notes


def _known_row(table: DesignTable, problem: Problem, row: Row) -> KnownRow:
    told, space, design = table.read(row), problem.space, Design()
    for name, variable in space.variables.items():
        if not space.conditions.applies(name, design):
            design[name] = None
        elif name not in told.design and not variable.width:
            design[name] = variable.decode([])
        elif name not in told.design and table.results.prefixes:
            table.sheet.note(f"some trials have no {name}, and get a random one")
        else:
            design[name] = value = told.design.get(name, "")
            try:
                variable.encode(value)
            except ValueError as remedy:
                raise InvalidValue(name, table.cell(row, name), remedy) from None
    outputs = told.outputs if len(design) == len(space.variables) else {}
    return KnownRow(row[0], design, outputs, told.setups)


def read_initial(options: ModelOptions, problem: Problem, alpha: int) -> Known:
    """The results have no numbers yet."""
    if not options.initial:
        if options.trust_initial:
            raise InputError("trust_initial needs a table; name it with -v initial=FILE")
        return Known([], [])
    rows, notes = read_known(path := Path(options.initial), problem)
    results = list[Evaluation]()
    if options.trust_initial:
        results, rows = _trusted(path, rows, problem, notes)
    if problem.cases or problem.fidelities:
        # A design may have a row for each of its calls, of which the finest comes last.
        rows = list({key_of(row.design): row for row in rows}.values())
    if len(rows) > alpha and not options.trust_initial:
        rows = _best_rows(rows, problem, alpha, notes)
    if len(rows) > alpha:
        raise InputError(
            f"{path}: {len(rows)} designs{' to evaluate' * bool(results)}, but the initial "
            f"population takes 1 to {alpha}; change alpha or the file"
        )
    # A run reads the table to check its plan, and then its own copy.
    if notes and (said := (zlib.crc32(path.read_bytes()), *notes)) not in _said:
        _said.add(said)
        print(*(f"Note: {path}: {note}." for note in notes), sep="\n", file=sys.stderr)
    return Known([row.design for row in rows], results)


def _best_rows(
    rows: list[KnownRow], problem: Problem, most: int, notes: list[str]
) -> list[KnownRow]:
    """By the results that the table holds; all, if too few have any."""
    goals, judged, others = problem.goals, list[KnownRow](), list[KnownRow]()
    for row in rows:
        has_some_cases = problem.cases and by_case(row.outputs, problem.cases.names)
        is_judged = has_some_cases or row.outputs.keys() >= goals.maximise.keys()
        (judged if is_judged else others).append(row)
    if len(others) >= most:
        return rows
    # A constraint that the table lacks is no reason to prefer another row.
    met = {name: limit for name, limit, _ in goals.limits}
    values = np.array([goals.row(met | row.outputs) for row in judged])
    notes.append(f"alpha is {most}, so only the best of its {len(rows)} designs are taken")
    return [judged[row] for row in best_first(problem, values, most - len(others))] + others


def _trusted(
    path: Path, rows: list[KnownRow], problem: Problem, notes: list[str]
) -> tuple[list[Evaluation], list[KnownRow]]:
    """The rows that have every output, or enough to be infeasible; and the others."""
    results, others, seen = [], [], dict[tuple[bytes, Setup], KnownRow]()
    for row in rows:
        design = problem.space.read(row.design) if row.outputs else row.design
        if len({setup.fidelity for setup in row.setups}) > 1 and row.outputs:
            heading = problem.fidelities.heading
            raise InputError(f"{path}, line {row.line}: name its fidelity, in a column '{heading}'")
        if not (calls := list(_usable_calls(row, design, problem))):
            others.append(row)
        for call in calls:
            first = seen.setdefault((key_of(design), call.setup), row)
            if first is row or problem.noisy:
                results.append(call)
            elif first.outputs != row.outputs:
                raise InputError(
                    f"{path}, line {row.line}: line {first.line} has the same design with other "
                    "results; delete one, or set noisy to true"
                )
    if not results:
        raise InputError(
            f"{path}: no row has results to trust; add columns for {', '.join(problem.goals.names)}"
            + "".join(f"; {note}" for note in notes)
        )
    return results, others


def _usable_calls(row: KnownRow, design: Design, problem: Problem) -> Iterator[Evaluation]:
    """A row is of one case, or names each output's as in `stress.gust`."""
    case, fidelity = row.setups[0]
    goals, parts = problem.goals_at[fidelity], by_case(row.outputs, problem.cases.names)
    if row.outputs and not parts and len(row.setups) == 1:
        parts = {case: row.outputs}
    for case, told in parts.items():
        outputs = goals.facts(design, told, case)
        if not goals.judge(design, outputs, None, case).error:
            inputs = problem.model.inputs(design, Setup(case, fidelity)) or None
            found = Evaluation(0, OK, 0.0, design, outputs, inputs=inputs, calls=0, given=True)
            yield found._replace(case=case, fidelity=fidelity)


def log_given(history: History, results: list[Evaluation]) -> None:
    """Log those that a resumed run does not hold yet."""
    if not results:
        return
    free = np.flatnonzero((history.calls == 0) | history.has_setups).tolist()
    logged = sum(call.given for row in free for call in history.calls_of(row))
    last, new = history.last_number, list[Evaluation]()
    # A design's cases and fidelities share its number, unless one of them comes again.
    numbers: dict[bytes, tuple[int, set[Setup]]] = {}
    for found in results[logged:]:
        key = key_of(found.design)
        if history.problem.noisy or not history.first_rows(key):
            if key not in numbers or found.setup in numbers[key][1]:
                numbers[key] = (last := last + 1), set()
            numbers[key][1].add(found.setup)
            new.append(found._replace(number=numbers[key][0]))
    history.append(new)


def log_warm_start(
    history: History, path: Path, same_model: bool, most: int
) -> tuple[list[Design], str]:
    """Log an earlier run's results that still hold, under their own numbers.

    Returns the best designs whose results do not, as far as they fit, and what the user is told.
    """
    earlier, space = History(path, history.problem, same_model=same_model), history.problem.space
    if not history.calls.any():
        rows = earlier.rows(State.OK, State.INCOMPLETE)
        rows = rows[~np.isin(earlier.numbers[rows], history.numbers)]
        calls = (call._replace(calls=0) for row in rows.tolist() for call in earlier.calls_of(row))
        while some := list(itertools.islice(calls, _AT_ONCE)):
            history.append(some)
    if not earlier.counts[State.STALE] + earlier.counts[State.INCOMPLETE] or most <= 0:
        return [], earlier.summary()
    as_logged, designs = History(path), []
    rows = as_logged.rows(State.OK, eligible=as_logged.has_setups)
    for found in as_logged.evaluations(best_of(as_logged, rows, most)):
        row = earlier.row_of(found.number)
        if earlier.states[row] != State.OK and row not in earlier.lacking:
            designs.append(design := Design())
            for name in space.variables.keys() & found.design.keys():
                with contextlib.suppress(InputError):
                    design |= space.typed({name: found.design[name]})
    return designs, earlier.summary()
