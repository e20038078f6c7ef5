"""A user's problem with `async`: a free worker gets a new design at once.

The wire stays as it is. Each offspring is bred when a worker falls free, from the latest parents,
and the selector gets lambda finished ones at a time. None is ever dropped for being slow. The
limits allow offspring a generation's worth at a time, so the last batch is whole too.

An offspring gets its PISA ID only when it is handed over, since the C selectors need low IDs.
Until then, and for the variation throughout, it is known by a slot.
"""

import math
from typing import NamedTuple

import numpy as np

from pisa_models.record.log import Record
from pisa_models.record.scoring import has_failed
from pisa_models.search.task import ModelTask
from pisa_protocol.roles import Batch, Ints
from pisa_variators.evolution import Evolution
from pisa_variators.operators.base import with_room
from pisa_variators.task import Genomes

# With so many repeats in a row, a result in flight is more use than further breeding.
_STUCK = 50


class _Offspring(NamedTuple):
    slot: int
    tag: int
    penalty: float
    #: Its parents' slots, which the variation may need when it learns how the offspring fared.
    parents: tuple[int, ...]


class AsyncEvolution(Evolution):
    """The order of results depends on their timing, so a run is not reproducible."""

    task: ModelTask

    def initial(self) -> Batch:
        self.open()
        # Failures are often quick, and the wire's scales need a success.
        self._await(self._config.alpha)
        while not self.task.account.succeeded and self._collect(math.inf):
            pass
        return self._first_batch()

    def vary(self, archive: Ints, parents: Ints) -> Batch | None:
        self.hear(archive, parents)
        if not self._await(self._config.lambda_):
            self._ended = self._closed
            return None
        return self._hand_over(self._free_ids())

    def offer(self) -> Batch | None:
        """What `initial` or `vary` would return, if that needs no waiting."""
        self.tend()
        if len(self._ready) < self._wanted():
            return None
        return self._hand_over(self._free_ids()) if len(self._archive) else self._first_batch()

    def _wanted(self) -> float:
        if len(self._archive):
            return self._config.lambda_
        # By hand there is no giving up on a first population that has failed.
        return (
            math.inf if self.task.desk and not self.task.account.succeeded else self._config.alpha
        )

    def open(self) -> None:
        """Get ready, and evaluate nothing yet."""
        self._first = self._first_genomes()
        self._by_slot = self._first.copy()
        self._slot_of: Ints = np.empty(0, np.intp)
        self._parents: Ints = np.empty(0, np.intp)
        self._running: list[_Offspring] = []
        self._ready: list[_Offspring] = []
        self._judged: list[_Offspring] = []
        self._free: list[int] = []
        self._used: set[int] = set()
        self._bred = self._repeats = 0
        self._last: tuple[Genomes, list[int]]
        self._allowed, self._begun = self._config.alpha, 1
        self._closed: str | None = None
        if self.task.account.replay.behind:
            skipped = self.task.account.replay.depart(self._config.lambda_)
            self._generations, self._begun = skipped, skipped + 1

    def restore(self, record: Record) -> None:
        """Take up a design that was asked for earlier, and is still out."""
        slot, genomes = self._new_slot(), np.array([self.task.space.encode(record.design)])
        self.variation.adopt(np.array([slot]), genomes, self._slot_of[self._archive])
        self._by_slot[slot], tag = genomes[0], self.task.account.restore(record)
        self._bred, self._last = self._bred + 1, (genomes, [tag])
        self._file(_Offspring(slot, tag, 0.0, ()))

    def _first_batch(self) -> Batch:
        ids = np.arange(self._config.alpha)
        outputs = self.task.account.memory.outputs(np.array([child.tag for child in self._ready]))
        self._ready.insert(0, self._ready.pop(int(has_failed(outputs).argmin())))
        batch = self._hand_over(ids)
        self._archive = ids
        return batch

    def hear(self, archive: Ints, parents: Ints) -> None:
        """Take in the selector's answer."""
        self._note(archive)
        self._parents = self._slot_of[parents]
        judged = np.array([child.slot for child in self._judged], np.intp)
        self.variation.learn(self._slot_of[archive], judged)
        self._judged = []
        self._free_slots()

    def tend(self) -> None:
        """Log what has finished and keep the workers busy, also during the selector's turn."""
        self._fill()
        while self._collect(0.0):
            self._fill()

    def _await(self, count: int) -> bool:
        """False if no more offspring will come."""
        self.tend()
        while len(self._ready) < count and self._collect(math.inf):
            self.tend()
        return len(self._ready) >= count

    def _collect(self, seconds: float) -> bool:
        if not self.task.account.collect(seconds):
            return False
        running, self._running, self._repeats = self._running, [], 0
        for child in running:
            self._file(child)
        return True

    def _file(self, child: _Offspring) -> None:
        is_finished = self.task.account.memory.is_finished(child.tag)
        (self._ready if is_finished else self._running).append(child)
        if is_finished and self._is_watched:
            slots = np.array([child.slot])
            self._show(slots, self._by_slot[slots], self.task.scores([child.tag]))

    def _fill(self) -> None:
        account, wanted = self.task.account, self._wanted()
        staff = account.evaluations.staff
        while account.replay.behind and len(self._ready) < wanted:
            self._breed()
        # Running far ahead of a slow selector would spend the budget on old parents.
        while (
            not account.replay.behind
            and (self._bred < self._allowed or self._may_begin())
            and staff.jobs < staff.room()
            and len(self._ready) < wanted + (staff.size() if len(self._archive) else 0)
            and not (staff.jobs and self._repeats >= _STUCK)
        ):
            self._breed()

    def _may_begin(self) -> bool:
        if not self._closed:
            stagnant = self._stagnation.generations if self._stagnation else 0
            limit = self._limits.reached(self._begun, self.task.account.committed, stagnant)
            self._closed = self.task.exhausted or limit
        return not self._closed

    def _breed(self) -> None:
        account = self.task.account
        slot = self._new_slot()
        ids, parents, penalty, is_bred = np.array([slot]), self._parents[:0], None, False
        limits = self._limits
        is_past = self._bred > 0 and bool(
            limits.counts_reached(self._begun - 1) or limits.affordable(account.committed) < 1
        )
        if self._bred < len(self._first):
            genomes = self._first[self._bred : self._bred + 1].copy()
        elif (
            account.replay.behind
            or is_past
            or not (len(self._parents) or self.variation.studies_results)
        ):
            genomes = self.variation.create(1)
        else:
            count, is_bred = len(self._parents), True
            parents = self._parents[(self._bred + np.arange(min(2, count))) % max(count, 1)]
            elapsed = (self._begun - 1) / self._planned if self._planned else 0.0
            genomes, penalty = self.variation.breed(self._by_slot, parents, ids, elapsed)
            if len(self.task.repeat_some(genomes, self._begun - 1, self.variation.studies_results)):
                parents, penalty, is_bred = parents[:0], None, False
        before, tags = account.committed, self.task.catch_up(genomes)
        if not tags and is_past:
            # The last result fills the generation.
            (genomes, tags), parents, penalty, is_bred = self._last, parents[:0], None, False
        if not is_bred:
            self.variation.adopt(ids, genomes, self._slot_of[self._archive])
        self._by_slot[slot] = genomes[0]
        tag = (tags or self.task.begin(genomes, self.variation.origins(ids)))[0]
        self._bred, self._last = self._bred + 1, (genomes, [tag])
        self._repeats = 0 if account.committed > before else self._repeats + 1
        self._file(
            _Offspring(slot, tag, 0.0 if penalty is None else penalty[0], tuple(parents.tolist()))
        )

    def _new_slot(self) -> int:
        if self._bred == self._allowed:
            self._allowed, self._begun = self._allowed + self._config.lambda_, self._begun + 1
        slot = self._free.pop() if self._free else len(self._used)
        self._used.add(slot)
        self._by_slot = with_room(self._by_slot, slot)
        return slot

    def _free_slots(self) -> None:
        needed = set(self._slot_of[self._archive].tolist())
        for child in (*self._running, *self._ready):
            needed |= {child.slot, *child.parents}
        self._free += self._used - needed
        self._used = needed

    def _hand_over(self, ids: Ints) -> Batch:
        children, self._ready = self._ready[: len(ids)], self._ready[len(ids) :]
        slots = np.array([child.slot for child in children])
        self._judged, self._slot_of = children, with_room(self._slot_of, ids[-1])
        self._slot_of[ids] = slots
        scores = self.task.scores([child.tag for child in children])
        return self._admit(
            ids, self._by_slot[slots], scores, np.array([child.penalty for child in children])
        )
