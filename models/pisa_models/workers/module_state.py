"""What a program has changed in its own modules since importing them.

A worker imports those modules afresh. After `import model; model.LOAD = 5` it would silently
compute with the default, so their variables go with the model.
"""

import importlib
import io
import pickle
import site
import sys
import sysconfig
import tempfile
import types
from collections.abc import Iterable, Iterator
from pathlib import Path

import cloudpickle
import numpy as np

from pisa_models.workers.pool import LoadError

#: By module, class ("" for none) and name: a variable's type, and its pickle if it has one.
Settings = dict[tuple[str, str, str], tuple[str, bytes | None]]
_PLAIN = (int, float, str, bytes, list, tuple, dict, set, Path, np.ndarray, np.generic, type(None))


def _is_users(module: object) -> bool:
    file, name = getattr(module, "__file__", None) or "", getattr(module, "__name__", "")
    installed = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
    is_ours = name.startswith("pisa_") or name == "__main__"
    return file.endswith(".py") and not is_ours and not file.startswith(installed)


def _pickled(value: object) -> bytes | None:
    if isinstance(value, io.IOBase):  # cloudpickle would copy what is left to read.
        return None
    try:
        return bytes(cloudpickle.dumps(value))
    except Exception:
        return None


def _variables(module: types.ModuleType) -> Iterator[tuple[str, str, object]]:
    for name, value in list(vars(module).items()):
        if name.startswith(("__", "@")):
            continue
        yield "", name, value
        if isinstance(value, type) and value.__module__ == module.__name__:
            for key, inner in vars(value).items():
                if (
                    not key.startswith("_")
                    and isinstance(inner, _PLAIN)
                    and not isinstance(inner, value)
                ):
                    yield name, key, inner


def module_settings(names: Iterable[str]) -> Settings:
    """The variables of those modules that are the user's own, and of such that they use."""
    settings: Settings = {}
    waiting, seen = set(names), set[str]()
    while waiting:
        seen.add(name := waiting.pop())
        if not _is_users(module := sys.modules.get(name)) or module is None:
            continue
        for owner, key, value in _variables(module):
            if isinstance(value, types.ModuleType):
                waiting |= {value.__name__} - seen
            else:
                home = value if isinstance(value, types.FunctionType | type) else type(value)
                waiting |= {home.__module__} - seen
                settings[name, owner, key] = type(value).__qualname__, _pickled(value)
    return settings


def _is_scratch(value: object, made: list[str]) -> bool:
    """A temporary folder or file made on import is meant to be each process's own."""
    if isinstance(value, tempfile.TemporaryDirectory):
        return True
    return isinstance(value, str | Path) and any(Path(value).is_relative_to(path) for path in made)


def watch_scratch() -> list[str]:
    """A list that grows by each temporary folder or file that this process makes from now on."""
    made: list[str] = []
    events = "tempfile.mkdtemp", "tempfile.mkstemp"
    sys.addaudithook(lambda event, details: made.append(details[0]) if event in events else None)
    return made


def apply_settings(settings: Settings, made: list[str]) -> None:
    """Take over what differs from a fresh import. What cannot be copied is the import's own."""
    for (name, owner, key), (kind, theirs) in settings.items():
        try:
            module = importlib.import_module(name)
        except ImportError:
            continue  # It was loaded by other means, and has come along whole.
        holder = getattr(module, owner) if owner else module
        own = vars(holder).get(key)
        if theirs is None and type(own).__qualname__ != kind:
            raise LoadError(f"{name}.{key} was set after importing {name}, and cannot be copied")
        if (
            theirs is not None
            and not _is_scratch(own, made)
            and (key not in vars(holder) or _pickled(own) != theirs)
        ):
            setattr(holder, key, pickle.loads(theirs))
