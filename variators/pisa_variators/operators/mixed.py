"""Variation for any mix of real, integer, categorical and permutation variables."""

from collections.abc import Sequence

import numpy as np

from pisa_protocol.config import Config
from pisa_protocol.roles import Floats, Ints, Mask
from pisa_support.parameters import Values
from pisa_variators.operators.base import Box, Columns, Genomes, swap
from pisa_variators.operators.real import Sbx


def order_crossover(kept: Ints, donor: Ints, segment: Mask) -> Ints:
    """Each row keeps its segment; the other items fill the gaps in the donor's order."""
    rows = np.arange(len(kept))[:, None]
    in_segment = np.empty_like(segment)
    in_segment[rows, kept] = segment
    child = kept.copy()
    child[~segment] = donor[~in_segment[rows, donor]]
    return child


class MixedVariation(Sbx):
    """Integers are rounded after the real operators; categories and orders have their own."""

    def __init__(
        self,
        config: Config,
        values: Values,
        box: Box,
        whole: Mask,
        unordered: Mask,
        permutations: Sequence[slice],
    ) -> None:
        variables = len(whole) - sum(part.stop - part.start - 1 for part in permutations)
        # Half a unit of margin gives the end values as much room as the others.
        super().__init__(
            config, values, Box(box.lower - whole / 2, box.upper + whole / 2), variables
        )
        self._box, self._whole, self._unordered = box, whole, unordered
        self._permutations = permutations
        self.columns = None if permutations else Columns(box.lower, box.upper, whole, unordered)

    def _rounded(self, genomes: Genomes) -> Genomes:
        rounded = np.where(self._whole, np.rint(genomes), genomes)
        return np.asarray(np.clip(rounded, self._box.lower, self._box.upper) + 0.0)

    def create(self, count: int) -> Genomes:
        genomes = self._rounded(super().create(count))
        for part in self._permutations:
            genomes[:, part] = self.rng.random(genomes[:, part].shape).argsort(axis=1)
        return genomes

    def _segments(self, rows: int, length: int) -> tuple[Mask, Ints]:
        """Random runs of at least two places, and the sum of each run's two ends."""
        one = self.rng.integers(length, size=(rows, 1))
        other = (one + self.rng.integers(1, length, size=(rows, 1))) % length
        places = np.arange(length)
        return (places >= np.minimum(one, other)) & (places <= np.maximum(one, other)), one + other

    def cross(self, first: Genomes, second: Genomes) -> tuple[Genomes, Genomes]:
        one, other = map(self._rounded, super().cross(first, second))
        mating = self.chance((len(first), 1), self.mating_chance)
        exchanged = mating & self.chance(first.shape, self.exchanged[0])
        for child, source in zip((one, other), swap(first, second, exchanged), strict=True):
            child[:, self._unordered] = source[:, self._unordered]
        for part in self._permutations:
            own, donor = first[:, part].astype(np.intp), second[:, part].astype(np.intp)
            segment = self._segments(*own.shape)[0] | ~mating
            one[:, part] = order_crossover(own, donor, segment)
            other[:, part] = order_crossover(donor, own, segment)
        return one, other

    def mutate(self, genomes: Genomes, elapsed: float) -> None:
        chance = self.mutation_chance
        chosen = self.chance(genomes.shape, self.mutation_rate, chance)
        lower, upper = self._box.lower, self._box.upper
        bounds = (np.tile(bound, len(genomes)) for bound in (self.lower, self.upper))
        raw = self.perturb(genomes.ravel(), next(bounds), next(bounds), elapsed).reshape(
            genomes.shape
        )
        moved = self._rounded(raw)
        # A small step rounds back to where it was, so an integer moves by at least one.
        up = ((raw > genomes) & (genomes < upper)) | (genomes == lower)
        moved = np.where(self._whole & (moved == genomes), genomes + np.where(up, 1, -1), moved)
        others: Floats = upper - lower
        another = (genomes + 1 + np.floor(self.rng.random(genomes.shape) * others)) % (others + 1)
        moved = np.clip(np.where(self._unordered, another, moved), lower, upper)
        for part in self._permutations:
            segment, ends = self._segments(*genomes[:, part].shape)
            places = np.arange(segment.shape[1])
            reversal = np.where(segment, ends - places, places)
            moved[:, part] = np.take_along_axis(genomes[:, part], reversal, axis=1)
            chosen[:, part] = chosen[:, part.start, None]
        genomes[chosen] = moved[chosen]
