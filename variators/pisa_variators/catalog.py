"""The test problems' programs, and which of them serves each problem name."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from pisa_protocol.config import Config
from pisa_support.aliases import keep_names
from pisa_support.errors import InputError
from pisa_support.parameters import (
    Parameter,
    Values,
    choice,
    declared,
)
from pisa_support.text.decoding import read_text
from pisa_variators import evolution
from pisa_variators.evolution import Evolution
from pisa_variators.operators import binary
from pisa_variators.operators.base import Box
from pisa_variators.operators.variations import REAL_PARAMETERS, real_variation
from pisa_variators.outline import Outline, VariatorModule, digest
from pisa_variators.problems import classic, dtlz, knapsack, lotz, rotated, wfg, zdt
from pisa_variators.problems.benchmark import Benchmark, Shape
from pisa_variators.problems.knapsack import Items


class Entry(NamedTuple):
    """A built-in problem."""

    make: Callable[[str, int, Values], Benchmark]
    program: str
    dim: int
    summary: str


_WFG = (
    "biased, with flat regions",
    "front in pieces, non-separable",
    "a line as front, non-separable",
    "many local fronts",
    "deceptive",
    "non-separable",
    "the position depends on the distance",
    "the distance depends on the position",
    "deceptive, multimodal and non-separable",
)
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
    **{
        f"WFG{number}": Entry(wfg.wfg, "dtlz", 3, f"{summary}; any dim")
        for number, summary in enumerate(_WFG, 1)
    },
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


_PROBLEM_KEYS = (
    Shape.variables,
    wfg.POSITION,
    Items.length,
    Items.instance,
    Shape.instance_seed,
    Shape.domain,
)


def _benchmark_module(name: str, summary: str, *parameters: Parameter[Any]) -> VariatorModule:
    def problem_of(values: Values) -> str:
        return str(values.get("problem", name.upper()))

    def outline(values: Values) -> Outline:
        problem, file = problem_of(values), Items.instance.get(values)
        dim = len(knapsack.read_instance(Path(file)).capacities) if file else PROBLEMS[problem].dim
        fingerprint = digest(read_text(Path(file))) if file else ""
        return Outline(
            values,
            problem.lower(),
            dim,
            fingerprint,
            tuple(key.name for key in _PROBLEM_KEYS),
            wire_offset=lambda config: (
                PROBLEMS[problem].make(problem, config.dim, values).wire_offset()
            ),
        )

    def build(config: Config, values: Values) -> Evolution:
        problem = problem_of(values)
        if wfg.POSITION.get(values) and PROBLEMS[problem].make is not wfg.wfg:
            raise InputError(f"'{wfg.POSITION.name}' is for WFG1 to WFG9, not {problem}; remove it")
        task = PROBLEMS[problem].make(problem, config.dim, values)
        is_real = isinstance(task.domain, Box)
        # pisa-zdt has the keys of both kinds.
        own, other = (REAL_PARAMETERS, _ZDT5) if is_real else (_ZDT5, REAL_PARAMETERS)
        for parameter in other if name == "zdt" else ():
            if parameter not in own and parameter.get(values) != parameter.default:
                raise InputError(
                    f"{problem} is {'real-valued' if is_real else 'binary'}, so '{parameter.name}' "
                    f"does not apply; its keys are {', '.join(key.name for key in own)}"
                )
        if isinstance(task.domain, Box):
            return Evolution(config, values, task, real_variation(config, values, task.domain))
        return Evolution(config, values, task, binary.BitVariation(config, values, task.domain))

    own_parameters = (*parameters, *evolution.PARAMETERS)
    return VariatorModule("variator", name, summary, own_parameters, build, outline=outline)


_REAL: tuple[Parameter[Any], ...] = (Shape.variables, Shape.domain, *REAL_PARAMETERS)
_ZDT5 = binary.parameters(mutation_type=2, recombination_type=1)
_REAL_NAMES = [name for name in PROBLEMS if name not in ("ZDT5", "KNAPSACK", "LOTZ")]

ZDT = _benchmark_module(
    "zdt",
    "ZDT1 to ZDT6",
    choice("problem", "ZDT1", "the problem", [name for name in PROBLEMS if "ZDT" in name]),
    *_REAL,
    *(key for key in _ZDT5 if key not in _REAL),
)
DTLZ = _benchmark_module(
    "dtlz",
    "DTLZ1 to DTLZ7 and every other real-valued test problem",
    choice("problem", "DTLZ2", "the problem", _REAL_NAMES),
    wfg.POSITION,
    Shape.instance_seed,
    *_REAL,
)
KNAPSACK = _benchmark_module(
    "knapsack",
    "the 0/1 knapsack problem, with one knapsack per objective",
    *declared(Items),
    Shape.instance_seed,
    *binary.parameters(mutation_type=2, recombination_type=2, recombination_probability=1.0),
)
LOTZ = _benchmark_module(
    "lotz",
    "leading ones, trailing zeroes",
    lotz.BITS,
    *binary.parameters(mutation_type=1, recombination_type=1),
)
PROGRAMS = {module.name: module for module in (ZDT, DTLZ, KNAPSACK, LOTZ)}


keep_names(__name__, {"MODEL": "pisa_models.program"})
