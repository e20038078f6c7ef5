"""Keeps the imports of earlier releases working after modules have moved."""

import importlib
import sys
from collections.abc import Mapping, Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType


class _Aliases:
    """Finds and fills modules that only offer the names of others."""

    def __init__(self, homes: Mapping[str, Sequence[str]]) -> None:
        self._homes = homes

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name not in self._homes:
            return None
        is_package = any(other.startswith(f"{name}.") for other in self._homes)
        return ModuleSpec(name, self, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        offered = vars(module)
        for word in self._homes[module.__name__]:
            former, renamed, present = word.partition("=")
            if renamed:
                offered[former] = offered[present]
                continue
            for name, value in vars(importlib.import_module(word)).items():
                if not name.startswith("__"):
                    offered.setdefault(name, value)


def keep_importable(package: str, moved: Mapping[str, str]) -> None:
    """For each former module of a package, `moved` names those that now hold its content.

    A later word `FORMER=PRESENT` offers one of their names under its former spelling too.
    """
    homes = {f"{package}.{old}": new.split() for old, new in moved.items()}
    sys.meta_path.append(_Aliases(homes))


def keep_names(module: str, moved: Mapping[str, str]) -> None:
    """For each name that has left a module, `moved` gives its present one."""

    def find(name: str) -> object:
        if name not in moved:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(importlib.import_module(moved[name]), name)

    vars(sys.modules[module])["__getattr__"] = find
