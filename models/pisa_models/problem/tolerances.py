"""How a design may come out when it is made: anywhere within its tolerances, all equally likely."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pisa_models.designs import Design
from pisa_models.problem.goals import Goals
from pisa_models.problem.ranges import Range, Real
from pisa_models.problem.space import Space
from pisa_models.problem.variables import Vector
from pisa_protocol.roles import Floats, Mask
from pisa_support.text.phrases import listed

#: `pick` prefers designs of which this share is predicted to meet the constraints.
WANTED_YIELD = 0.95


class Tolerances:
    """False if no variable has one."""

    def __init__(self, space: Space, goals: Goals) -> None:
        self._space, self._goals = space, goals
        #: By variable, that of each of its values.
        self.by_name = {
            name: [cell.tolerance for cell in kind.cells()]
            for name, kind in space.variables.items()
            if any(cell.tolerance for cell in kind.cells())
        }
        #: The genome's columns that have one. A fixed variable has no column.
        self.columns = {
            column: cell
            for column, cell in enumerate(space.cells)
            if isinstance(cell, Range) and cell.tolerance
        }
        #: The variables that have one but are fixed, so that no result shows what it does.
        self.fixed = [
            name
            for name in self.by_name
            if any(cell.tolerance and not cell.width for cell in space.variables[name].cells())
        ]
        #: The constraints that a made design must keep. It cannot keep an exact rule.
        self.constraints = {
            name: own
            for name, own in goals.constraints.items()
            if not (name in goals.formulas.early and own.is_equality)
        }
        #: Which of the goals' limits belong to those.
        self.limits: Mask = np.array([name in self.constraints for name, *_ in goals.limits], bool)
        self._parts = {name for mixture in space.mixtures.values() for name in mixture.of}

    def __bool__(self) -> bool:
        return bool(self.by_name)

    @property
    def can_predict_yield(self) -> bool:
        """Whether a free variable has one, and a constraint could suffer from it."""
        return bool(self.columns and self.constraints)

    def cautions(self) -> list[str]:
        """What a reader of a predicted yield should know."""
        note = "the predicted yield leaves out the tolerance of what is fixed: "
        return [note + listed(self.fixed)] if self.fixed else []

    def drawn(self, design: Design, rng: np.random.Generator) -> Design:
        """One way in which a design may come out. It may lie beyond the ranges."""
        found = {name: [*own] if isinstance(own, list) else own for name, own in design.items()}
        for name, place, cell, value in self._varying(design):
            made = cell.settled(cell.drawn(value, rng))
            if place is None:
                found[name] = made
            else:
                found[name][place] = made
        return found

    def _varying(self, design: Design) -> Iterator[tuple[str, int | None, Range, Any]]:
        """With any place in a vector. A part that is left out of a mixture stays out."""
        for name in (name for name in self.by_name if design[name] is not None):
            kind = self._space.variables[name]
            for index, cell in enumerate(kind.cells()):
                place = index if isinstance(kind, Vector) else None
                value = design[name] if place is None else design[name][place]
                is_absent = name in self._parts and not value
                if isinstance(cell, Range) and cell.tolerance and not is_absent:
                    yield name, place, cell, value

    def rounded_away(self, design: Design) -> list[str]:
        """The variables that a command's format writes in larger steps than their tolerance."""
        names = [
            name
            for name, _, cell, value in self._varying(design)
            for moved in cell.shifted(np.array(value), np.array([-0.51, 0.51])).tolist()
            if isinstance(cell, Real) and moved != value == cell.settled(moved)
        ]
        return list(dict.fromkeys(names))

    def shifted(self, genomes: Floats, shares: Floats) -> Floats:
        """As (shares, genomes, columns): with `columns` moved by shares of their tolerances."""
        moved = np.tile(genomes, (len(shares), 1, 1))
        parts = set(self._space.columns_of(self._parts).tolist()) if self._parts else ()
        for (column, cell), own in zip(self.columns.items(), shares.T, strict=True):
            values = cell.decode_exactly(genomes[:, column])
            is_present = values > 0 if column in parts else True
            moved[..., column] = cell.place_exactly(cell.shifted(values, own[:, None] * is_present))
        flat = self._space.without_inactive(moved.reshape(-1, genomes.shape[1]))
        return flat.reshape(moved.shape)

    def are_good(self, values: Floats) -> Mask:
        """Of made designs' objectives and constraint values, which rows keep every limit."""
        margins = self._goals.margins(values)[:, self.limits]
        return np.asarray(~(margins > 0).any(axis=1) & ~np.isnan(values).all(axis=1))
