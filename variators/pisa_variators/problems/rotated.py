"""Rotated problems: ELLI, CIGTAB and IHR (Igel, Hansen and Roth 2007), GELLI (Voß et al. 2010)."""

import math

import numpy as np

from pisa_protocol.roles import Floats, random_stream
from pisa_support.parameters import Values
from pisa_variators.problems.benchmark import Benchmark, Shape, cube, pieces, require, simplex
from pisa_variators.problems.zdt import rastrigin, skewed

_A = 1000.0
_MOST_VARIABLES = 2000


def rotations(name: str, values: Values, least: int = 2) -> Floats:
    """Two independent, uniformly random orthogonal matrices, from the instance seed."""
    n = Shape(values).variables or max(10, least)
    require(name, "number_decision_variables", n, least, _MOST_VARIABLES)
    q, r = np.linalg.qr(
        random_stream(Shape(values).instance_seed, "instance").normal(size=(2, n, n))
    )
    return np.asarray(q * np.sign(np.diagonal(r, axis1=1, axis2=2))[:, None, :])


def _rotate(matrix: Floats, x: Floats) -> Floats:
    # Not BLAS, whose rounding depends on the processor and on the batch's size.
    return np.asarray(np.einsum("ij,bj->bi", matrix, x))


def ellipsoids(name: str, dim: int, values: Values) -> Benchmark:
    """ELLI1, ELLI2, CIGTAB1 or CIGTAB2."""
    require(name, "dim", dim, 2, 2)
    first, second = rotations(name, values)
    second, n = first if name.endswith("1") else second, len(first)
    weights = (
        _A ** np.linspace(0, 2, n) if "ELLI" in name else np.array([1, *[_A] * (n - 2), _A**2])
    )
    weights = weights / (_A**2 * n)

    def formula(x: Floats) -> Floats:
        squares = np.stack([_rotate(first, x) ** 2, (_rotate(second, x) - 2) ** 2], axis=1)
        return np.asarray((squares * weights).sum(axis=2))

    def front(count: int) -> Floats:
        # Both objectives are convex quadratics, so the front minimises their weighted sums.
        one, other = first.T * weights @ first, second.T * weights @ second
        pull = 2 * second.T @ weights
        shares = np.linspace(0, 1, count if n <= 100 else 50)
        if name.endswith("2"):
            shares = np.concatenate([[0, 1], 1 / (1 + np.exp(36 * shares - 18))])
        return formula(
            np.array([np.linalg.solve((1 - t) * one + t * other, t * pull) for t in shares])
        )

    return Benchmark(2, cube(n, -10, 10, bounded=False), formula, front)


def gelli(name: str, dim: int, values: Values) -> Benchmark:
    """One ellipsoid with a centre for each objective; d = 2, as in the paper's study."""
    rotation = rotations(name, values, max(dim, 2))[0]
    n = len(rotation)
    centres = np.zeros((dim, n))
    centres[:, :dim] = (2 * np.eye(dim) - 1) * math.sqrt(0.5)

    def distances(v: Floats) -> Floats:
        return np.asarray(((v[:, None, :] - centres) ** 2).sum(axis=2) / (_A**2 * n))

    return Benchmark(
        dim,
        cube(n, -10, 10, bounded=False),
        lambda x: distances(_rotate(rotation, x) * _A ** np.linspace(0, 1, n)),
        lambda count: distances(simplex(dim, count) @ centres),
    )


def ihr(name: str, dim: int, values: Values) -> Benchmark:
    """The rotated counterparts of ZDT1 to 4 and 6."""
    require(name, "dim", dim, 2, 2)
    rotation = rotations(name, values)[0]
    n, y_max = len(rotation), 1 / np.abs(rotation[0]).max()
    reach = 5 if name in ("IHR4", "IHR6") else 1

    def objectives(y: Floats) -> Floats:
        y1, rest = y[:, 0], y[:, 1:]
        f1 = skewed(y1) if name == "IHR6" else np.abs(y1)
        mean = (rest**2 / (np.abs(rest) + 0.1)).mean(axis=1)
        g = rastrigin(rest) if name == "IHR4" else 1 + 9 * (mean**0.25 if name == "IHR6" else mean)
        h = 1 / (1 + np.exp(-y1 / math.sqrt(n)))
        u = 1 - (f1 / g) ** 2 if name in ("IHR2", "IHR6") else 1 - np.sqrt(h / g)
        if name == "IHR3":
            u -= h / g * np.sin(10 * np.pi * y1)
        return np.column_stack([f1, g * np.where(np.abs(y1) <= y_max, u, 1 + np.abs(y1))])

    def curve(along: Floats) -> Floats:
        return objectives(np.column_stack([(2 * along - 1) * y_max, np.zeros(len(along))]))

    def front(count: int) -> Floats:
        count = (20 if name == "IHR6" else 2) * count + 1
        return pieces(curve, count) if name == "IHR3" else curve(np.linspace(0, 1, count))

    offset = np.array([0.0, {"IHR2": n, "IHR3": 1}.get(name, 0)])
    return Benchmark(
        2, cube(n, -reach, reach), lambda x: objectives(_rotate(rotation, x)), front, offset=offset
    )
