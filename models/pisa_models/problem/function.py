"""A Python function as the evaluator."""

import functools
import hashlib
import inspect
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pisa_models.designs import Design
from pisa_models.workers.pool import Failure
from pisa_support.errors import InputError
from pisa_support.text.decoding import read_text


class Function:
    """Calls the function in the way that its signature asks for, and names what it returns."""

    def __init__(
        self, function: Callable[..., Any], variables: list[str], outputs: list[str], batch: bool
    ) -> None:
        if not callable(function):
            raise InputError(f"the evaluator must be a function or a Command, not {function!r}")
        self._function, self._outputs, self._batch = function, outputs, batch
        #: The file that defines the model and its name there, if it was loaded from one.
        self.source: tuple[Path, str] | None = None
        self._by_keyword = _accepts(function, **dict.fromkeys(variables))
        if not self._by_keyword and not _accepts(function, None):
            raise InputError(
                f"the function must take the variables ({', '.join(variables)}) by name, or "
                "one dict"
            )

    def fingerprint(self) -> str:
        """Changes when the model's source does."""
        if self.source:
            text = f"{self.source[1]}\n{read_text(self.source[0])}"
        else:
            text = _identity(self._function)
        # Both names import the same things, so changing one to the other keeps a run's log valid.
        text = text.replace("from pisa_emo import", "from pisa_runner import")
        return hashlib.sha256(text.encode(errors="replace")).hexdigest()

    def __call__(self, designs: Sequence[Design], folder: Path) -> list[dict[str, Any]]:
        if not self._batch:
            # A copy, since the log must show the design as it was asked for.
            own = {name: v.copy() if isinstance(v, list) else v for name, v in designs[0].items()}
            return [self._named(self._call(own))]
        columns = {name: _column([design[name] for design in designs]) for name in designs[0]}
        answer = self._call(columns)
        if isinstance(answer, np.ndarray):
            if answer.ndim == 2 and len(answer) != len(designs):
                raise Failure("the array must have a row for each design; transpose it")
            answer = answer.T if answer.ndim == 2 else [answer]
        named = {name: _unmasked(column) for name, column in self._named(answer).items()}
        for name, column in named.items():
            if np.ndim(column) == 0 and name not in self._outputs:
                column = named[name] = np.repeat(column, len(designs))
            if np.ndim(column) == 0 or len(column) != len(designs):
                raise Failure(
                    f"'{name}' must have one value for each of the {len(designs)} designs"
                )
        return [{name: named[name][row] for name in named} for row in range(len(designs))]

    def _call(self, arguments: Design) -> Any:
        return self._function(**arguments) if self._by_keyword else self._function(arguments)

    def _named(self, answer: Any) -> dict[str, Any]:
        answer = answer._asdict() if hasattr(answer, "_asdict") else answer
        if hasattr(answer, "keys"):
            return dict(answer)
        if answer is None:
            raise Failure("the function returned nothing")
        values = list(answer) if np.iterable(answer) else [answer]
        if len(values) != len(self._outputs):
            raise Failure(
                f"the function returned {len(values)} values; expected {', '.join(self._outputs)}"
            )
        return dict(zip(self._outputs, values, strict=True))


def _column(values: list[Any]) -> NDArray[Any]:
    """NumPy would turn the numbers among a choice's options into strings."""
    column = np.array(values)
    return column if column.tolist() == values else np.array(values, object)


def _unmasked(column: Any) -> NDArray[Any]:
    if isinstance(column, np.ma.MaskedArray):
        column = np.where(column.mask, np.nan, column.data)
    return np.asarray(column)


def _setting(value: Any) -> Any:
    """Numbers, strings and collections of them; None for anything whose text may vary."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, list | tuple | dict):
        return list(map(_setting, value.items() if isinstance(value, dict) else value))
    return value if isinstance(value, int | float | str) else None


def _identity(model: Any) -> str:
    """A function's source, or an object's class and plain settings."""
    model = getattr(model, "stands_for", model)
    if isinstance(model, functools.partial):
        return _identity(model.func) + re.sub(r" at 0x\w+", "", repr((model.args, model.keywords)))
    code = model if inspect.isroutine(model) else type(model)
    owner = getattr(model, "__self__", None if code is model else model)
    settings = [
        (name, _setting(value))
        for name, value in getattr(owner, "__dict__", {}).items()
        if not name.startswith("_")
    ]
    try:
        return f"{inspect.getsource(code)}{settings}"
    except (OSError, TypeError):
        compiled = getattr(code, "__code__", None)
        constants = (
            [c for c in compiled.co_consts if isinstance(c, int | float | str)] if compiled else []
        )
        return f"{getattr(code, '__qualname__', '')}{constants}{settings}"


def _accepts(function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> bool:
    try:
        inspect.signature(function).bind(*arguments, **keywords)
    except TypeError:
        return False
    except ValueError:
        return not keywords  # Compiled functions may have no signature.
    return True
