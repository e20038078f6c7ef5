"""Telling one Python model from another, so that no log is continued with a changed one."""

import ast
import functools
import hashlib
import inspect
import re
from typing import Any

import numpy as np

from pisa_models.problem.sources import SourceFile

# These arguments of `Problem` say what is wanted of a model, and nothing of what it computes.
_NOT_THE_MODEL = {
    "variables",
    "objectives",
    "constraints",
    "derived",
    "mixtures",
    "data",
    "noisy",
    "timeout",
    "retries",
    "true_front",
}


def fingerprints(model: object, source: SourceFile | None) -> list[str]:
    """Hashes of the model's file, or of its own source and settings if it has none.

    The first is logged. Logs up to format 2 hold the last, which covers the whole file and no
    default argument.
    """
    defaults = (
        *(getattr(model, "__defaults__", None) or ()),
        *(getattr(model, "__kwdefaults__", None) or {}).values(),
    )
    plain = [value for value in defaults if isinstance(value, int | float | str)]
    texts = [_identity(model) + str(plain or ""), _identity(model)]
    if source:
        texts = [f"{source.name}\n{text}" for text in (_without_goals(source), source.text)]
    # Both names import the same things, so changing one to the other keeps a run's log valid.
    texts = [text.replace("from pisa_emo import", "from pisa_runner import") for text in texts]
    return [hashlib.sha256(text.encode(errors="replace")).hexdigest() for text in texts]


def _without_goals(source: SourceFile) -> str:
    """The file's text, less what it passes to `Problem` besides the model, and imports for that."""
    tree, lines = ast.parse(source.text), source.text.split("\n")
    names = (node for node in ast.walk(tree) if isinstance(node, ast.Name))
    if any(node.id == source.name and isinstance(node.ctx, ast.Load) for node in names):
        return source.text  # The model may read its own problem.
    for node in reversed(tree.body):
        call = node.value if isinstance(node, ast.Assign | ast.AnnAssign) else None
        own = slice(node.lineno - 1, node.end_lineno)
        if sum(n.lineno <= own.stop and (n.end_lineno or 0) > own.start for n in tree.body) > 1:
            continue  # It shares a line.
        if isinstance(node, ast.ImportFrom) and node.module in ("pisa_emo", "pisa_runner"):
            lines[own] = []
        elif isinstance(call, ast.Call) and ast.unparse(call.func).split(".")[-1] == "Problem":
            kept = [*call.args, *(key for key in call.keywords if key.arg not in _NOT_THE_MODEL)]
            lines[own] = [ast.get_source_segment(source.text, part) or "" for part in kept]
    return "\n".join(lines)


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
