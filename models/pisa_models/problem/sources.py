"""A user's Python file, run as a module.

The module is named after the file's path, below this one. So any process can import it by that
name, as the children of a model's own process pool must.
"""

import os
import re
import sys
import traceback
import types
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from pisa_models.simulators.command import DEFAULT_FOLDER
from pisa_support.errors import InputError, describe
from pisa_support.process.forking import note_users_code
from pisa_support.text.decoding import read_text

__path__: list[str] = []


class SourceFile(NamedTuple):
    """A name in a file. It holds the text, so that an edit during a run changes no worker."""

    path: Path
    name: str
    text: str

    def load(self, *, afresh: bool = False) -> Any:
        """The object. The file runs once in each process, unless `afresh`."""
        name = f"{__name__}.{bytes(self.path).hex()}"
        module = sys.modules.get(name)
        if afresh or module is None or vars(module).get("__source__") != self.text:
            module = sys.modules[name] = types.ModuleType(name)
            _execute(module, self.path, self.text)
        if self.name not in vars(module):
            raise InputError(
                f"{self.path} does not define '{self.name}'; add it, or name what it does define"
            )
        return getattr(module, self.name)


def read_source(path: Path, name: str) -> SourceFile:
    """The file as it is now."""
    return SourceFile(path.absolute(), name, read_text(path))


def _execute(module: types.ModuleType, path: Path, text: str) -> None:
    note_users_code()
    module.__file__ = str(path)
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    default_folder = DEFAULT_FOLDER.set(str(path.parent))
    try:
        exec(compile(text, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        line = lines[-1] if lines else getattr(error, "lineno", 1)
        remedy = f"; install it for {sys.executable}" * isinstance(error, ModuleNotFoundError)
        raise InputError(f"{path}, line {line}: {describe(error)}{remedy}") from None
    finally:
        DEFAULT_FOLDER.reset(default_folder)
    vars(module)["__source__"] = text
    # Where a library of the user's sends these functions to another machine, the file is absent.
    cloudpickle.register_pickle_by_value(module)


class _Importer:
    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        is_file = re.fullmatch(rf"{re.escape(__name__)}\.([0-9a-f]{{2}})+", name)
        return ModuleSpec(name, self) if is_file else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: types.ModuleType) -> None:
        path = Path(os.fsdecode(bytes.fromhex(module.__name__.rpartition(".")[2])))
        _execute(module, path, read_text(path))


sys.meta_path.append(_Importer())
