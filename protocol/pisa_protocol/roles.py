"""What a selector and a variator are. Neither touches the PISA files."""

from typing import Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]
Role = Literal["selector", "variator"]


class Batch(NamedTuple):
    """New individuals: n IDs and an (n, dim) array of objectives, all minimised."""

    ids: Ints
    objectives: Floats


class Selection(NamedTuple):
    """The IDs that the selector may still use, and the mu parents among them."""

    archive: Ints
    parents: Ints


class Selector(Protocol):
    """Decides who survives and who mates."""

    def select(self, ids: Ints, objectives: Floats) -> Selection:
        """Take in the initial population on the first call, and offspring on later ones."""


class Variator(Protocol):
    """Creates and evaluates individuals."""

    def initial(self) -> Batch:
        """The alpha first individuals."""

    def vary(self, archive: Ints, parents: Ints) -> Batch | None:
        """Forget all but the archive and return lambda offspring, or None when finished."""

    def close(self, archive: Ints | None = None) -> None:
        """End the run, with a last archive if one is still unread, and write any output."""


def random_stream(seed: int, purpose: Role | Literal["instance", "monitor"]) -> np.random.Generator:
    """A generator that is independent of those for other purposes, even with an equal seed."""
    return np.random.default_rng([seed % 2**64, *purpose.encode()])


def pair(selector: Selector, variator: Variator) -> None:
    """Run two halves against each other in memory, to the variator's end."""
    try:
        batch: Batch | None = variator.initial()
        while batch is not None:
            batch = variator.vary(*selector.select(*batch))
    finally:
        variator.close()
