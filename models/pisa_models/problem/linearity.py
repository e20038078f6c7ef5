"""The linear limits that a rule on the variables stands for, however it is written.

`max`, `min`, `abs`, comparisons and `and` join several conditions, and are taken apart. Whether a
condition is linear shows in its values at random designs.
"""

import itertools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pisa_models.problem.expressions import Call, Expression, Name, Node
from pisa_protocol.roles import Floats

#: Keeping a design within linear limits costs the cube of their number.
MOST_CONDITIONS = 60
_MOST_IN_A_RATIO = 60
#: The limits of the left side less the right.
_RELATIONS = {"<": (-math.inf, 0.0), "==": (0.0, 0.0), ">": (0.0, math.inf)}
_RELATIONS |= {"<=": _RELATIONS["<"], ">=": _RELATIONS[">"]}


class Condition(NamedTuple):
    """Each element of a formula's part must lie between two limits."""

    node: Node
    least: float
    most: float


class LinearLimit(NamedTuple):
    """least <= coefficients @ x <= most"""

    coefficients: Floats
    least: float
    most: float


def conditions_in(whole: Condition, formulas: Mapping[str, Expression]) -> list[Condition]:
    """Those that all hold just where it does; none if they are too many."""
    found, left = list[Condition](), [whole]
    while left and len(found) + len(left) <= MOST_CONDITIONS:
        node, least, most = condition = left.pop()
        match node := _resolved(node, formulas):
            case Call("max", parts) if least == -math.inf:
                left += [Condition(part, least, most) for part in parts]
            case Call("min", parts) if most == math.inf:
                left += [Condition(part, least, most) for part in parts]
            case Call("abs", (part,)) if least <= 0 <= most:
                left.append(Condition(part, -most, most))
            case Call("-", (part, int(c) | float(c))) if _joins(part, formulas):
                left.append(Condition(part, least + c, most + c))
            case Call("-", (int(c) | float(c), part)) if _joins(part, formulas):
                left.append(Condition(part, c - most, c - least))
            case _ if 0 < least <= 1 <= most and (compared := _comparisons(node, formulas)):
                left += compared
            case _:
                found.append(condition)
    return [] if left else found


def _resolved(node: Node, formulas: Mapping[str, Expression]) -> Node:
    while isinstance(node, Name) and node.text in formulas:
        node = formulas[node.text].tree
    return node


def _joins(node: Node, formulas: Mapping[str, Expression]) -> bool:
    node = _resolved(node, formulas)
    return isinstance(node, Call) and node.operation in ("max", "min", "abs")


def _comparisons(whole: Node, formulas: Mapping[str, Expression]) -> list[Condition]:
    """What makes it 1 rather than 0; none unless it is comparisons that `and` joins."""
    found, left = list[Condition](), [whole]
    while left and len(found) <= MOST_CONDITIONS:
        match _resolved(left.pop(), formulas):
            case Call("if", (test, 1, 0)):
                left.append(test)
            case Call("if", (test, rest, 0)):
                left += [test, rest]
            case Call(chain, sides) if {*chain.split()} <= _RELATIONS.keys():
                for relation, pair in zip(chain.split(), itertools.pairwise(sides), strict=True):
                    found.append(Condition(Call("-", pair), *_RELATIONS[relation]))
            case _:
                return []
    return [] if left else found


def linear_limits(numbers: Floats, values: Floats, least: float, most: float) -> list[LinearLimit]:
    """Those that keep the values of rows of numbers within two limits; none if they are curved."""
    if (values == values[0]).all():
        # A comparison that few designs meet has one value at all of these, yet is no constant.
        return []
    if (fit := affine(numbers, values)) is not None:
        return [LinearLimit(fit[1:], least - fit[0], most - fit[0])]
    if (ratio := _ratio(numbers, values)) is None:
        return []
    limits = []
    for end, below, above in ((least, 0.0, math.inf), (most, -math.inf, 0.0)):
        if math.isfinite(end):
            row = ratio[0] - end * ratio[1]
            below, above = (0.0, 0.0) if least == most else (below, above)
            limits.append(LinearLimit(row[1:], below - row[0], above - row[0]))
    return limits[:1] if least == most else limits


def affine(features: Any, values: Floats) -> Floats | None:
    """The constant and the coefficients, if the values are such a function of the features."""
    if not np.isfinite(values).all():
        return None
    middle, span = features.mean(axis=0), np.ptp(features * 1.0, axis=0).clip(1e-300)
    basis = np.column_stack([np.ones(len(values)), (features - middle) / span])
    fit, size = np.linalg.lstsq(basis, values)[0], np.abs(values).max()
    if np.abs(basis @ fit - values).max() > 1e-11 * size:
        return None
    slopes = _rounded(fit[1:] / span, size / span)
    return np.append(_rounded(np.array([np.median(values - features @ slopes)]), size), slopes)


def _rounded(numbers: Floats, scales: Floats) -> Floats:
    """Without the rounding errors of a fit, so that a coefficient of 1 is exactly that.

    One such as 1/3 keeps its digits. Else a design that is moved onto the limit may lie beyond it.
    """
    tidy, short = (np.array([float(f"{x:.{digits}g}") for x in numbers]) for digits in (11, 9))
    return np.where(np.abs(numbers) > 1e-11 * scales, np.where(tidy == short, tidy, numbers), 0.0)


def _ratio(numbers: Floats, values: Floats) -> Floats | None:
    """As `affine`, for a numerator and a denominator that is nowhere negative."""
    is_known, low, span = np.isfinite(values), numbers.min(axis=0), np.ptp(numbers, axis=0)
    if numbers.shape[1] > _MOST_IN_A_RATIO or is_known.mean() < 0.5 or not span.all():
        return None
    basis = np.column_stack([np.ones(len(values)), (numbers - low) / span])[is_known]
    size = np.median(np.abs(values[is_known])) or 1.0
    shares = values[is_known, None] / size
    _, sizes, vectors = np.linalg.svd(
        np.hstack([basis, -shares * basis]) / (1 + abs(shares)), False
    )
    both = vectors[-1].reshape(2, -1) * np.sign((basis @ vectors[-1, basis.shape[1] :]).mean())
    is_only = sizes[-1] < 1e-12 * sizes[0] and sizes[-2] > 1e-8 * sizes[0]
    if not is_only or both[1, 0] + both[1, 1:].clip(None, 0.0).sum() < -1e-11:
        return None
    both = np.where(np.abs(both) > 1e-11, both, 0.0) * [[size], [1.0]]
    slopes = both[:, 1:] / span
    return np.column_stack([both[:, 0] - slopes @ low, slopes])
