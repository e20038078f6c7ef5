"""What every kind of variation has in common."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pisa_protocol.config import Config
from pisa_protocol.program import SEED, Module
from pisa_protocol.roles import Floats, Ints, Mask, random_stream
from pisa_support.errors import InputError
from pisa_support.parameters import Options, Values, real, switch

#: One row per individual: floats, or booleans for bit strings.
Genomes = NDArray[Any]
MAX_VARIABLES = 1_000_000
MAX_CELLS = 200_000_000
SIGMA = real(
    "sigma",
    None,
    "first step, as a share of the range; none is 0.6 (cma) or 0.4",
    0,
    10,
    above=True,
)

DISTINCT = switch(
    "distinct_offspring",
    True,
    "mutate an offspring again if it equals a parent or another offspring; 0 is as published",
)
# Further mutations tried for each repeat; after them it stays, as nothing new may be in reach.
_TRIES = 8


class Box(NamedTuple):
    """Real variables' bounds. If not `bounded`, MO-CMA-ES only starts inside them."""

    lower: Floats
    upper: Floats
    bounded: bool = True
    #: Measure the distance to the box in shares of each range, as users' units are arbitrary.
    relative: bool = False


class Columns(NamedTuple):
    """What each column of a genome may hold."""

    lower: Floats
    upper: Floats
    whole: Mask
    #: Categories, whose values are neither near nor far from each other.
    unordered: Mask


class Variation(Options):
    """Makes genomes. Subclasses implement `create`, and `cross` and `mutate` or all of `breed`.

    A subclass declares its parameters in its body. The class methods tell a launcher its needs.
    """

    #: None unless each column is a variable of its own, with bounds.
    columns: Columns | None = None

    def __init__(self, config: Config, values: Values, cells_each: int) -> None:
        if (config.alpha + config.lambda_) * cells_each > MAX_CELLS:
            raise InputError(
                f"the population would hold more than the limit of {MAX_CELLS} numbers; "
                "lower alpha, lambda or the number of variables"
            )
        super().__init__(values)
        self.rng = random_stream(SEED.get(values), "variator")

    @classmethod
    def default_mu(cls, alpha: int, lambda_: int) -> int:
        """How many parents it wants for each generation."""
        return alpha

    @classmethod
    def selector_defaults(cls, config: Config, values: Values) -> Values:
        """Values that suit it, for a selector that has these keys."""
        return {}

    @classmethod
    def cautions(cls, values: Values, name: str, selector: Module[Any] | None) -> list[str]:
        """What may go wrong with the selector of this name; a foreign one has no module."""
        return []

    def create(self, count: int) -> Genomes:
        """Random genomes."""
        raise NotImplementedError

    def cross(self, first: Genomes, second: Genomes) -> tuple[Genomes, Genomes]:
        """Two children for each pair of rows."""
        raise NotImplementedError

    def mutate(self, genomes: Genomes, elapsed: float) -> None:
        """Mutate in place. `elapsed` is the share of the run that has passed."""
        raise NotImplementedError

    def welcome(self, genomes: Genomes) -> None:
        """See the initial population, whose IDs are its row numbers."""

    def adopt(self, ids: Ints, genomes: Genomes, archive: Ints) -> None:
        """See individuals that were not bred here, such as those of a log."""

    def study(self, genomes: Genomes, costs: Floats, violation: Floats) -> None:
        """See a generation's results on a user's problem, before the selector does."""

    def learn(self, archive: Ints, judged: Ints | None = None) -> None:
        """See who survived of the offspring `judged`, by default the last bred.

        No ID of theirs or their parents' has been reused yet.
        """

    def step_sizes(self, ids: Ints) -> Floats | None:
        """Those of these individuals, as shares of the range, if it adapts any."""
        return None

    def breed(
        self, genomes: Genomes, parents: Ints, ids: Ints, elapsed: float
    ) -> tuple[Genomes, Floats | None]:
        """A child for each new ID, and any penalty. Parents pair off in order, going round."""
        pairs = -(-len(ids) // 2)
        children = genomes.take(parents.take(np.arange(2 * pairs), mode="wrap"), axis=0)
        if len(parents) > 1:
            children[::2], children[1::2] = self.cross(children[::2], children[1::2])
        children = children[: len(ids)]
        self.mutate(children, elapsed)
        if DISTINCT.get(self.values):
            self._make_distinct(
                children, genomes.take(np.bincount(parents).nonzero()[0], axis=0), elapsed
            )
        return children, None

    def _make_distinct(self, children: Genomes, parents: Genomes, elapsed: float) -> None:
        seen, keys = set(_as_keys(parents)), _as_keys(children)
        if seen.isdisjoint(keys) and len(set(keys)) == len(keys):
            return
        repeats = []
        for row, key in enumerate(keys):
            if key in seen:
                repeats.append(row)
            seen.add(key)
        tries = children[repeats].repeat(_TRIES, axis=0)
        self.mutate(tries, elapsed)
        keys = _as_keys(tries)
        for start, row in zip(range(0, len(keys), _TRIES), repeats, strict=True):
            for place in range(start, start + _TRIES):
                if keys[place] not in seen:
                    seen.add(keys[place])
                    children[row] = tries[place]
                    break

    def chance(
        self, shape: tuple[int, ...], each: float, per_row: float = 1.0
    ) -> NDArray[np.bool_]:
        """A random mask: rows are chosen with `per_row`, and their cells with `each`."""
        mask = self.rng.random(shape) < each
        if per_row < 1:
            mask &= self.rng.random((shape[0], 1)) < per_row
        return mask

    def tails(self, shape: tuple[int, ...], per_row: float) -> NDArray[np.bool_]:
        """The mask of one-point crossover: everything after a random cut."""
        cuts = self.rng.integers(1, max(shape[1], 2), size=(shape[0], 1))
        return (np.arange(shape[1]) >= cuts) & self.chance((shape[0], 1), per_row)


def _as_keys(genomes: Genomes) -> list[bytes]:
    rows = np.ascontiguousarray(genomes).view(f"V{genomes.shape[1] * genomes.itemsize}")
    keys: list[bytes] = rows.ravel().tolist()
    return keys


def swap(first: Genomes, second: Genomes, where: NDArray[np.bool_]) -> tuple[Genomes, Genomes]:
    """Copies of both, exchanged under a mask."""
    return np.where(where, second, first), np.where(where, first, second)


def with_room(array: NDArray[Any], last_id: int | np.intp) -> NDArray[Any]:
    """An array indexed by ID that reaches `last_id`; it at least doubles, so growth is cheap."""
    if last_id < len(array):
        return array
    grown = np.zeros((max(int(last_id) + 1, 2 * len(array)), *array.shape[1:]), array.dtype)
    grown[: len(array)] = array
    return grown
