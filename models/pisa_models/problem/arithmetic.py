"""The operations of formulas: exactly for one design, and on arrays for many at once.

In an array, the last axis runs along a vector or curve, and has length 1 for a number.
"""

import functools
import math
import operator
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np

from pisa_protocol.roles import Floats

CONSTANTS = {"pi": math.pi}
#: The operation that makes a vector of single values. Users cannot name it.
VECTOR = "vector"
# A number that a person typed, or a step gave, has at most so many characters.
_SHORT = 12
# A solver's last time may be 0.9999999999 for 1. This is a share of the curve's extent.
_OVERHANG = 1e-9


def _in_decimals(operation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    """So that 0.1 + 0.2 is 0.3, and meets that limit."""

    def apply(one: Any, other: Any) -> Any:
        value = operation(one, other)
        if type(value) is float and len(repr(value)) > _SHORT:
            texts = repr(float(one)), repr(float(other))
            if max(map(len, texts)) <= _SHORT:
                return float(operation(*map(Decimal, texts)))
        return value

    return apply


def _power(base: float, power: float) -> float:
    value = math.pow(base, power)
    is_whole = isinstance(base, int) and isinstance(power, int) and power >= 0
    return int(value) if is_whole and abs(value) < 2**53 else value


def _interp(wanted: Floats, xs: Floats, ys: Floats) -> Floats:
    """Along the first piece of the curve that reaches each wanted x; NaN where none does."""
    if xs.size > xs.shape[-1]:
        shape = np.broadcast_shapes(wanted.shape[:-1], xs.shape[:-1], ys.shape[:-1])
        rows = [np.broadcast_to(a, (*shape, a.shape[-1])) for a in (wanted, xs, ys)]
        found = [_interp(*(a[place] for a in rows)) for place in np.ndindex(shape)]
        return np.reshape(found, (*shape, -1))
    xs = xs.ravel()
    nearest = wanted.clip(xs.min(), xs.max())
    rising = np.maximum.accumulate(xs).searchsorted(nearest)
    falling = np.maximum.accumulate(-xs).searchsorted(-nearest)
    ends = np.maximum(rising, falling).clip(1, len(xs) - 1)
    share = np.nan_to_num((nearest - xs[ends - 1]) / (xs[ends] - xs[ends - 1]))
    found = (1 - share) * _element(ys, ends - 1.0) + share * _element(ys, ends + 0.0)
    return np.where(np.abs(wanted - nearest) <= _OVERHANG * np.ptp(xs), found, np.nan)


def _element(vector: Floats, index: Floats) -> Floats:
    length, axes = vector.shape[-1], max(vector.ndim, index.ndim)
    is_valid = (index % 1 == 0) & (-length <= index) & (index < length)
    places = np.array(np.where(is_valid, index, 0), np.intp, ndmin=axes)
    found = np.take_along_axis(vector[(None,) * (axes - vector.ndim)], places, axis=-1)
    return np.where(is_valid, found, np.nan)


def _unless_unknown(function: Callable[..., Any]) -> Callable[..., Floats]:
    """For a function that would make a number of NaN."""

    def apply(*given: Any) -> Floats:
        found = np.asarray(function(*given), float)
        for one in given:
            found = np.where(one != one, np.nan, found)
        return found

    return apply


def _place_of(extreme: Callable[..., Any]) -> Callable[[Floats], Floats]:
    return lambda v: extreme(v, axis=-1, keepdims=True) + 0 * v.max(axis=-1, keepdims=True)


def _squares(vector: Floats) -> Floats:
    return np.asarray(np.einsum("...i,...i", vector, vector)[..., None])


def _trapezoids(xs: Floats, ys: Floats) -> Floats:
    return np.asarray((np.diff(xs) * (ys[..., 1:] + ys[..., :-1])).sum(axis=-1, keepdims=True) / 2)


_MATH = (
    *("sqrt", "exp", "log", "log2", "log10", "sin", "cos", "tan", "sinh", "cosh", "tanh"),
    *("radians", "degrees", "floor", "ceil"),
)
_INVERSE = "asin", "acos", "atan", "atan2"
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_COMPARISONS |= {"==": operator.eq, "!=": operator.ne}
_ADD = _in_decimals(operator.add)
#: Those that act on each element: on numbers, and on arrays.
_ELEMENTWISE: dict[str, tuple[Callable[..., Any], Callable[..., Any]]] = {
    **{name: (getattr(math, name), getattr(np, name)) for name in _MATH},
    **{name: (getattr(math, name), getattr(np, f"arc{name[1:]}")) for name in _INVERSE},
    **{name: (compare, _unless_unknown(compare)) for name, compare in _COMPARISONS.items()},
    "abs": (abs, np.abs),
    "round": (round, np.rint),
    "+": (_ADD, np.add),
    "-": (_in_decimals(operator.sub), np.subtract),
    "*": (_in_decimals(operator.mul), np.multiply),
    "/": (_in_decimals(operator.truediv), np.divide),
    "//": (operator.floordiv, np.floor_divide),
    "%": (operator.mod, np.mod),
    "^": (_power, lambda base, power: base ** (power.item() if power.shape == (1,) else power)),
    "negative": (operator.neg, np.negative),
    "positive": (operator.pos, np.positive),
    "not": (operator.not_, _unless_unknown(np.logical_not)),
    "if": (
        lambda test, one, other: one if test else other,
        lambda test, one, other: np.where(test != test, np.nan, np.where(test, one, other)),
    ),
}
#: Those of all the elements of any number of values: on a list, and on an array.
REDUCTIONS: dict[str, tuple[Callable[[list[Any]], Any], Callable[[Floats], Any]]] = {
    "min": (min, lambda v: v.min(axis=-1, keepdims=True)),
    "max": (max, lambda v: v.max(axis=-1, keepdims=True)),
    "sum": (lambda v: functools.reduce(_ADD, v, 0), lambda v: v.sum(axis=-1, keepdims=True)),
    "mean": (lambda v: sum(v) / len(v), lambda v: v.mean(axis=-1, keepdims=True)),
    "hypot": (lambda v: math.hypot(*v), lambda v: np.sqrt(_squares(v))),
    "rms": (lambda v: math.hypot(*v) / len(v) ** 0.5, lambda v: np.sqrt(_squares(v) / v.shape[-1])),
    "count": (lambda v: sum(map(bool, v)), lambda v: np.sign(abs(v)).sum(axis=-1, keepdims=True)),
    "len": (len, lambda v: np.array([float(v.shape[-1])])),
    "argmin": (lambda v: v.index(min(v)), _place_of(np.argmin)),
    "argmax": (lambda v: v.index(max(v)), _place_of(np.argmax)),
}
_OF_CURVES: dict[str, Callable[..., Floats]] = {
    "interp": _interp,
    "integral": _trapezoids,
    "element": _element,
}
#: The functions that users can name, and how many values each takes, if that is fixed.
ARGUMENTS: dict[str, int | None] = {
    **dict.fromkeys([*_MATH, *_INVERSE, "abs", "round"], 1),
    **dict.fromkeys(REDUCTIONS),
    "atan2": 2,
    "integral": 2,
    "interp": 3,
}


def on_arrays(operation: str, *given: Any) -> Any:
    """What cannot be computed is NaN or infinite. Texts are held in arrays of objects."""
    arrays = [
        one if type(one) is np.ndarray else np.array([one], object if type(one) is str else float)
        for one in given
    ]
    if operation not in ("==", "!=", "if", "element", VECTOR):
        arrays = [_numbers(one) if one.dtype == object else one for one in arrays]
    if operation in _ELEMENTWISE:
        return _ELEMENTWISE[operation][1](*arrays)
    if operation in _OF_CURVES:
        return _OF_CURVES[operation](*arrays)
    if len(arrays) > 1:
        shape = np.broadcast_shapes(*(one.shape[:-1] for one in arrays))
        arrays = [np.concatenate([np.broadcast_to(a, (*shape, a.shape[-1])) for a in arrays], -1)]
    return arrays[0] if operation == VECTOR else REDUCTIONS[operation][1](*arrays)


_numbers = np.vectorize(lambda one: one if isinstance(one, int | float) else np.nan, otypes=[float])


def exactly(operation: str, *given: Any) -> Any:
    """On numbers, texts, lists and long curves as arrays. ValueError says why it cannot be done."""
    lengths = [len(one) for one in given if isinstance(one, list | np.ndarray)]
    try:
        if operation == VECTOR:
            if lengths:
                raise ValueError("it has a curve in each case; name one, as in OUTPUT.CASE")
            return list(given)
        if operation == "element":
            return _one_element(*given)
        if operation in _OF_CURVES:
            _check_curve(operation, *given[-2:])
        elif operation in _ELEMENTWISE and len(set(lengths)) > 1:
            raise ValueError(f"its vectors differ in length, {lengths[0]} and {lengths[-1]}")
        if operation in _OF_CURVES or (lengths and np.ndarray in map(type, given)):
            return _by_arrays(operation, given)
        if operation in REDUCTIONS:
            items = [_number(x) for one in given for x in (one if type(one) is list else [one])]
            return REDUCTIONS[operation][0](items)
        function = _ELEMENTWISE[operation][0]
        checked = _number if operation not in (*_COMPARISONS, "if", "not") else lambda one: one
        if not lengths:
            return checked(function(*map(checked, given)))
        columns = [one if type(one) is list else [one] * lengths[0] for one in given]
        return [function(*map(checked, items)) for items in zip(*columns, strict=True)]
    except ZeroDivisionError:
        raise ValueError("it divides by zero") from None
    except OverflowError:
        raise ValueError("its value is too large") from None
    except TypeError:
        raise ValueError("it compares a text with a number") from None
    except ValueError as error:
        raise ValueError(
            str(error).replace("math domain error", "a root, power or logarithm is not real")
        ) from None


def _number(value: Any) -> int | float:
    if not isinstance(value, int | float):
        raise ValueError(f"{str(value)[:40]!r} is no number")
    # Python's integers would grow without bound.
    return float(value) if isinstance(value, int) and abs(value) > 2**62 else value


def _one_element(vector: Any, index: Any) -> Any:
    length = len(vector) if isinstance(vector, list | np.ndarray) else 0
    if not isinstance(index, int | float) or index % 1 or not -length <= index < length:
        raise ValueError(f"there is no element {index}; those of a vector count from 0")
    found = vector[int(index)] if isinstance(vector, list) else vector.item(int(index))
    if found != found:
        raise ValueError(f"element {int(index)} is no number")
    return found


def _check_curve(operation: str, xs: Any, ys: Any) -> None:
    one, other = (len(v) if isinstance(v, list | np.ndarray) else 1 for v in (xs, ys))
    if one != other or one < 2:
        order = "interp(x, xs, ys)" if operation == "interp" else "integral(xs, ys)"
        raise ValueError(f"{order} needs as many xs as ys, and two or more, not {one} and {other}")


def _by_arrays(operation: str, given: tuple[Any, ...]) -> Any:
    arrays = [
        one
        if isinstance(one, np.ndarray)
        else np.array([*map(_number, one if isinstance(one, list) else [one])], float)
        for one in given
    ]
    with np.errstate(all="ignore"):
        found = on_arrays(operation, *arrays)
    if len(bad := np.flatnonzero(~np.isfinite(found))):
        if not all(np.isfinite(one).all() for one in arrays):
            raise ValueError("a point of a curve is no finite number")
        if operation == "interp":
            wanted, xs = arrays[0][bad[0]], arrays[1]
            raise ValueError(
                f"{wanted:.10g} lies outside the curve, which runs from {xs.min():.10g} to "
                f"{xs.max():.10g}"
            )
        raise ValueError(f"'{operation}' gives no finite number at element {bad[0]}")
    if operation in ("count", "len", "argmin", "argmax"):
        return int(found.item())
    return found.item() if len(found) == 1 else found
