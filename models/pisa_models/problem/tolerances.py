"""How a design may come out when it is made: anywhere within its tolerances, all equally likely."""

from typing import Any

import numpy as np

from pisa_models.designs import Design
from pisa_models.problem.goals import Goals
from pisa_models.problem.ranges import Range
from pisa_models.problem.space import Space
from pisa_models.problem.variables import Vector
from pisa_protocol.roles import Floats, Mask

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
        #: Which of the goals' limits a made design must keep. It cannot keep an exact rule.
        self.limits: Mask = np.array(
            [
                not (name in goals.formulas.early and goals.constraints[name].is_equality)
                for name, _, _ in goals.limits
            ],
            bool,
        )

    def __bool__(self) -> bool:
        return bool(self.by_name)

    def drawn(self, design: Design, rng: np.random.Generator) -> Design:
        """One way in which a design may come out. It may lie beyond the ranges."""

        def made(cell: Any, value: Any) -> Any:
            return cell.settled(cell.drawn(value, rng)) if cell.tolerance else value

        found = dict(design)
        for name in self.by_name:
            kind, value = self._space.variables[name], design[name]
            if isinstance(kind, Vector) and value is not None:
                found[name] = list(map(made, kind.cells(), value))
            elif value is not None:
                found[name] = made(kind, value)
        return found

    def shifted(self, genomes: Floats, shares: Floats) -> Floats:
        """As (shares, genomes, columns): with `columns` moved by shares of their tolerances."""
        moved = np.tile(genomes, (len(shares), 1, 1))
        for (column, cell), own in zip(self.columns.items(), shares.T, strict=True):
            values = cell.decode_exactly(genomes[:, column])
            moved[..., column] = cell.place_exactly(cell.shifted(values, own[:, None]))
        flat = self._space.without_inactive(moved.reshape(-1, genomes.shape[1]))
        return flat.reshape(moved.shape)

    def are_good(self, values: Floats) -> Mask:
        """Of made designs' objectives and constraint values, which rows keep every limit."""
        margins = self._goals.margins(values)[:, self.limits]
        return np.asarray(~(margins > 0).any(axis=1) & ~np.isnan(values).all(axis=1))
