"""Between a problem's named variables and the genomes that operators work on."""

from collections.abc import Mapping

import numpy as np

from pisa_models.designs import Design
from pisa_models.problem.conditions import Conditions
from pisa_models.problem.variables import Permutation, Variable
from pisa_protocol.config import Config
from pisa_support.parameters import Values
from pisa_variators.operators.base import Box, Columns, Variation
from pisa_variators.operators.mixed import MixedVariation
from pisa_variators.operators.variations import VARIATION, real_variation
from pisa_variators.task import Genomes


class Space:
    """The variables, laid side by side."""

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        self.variables = variables
        self.columns: dict[str, slice] = {}
        start = 0
        for name, variable in variables.items():
            self.columns[name] = slice(start, start + variable.width)
            start += variable.width
        self._conditions = Conditions(variables)
        #: How many different designs there are.
        self.size = self._conditions.count_designs()

    def decode(self, genomes: Genomes) -> list[Design]:
        """The designs that genomes stand for."""
        parts = [(name, self.variables[name].decode, part) for name, part in self.columns.items()]
        return [
            self._conditions.apply({name: decode(row[part]) for name, decode, part in parts})
            for row in genomes.tolist()
        ]

    def encode(self, design: Design) -> list[float]:
        """A design's genome; KeyError or ValueError if it lies outside."""
        return [
            column
            for name, kind in self.variables.items()
            for column in kind.encode(
                design[name] if self._conditions.applies(name, design) else kind.at(0.5)
            )
        ]

    def holds(self, design: Design) -> bool:
        """Whether a design of another run is one of ours."""
        try:
            self.encode(design)
        except (KeyError, ValueError):
            return False
        return list(design) == list(self.variables) and design == self._conditions.apply({**design})

    def variation(self, config: Config, values: Values) -> Variation:
        """Operators that suit these variables."""
        columns = [column for variable in self.variables.values() for column in variable.columns()]
        lower, upper, whole, unordered = map(np.array, zip(*columns, strict=True))
        if not whole.any():
            return real_variation(config, values, Box(lower, upper, relative=True))
        permutations = [
            self.columns[name]
            for name, variable in self.variables.items()
            if isinstance(variable, Permutation)
        ]
        if VARIATION.get(values) == VARIATION.default:
            box = Box(lower, upper, relative=True)
            return MixedVariation(config, values, box, whole, unordered, permutations)
        # The others work on reals, which `decode` rounds. Half a unit gives the ends equal room.
        box = Box(lower - whole / 2, upper + whole / 2, relative=True)
        variation = real_variation(config, values, box)
        variation.columns = None if permutations else Columns(lower, upper, whole, unordered)
        return variation
