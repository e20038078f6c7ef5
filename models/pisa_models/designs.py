"""A design: a value for each variable, by name."""

import math
from typing import Any

Design = dict[str, Any]


def as_cell(value: Any) -> Any:
    """A variable's value as one CSV cell or one piece of a command."""
    if isinstance(value, list):
        return " ".join(map(str, value))
    if isinstance(value, float) and math.isnan(value):
        return None
    return int(value) if isinstance(value, bool) else value
