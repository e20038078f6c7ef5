"""The individuals that the selector holds or is about to get.

The variation knows an individual by its slot. It gets a PISA ID only when it is handed over, since
the C selectors need low IDs and many may be in flight.
"""

import numpy as np

from pisa_models.history.history import History, State
from pisa_protocol.roles import Floats, Ints, Mask
from pisa_variators.evolution import free_ids
from pisa_variators.operators.base import Genomes, with_room

#: The row of a design that broke a rule on its variables, and so is not in the history.
UNLOGGED = -1


class Population:
    """Arrays have a row for each slot."""

    def __init__(self, history: History, genomes: Genomes) -> None:
        self._history, self.genomes = history, genomes[:0].copy()
        self.rows: Ints = np.empty(0, np.intp)
        self.penalties: Floats = np.empty(0)
        self._unlogged_values: Floats = np.empty((0, len(history.problem.goals.names)))
        #: A parent's slot is kept until the variation has learnt how its offspring fared.
        self._parent_of: Ints = np.empty(0, np.intp)
        self._slot_of_id: Ints = np.empty(0, np.intp)
        #: The selector's last answer, by ID and by slot.
        self.archive_ids = self.archive = self.parents = np.empty(0, np.intp)
        #: The slots that are not yet handed over, oldest first, and those not yet answered.
        self.waiting = self.offered = np.empty(0, np.intp)

    def free_slots(self, count: int) -> Ints:
        """For new individuals."""
        young = np.concatenate([self.waiting, self.offered])
        return free_ids(np.concatenate([self.archive, young, self._parent_of[young]]), count)

    def add(
        self,
        slots: Ints,
        genomes: Genomes,
        rows: Ints | list[int],
        parents: Ints | None = None,
        penalties: Floats | None = None,
    ) -> None:
        """Put individuals in line for the selector."""
        if slots[-1] >= len(self.rows):
            for name in ("genomes", "rows", "penalties", "_unlogged_values", "_parent_of"):
                setattr(self, name, with_room(getattr(self, name), slots[-1]))
        self.genomes[slots], self.rows[slots] = genomes, rows
        self._parent_of[slots] = slots if parents is None else parents
        self.penalties[slots] = 0.0 if penalties is None else penalties
        self._unlogged_values[slots] = np.nan
        self.waiting = np.concatenate([self.waiting, slots])

    def refuse(self, slots: Ints, values: Floats) -> None:
        """Keep what is known of individuals that are `UNLOGGED`."""
        self._unlogged_values[slots] = values

    def values(self, slots: Ints) -> Floats:
        """Their objectives and constraint values."""
        rows, values = self.rows[slots], self._unlogged_values[slots]
        values[rows != UNLOGGED] = self._history.values[rows[rows != UNLOGGED]]
        return values

    def are_pending(self) -> Mask:
        """For each that waits, whether its result is still to come."""
        pending: Mask = (rows := self.rows[self.waiting]) != UNLOGGED
        pending[pending] = self._history.states[rows[pending]] == State.PENDING
        return pending

    def finished(self) -> int:
        """How many could be handed over."""
        if not self._history.counts[State.PENDING]:
            return len(self.waiting)
        return len(self.waiting) - int(np.count_nonzero(self.are_pending()))

    def hand_over(self, count: int) -> tuple[Ints, Ints]:
        """The PISA IDs and the slots of the oldest that are finished."""
        places = np.flatnonzero(~self.are_pending())[:count]
        self.offered, self.waiting = self.waiting[places], np.delete(self.waiting, places)
        ids = free_ids(self.archive_ids, count)
        self._slot_of_id = with_room(self._slot_of_id, ids[-1])
        self._slot_of_id[ids] = self.offered
        if not len(self.archive):
            self.archive_ids, self.archive = ids, self.offered
        return ids, self.offered

    def take_selection(self, archive: Ints, parents: Ints) -> Ints:
        """Take in the selector's answer. Returns the slots that it has judged."""
        self.archive_ids, self.archive = archive, self._slot_of_id[archive]
        self.parents, judged, self.offered = self._slot_of_id[parents], self.offered, archive[:0]
        return judged
