"""A short key for each design, so that a known one is found without holding all in memory."""

import array
import hashlib
import marshal
from typing import Any

import numpy as np

from pisa_models.designs import Design
from pisa_models.history.log import Evaluation
from pisa_models.problem.space import DesignArray


def key_of(design: Design) -> bytes:
    """Equal for equal designs, also after a trip through the log."""
    return _key([*design.values()])


def keys_of(designs: DesignArray) -> list[bytes]:
    """The same for many."""
    if designs.dtype == object:
        return list(map(_key, designs.tolist()))
    rows = np.ascontiguousarray(designs + 0.0).view(f"V{designs.shape[1] * designs.itemsize}")
    return list(map(_digest, rows.ravel().tolist()))


def key_of_line(found: Evaluation) -> bytes:
    """A check of another design is never taken for a design in its own right."""
    return _key([*found.design.values(), found.number]) if found.of else key_of(found.design)


def _key(values: list[Any]) -> bytes:
    if 0.0 in values:  # Adding zero turns -0.0 into 0.0.
        values = [value + 0.0 if type(value) is float else value for value in values]
    if {*map(type, values)} == {float}:
        return _digest(array.array("d", values).tobytes())
    # Version 2 writes floats as they are, and nothing that depends on an object's identity.
    return _digest(marshal.dumps(values, 2))


def _digest(data: bytes) -> bytes:
    return hashlib.sha1(data, usedforsecurity=False).digest()
