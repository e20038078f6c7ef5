"""Checksums of the code that a run rests on, by which a later edit is noticed."""

import functools
import os
import re
import sys
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

import pisa_models
import pisa_selectors
import pisa_variators
from pisa_emo.plan.plan import Own, Plan, Side
from pisa_models.options import ModelOptions

_SELECTORS, _VARIATORS, _MODELS = (
    Path(package.__path__[0]) for package in (pisa_selectors, pisa_variators, pisa_models)
)
_IMPORT = re.compile(r"(?m)^[ \t]*(?:from[ \t]+([\w.]+)[ \t]+)?import[ \t]+(\([^)]*|[\w.,* \t]*)")


def _checksum(files: Iterable[Path]) -> str:
    """Of their content alone, so that a project may move."""
    total = 0
    for file in files:
        if os.access(file, os.R_OK):
            total = zlib.crc32(file.read_bytes().replace(b"\r\n", b"\n"), total)
    return f"{total:08x}"


def _imported_paths(file: Path) -> Iterator[Path]:
    """Where each module that it may import, and each package above that, would lie in a folder."""
    for package, names in _IMPORT.findall(file.read_bytes().decode(errors="replace")):
        for name in re.findall(r"[\w.]+|\*", names):
            stem = Path()
            for part in re.findall(r"\w+", f"{package}.{name}"):
                stem /= part
                yield from (stem.with_suffix(".py"), stem / "__init__.py")


def _with_imports(files: Iterable[Path]) -> list[Path]:
    """With the modules that Python files among them import from their own folders."""
    found = [file for file in dict.fromkeys(files) if os.path.isfile(file)]
    tops = {file.parent for file in found}
    for file in found:
        # A module within a package may name another from any level above it.
        folders = [folder for folder in file.parents if any(map(folder.is_relative_to, tops))]
        for path in _imported_paths(file) if file.suffix == ".py" else ():
            options = (folder / path for folder in folders)
            found += [other for other in options if os.path.isfile(other) and other not in found]
    return found


def _class_files(side: Own) -> list[Path]:
    """Where a selector's class and its bases are defined."""
    modules = (sys.modules.get(k.__module__) for k in getattr(side.module.build, "__mro__", ()))
    files = (getattr(module, "__file__", None) for module in modules)
    return [Path(file) for file in files if file and str(file).endswith(".py")]


def _users_files(side: Side) -> list[Path]:
    if not isinstance(side, Own):
        return side.files
    # A problem has a fingerprint of its own.
    values = (value for key, value in side.values.items() if key != ModelOptions.problem.name)
    named = (Path(v) for v in (side.module.name, *values) if str(v).lower().endswith(".py"))
    own = [file for file in _class_files(side)[:1] if not file.is_relative_to(_SELECTORS)]
    starts = (key.get(side.values) for key in (ModelOptions.initial, ModelOptions.warm_start))
    return [*named, *own, *map(Path, filter(None, starts))]


def users_code(plan: Plan) -> dict[str, str]:
    """By role, of a half's program or files; and as `model`, of what a Python model imports."""
    found: dict[str, list[Path]] = {
        side.role: _with_imports(_users_files(side)) for side in (plan.selector, plan.variator)
    }
    if isinstance(plan.variator, Own) and plan.variator.outline.keeps_log:
        source = plan.variator.build(plan.config).problem.model.source
        found["model"] = _with_imports([source.path])[1:] if source else []
    return {role: _checksum(files) for role, files in found.items() if files}


@functools.cache
def _folder_checksum(folder: Path) -> str:
    return _checksum(sorted(folder.glob("*.py")))


def our_code(plan: Plan) -> str:
    """Of those of our selectors, operators and test problems that the run may use."""
    folders, files = [], []
    if isinstance(selector := plan.selector, Own):
        folders.append(_SELECTORS / "parts")
        files = [file for file in _class_files(selector) if file.parent == _SELECTORS]
        # A user's selector may build on any of ours.
        folders += [_SELECTORS] * (not files)
    if isinstance(variator := plan.variator, Own):
        folders.append(_VARIATORS / "operators")
        folders.append(
            _MODELS / "campaign" if variator.outline.keeps_log else _VARIATORS / "problems"
        )
        folders += [_MODELS / "surrogate"] * variator.outline.has_surrogate
    return "-".join([*map(_folder_checksum, folders), _checksum(files)])
