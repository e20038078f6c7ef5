"""pisa-emo from Python: describe a problem, `run` it, then `compare` fronts or `pick` a design."""

import importlib
from typing import TYPE_CHECKING, Any

from pisa_support import __version__ as __version__

if TYPE_CHECKING:
    from pisa_assessment import Comparison, Run, compare, indicators, load, statistics, write_report
    from pisa_assessment.picking import pick
    from pisa_emo.api import resume, run
    from pisa_emo.asking.optimiser import Optimiser
    from pisa_emo.store.result import Result
    from pisa_models.problem.definition import Problem
    from pisa_models.problem.goals import Constraint
    from pisa_models.problem.variables import Binary, Choice, Integer, Permutation, Real, Vector
    from pisa_models.simulators.command import Command
    from pisa_support.errors import InputError, PisaError

__all__ = [
    "Binary",
    "Choice",
    "Command",
    "Comparison",
    "Constraint",
    "InputError",
    "Integer",
    "Optimiser",
    "Permutation",
    "PisaError",
    "Problem",
    "Real",
    "Result",
    "Run",
    "Vector",
    "compare",
    "indicators",
    "load",
    "pick",
    "resume",
    "run",
    "statistics",
    "write_report",
]

# Imported on first use, since `pisa --help` passes through this package too.
_HOMES = {
    "pisa_assessment": ("Comparison", "Run", "compare", "load", "write_report"),
    "pisa_assessment.picking": ("pick",),
    "pisa_emo.api": ("resume", "run"),
    "pisa_models.problem.definition": ("Problem",),
    "pisa_models.problem.goals": ("Constraint",),
    "pisa_models.problem.variables": (
        "Binary",
        "Choice",
        "Integer",
        "Permutation",
        "Real",
        "Vector",
    ),
    "pisa_models.simulators.command": ("Command",),
    "pisa_support.errors": ("InputError", "PisaError"),
    "pisa_emo.asking.optimiser": ("Optimiser",),
    "pisa_emo.store.result": ("Result",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in ("indicators", "statistics"):
            return importlib.import_module(f"pisa_assessment.{name}")
        for home, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(home), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
