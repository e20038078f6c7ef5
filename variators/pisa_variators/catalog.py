"""The variator programs, and which of them serves each problem name."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from pisa_protocol.config import Config
from pisa_protocol.errors import InputError
from pisa_protocol.modules import Module
from pisa_protocol.parameters import (
    Parameter,
    Values,
    choice,
    input_file,
    integer,
    reals,
    switch,
    text,
)
from pisa_variators import evolution
from pisa_variators.evolution import Evolution
from pisa_variators.operators import binary, real
from pisa_variators.operators.base import MAX_VARIABLES, Box
from pisa_variators.problems import classic, dtlz, knapsack, lotz, rotated, zdt
from pisa_variators.problems.benchmark import Benchmark


class Entry(NamedTuple):
    """A built-in problem."""

    make: Callable[[str, int, Values], Benchmark]
    program: str
    dim: int
    summary: str


PROBLEMS = {
    "ZDT1": Entry(zdt.zdt, "zdt", 2, "convex front"),
    "ZDT2": Entry(zdt.zdt, "zdt", 2, "concave front"),
    "ZDT3": Entry(zdt.zdt, "zdt", 2, "front in five pieces"),
    "ZDT4": Entry(zdt.zdt, "zdt", 2, "many local fronts"),
    "ZDT5": Entry(zdt.zdt5, "zdt", 2, "binary and deceptive"),
    "ZDT6": Entry(zdt.zdt, "zdt", 2, "unevenly dense front"),
    "DTLZ1": Entry(dtlz.dtlz, "dtlz", 3, "linear front, many local ones; any dim"),
    "DTLZ2": Entry(dtlz.dtlz, "dtlz", 3, "spherical front; any dim"),
    "DTLZ3": Entry(dtlz.dtlz, "dtlz", 3, "spherical front, many local ones; any dim"),
    "DTLZ4": Entry(dtlz.dtlz, "dtlz", 3, "spherical front, unevenly dense; any dim"),
    "DTLZ5": Entry(dtlz.dtlz, "dtlz", 3, "a curve as front; any dim"),
    "DTLZ6": Entry(dtlz.dtlz, "dtlz", 3, "a curve that is hard to reach; any dim"),
    "DTLZ7": Entry(dtlz.dtlz, "dtlz", 3, "front in many pieces; any dim"),
    "COMET": Entry(dtlz.comet, "dtlz", 3, "a wide head and a thin tail"),
    "SPHERE": Entry(classic.sphere, "dtlz", 2, "SPH-m: a tiny front in a huge domain; any dim"),
    "QV": Entry(classic.qv, "dtlz", 2, "multimodal, extremely concave"),
    "KUR": Entry(classic.kur, "dtlz", 2, "Kursawe's disconnected front"),
    "OCTANT": Entry(classic.octant, "dtlz", 3, "the maximised sphere of the ε-archive paper"),
    "ELLI1": Entry(rotated.ellipsoids, "dtlz", 2, "ellipsoids, one rotation"),
    "ELLI2": Entry(rotated.ellipsoids, "dtlz", 2, "ellipsoids, two rotations"),
    "CIGTAB1": Entry(rotated.ellipsoids, "dtlz", 2, "cigar-tablets, one rotation"),
    "CIGTAB2": Entry(rotated.ellipsoids, "dtlz", 2, "cigar-tablets, two rotations"),
    "GELLI": Entry(rotated.gelli, "dtlz", 3, "rotated ellipsoids; any dim"),
    **{f"IHR{k}": Entry(rotated.ihr, "dtlz", 2, f"rotated ZDT{k}") for k in (1, 2, 3, 4, 6)},
    "KNAPSACK": Entry(
        knapsack.knapsack, "knapsack", 2, "0/1 knapsacks, generated or read; any dim"
    ),
    "LOTZ": Entry(lotz.lotz, "lotz", 2, "leading ones, trailing zeroes"),
}


def _benchmark_module(name: str, summary: str, *parameters: Parameter) -> Module[Evolution]:
    def build(config: Config, values: Values) -> Evolution:
        problem = values.get("problem", name.upper())
        task = PROBLEMS[problem].make(problem, config.dim, values)
        is_real = isinstance(task.domain, Box)
        # pisa-zdt has the keys of both kinds.
        own, other = (real.PARAMETERS, _ZDT5) if is_real else (_ZDT5, real.PARAMETERS)
        for parameter in other if name == "zdt" else ():
            if values[parameter.name] != parameter.default:
                raise InputError(
                    f"{problem} is {'real-valued' if is_real else 'binary'}, so '{parameter.name}' "
                    f"does not apply; its keys are {', '.join(key.name for key in own)}"
                )
        if isinstance(task.domain, Box):
            return Evolution(config, values, task, real.real_variation(config, values, task.domain))
        return Evolution(config, values, task, binary.BitVariation(config, values, task.domain))

    return Module("variator", name, summary, (*parameters, *evolution.PARAMETERS), build)


def _build_model(config: Config, values: Values) -> Evolution:
    from pisa_variators.model.problem_file import load_problem
    from pisa_variators.model.run import model_evolution

    if values["problem"] is None:
        raise InputError("'problem' is missing; add a line such as 'problem truss.toml'")
    return model_evolution(load_problem(Path(values["problem"])), config, values)


_INSTANCE_SEED = integer("instance_seed", 1, "seed of the random instance", 0, 2**63 - 1)
_REAL = (
    integer("number_decision_variables", None, "none is the published number", 1, MAX_VARIABLES),
    choice(
        "domain",
        "published",
        "original: ZDT4 on [0, 1] and KUR on [-10, 10], as in the C module",
        ("published", "original"),
    ),
    *real.PARAMETERS,
)
_ZDT5 = binary.parameters(mutation_type=2, recombination_type=1)
_REAL_NAMES = [name for name in PROBLEMS if name not in ("ZDT5", "KNAPSACK", "LOTZ")]

ZDT = _benchmark_module(
    "zdt",
    "ZDT1 to ZDT6",
    choice("problem", "ZDT1", "the problem", [name for name in PROBLEMS if "ZDT" in name]),
    *_REAL,
    *_ZDT5,
)
DTLZ = _benchmark_module(
    "dtlz",
    "DTLZ1 to DTLZ7 and every other real-valued test problem",
    choice("problem", "DTLZ2", "the problem", _REAL_NAMES),
    _INSTANCE_SEED,
    *_REAL,
)
KNAPSACK = _benchmark_module(
    "knapsack",
    "the 0/1 knapsack problem, with one knapsack per objective",
    input_file("instance", "a Zitzler-Thiele file; none generates an instance"),
    integer("length", None, "number of items; none is the file's, or 100", 1, MAX_VARIABLES),
    _INSTANCE_SEED,
    *binary.parameters(mutation_type=2, recombination_type=2),
)
LOTZ = _benchmark_module(
    "lotz",
    "leading ones, trailing zeroes",
    integer("length", 20, "number of bits", 1, MAX_VARIABLES),
    *binary.parameters(mutation_type=1, recombination_type=1),
)
MODEL: Module[Evolution] = Module(
    "variator",
    "model",
    "your own problem, described in a .toml or .py file",
    (
        input_file("problem", "the problem file"),
        integer(
            "workers", 1, "processes that evaluate; 0 evaluates in the variator itself", 0, 1000
        ),
        text("scheduler", "evaluate on this Dask scheduler instead", "an address"),
        text(
            "folder", "for the log and the evaluations' folders; a log there is replayed", "a path"
        ),
        input_file("initial", "known designs to start from, as CSV"),
        input_file("warm_start", "an earlier run's log to start from"),
        switch("same_model", False, "trust logged results although the model's files have changed"),
        reals("offset", "added to each minimised objective on the wire; none chooses it"),
        *real.PARAMETERS,
        *evolution.PARAMETERS,
    ),
    _build_model,
)
PROGRAMS = {module.name: module for module in (ZDT, DTLZ, KNAPSACK, LOTZ, MODEL)}
