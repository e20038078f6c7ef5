"""What a formula can still come to, while some of its values are unknown.

An interval is an array of three axes, whose first holds the low and the high end. Any other value
is exact, and is laid out as in `arithmetic`. The bounds are sure, but may be wider than need be.
"""

from typing import Any

import numpy as np

from pisa_models.problem.arithmetic import VECTOR, on_arrays
from pisa_protocol.roles import Floats

ANYTHING = np.array([-np.inf, np.inf]).reshape(2, 1, 1)
_RISING = {"+", "positive", "min", "max", "sum", "mean", VECTOR, "exp", "floor", "ceil", "round"}
_RISING |= {"tanh", "sinh", "atan", "radians", "degrees"}
_OF_POSITIVES = {"sqrt", "log", "log2", "log10"}
_OF_SIZES = {"hypot", "rms", "count"}


def on_intervals(operation: str, *given: Any) -> Any:
    """`on_arrays`, for values of which some are intervals."""
    if all(np.ndim(one) < 3 for one in given):
        return on_arrays(operation, *given)
    found = _bounds(operation, given)
    if found is None:
        found = on_arrays(operation, *(one[0] if np.ndim(one) == 3 else one for one in given))
        if not all(np.array_equal(*one) for one in given if np.ndim(one) == 3):
            found = np.full(np.shape(found), np.nan)
    return as_interval(found)


def as_interval(value: Any) -> Floats:
    """What cannot be computed may be anything."""
    numbers = on_arrays("positive", value)
    return np.where(np.isnan(numbers), ANYTHING, numbers)


def _sizes(interval: Floats) -> Floats:
    low, high = interval
    return np.array([np.maximum(np.maximum(low, -high), 0.0), np.maximum(-low, high)])


def _bounds(operation: str, given: tuple[Any, ...]) -> Any:
    if operation in ("if", "element"):
        is_decided = np.ndim(given[operation == "element"]) < 3
        return on_arrays(operation, *given) if is_decided else None
    first, *others = parts = list(map(as_interval, given))
    lengths = [part.shape[-1] for part in parts]
    # An unknown curve stands here as one number, but its length would count.
    may_be_curve = min(lengths) == 1 and (len(parts) == 1 or max(lengths) > 1)
    if operation in ("sum", "mean", *_OF_SIZES) and may_be_curve:
        return None
    if operation in _RISING:
        return on_arrays(operation, *parts)
    if operation in _OF_POSITIVES:
        return on_arrays(operation, first.clip(0.0))
    if operation in ("abs", *_OF_SIZES):
        return on_arrays(operation, *map(_sizes, parts))
    if operation in ("negative", "<", "<="):
        return on_arrays(operation, first[::-1], *others)
    if operation in ("-", ">", ">="):
        return on_arrays(operation, first, others[0][::-1])
    if operation == "*" or (operation == "/" and (_sizes(others[0])[0] > 0).all()):
        corners = on_arrays(operation, first[[0, 0, 1, 1]], others[0][[0, 1, 0, 1]])
        corners[np.isnan(corners)] = 0.0
        return np.array([corners.min(axis=0), corners.max(axis=0)])
    if operation == "^" and isinstance(given[1], int | float) and given[1] > 0:
        return on_arrays("^", first if given[1] % 2 == 1 else _sizes(first), given[1])
    return None
