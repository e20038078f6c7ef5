"""A user's program, written against release 0.1.0. Never bring it up to date."""

import importlib
import sys
from pathlib import Path

import numpy as np
from pisa_protocol.errors import InputError as ProtocolInputError
from pisa_protocol.modules import Floats, Module, Selection, pair
from pisa_protocol.parameters import Values, integer, per_objective, reals
from pisa_runner.cli import main
from pisa_runner.request import as_settings
from pisa_variators.model.problem import Problem as DeepProblem

import pisa_protocol
import pisa_runner
from pisa_assessment import Comparison, Run, compare, indicators, load, statistics, write_report
from pisa_assessment.picking import pick
from pisa_protocol.config import Config
from pisa_runner import (
    Binary,
    Choice,
    Command,
    Constraint,
    InputError,
    Integer,
    Permutation,
    PisaError,
    Problem,
    Real,
    Result,
    resume,
    run,
)
from pisa_selectors.parts.pool import TOURNAMENT, PoolSelector, Survivors, selector_module
from pisa_variators.catalog import MODEL, ZDT


class BestWorst(PoolSelector):
    def survive(self, points, old):
        worst = points.max(axis=1)
        rows = np.argsort(worst)[: self.config.alpha]
        return Survivors(rows, fitness=worst[rows])


class Weighted(PoolSelector):
    def __init__(self, config: Config, values: Values):
        super().__init__(config, values)
        self.weights, self.mating = per_objective(values, "weights", config.dim), "each"

    def survive(self, points: Floats, old: int):
        return Survivors(np.argsort(points @ self.weights)[: self.values["keep"]])


SELECTOR = selector_module("best-worst", "keeps the least worst objective", BestWorst)
WEIGHTED = selector_module(
    "weighted", "", Weighted, TOURNAMENT, integer("keep", 3, "", 1), reals("weights", "")
)

for name in Path(__file__).with_name("modules.txt").read_text().split():
    importlib.import_module(name)
assert pisa_protocol.__version__ and pisa_runner.Problem is DeepProblem
assert MODEL.name == "model"
assert ProtocolInputError is InputError and issubclass(InputError, PisaError)

config = Config(8, 8, 8, 2)
variator = ZDT.build(config, ZDT.resolve(as_settings({"maxgen": 3}, "here")))
pair(SELECTOR.build(config, SELECTOR.resolve()), variator)
assert isinstance(SELECTOR, Module) and variator.result().evaluations == 24
selector = WEIGHTED.build(config, WEIGHTED.resolve(as_settings({"weights": 1}, "here")))
selection = selector.select(np.arange(5), np.arange(10.0).reshape(5, 2))
assert isinstance(selection, Selection) and selection.archive.tolist() == [0, 1, 2]
assert selection.parents.tolist() != [0, 1, 2, 0, 1, 2, 0, 1]

variables = {"x": Real(0, 1), "n": Integer(1, 3), "on": Binary(), "kind": Choice(["p", "q"])}
problem = Problem(
    lambda design: (design["x"], design["n"] - design["x"], design["x"]),
    variables=variables | {"order": Permutation([1, 2, 3])},
    objectives=["a", "b"],
    constraints={"c": Constraint(max=0.9)},
)
result = run("spea2", problem, alpha=10, generations=3, workers=2, out="o")
assert isinstance(result, Result) and resume("o", problem, generations=4).generations == 4
echo = Problem(Command("echo a = {x}"), variables={"x": (0, 1)}, objectives=["a"])
assert run("semo", echo, generations=2).feasible

comparison = compare([*load(["o"]), Run("other", result.objectives + 1, "problem", ["a", "b"])])
assert isinstance(comparison, Comparison) and write_report(comparison, "report").exists()
assert indicators.hypervolume([[1, 1]], [2, 2]) == 1 and statistics.holm([0.5]) == [0.5]
assert pick("o").designs
sys.argv[1:] = ["--version"]
main()
