"""The asynchronous engine and a selector, driven only as far as a caller's results allow."""

import copy
from dataclasses import replace
from pathlib import Path

from pisa_emo.launch.execution import require_own
from pisa_emo.plan.plan import Plan
from pisa_models.problem.definition import Problem
from pisa_models.program import model_with
from pisa_models.record.log import LOG_NAME, Record, read_log
from pisa_models.search.asynchronous import AsyncEvolution
from pisa_models.search.desk import Desk
from pisa_models.search.runner import Order
from pisa_protocol.program import SEED


class Engine:
    """Built from the log, so it can be thrown away whenever the log has moved on without it."""

    def __init__(self, plan: Plan, problem: Problem, folder: Path) -> None:
        log = read_log(folder / LOG_NAME)
        # With the first process's random numbers, a later one would propose the same designs.
        lines = len(log.places) + len(log.pending) if log else 0
        selector, variator = (
            replace(side, values=side.values | {SEED.name: SEED.get(side.values) + (lines << 32)})
            for side in require_own(plan)
        )
        problem = copy.copy(problem)
        problem.retries, problem.batch = 0, False
        evolution = model_with(problem, variator.values).build(plan.config, variator.values)
        assert isinstance(evolution, AsyncEvolution)
        self._selector, self._evolution = selector.build(plan.config), evolution
        self._desk = evolution.task.desk = Desk(log)
        evolution.open()
        self._advance()
        for record in log.records(log.pending) if log else ():
            evolution.restore(record)

    def hand_in(self, record: Record) -> None:
        """The result of a pending design."""
        self._desk.hand_in(record)

    def propose(self, count: int) -> list[Order]:
        """Fewer once the budget or the space of designs has run out."""
        self._advance()
        before = set(self._desk.out)
        self._desk.capacity = len(before) + count
        self._advance()
        self._desk.capacity = 0
        return [order for number, order in self._desk.out.items() if number not in before]

    def _advance(self) -> None:
        while (batch := self._evolution.offer()) is not None:
            self._evolution.hear(*self._selector.select(*batch))

    def close(self) -> None:
        """Release its scratch files."""
        self._evolution.close()
