"""The files that hold a run's result."""

import contextlib
import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from pisa_emo.store.result import Result
from pisa_models.history.folder import RunRecord, open_history
from pisa_support.errors import FileHeld, PisaError, describe
from pisa_support.process.commands import pasteable
from pisa_support.text.stored import FORMAT, write_whole
from pisa_support.text.writing import unless_held, write_csv
from pisa_variators.result import StepSizes, front_table


def save_ending(
    folder: Path, record: RunRecord, result: Result | None, error: BaseException | None
) -> None:
    """Write the results, and run.json last, so that `done` vouches for them."""
    if error:
        status = "interrupted" if isinstance(error, KeyboardInterrupt) else "failed"
        record = replace(record, status=status, ended=describe(error))
    if result is not None:
        # A laboratory's front.csv repeats its log, and is likely to be open in a spreadsheet.
        with unless_held("pisa tell") if record.by_hand else _resumable(folder):
            _save_fronts(folder, result)
        directions = zip(result.objective_names, result.maximise, strict=True)
        record = replace(
            record,
            ended=record.ended or result.ended,
            generations=result.generations,
            evaluations=result.evaluations,
            failed_evaluations=result.failed,
            objectives={name: "max" if up else "min" for name, up in directions},
            values="as sent on the wire" if record.has_foreign_variator else "natural",
            wire_offset=result.wire_offset,
            feasible=result.feasible,
        )
    if (history := result.evaluation_history if result else open_history(folder)) is not None:
        from pisa_models.history.tables import write_tables

        write_tables(history, folder)
    record.write(folder)


@contextlib.contextmanager
def _resumable(folder: Path) -> Iterator[None]:
    try:
        yield
    except FileHeld as error:
        remedy = f"pisa resume {pasteable(folder)}"
        raise PisaError(f"{describe(error)}. Nothing is lost; then run: {remedy}") from None


def _save_fronts(folder: Path, result: Result) -> None:
    write_csv(folder / "front.csv", *front_table(result))
    if result.true_front is not None:
        write_csv(folder / "true_front.csv", result.objective_names, result.true_front.tolist())
    if result.step_sizes:
        write_csv(folder / "step_sizes.csv", StepSizes._fields, result.step_sizes)
    if result.history:
        lines = [
            {"evaluations": count, "archive": archive.tolist(), "all_time": all_time.tolist()}
            for count, archive, all_time in result.history
        ]
        text = "".join(json.dumps(line) + "\n" for line in [{"format": FORMAT}, *lines])
        write_whole(folder / "history.jsonl", text)
