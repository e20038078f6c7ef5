"""What the log says, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pisa_protocol.roles import Floats, Mask


@dataclass(frozen=True)
class Observations:
    """A row an evaluation, oldest first. A failed row's costs and margins are never read."""

    genomes: Floats
    #: Minimised.
    costs: Floats
    #: A column a limit; at most 0 is feasible.
    margins: Floats
    failed: Mask
    #: The label that each genome was proposed with, or "".
    origins: Sequence[str]
    #: How many more the log holds, which have been thinned out.
    omitted: int = 0

    def shaped(self, columns: int, objectives: int, margins: int) -> "Observations":
        """Arrays of these widths even when they are empty; ValueError if they cannot be."""
        count = len(self.origins)
        return Observations(
            np.asarray(self.genomes, float).reshape(count, columns),
            np.asarray(self.costs, float).reshape(count, objectives),
            np.asarray(self.margins, float).reshape(count, margins),
            np.asarray(self.failed, bool).reshape(count),
            self.origins,
            self.omitted,
        )
