"""`Optimiser`: ask for designs, and tell their results."""

import contextlib
import math
import os
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pisa_emo.asking.book import Book
from pisa_emo.asking.engine import Engine
from pisa_emo.asking.opening import Wishes, open_run
from pisa_emo.launch.scratch import Scratch
from pisa_emo.store.outcome import Result
from pisa_emo.store.record import read_run
from pisa_emo.store.results import save_ending
from pisa_models.designs import Design
from pisa_models.record.log import PENDING, Record
from pisa_support.errors import InputError, describe
from pisa_support.process.ownership import claimed
from pisa_support.text.settings import as_settings
from pisa_support.text.stored import write_record
from pisa_variators.stopping import Stops

# Others hold the folder only for one call.
_TURN_SECONDS = 600.0
# A design may have been through text, or single precision.
_SAME = 1e-6


class Optimiser:
    """A run whose evaluations you make yourself, in any order and at any later time.

    `problem` needs no model. `evaluations` is the budget, 100 for a new run unless given. With
    `out` the run is stored, and any process can open that folder again: the budget may then be
    raised, and a problem that came from a file may be left out. `selector` is "auto" or one of
    ours, and the other arguments are as for `run`.
    """

    def __init__(
        self,
        problem: object = None,
        *,
        evaluations: int | None = None,
        seed: int | None = None,
        out: str | os.PathLike[str] | None = None,
        selector: str | None = None,
        alpha: int | None = None,
        mu: int | None = None,
        lambda_: int | None = None,
        selector_options: Mapping[str, object] | None = None,
        variator_options: Mapping[str, object] | None = None,
    ) -> None:
        options = {"evaluations": evaluations, "seed": seed, "alpha": alpha, "mu": mu}
        wishes = Wishes(
            problem,
            selector,
            as_settings(options | {"lambda": lambda_}, "Optimiser()"),
            as_settings(selector_options or {}, "selector_options"),
            as_settings(variator_options or {}, "variator_options"),
        )
        self._scratch = Scratch() if out is None else None
        self._folder = self._scratch.path if self._scratch else Path(out or "").absolute()
        self._plan, self._problem = open_run(self._folder, wishes, self._holding)
        self._book = Book(self._folder, self._problem)
        self._engine: Engine | None = None
        with self._turn():
            self._book.append([])

    def _holding(self) -> contextlib.AbstractContextManager[None]:
        return contextlib.nullcontext() if self._scratch else claimed(self._folder, _TURN_SECONDS)

    @contextlib.contextmanager
    def _turn(self) -> Iterator[None]:
        with self._holding():
            if self._book.refresh():
                self._drop_engine()
            try:
                yield
            except BaseException:
                # It may have proposed what the log never got.
                self._drop_engine()
                raise

    def _drop_engine(self) -> None:
        if self._engine:
            self._engine.close()
        self._engine = None

    def ask(self, count: int = 1) -> list[Design]:
        """New designs, as dicts of variables; fewer or none once the budget is used up."""
        return [dict(record.design) for record in self._ask(count)]

    def _ask(self, count: int) -> list[Record]:
        if not isinstance(count, int) or count < 1:
            raise InputError(f"ask for 1 design or more, not {count!r}")
        with self._turn():
            self._engine = self._engine or Engine(self._plan, self._problem, self._folder)
            now = round(time.time(), 3)
            asked = [
                Record(o.number, PENDING, 0.0, o.design, {}, origin=o.origin, started=now)
                for o in self._engine.propose(count)
            ]
            self._book.append(asked)
            if asked and (record := read_run(self._folder))["status"] != "waiting":
                write_record(self._folder / "run.json", record | {"status": "waiting"})
        return asked

    @property
    def pending(self) -> list[Design]:
        """The designs that were asked for and have not been told, oldest first."""
        with self._turn():
            return [dict(record.design) for record in self._book.pending]

    def tell(
        self,
        design: Mapping[str, Any],
        outputs: Mapping[str, Any] | Sequence[float] | float | BaseException | None,
    ) -> None:
        """A design's outputs: by name, or the objectives and then the constraints in order.

        None or an exception tells a failure. The design may be one that was never asked for.
        Telling the same again changes nothing; another result for it is refused, unless the
        problem is noisy.
        """
        book, error = self._book, None
        if outputs is None or isinstance(outputs, BaseException):
            error = "told as failed" if outputs is None else describe(outputs)
            outputs = {}
        named, given = self._named(outputs), book.design(design)

        def lines() -> list[Record]:
            same = [r for r in book.records.values() if _are_equal(r.design, given)]
            exact = [record for record in same if record.design == given]
            asked = next((r for r in exact + same if r.status == PENDING), None)
            new = Record(max(book.records, default=0) + 1, PENDING, 0.0, given, {})
            told = book.told(asked or new, named, error)
            if not asked and any(book.numbers(r) == book.numbers(told) for r in same):
                return []
            earlier = next((record for record in exact if record.status == "ok"), None)
            if not asked and earlier and not self._problem.noisy:
                raise InputError(
                    f"design {earlier.number} was told {book.numbers(earlier)} before; if its "
                    "results vary, make the problem noisy"
                )
            return [told]

        self._tell(lines)

    def _named(self, outputs: Any) -> Mapping[str, Any]:
        if hasattr(outputs, "keys"):
            return dict(outputs)
        is_many = hasattr(outputs, "__iter__") and not isinstance(outputs, str)
        values, needed = list(outputs) if is_many else [outputs], self._book.needed
        if len(values) != len(needed):
            raise InputError(f"{len(values)} values were told; expected {', '.join(needed)}")
        return dict(zip(needed, values, strict=True))

    def _tell(self, lines: Callable[[], list[Record]]) -> list[Record]:
        """Store the results that `lines` works out from the book, or none if it raises."""
        with self._turn():
            records, out = lines(), {record.number for record in self._book.pending}
            self._book.append(records)
            for record in records:
                if self._engine and record.number in out:
                    self._engine.hand_in(record)
                else:
                    self._drop_engine()
            if records and self._is_finished():
                self._save()
        return records

    @property
    def _left(self) -> int:
        """How many more designs may be asked for."""
        return max(
            (Stops(self._plan.variator.values).evaluations or 0) - len(self._book.records), 0
        )

    def _is_finished(self) -> bool:
        return not self._left and not self._book.pending

    def result(self) -> Result:
        """The best of everything told so far. This also brings the folder's tables up to date."""
        with self._turn():
            return self._save()

    def _save(self) -> Result:
        status, ended = ("done", "evaluation budget") if self._is_finished() else ("waiting", None)
        record = read_run(self._folder) | {"status": status, "ended": ended}
        write_record(self._folder / "run.json", record)
        result = Result.of(Result.load(self._folder), self._folder, self._scratch)
        save_ending(self._folder, record, result, None, status)
        return result


def _are_equal(one: Any, other: Any) -> bool:
    if isinstance(one, dict):
        one, other = list(one.values()), list(other.values())
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_are_equal, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=_SAME)
    return bool(one == other)
