"""SBX for most offspring, and differential evolution for the rest.

SBX changes variables one by one, and so crawls where they must move together, as along a
constraint. Differences between individuals point that way.
"""

import numpy as np

from pisa_protocol.config import Config
from pisa_protocol.roles import Floats, Ints
from pisa_support.parameters import Values, real
from pisa_variators.operators.base import Box, Genomes
from pisa_variators.operators.differential import Differential
from pisa_variators.operators.real import Sbx


class Hybrid(Sbx):
    share = real("de_share", 0.15, "hybrid: chance that an offspring comes from de", 0, 1)
    weight, crossover, mutation = Differential.weight, Differential.crossover, Differential.mutation

    def __init__(self, config: Config, values: Values, box: Box) -> None:
        super().__init__(config, values, box)
        self._differential = Differential(config, values, box)
        self._differential.rng = self.rng

    def learn(self, archive: Ints, judged: Ints | None = None) -> None:
        self._differential.learn(archive, judged)

    def breed(
        self, genomes: Genomes, parents: Ints, ids: Ints, elapsed: float
    ) -> tuple[Genomes, Floats | None]:
        children = super().breed(genomes, parents, ids, elapsed)[0]
        if len(rows := np.flatnonzero(self.chance((len(ids),), self.share))):
            bases = parents[rows % len(parents)]
            children[rows] = self._differential.breed(genomes, bases, ids[rows], elapsed)[0]
        return children, None
