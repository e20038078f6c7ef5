"""A test problem under a surrogate: it runs as a user's problem, with its own wire and files."""

from dataclasses import replace
from typing import Any

import numpy as np

from pisa_models.campaign.variator import ModelVariator
from pisa_models.options import ModelOptions
from pisa_models.problem.definition import Problem
from pisa_models.problem.variables import Integer, Real, Variable
from pisa_protocol.config import Config
from pisa_protocol.roles import Floats, Ints
from pisa_support.parameters import Values, declared, resolve
from pisa_variators.evolution import write_output
from pisa_variators.operators.base import Box, Variation
from pisa_variators.problems.benchmark import Benchmark
from pisa_variators.result import Result


class BenchmarkVariator(ModelVariator):
    """Its log is a temporary one."""

    def __init__(
        self, task: Benchmark, variation: Variation, config: Config, values: Values
    ) -> None:
        self.task, domain = task, task.domain
        kinds: list[Variable] = (
            list(map(Real, domain.lower.tolist(), domain.upper.tolist()))
            if isinstance(domain, Box)
            else [Integer(0, 1)] * domain
        )

        def model(design: dict[str, Any]) -> list[Floats]:
            genomes = np.column_stack(list(design.values()))
            return list(task.formula(genomes if isinstance(domain, Box) else genomes > 0).T)

        problem = Problem(
            model,
            variables={f"x{number}": kind for number, kind in enumerate(kinds, 1)},
            objectives=dict.fromkeys(task.objective_names, "max" if task.maximised else "min"),
            batch=True,
        )
        own = resolve(declared(ModelOptions), []) | {ModelOptions.workers.name: 0}
        super().__init__(problem, variation, config, values | own)

    def _open(self) -> None:
        super()._open()
        assert self.campaign
        self.campaign.to_wire = lambda costs, violation, penalty: self.task.to_wire(costs, penalty)

    def result(self) -> Result | None:
        if (result := super().result()) is None:
            return None
        true_front, offset = self.task.true_front(), self.task.wire_offset()
        return replace(result, true_front=true_front, wire_offset=offset, numbers=None)

    def _write_output(self, path: str, ids: Ints, slots: Ints) -> None:
        assert self.campaign
        population = self.campaign.population
        genomes, costs = (
            population.genomes[slots],
            self.problem.goals.score(population.values(slots))[0],
        )
        rows = self.task.describe(genomes)[1]
        write_output(
            path, ids, self.task.output_values(costs), rows, are_bits=genomes.dtype == bool
        )
