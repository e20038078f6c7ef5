"""WFG1 to WFG9 (Huband, Hingston, Barone and While 2006).

Each problem passes its variables, scaled to [0, 1], through a few transformations, reduces them to
a position on the front and a distance from it, and gives the front a shape.
"""

from collections.abc import Callable

import numpy as np

from pisa_protocol.roles import Floats, random_stream
from pisa_support.errors import InputError
from pisa_support.parameters import Values, integer
from pisa_variators.operators.base import MAX_VARIABLES, Box
from pisa_variators.problems.benchmark import Benchmark, Shape, require
from pisa_variators.problems.dtlz import products, unit_sphere

_OPTIMUM = 0.35
_DISTANCE_VARIABLES = 20
POSITION = integer(
    "position_variables",
    None,
    "WFG's k, a multiple of dim - 1; none is 2 (dim - 1), at least 4",
    1,
    MAX_VARIABLES,
)


def _linear(y: Floats) -> Floats:
    return np.asarray(np.abs(y - _OPTIMUM) / np.where(y > _OPTIMUM, 1 - _OPTIMUM, _OPTIMUM))


def _deceptive(y: Floats) -> Floats:
    """A well of half-width 0.001 at the optimum, and false minima of 0.05 at both ends."""
    places = [0, _OPTIMUM - 0.001, _OPTIMUM, _OPTIMUM + 0.001, 1]
    return np.asarray(np.interp(y, places, [0.05, 1, 0, 1, 0.05]))


def _multimodal(y: Floats, hills: float) -> Floats:
    away = _linear(y) / 2
    return np.asarray((1 + np.cos(122 * np.pi * (0.5 - away)) + 4 * hills * away**2) / (hills + 2))


def _biased(y: Floats, others: Floats) -> Floats:
    """The mean of other variables sets a power between 0.02 and 50."""
    return np.asarray(y ** np.interp(others, [0, 0.5, 1], [0.02, 1, 50]))


def _mean_after(y: Floats) -> Floats:
    """For each column but the last."""
    return np.asarray((y[:, :0:-1].cumsum(axis=1) / np.arange(1, y.shape[1]))[:, ::-1])


def _mean(y: Floats) -> Floats:
    return np.asarray(y.mean(axis=-1))


def _nonseparable(y: Floats) -> Floats:
    """With the degree equal to the size of the group, as in all nine problems."""
    size = y.shape[-1]
    # Each value's share in the sum of all pairs' differences follows from its rank.
    differences = 2 * (np.sort(y) * (2 * np.arange(size) - size + 1)).sum(axis=-1)
    half = -(-size // 2)
    return np.asarray((y.sum(axis=-1) + differences) / (half * (1 + 2 * size - 2 * half)))


def _reduced(y: Floats, k: int, dim: int, how: Callable[[Floats], Floats] = _mean) -> Floats:
    return np.column_stack([how(y[:, :k].reshape(len(y), dim - 1, -1)), how(y[:, k:])])


def _transformed(number: int, y: Floats, k: int, dim: int) -> Floats:
    if number == 7:
        y[:, :k] = _biased(y[:, :k], _mean_after(y)[:, :k])
    elif number == 8:
        y[:, k:] = _biased(
            y[:, k:], (y.cumsum(axis=1) / np.arange(1, y.shape[1] + 1))[:, k - 1 : -1]
        )
    elif number == 9:
        y[:, :-1] = _biased(y[:, :-1], _mean_after(y))
        y = np.hstack([_deceptive(y[:, :k]), _multimodal(y[:, k:], 95)])
    if number in (4, 5):
        y = _multimodal(y, 10) if number == 4 else _deceptive(y)
    elif number != 9:
        y[:, k:] = _linear(y[:, k:])
    if number == 1:
        y[:, k:] = np.interp(y[:, k:], [0, 0.75, 0.85, 1], [0, 0.8, 0.8, 1])
        weights = np.arange(1.0, y.shape[1] + 1)[None]
        return _reduced(y**0.02 * weights, k, dim) / _reduced(weights, k, dim)
    if number in (2, 3):
        y = np.hstack([y[:, :k], _nonseparable(y[:, k:].reshape(len(y), -1, 2))])
    return _reduced(y, k, dim, _nonseparable if number in (6, 9) else _mean)


def _shape(number: int, x: Floats) -> Floats:
    angles, first = x * (np.pi / 2), x[:, 0]
    if number > 2:
        return products(x, 1 - x) if number == 3 else products(np.sin(angles), np.cos(angles))
    shape = products(1 - np.cos(angles), 1 - np.sin(angles))
    if number == 1:
        shape[:, -1] = 1 - first + np.sin(10 * np.pi * first) / (10 * np.pi)
    else:
        shape[:, -1] = 1 - first * np.cos(5 * np.pi * first) ** 2
    return shape


def _undominated_firsts(count: int) -> Floats:
    """Values of x₁ at which WFG2's last objective is below all its earlier values.

    The other objectives grow with x₁, so everywhere else a smaller x₁ is better in all.
    """
    first = np.linspace(0, 1, 200_001)
    last = _shape(2, first[:, None])[:, -1]
    kept = first[last == np.minimum.accumulate(last)]
    return np.asarray(kept[np.linspace(0, len(kept) - 1, count).astype(int)])


def wfg(name: str, dim: int, values: Values) -> Benchmark:
    """The first k variables give the position, and the others, by default 20, the distance."""
    require(name, "dim", dim, 2)
    number, scales = int(name[-1]), 2.0 * np.arange(1, dim + 1)
    k = POSITION.get(values) or max(2 * (dim - 1), 4)
    if k % (dim - 1):
        raise InputError(
            f"{name} needs {POSITION.name} to be a multiple of dim - 1 = {dim - 1}, not {k}; "
            "change either"
        )
    n = Shape(values).variables or k + _DISTANCE_VARIABLES
    require(name, "number_decision_variables", n, k + 1)
    if number in (2, 3) and (n - k) % 2:
        raise InputError(
            f"{name} needs an even number of variables after the {k} for the position, not "
            f"{n - k}; add one to number_decision_variables"
        )
    upper = np.linspace(2, 2 * n, n)

    def formula(z: Floats) -> Floats:
        t = _transformed(number, z / upper, k, dim).clip(0, 1)
        position, distance = t[:, :-1], t[:, -1:]
        if number == 3:
            position[:, 1:] = distance * (position[:, 1:] - 0.5) + 0.5
        return np.asarray(distance + scales * _shape(number, position))

    def front(count: int) -> Floats:
        if number > 3:
            return scales * unit_sphere(dim, count)
        position = random_stream(0, "instance").random((count, dim - 1))
        position[:, 0] = _undominated_firsts(count) if number == 2 else np.linspace(0, 1, count)
        return scales * _shape(number, np.vstack([position, np.tri(dim, dim - 1, -1)]))

    # With more objectives, the line that WFG3 was meant to have is only a part of its front.
    known = number != 3 or dim == 2
    return Benchmark(dim, Box(np.zeros(n), upper), formula, front if known else None)
