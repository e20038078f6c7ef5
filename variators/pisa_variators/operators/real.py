"""Crossover and mutation of real vectors."""

import math

import numpy as np

from pisa_protocol.config import Config
from pisa_protocol.errors import InputError
from pisa_protocol.modules import Floats
from pisa_protocol.parameters import Values, choice, real, switch
from pisa_variators.operators.base import Box, Variation, swap
from pisa_variators.operators.cma import Cma
from pisa_variators.stopping import Limits
from pisa_variators.task import Genomes

PARAMETERS = (
    choice(
        "variation",
        "sbx",
        "SBX with polynomial mutation, MO-CMA-ES, or naive crossover with Gaussian mutation",
        ("sbx", "cma", "gaussian"),
    ),
    real("individual_mutation_probability", 1.0, "chance that an offspring is mutated", 0, 1),
    real("individual_recombination_probability", 1.0, "chance that a pair is recombined", 0, 1),
    real(
        "variable_mutation_probability",
        None,
        "chance per variable; none is 1 / n, at most 0.5",
        0,
        1,
    ),
    real("variable_swap_probability", 0.5, "chance that a pair exchanges a variable", 0, 1),
    real("variable_recombination_probability", 0.5, "chance that SBX acts on a variable", 0, 1),
    real("eta_mutation", 20.0, "distribution index of polynomial mutation"),
    real("eta_recombination", 15.0, "distribution index of SBX"),
    switch("use_symmetric_recombination", False, "let the nearer bound limit both SBX children"),
    real(
        "sigma",
        None,
        "first step, as a share of the range; none is 0.6 (cma) or 0.4",
        0,
        10,
        above=True,
    ),
    real(
        "sigmoid", 15.0, "gaussian: how sharply the step shrinks at half time; 0 keeps it", 0, 1000
    ),
    choice(
        "success",
        "population",
        "cma: an offspring succeeds if it survives, or if it ranks before its parent",
        ("population", "parent"),
    ),
)
_SBX_KEYS = (
    *("variable_swap_probability", "variable_recombination_probability"),
    *("eta_mutation", "eta_recombination", "use_symmetric_recombination"),
)


def unused_keys(values: Values) -> list[str]:
    """The keys that are not at their default, though the chosen variation never reads them."""
    unused = {
        "sbx": {"sigma", "sigmoid", "success"},
        "gaussian": {*_SBX_KEYS, "success"},
        "cma": {parameter.name for parameter in PARAMETERS} - {"variation", "sigma", "success"},
    }[values["variation"]]
    return [p.name for p in PARAMETERS if p.name in unused and values[p.name] != p.default]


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
    """SBX and polynomial mutation, with the original DTLZ module's keys."""

    def __init__(
        self, config: Config, values: Values, box: Box, variables: int | None = None
    ) -> None:
        super().__init__(config, values, len(box.lower))
        self.lower, self.upper = box.lower, box.upper
        rate = values["variable_mutation_probability"]
        self.mutation_rate = min(0.5, 1 / (variables or len(box.lower))) if rate is None else rate

    def create(self, count: int) -> Genomes:
        return self.rng.uniform(self.lower, self.upper, (count, len(self.lower)))

    def cross(self, first: Genomes, second: Genomes) -> tuple[Genomes, Genomes]:
        values = self.values
        mating = self.chance((len(first), 1), values["individual_recombination_probability"])
        swapped = mating & self.chance(first.shape, values["variable_swap_probability"])
        first, second = swap(first, second, swapped)
        blended = mating & self.chance(first.shape, values["variable_recombination_probability"])
        cells = np.flatnonzero(blended & (first != second))
        columns = cells % first.shape[1]
        children = sbx(
            first.take(cells),
            second.take(cells),
            self.lower[columns],
            self.upper[columns],
            self.rng.random(len(cells)),
            values["eta_recombination"],
            values["use_symmetric_recombination"],
        )
        first.put(cells, children[0])
        second.put(cells, children[1])
        return first, second

    def mutate(self, genomes: Genomes, elapsed: float) -> None:
        chance = self.values["individual_mutation_probability"]
        rows, columns = self.chance(genomes.shape, self.mutation_rate, chance).nonzero()
        bounds = self.lower[columns], self.upper[columns]
        genomes[rows, columns] = self.perturb(genomes[rows, columns], *bounds, elapsed)

    def perturb(self, values: Floats, lower: Floats, upper: Floats, elapsed: float) -> Floats:
        """The mutated form of each of these values."""
        u = self.rng.random(len(values))
        return polynomial(values, lower, upper, u, self.values["eta_mutation"])


class GaussianVariation(RealVariation):
    """The operators of Purshouse and Fleming's MOGA (their Table 2)."""

    def __init__(self, config: Config, values: Values, box: Box) -> None:
        super().__init__(config, values, box)
        if values["sigmoid"] and Limits(config, values).planned_generations() is None:
            raise InputError(
                "variation gaussian must know the run's length; set 'maxgen' or 'sigmoid 0'"
            )

    def cross(self, first: Genomes, second: Genomes) -> tuple[Genomes, Genomes]:
        chance = self.values["individual_recombination_probability"]
        return swap(first, second, self.tails(first.shape, chance))

    def perturb(self, values: Floats, lower: Floats, upper: Floats, elapsed: float) -> Floats:
        sharpness = self.values["sigmoid"]
        scale = (1 + math.exp(-sharpness / 2)) / (1 + math.exp(sharpness * (min(elapsed, 1) - 0.5)))
        deviation = (self.values["sigma"] or 0.4) * scale * (upper - lower)
        # One deviation must stay feasible, and a step beyond it is reflected. Only the bound
        # ahead counts: the nearer one would hold on to a variable for ever.
        normal = self.rng.standard_normal(len(values))
        room = np.where(normal < 0, values - lower, upper - values)
        moved = values + np.minimum(deviation, room) * normal
        moved = np.where(moved < lower, 2 * lower - moved, moved)
        return np.clip(np.where(moved > upper, 2 * upper - moved, moved), lower, upper)


def real_variation(config: Config, values: Values, box: Box) -> Variation:
    """The variation that the `variation` key names."""
    if values["variation"] == "cma":
        return Cma(config, values, box)
    if values["variation"] == "gaussian":
        return GaussianVariation(config, values, box)
    return RealVariation(config, values, box)
