"""What `pisa ask` and `pisa tell` do."""

import shlex
from dataclasses import replace
from pathlib import Path

from pisa_emo.asking.optimiser import Optimiser
from pisa_emo.asking.sheets import Filled, Telling, write_asked
from pisa_models.record.log import Record
from pisa_support.text.phrases import counted
from pisa_support.text.sheets import Reading


class ByTables(Optimiser):
    """An optimiser whose designs and results travel as tables. Its methods return what to print."""

    def ask_into_table(self, count: int | None, folder: Path) -> list[str]:
        """New designs, or without a count the pending ones again."""
        is_new = not self._book.records
        records = self._ask(count) if count else self._book.pending
        lines = [f"{self._plan.choice.why}."] if self._plan.choice and is_new else []
        lines += [f"Note: {note}." for note in self._plan.notes]
        if not records:
            reason = "Every design has been asked for" if count else "Nothing is pending"
            return [
                *lines,
                *([f"{reason}."] if self._left or not count else []),
                *self._state(folder),
            ]
        path = _new_file(folder, f"asked-{records[0].number}")
        write_asked(path, self._problem, self._book, records)
        return [
            *lines,
            f"{counted(len(records), 'design')} in {path}",
            f"Fill in {', '.join(self._book.needed)}, and then: "
            f"pisa tell {shlex.join([str(folder), str(path)])}",
        ]

    def tell_from_table(self, path: Path, reading: Reading, folder: Path) -> list[str]:
        """All rows that have results, or none if one cannot be taken."""
        reading = replace(reading, names=self._book.needed)
        filled = Filled(path, self._problem, self._book, reading)
        tellings: list[Telling] = []

        def lines() -> list[Record]:
            tellings.append(filled.telling())
            return tellings[0].records

        failed = sum(bool(record.error) for record in self._tell(lines))
        result, (records, known, empty) = self.result(), tellings[0]
        parts = [
            f"{counted(len(records), 'result')} told",
            *[f"{failed:,} of them as failed"] * bool(failed),
            *[f"{known:,} known already"] * bool(known),
            *[f"{counted(empty, 'row')} still empty"] * bool(empty),
        ]
        front = [f"{counted(len(result.ids), 'nondominated design')} so far", *result.ranges()]
        notes = [f"Note: {note}." for note in filled.notes]
        return [", ".join(parts), *front * result.feasible, *notes, *self._state(folder)]

    def _state(self, folder: Path) -> list[str]:
        name, pending = shlex.quote(str(folder)), len(self._book.pending)
        if self._left:
            return [
                f"{pending:,} pending, {self._left:,} left in the budget. Next: pisa ask {name}"
            ]
        return [
            f"{pending:,} pending, and the budget is used up. To raise it: "
            f"pisa ask {name} --evaluations N"
        ]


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
