"""Crossover and mutation of real vectors."""

import math

import numpy as np

from pisa_protocol.config import Config
from pisa_protocol.roles import Floats, Ints
from pisa_support.errors import InputError
from pisa_support.parameters import Values, real, switch
from pisa_variators.operators.base import DISTINCT, SIGMA, Box, Columns, Genomes, Variation, swap
from pisa_variators.stopping import Limits

_TINY = 1e-300
# Exchanging whole variables speeds convergence on a small front. With many objectives parents lie
# far apart, and children that mix them fall far behind the front.
_FEW, _OTHERS_EXCHANGED = 3, 0.15


def sbx(
    first: Floats,
    second: Floats,
    lower: Floats,
    upper: Floats,
    u: Floats,
    eta: float,
    symmetric: bool,
) -> tuple[Floats, Floats]:
    """Bounded simulated binary crossover of unequal values; each child is on its parent's side."""
    parents = np.minimum(np.maximum((first, second), lower), upper)
    outward = parents - parents[::-1]
    gap, room = np.abs(outward[0]), np.abs(np.where(outward > 0, upper, lower) - parents)
    if symmetric:
        room[:] = room.min(axis=0)
    # gap / (gap + 2 room) is 1/β at the bound; this form cannot overflow.
    drawn = u * (2 - _power(gap / (gap + _TINY + 2 * room), eta + 1))
    spread = _power(np.minimum(drawn, 1) / np.minimum(2 - drawn, 1), 1 / (eta + 1))
    children = np.minimum(np.maximum(parents + (spread - 1) / 2 * outward, lower), upper)
    return children[0], children[1]


def _power(base: Floats, exponent: float) -> Floats:
    """In place. Squares and roots are several times faster, and serve the usual index of 15."""
    if exponent not in (16, 1 / 16):
        return np.power(base, exponent, out=base)
    step = np.square if exponent == 16 else np.sqrt
    for _ in range(4):
        step(base, out=base)
    return base


def polynomial(values: Floats, lower: Floats, upper: Floats, u: Floats, eta: float) -> Floats:
    """Bounded polynomial mutation of every value."""
    values, down = np.minimum(np.maximum(values, lower), upper), u < 0.5
    # From the bound that a value moves towards, to the other.
    start = np.where(down, lower, upper)
    span, v = np.where(down, upper, lower) - start, 2 * np.minimum(u, 1 - u)
    share = (v + (1 - v) * (1 - (values - start) / span) ** (eta + 1)) ** (1 / (eta + 1))
    return np.asarray(np.minimum(np.maximum(values + (share - 1) * span, lower), upper))


class RealVariation(Variation):
    """Pairs are recombined and variables mutated by chance; subclasses say how."""

    mutation_chance = real(
        "individual_mutation_probability", 1.0, "chance that an offspring is mutated", 0, 1
    )
    mating_chance = real(
        "individual_recombination_probability", 1.0, "chance that a pair is recombined", 0, 1
    )
    variable_mutation_chance = real(
        "variable_mutation_probability",
        None,
        "chance per variable; none is 1 / n, at most 0.5",
        0,
        1,
    )

    distinct = DISTINCT

    def __init__(
        self, config: Config, values: Values, box: Box, variables: int | None = None
    ) -> None:
        super().__init__(config, values, len(box.lower))
        self.lower, self.upper = box.lower, box.upper
        none = np.zeros(len(box.lower), bool)
        self.columns = Columns(box.lower, box.upper, none, none)
        rate = self.variable_mutation_chance
        self.mutation_rate = min(0.5, 1 / (variables or len(box.lower))) if rate is None else rate

    def create(self, count: int) -> Genomes:
        return self.rng.uniform(self.lower, self.upper, (count, len(self.lower)))

    def mutate(self, genomes: Genomes, elapsed: float) -> None:
        chosen = self.chance(genomes.shape, self.mutation_rate, self.mutation_chance)
        cells = chosen.ravel().nonzero()[0]
        genomes.put(cells, self.perturb(genomes.take(cells), *self.bounds_of(cells), elapsed))

    def bounds_of(self, cells: Ints) -> tuple[Floats, Floats]:
        """For places in a flattened array of genomes."""
        columns = cells % len(self.lower)
        return self.lower[columns], self.upper[columns]

    def perturb(self, values: Floats, lower: Floats, upper: Floats, elapsed: float) -> Floats:
        """The mutated form of each of these values."""
        raise NotImplementedError


class Sbx(RealVariation):
    """SBX and polynomial mutation, with the original DTLZ module's keys."""

    swap_chance = real(
        "variable_swap_probability",
        None,
        "chance that a pair exchanges a variable; none is 0.5 where SBX acts on it, and elsewhere "
        f"{_OTHERS_EXCHANGED} up to {_FEW} objectives, then 0",
        0,
        1,
    )
    blend_chance = real(
        "variable_recombination_probability", 0.5, "chance that SBX acts on a variable", 0, 1
    )
    eta_mutation = real("eta_mutation", 20.0, "distribution index of polynomial mutation")
    eta_recombination = real(
        "eta_recombination",
        None,
        "distribution index of SBX; none is 15 for two objectives, else 30",
    )
    symmetric = switch(
        "use_symmetric_recombination", False, "let the nearer bound limit both SBX children"
    )

    def __init__(
        self, config: Config, values: Values, box: Box, variables: int | None = None
    ) -> None:
        super().__init__(config, values, box, variables)
        has_few, given = config.dim <= _FEW, self.swap_chance
        #: The shares of the blended variables and of the others.
        self.exchanged = (0.5, _OTHERS_EXCHANGED * has_few) if given is None else (given, given)
        eta = self.eta_recombination
        self._eta = (15.0 if config.dim <= 2 else 30.0) if eta is None else eta

    def cross(self, first: Genomes, second: Genomes) -> tuple[Genomes, Genomes]:
        draws, chance = self.rng.random(first.shape), self.blend_chance
        if self.mating_chance < 1:
            draws[~self.chance((len(first),), self.mating_chance)] = np.inf
        # One draw decides both: below `chance` it blends, and an interval around that exchanges.
        of_blended, of_others = self.exchanged
        swapped = (draws >= chance * (1 - of_blended)) & (draws < chance + (1 - chance) * of_others)
        first, second = swap(first, second, swapped)
        cells = ((draws < chance) & (first != second)).ravel().nonzero()[0]
        children = sbx(
            first.take(cells),
            second.take(cells),
            *self.bounds_of(cells),
            self.rng.random(len(cells)),
            self._eta,
            self.symmetric,
        )
        first.put(cells, children[0])
        second.put(cells, children[1])
        return first, second

    def perturb(self, values: Floats, lower: Floats, upper: Floats, elapsed: float) -> Floats:
        u = self.rng.random(len(values))
        return polynomial(values, lower, upper, u, self.eta_mutation)


class GaussianVariation(RealVariation):
    """The operators of Purshouse and Fleming's MOGA (their Table 2)."""

    sigma = SIGMA
    sigmoid = real(
        "sigmoid", 15.0, "gaussian: how sharply the step shrinks at half time; 0 keeps it", 0, 1000
    )

    def __init__(self, config: Config, values: Values, box: Box) -> None:
        super().__init__(config, values, box)
        if self.sigmoid and Limits(config, values).planned_generations() is None:
            raise InputError(
                "variation gaussian must know the run's length; set 'maxgen' or 'sigmoid 0'"
            )

    def cross(self, first: Genomes, second: Genomes) -> tuple[Genomes, Genomes]:
        chance = self.mating_chance
        return swap(first, second, self.tails(first.shape, chance))

    def perturb(self, values: Floats, lower: Floats, upper: Floats, elapsed: float) -> Floats:
        sharpness = self.sigmoid
        scale = (1 + math.exp(-sharpness / 2)) / (1 + math.exp(sharpness * (min(elapsed, 1) - 0.5)))
        deviation = (self.sigma or 0.4) * scale * (upper - lower)
        # One deviation must stay feasible, and a step beyond it is reflected. Only the bound
        # ahead counts: the nearer one would hold on to a variable for ever.
        normal = self.rng.standard_normal(len(values))
        room = np.where(normal < 0, values - lower, upper - values)
        moved = values + np.minimum(deviation, room) * normal
        moved = np.where(moved < lower, 2 * lower - moved, moved)
        return np.clip(np.where(moved > upper, 2 * upper - moved, moved), lower, upper)
