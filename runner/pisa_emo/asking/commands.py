"""What `pisa ask` and `pisa tell` do: designs go out as a table, and come back filled in.

Each returns the lines to print.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from pisa_emo.asking.ask_tell_run import AskTellRun
from pisa_models.campaign.result_import import ResultImport
from pisa_models.designs import Design, split_case
from pisa_models.history.log import FAILED, PENDING, WITHDRAWN, Evaluation
from pisa_models.history.rows import DesignTable, error_heading
from pisa_models.problem.definition import Problem
from pisa_support.errors import InputError
from pisa_support.process.commands import pasteable
from pisa_support.tables.cells import Row
from pisa_support.tables.formats import ours
from pisa_support.tables.results import rejection_notes
from pisa_support.tables.sheets import Reading, Undecided
from pisa_support.text.phrases import counted, listed
from pisa_support.text.writing import as_cell, write_csv

_MOST_NOTES = 10


def ask(run: AskTellRun, count: int | None, fix: Mapping[str, str], folder: Path) -> list[str]:
    """New designs, or without a count the pending ones again."""
    asked = run.ask(count, fix) if count else run.pending()
    lines = [f"{run.plan.choice.why}."] if run.plan.choice and run.is_new else []
    lines += [f"Note: {note}." for note in (*run.plan.notes, *run.notes)]
    if not asked:
        reason = "Every design has been asked for" if count else "Nothing is pending"
        if count and run.problem.rules:
            reason = "No new design meets the rules" + " with these fixed values" * bool(fix)
        return [*lines, *([f"{reason}."] if run.left or not count else []), _state(run, folder)]
    path = _new_file(folder, f"asked-{asked[0].number}")
    _write_sheet(path, run.problem, asked)
    return [
        *lines,
        f"{counted(len(asked), 'call' if run.problem.cases else 'design')} in {path}",
        f"Fill in {', '.join(run.problem.goals.reported)}, and then: "
        f"pisa tell {pasteable(folder, path)}",
    ]


def _write_sheet(path: Path, problem: Problem, asked: list[Evaluation]) -> None:
    """With what follows from the variables, the results so far, and room for a failure's reason."""
    model, derived, needed = problem.model, problem.model.formulas.early, problem.goals.reported

    def given(call: Evaluation) -> Design:
        return call.design | problem.names_of(call.setup) | model.values_of(call.setup)

    rows = (
        [
            call.number,
            *map(as_cell, given(call).values()),
            *map(as_cell, map(model.early_values(call.design, call.setup)[0].get, derived)),
            *map(call.outputs.get, needed),
            None,
        ]
        for call in asked
    )
    header = ["id", *given(asked[0]), *derived, *needed, error_heading(problem)]
    write_csv(path, header, rows)


def tell(run: AskTellRun, path: Path, reading: Reading, correct: bool, folder: Path) -> list[str]:
    """All rows that have results, or none if one cannot be taken."""
    table = DesignTable(
        path, run.problem, replace(reading, names=run.problem.goals.reported), run.folder
    )
    columns = {split_case(name, run.problem.cases.names)[0] for name in table.outputs}
    missing = [name for name in run.problem.goals.reported if name not in columns]
    if not (table.results_told or correct) and missing:
        raise table.sheet.undecided(
            f"{table.sheet.path}: there is no column for {listed(missing)}",
            "name them in the header",
        )
    rows, empty = _rows_to_tell(table), set[int]()

    def add_rows(telling: ResultImport) -> None:
        for row in rows:
            try:
                told = table.read(row)
                if (
                    told.error
                    or told.is_cancelled
                    or (correct and told.number and told.design)
                    or not told.outputs.keys().isdisjoint(table.results_told)
                ):
                    telling.add(told)
                else:
                    empty.add(row[0])
            except InputError as fault:
                where = table.sheet.where(row[0])
                text = str(fault) if str(fault).startswith(where) else f"{where}: {fault}"
                kind = Undecided if isinstance(fault, Undecided) else InputError
                raise kind(f"{text}\nNothing was told.") from None

    telling, result = run.tell(add_rows, correct), run.result()
    statuses = [found.status for found in telling.lines]
    if missing and PENDING in statuses:
        table.sheet.note(f"there is no column for {listed(missing)}, which can be told later")
    counts = {
        "of them as failed": statuses.count(FAILED),
        "of them in part": statuses.count(PENDING),
        "withdrawn": statuses.count(WITHDRAWN),
        "known already": telling.known,
    }
    parts = [f"{counted(len(statuses) - counts['withdrawn'], 'result')} told"]
    parts += [f"{count:,} {what}" for what, count in counts.items() if count]
    parts += [f"{counted(len(empty), 'row')} still empty"] * bool(empty)
    front = [f"{result.heading().capitalize()} so far", *result.ranges()]
    notes = [*run.notes, *table.sheet.notes, *telling.notes[:_MOST_NOTES]]
    notes += [f"and {len(telling.notes) - _MOST_NOTES:,} more"] * (len(telling.notes) > _MOST_NOTES)
    remarks = (f"Note: {note}." for note in notes)
    return [", ".join(parts), *front * result.feasible, *remarks, _state(run, folder)]


def _rows_to_tell(table: DesignTable) -> list[Row]:
    """Of another tool's file, only those that it counts."""
    sheet = table.sheet
    if table.results.format in ("", ours.FORMAT):
        return sheet.rows
    rows, rejected = table.results.sift((), (), table.own)
    sheet.notes += rejection_notes(rejected, sheet.noun)
    return rows


def _state(run: AskTellRun, folder: Path) -> str:
    name, pending = pasteable(folder), len(run.pending_calls())
    if run.left:
        return f"{pending:,} pending, {run.left:,} left in the budget. Next: pisa ask {name}"
    remedy = f"To raise it: pisa ask {name} --evaluations N"
    return f"{pending:,} pending, and the budget is used up. {remedy}"


def _new_file(folder: Path, stem: str) -> Path:
    """An earlier table may be half filled in, so none is ever written over."""
    path, number = folder / f"{stem}.csv", 1
    while True:
        try:
            path.touch(exist_ok=False)
        except FileExistsError:
            number += 1
            path = folder / f"{stem}-{number}.csv"
        else:
            return path
