"""Telling one Python model from another, so that a log is never continued with a changed one."""

import functools
import hashlib
import inspect
import re
from typing import Any

import numpy as np

from pisa_models.problem.sources import Source


def fingerprint(model: object, source: Source | None) -> str:
    """A hash of the model's file, or of its own source and settings if it has none."""
    text = f"{source.name}\n{source.text}" if source else _identity(model)
    # Both names import the same things, so changing one to the other keeps a run's log valid.
    text = text.replace("from pisa_emo import", "from pisa_runner import")
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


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
