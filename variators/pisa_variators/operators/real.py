"""Crossover and mutation of real vectors."""

import math

import numpy as np

from pisa_protocol.config import Config
from pisa_protocol.roles import Floats
from pisa_support.errors import InputError
from pisa_support.parameters import Values, real, switch
from pisa_variators.operators.base import SIGMA, Box, Columns, Variation, swap
from pisa_variators.stopping import Limits
from pisa_variators.task import Genomes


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
    first, second = np.clip(first, lower, upper), np.clip(second, lower, upper)
    low, high = np.minimum(first, second), np.maximum(first, second)
    gap = high - low
    room = np.stack([low - lower, upper - high])
    if symmetric:
        room[:] = room.min(axis=0)
    # gap / (gap + 2 room) is 1/β at the bound; this form cannot overflow.
    inverse = np.divide(gap, gap + 2 * room, out=np.zeros_like(room), where=gap > 0)
    drawn = u * (2 - inverse ** (eta + 1))
    spread = np.where(drawn <= 1, drawn, 1 / (2 - drawn)) ** (1 / (eta + 1))
    middle = low + gap / 2
    below = np.maximum(middle - spread[0] * gap / 2, lower)
    above = np.minimum(middle + spread[1] * gap / 2, upper)
    return swap(below, above, first > second)


def polynomial(values: Floats, lower: Floats, upper: Floats, u: Floats, eta: float) -> Floats:
    """Bounded polynomial mutation of every value."""
    values, width, down = np.clip(values, lower, upper), upper - lower, u < 0.5
    room = np.where(down, values - lower, upper - values) / width
    v = 2 * np.where(down, u, 1 - u)
    step = 1 - (v + (1 - v) * (1 - room) ** (eta + 1)) ** (1 / (eta + 1))
    return np.asarray(np.clip(values + np.where(down, -step, step) * width, lower, upper))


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
        chance = self.mutation_chance
        rows, columns = self.chance(genomes.shape, self.mutation_rate, chance).nonzero()
        bounds = self.lower[columns], self.upper[columns]
        genomes[rows, columns] = self.perturb(genomes[rows, columns], *bounds, elapsed)

    def perturb(self, values: Floats, lower: Floats, upper: Floats, elapsed: float) -> Floats:
        """The mutated form of each of these values."""
        raise NotImplementedError


class Sbx(RealVariation):
    """SBX and polynomial mutation, with the original DTLZ module's keys."""

    swap_chance = real(
        "variable_swap_probability", 0.5, "chance that a pair exchanges a variable", 0, 1
    )
    blend_chance = real(
        "variable_recombination_probability", 0.5, "chance that SBX acts on a variable", 0, 1
    )
    eta_mutation = real("eta_mutation", 20.0, "distribution index of polynomial mutation")
    eta_recombination = real("eta_recombination", 15.0, "distribution index of SBX")
    symmetric = switch(
        "use_symmetric_recombination", False, "let the nearer bound limit both SBX children"
    )

    def cross(self, first: Genomes, second: Genomes) -> tuple[Genomes, Genomes]:
        mating = self.chance((len(first), 1), self.mating_chance)
        swapped = mating & self.chance(first.shape, self.swap_chance)
        first, second = swap(first, second, swapped)
        blended = mating & self.chance(first.shape, self.blend_chance)
        cells = np.flatnonzero(blended & (first != second))
        columns = cells % first.shape[1]
        children = sbx(
            first.take(cells),
            second.take(cells),
            self.lower[columns],
            self.upper[columns],
            self.rng.random(len(cells)),
            self.eta_recombination,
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
