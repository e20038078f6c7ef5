"""The real-valued problems of the SPEA2 paper, and the sphere of the ε-archive paper."""

import numpy as np

from pisa_protocol.roles import Floats
from pisa_support.parameters import Values
from pisa_variators.problems.benchmark import Benchmark, Shape, cube, require, simplex
from pisa_variators.problems.dtlz import unit_sphere

_VARIABLES = 100


def sphere(name: str, dim: int, values: Values) -> Benchmark:
    """SPH-m: squared distances to the first m unit vectors."""
    n = Shape(values).variables or max(_VARIABLES, dim)
    require(name, "number_decision_variables", n, dim)

    def formula(x: Floats) -> Floats:
        own = x[:, :dim]
        return np.asarray((x**2).sum(axis=1, keepdims=True) - own**2 + (own - 1) ** 2)

    return Benchmark(dim, cube(n, -1000, 1000), formula, lambda count: formula(simplex(dim, count)))


def qv(name: str, dim: int, values: Values) -> Benchmark:
    """Quagliarella and Vicini's two shifted Rastrigin functions."""
    require(name, "dim", dim, 2, 2)

    def formula(x: Floats) -> Floats:
        shifted = np.stack([x, x - 1.5], axis=1)
        return np.asarray((shifted**2 - 10 * np.cos(2 * np.pi * shifted) + 10).mean(axis=2) ** 0.25)

    return Benchmark(2, cube(Shape(values).variables or _VARIABLES, -5, 5), formula)


def kur(name: str, dim: int, values: Values) -> Benchmark:
    """Kursawe's function, as the errata of the SPEA2 paper give it."""
    n = Shape(values).variables or _VARIABLES
    require(name, "dim", dim, 2, 2)
    require(name, "number_decision_variables", n, 2)

    def formula(x: Floats) -> Floats:
        sine = np.sin(x)
        f1 = (np.abs(x) ** 0.8 + 5 * sine * sine * sine + 3.5828).sum(axis=1)
        f2 = (1 - np.exp(-0.2 * np.sqrt(x[:, :-1] ** 2 + x[:, 1:] ** 2))).sum(axis=1)
        return np.column_stack([f1, f2])

    reach = 1000 if Shape(values).domain == "published" else 10
    return Benchmark(2, cube(n, -reach, reach), formula)


def octant(name: str, dim: int, values: Values) -> Benchmark:
    """Equation 8 of the ε-archive paper: an eighth of the unit sphere around (3, 3, 3)."""
    require(name, "dim", dim, 3, 3)
    require(name, "number_decision_variables", Shape(values).variables or 3, 3, 3)

    def formula(x: Floats) -> Floats:
        cos, sin = np.cos(x.T * np.pi / 2), np.sin(x.T * np.pi / 2)
        direction = np.column_stack([cos[0] * cos[1], cos[0] * sin[1], sin[0]])
        return np.asarray(3 - (1 + x[:, 2:]) * direction)

    return Benchmark(
        3,
        cube(3, 0, 1),
        formula,
        lambda count: 3 - unit_sphere(3, count),
        maximised=True,
        offset=3.0,
    )
