"""A selector or a variation from a user's .py file, whose mistakes are traced to their line."""

import contextlib
import functools
import re
import traceback
from collections.abc import Callable, Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any, cast

import numpy as np

from pisa_models.problem.sources import SourceFile, read_source
from pisa_protocol import wire
from pisa_protocol.config import Config
from pisa_protocol.program import Module
from pisa_protocol.roles import Floats, Ints, Selection, Selector
from pisa_support.errors import InputError, PisaError, describe
from pisa_support.parameters import Values
from pisa_variators.operators.base import Box, Genomes, Variation
from pisa_variators.operators.variations import VariationFile

_GUIDE = "see docs/modules.md"
_CALLED = ("__init__", "create", "welcome", "adopt", "study", "learn", "breed", "step_sizes")


def _read(path: Path, name: str, example: str) -> SourceFile:
    source = read_source(path, name)
    # Before it runs: a PISA program would start serving.
    if not re.search(rf"\b{name}\b", source.text):
        raise InputError(f"{path} does not define {name}; add {name} = {example} ({_GUIDE})")
    return source


@contextlib.contextmanager
def _traced(source: SourceFile, method: str) -> Iterator[None]:
    try:
        yield
    except (PisaError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(source.path)]
        if lines:
            fault = f", line {lines[-1]}: {describe(error)}; mend that line"
        elif isinstance(error, NotImplementedError):
            fault = f": the class has no method '{frames[-1].name}'; add it ({_GUIDE})"
        else:
            fault = (
                f": {describe(error)}, during '{method}'; check what the class's methods take "
                f"and return ({_GUIDE})"
            )
        raise InputError(f"{source.path}{fault}") from None


def load_selector(path: Path) -> Module[Selector]:
    """The file's `SELECTOR`, with the file's absolute path for a name."""
    example = 'selector_module("name", "summary", YourClass)'
    source = _read(path, "SELECTOR", example)
    module = source.load()
    if not isinstance(module, Module) or module.role != "selector":
        raise InputError(f"{path}: SELECTOR is no selector module; write SELECTOR = {example}")
    own = {entry.name: getattr(module, entry.name) for entry in fields(Module)}
    own |= {"name": str(source.path), "build": functools.partial(_CheckedSelector, source)}
    # Through the source, so that none of the file's objects has to be pickled.
    own["cautions"] = functools.partial(_cautions, source)
    return Module(**own)


def _cautions(source: SourceFile, values: Values) -> list[str]:
    with _traced(source, "cautions"):
        return list(source.load().cautions(values))


class _CheckedSelector:
    """Holds a selector to the rules of the wire, in one process too."""

    def __init__(self, source: SourceFile, config: Config, values: Values) -> None:
        self._source, self._config, self._living = source, config, set[int]()
        module = source.load()
        with _traced(source, "__init__"):
            self._selector = module.build(config, values)

    def select(self, ids: Ints, objectives: Floats) -> Selection:
        living = self._living.union(ids.tolist())
        with _traced(self._source, "select"):
            archive, parents = self._selector.select(ids.copy(), objectives.copy())
            files = wire.format_ids(np.asarray(archive)), wire.format_ids(np.asarray(parents))
        try:
            selection = wire.parse_selection(*files, self._config, living)
        except wire.Violation as broken:
            part = "archive" if broken.file == "arc" else "parents"
            raise InputError(
                f"{self._source.path}: in the {part} that it chose, {broken} ({_GUIDE})"
            ) from None
        self._living = set(selection.archive.tolist())
        return selection


def variation_file(path: Path) -> VariationFile:
    """The value of the key `variation` that stands for the file's `VARIATION`."""
    source = _read(path, "VARIATION", "YourClass")
    value = VariationFile(source.path)
    value.load = functools.partial(_variation, source)
    return value


def _variation(source: SourceFile) -> type[Variation]:
    given = source.load()
    if not (isinstance(given, type) and issubclass(given, Variation)):
        raise InputError(
            f"{source.path}: VARIATION must be a subclass of RealVariation or Variation; write "
            f"VARIATION = YourClass ({_GUIDE})"
        )

    def checked(name: str) -> Callable[..., Any]:
        def method(self: Any, *arguments: Any, **keywords: Any) -> Any:
            with _traced(source, name):
                answer = getattr(given, name)(self, *arguments, **keywords)
                if name == "__init__":
                    self._checked_box = arguments[2]
                elif name == "create" and arguments:
                    _require_inside(source, answer, arguments[0], self._checked_box)
                elif name == "breed" and len(arguments) > 2:
                    children, _ = answer
                    _require_inside(source, children, len(arguments[2]), self._checked_box)
                return answer

        return method

    methods = {name: checked(name) for name in _CALLED}
    for name in ("default_mu", "selector_defaults", "cautions"):
        methods[name] = staticmethod(_traced(source, name)(getattr(given, name)))
    return cast(type[Variation], type(given.__name__, (given,), methods))


def _require_inside(source: SourceFile, genomes: Genomes, count: int, box: Box) -> None:
    if np.shape(genomes) != (shape := (count, len(box.lower))):
        fault = f"an array of shape {np.shape(genomes)}; make it {shape}, a row for each design"
    elif not np.isfinite(genomes).all():
        fault = "values that are not finite; look for a division by zero or a negative root"
    elif box.bounded and ((genomes < box.lower) | (genomes > box.upper)).any():
        fault = "values outside the variables' bounds; np.clip them"
    else:
        return
    raise InputError(f"{source.path}: the variation made {fault}")
