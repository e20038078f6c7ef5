"""What a selector and a variator are. Neither touches the PISA files."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, Literal, NamedTuple, NoReturn, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from pisa_protocol.config import Config
from pisa_protocol.parameters import Parameter, Values, integer, real, resolve
from pisa_protocol.text.settings import Setting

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


# Signed, since the MOEA Framework's variator gives its selector any Java int.
SEED = integer("seed", 1, "seed of this half's random numbers", -(2**63), 2**63 - 1)
WAITING = (
    real(
        "patience",
        120.0,
        "seconds to tolerate failing reads, late files or a missing heartbeat",
        above=True,
    ),
    real("partner_timeout", None, "seconds that a foreign partner's turn may take", above=True),
)

WIRE_DIGITS = integer(
    "wire_digits", 17, "digits sent per value; 17 are exact, but epsmoea can read only 9", 1, 17
)

DEFAULT_ALPHA = 100

Half = TypeVar("Half", covariant=True)


@dataclass(frozen=True)
class Module(Generic[Half]):
    """A named selector or variator: its parameters and how to build it for one run."""

    role: Role
    name: str
    summary: str
    own_parameters: tuple[Parameter, ...]
    build: Callable[[Config, Values], Half]
    #: For a selector: the default alpha under `pisa run`; mu and lambda follow it.
    alpha: int = DEFAULT_ALPHA
    #: For a selector: whether an offspring has to earn its place in arc.
    elitist: bool = True

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """Its own parameters and those that every module has."""
        sending = (WIRE_DIGITS,) if self.role == "variator" else ()
        return (SEED, *self.own_parameters, *sending, *WAITING)

    def resolve(self, settings: Iterable[Setting] = ()) -> Values:
        """Checked values for all parameters."""
        return resolve(self.parameters, settings)

    def main(self) -> NoReturn:
        """Run as the program `pisa-NAME PARAMFILE BASE POLL`."""
        from pisa_protocol.program import main

        main(self)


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
