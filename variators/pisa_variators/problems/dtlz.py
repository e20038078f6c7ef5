"""DTLZ1 to DTLZ7 and the comet problem (Deb, Thiele, Laumanns and Zitzler 2002)."""

import numpy as np

from pisa_protocol.roles import Floats, random_stream
from pisa_support.parameters import Values
from pisa_variators.operators.base import Box
from pisa_variators.problems.benchmark import Benchmark, Shape, cube, require, simplex


def products(along: Floats, across: Floats) -> Floats:
    """f_i = along_1 ... along_(M-i) * across_(M-i+1), the shape common to DTLZ1 to 6."""
    shape = np.ones((len(along), along.shape[1] + 1))
    np.cumprod(along, axis=1, out=shape[:, 1:])
    shape[:, :-1] *= across
    return shape[:, ::-1]


def _objectives(name: str, dim: int, x: Floats) -> Floats:
    position, distance = x[:, : dim - 1], x[:, dim - 1 :]
    if name == "DTLZ7":
        g = 1 + 9 * distance.mean(axis=1)
        waves = (position * (1 + np.sin(3 * np.pi * position))).sum(axis=1)
        return np.column_stack([position, (1 + g) * dim - waves])
    centred = distance - 0.5
    if name in ("DTLZ1", "DTLZ3"):
        terms = 100 * (1 + centred**2 - np.cos(20 * np.pi * centred))
    else:
        terms = distance**0.1 if name == "DTLZ6" else centred**2
    g = terms.sum(axis=1, keepdims=True)
    if name == "DTLZ1":
        return np.asarray(0.5 * (1 + g) * products(position, 1 - position))
    angles = (position**100 if name == "DTLZ4" else position) * (np.pi / 2)
    if name in ("DTLZ5", "DTLZ6"):
        angles[:, 1:] = np.pi / (4 * (1 + g)) * (1 + 2 * g * position[:, 1:])
    return np.asarray((1 + g) * products(np.cos(angles), np.sin(angles)))


def unit_sphere(dim: int, count: int) -> Floats:
    """Points of the unit sphere with no negative coordinate."""
    points = simplex(dim, count)
    return np.asarray(points / np.linalg.norm(points, axis=1, keepdims=True))


def dtlz(name: str, dim: int, values: Values) -> Benchmark:
    """A DTLZ problem, by default with the published number of distance variables."""
    n = Shape(values).variables or dim - 1 + {"DTLZ1": 5, "DTLZ7": 20}.get(name, 10)
    require(name, "number_decision_variables", n, dim)

    def front(count: int) -> Floats:
        if name == "DTLZ1":
            return simplex(dim, count) / 2
        if name in ("DTLZ2", "DTLZ3", "DTLZ4"):
            return unit_sphere(dim, count)
        x = np.full((count, dim), 0.5 if name == "DTLZ5" else 0.0)
        if name == "DTLZ7":
            # The two stretches in which x (1 + sin 3πx) passes all its earlier values.
            along = random_stream(0, "instance").random((count, dim - 1)) * 0.479185
            x[:, :-1] = np.where(along <= 0.251412, along, along + 0.380215)
        else:
            x[:, : min(dim - 1, 1)] = np.linspace(0, 1, count)[:, None]
        return _objectives(name, dim, x)

    # Beyond three objectives the curve is only a part of the front of DTLZ5 and DTLZ6.
    known = dim <= 3 or name not in ("DTLZ5", "DTLZ6")
    return Benchmark(
        dim, cube(n, 0, 1), lambda x: _objectives(name, dim, x), front if known else None
    )


def comet(name: str, dim: int, values: Values) -> Benchmark:
    """Three variables, three objectives."""
    require(name, "dim", dim, 3, 3)
    require(name, "number_decision_variables", Shape(values).variables or 3, 3, 3)

    def formula(x: Floats) -> Floats:
        x1, x2, g = x.T
        body = x1**3 * x2**2 - 10 * x1
        return np.asarray(
            np.column_stack([body - 4 * x2, body + 4 * x2, 3 * x1**2]) * (1 + g)[:, None]
        )

    box = Box(np.array([1.0, -2.0, 0.0]), np.array([3.5, 2.0, 1.0]))
    return Benchmark(3, box, formula, offset=np.array([100.0, 100.0, 0.0]))
