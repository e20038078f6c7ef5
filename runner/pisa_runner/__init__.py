"""pisa-emo from Python: `run`, `resume`, and the classes that describe a problem."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pisa_protocol.errors import InputError, PisaError
    from pisa_runner.api import resume, run
    from pisa_variators.model.command import Command
    from pisa_variators.model.problem import Constraint, Problem
    from pisa_variators.model.variables import Binary, Choice, Integer, Permutation, Real
    from pisa_variators.result import Result

__all__ = [
    "Binary",
    "Choice",
    "Command",
    "Constraint",
    "InputError",
    "Integer",
    "Permutation",
    "PisaError",
    "Problem",
    "Real",
    "Result",
    "resume",
    "run",
]

# Imported on first use, since `pisa --help` passes through this package too.
_HOMES = {
    "pisa_protocol.errors": ("InputError", "PisaError"),
    "pisa_runner.api": ("resume", "run"),
    "pisa_variators.model.command": ("Command",),
    "pisa_variators.model.problem": ("Constraint", "Problem"),
    "pisa_variators.model.variables": ("Binary", "Choice", "Integer", "Permutation", "Real"),
    "pisa_variators.result": ("Result",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(home), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
