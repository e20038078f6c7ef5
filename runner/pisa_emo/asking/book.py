"""The log of a run by hand: what has been asked, and what has been told."""

import contextlib
import json
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pisa_models.designs import Design
from pisa_models.problem.checking import as_number, as_plain
from pisa_models.problem.definition import Problem
from pisa_models.record.log import LOG_NAME, PENDING, Log, LogWriter, Record, read_log
from pisa_models.record.reopening import log_header
from pisa_models.search.space import Space
from pisa_support.errors import InputError, suggest


class Book:
    """Use it only while holding its folder, and `refresh` it first."""

    def __init__(self, folder: Path, problem: Problem) -> None:
        self.folder, self._path, self._problem = folder, folder / LOG_NAME, problem
        self._space = Space(problem.variables)
        self._log: Log | None = None
        #: The last line of each number.
        self.records: dict[int, Record] = {}
        #: The outputs that a result must have.
        self.needed = problem.reported

    def refresh(self) -> bool:
        """Whether someone else has written since."""
        size = self._path.stat().st_size if self._path.exists() else 0
        if self._log and size == self._log.intact_bytes:
            return False
        self._log = log = read_log(self._path)
        if log and json.dumps(log.header["problem"]) != json.dumps(self._problem.description()):
            raise InputError(
                f"{self._path}: the variables, objectives or constraints have changed; restore "
                "them, or use another folder and tell it this one's evaluations.csv"
            )
        found = log.records([*log.places, *log.pending]) if log else ()
        self.records = {record.number: record for record in found if record.number}
        return True

    @property
    def pending(self) -> list[Record]:
        """Asked for and not told, oldest first."""
        return [r for _, r in sorted(self.records.items()) if r.status == PENDING]

    def append(self, records: Iterable[Record]) -> None:
        """Store them."""
        writer = LogWriter(self._path, log_header(self._problem), self._log)
        with contextlib.closing(writer):
            for record in records:
                writer.append(record)
                self.records[record.number or 0] = record
        self._log = (self._log or read_log(self._path) or Log(self._path, {}, [], 0))._replace(
            intact_bytes=self._path.stat().st_size
        )

    def design(self, given: Mapping[str, Any]) -> Design:
        """A caller's design, with its values as the log holds them."""
        design = {}
        for name, variable in self._problem.variables.items():
            if name not in given and variable.width and not variable.when:
                raise InputError(f"the design lacks '{name}'; {suggest(name, given)}")
            value = as_plain(given.get(name, None if variable.width else variable.at(0.5)))
            try:
                columns = None if value is None else variable.encode(value)
            except (ValueError, TypeError) as remedy:
                raise InputError(f"'{name}' cannot be {value!r}; {remedy}") from None
            decoded = None if columns is None else variable.decode(columns)
            # Decoding may change the last bit of a log-scaled value.
            design[name] = float(value) if isinstance(decoded, float) else decoded
        if not self._space.holds(design):
            raise InputError("give a value to each variable that applies, and None to the others")
        return self._problem.settled(design)

    def told(self, asked: Record, outputs: Mapping[str, Any], error: str | None) -> Record:
        """The line that tells a result. A value that is no number is a failure, as in any run."""
        checked = self._problem.checker.check(asked.design, outputs)
        if error is None and checked.error and checked.culprit not in outputs:
            raise InputError(
                f"there is no value for '{checked.culprit}'; give it, or tell a failure"
            )
        error = error or checked.error
        return asked._replace(
            status="failed" if error else "ok",
            outputs=checked.outputs if outputs else {},
            error=error,
            seconds=round(max(time.time() - asked.started, 0), 3) if asked.started else 0.0,
        )

    def numbers(self, record: Record) -> dict[str, float | None]:
        """What a result says of the outputs that count."""
        return {name: as_number(record.outputs.get(name)) for name in self.needed}
