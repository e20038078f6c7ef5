"""Selectors: one algorithm a file, each defining `SELECTOR`. Shared pieces are in `parts`."""

import importlib
import pkgutil

from pisa_protocol.program import Module
from pisa_protocol.roles import Selector

_ENTRY_POINTS = "pisa.selectors"


def _built_in() -> list[str]:
    return [
        info.name.replace("_", "-") for info in pkgutil.iter_modules(__path__) if not info.ispkg
    ]


def names() -> list[str]:
    """All selectors, including those that other packages register."""
    from importlib.metadata import entry_points

    return sorted({*_built_in(), *entry_points(group=_ENTRY_POINTS).names})


def find(name: str) -> Module[Selector] | None:
    """The selector of that name, if there is one."""
    found: Module[Selector] | None = None
    if name.lower() in _built_in():
        found = importlib.import_module(f"{__name__}.{name.lower().replace('-', '_')}").SELECTOR
    else:
        from importlib.metadata import entry_points

        for entry in entry_points(group=_ENTRY_POINTS, name=name):
            found = entry.load()
    return found
