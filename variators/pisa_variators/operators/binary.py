"""Crossover and mutation of bit strings."""

from dataclasses import replace
from typing import Any

import numpy as np

from pisa_protocol.config import Config
from pisa_support.parameters import Parameter, Values, declared, integer, real
from pisa_variators.operators.base import DISTINCT, Columns, Genomes, Variation, swap


class BitVariation(Variation):
    """With the original modules' keys."""

    mutation_type = integer("mutation_type", 2, "bits: 0 none, 1 one bit, 2 each bit", 0, 2)
    recombination_type = integer(
        "recombination_type", 1, "bits: 0 none, 1 one-point, 2 uniform", 0, 2
    )
    mutation_probability = real(
        "mutation_probability", 1.0, "bits: chance that an offspring is mutated", 0, 1
    )
    recombination_probability = real(
        "recombination_probability", 0.8, "bits: chance that a pair is recombined", 0, 1
    )
    bit_turn_probability = real(
        "bit_turn_probability", None, "chance per bit for type 2; none is 1 / length", 0, 1
    )

    distinct = DISTINCT

    def __init__(self, config: Config, values: Values, length: int) -> None:
        super().__init__(config, values, length)
        self._length = length
        every = np.ones(length, bool)
        self.columns = Columns(np.zeros(length), np.ones(length), every, every)

    def create(self, count: int) -> Genomes:
        return self.chance((count, self._length), 0.5)

    def cross(self, first: Genomes, second: Genomes) -> tuple[Genomes, Genomes]:
        kind, chance = self.recombination_type, self.recombination_probability
        if kind == 0:
            return first, second
        shape = first.shape
        where = self.tails(shape, chance) if kind == 1 else self.chance(shape, 0.5, chance)
        return swap(first, second, where)

    def mutate(self, genomes: Genomes, elapsed: float) -> None:
        kind, chance = self.mutation_type, self.mutation_probability
        if kind == 1:
            bits = self.rng.integers(self._length, size=len(genomes))
            genomes[np.arange(len(genomes)), bits] ^= self.rng.random(len(genomes)) < chance
        elif kind == 2:
            each = self.bit_turn_probability
            genomes ^= self.chance(
                genomes.shape, 1 / self._length if each is None else each, chance
            )


def parameters(**defaults: float) -> tuple[Parameter[Any], ...]:
    """The keys of bit strings, with a problem's own defaults."""
    return tuple(
        replace(p, default=defaults.get(p.name, p.default)) for p in declared(BitVariation)
    )
