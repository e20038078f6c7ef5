"""Between a problem's named variables and the genomes that operators work on."""

import math
from collections.abc import Mapping

import numpy as np

from pisa_models.designs import Design
from pisa_models.problem.variables import Binary, Choice, Permutation, Real, Variable
from pisa_protocol.config import Config
from pisa_support.errors import InputError
from pisa_support.parameters import Values
from pisa_variators.operators.base import Box, Variation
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
        #: How many different designs there are.
        self.size = math.prod(float(variable.size()) for variable in variables.values())

    def decode(self, genomes: Genomes) -> list[Design]:
        """The designs that genomes stand for."""
        parts = [(name, self.variables[name].decode, part) for name, part in self.columns.items()]
        return [
            {name: decode(row[part]) for name, decode, part in parts} for row in genomes.tolist()
        ]

    def encode(self, design: Design) -> list[float]:
        """A design's genome; KeyError or ValueError if it lies outside."""
        return [
            c for name, variable in self.variables.items() for c in variable.encode(design[name])
        ]

    def holds(self, design: Design) -> bool:
        """Whether a design of another run is one of ours."""
        try:
            self.encode(design)
        except (KeyError, ValueError):
            return False
        return list(design) == list(self.variables)

    def variation(self, config: Config, values: Values) -> Variation:
        """Operators that suit these variables."""
        by_column = [
            variable for variable in self.variables.values() for _ in range(variable.width)
        ]
        lower, upper = np.array([variable.bounds() for variable in by_column]).T
        box = Box(lower, upper, relative=True)
        others = [
            name for name, variable in self.variables.items() if not isinstance(variable, Real)
        ]
        if not others:
            return real_variation(config, values, box)
        if VARIATION.get(values) != VARIATION.default:
            raise InputError(
                f"variation {VARIATION.get(values)} needs real variables only, and "
                f"'{others[0]}' is not one; remove 'variation'"
            )
        return MixedVariation(
            config,
            values,
            box,
            whole=np.array([not isinstance(variable, Real) for variable in by_column]),
            unordered=np.array([isinstance(variable, Choice | Binary) for variable in by_column]),
            permutations=[
                self.columns[n] for n in others if isinstance(self.variables[n], Permutation)
            ],
        )
