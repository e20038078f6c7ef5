"""ZDT1 to ZDT6 (Zitzler, Deb and Thiele 2000)."""

import numpy as np

from pisa_protocol.roles import Floats
from pisa_support.parameters import Values
from pisa_variators.operators.base import Genomes
from pisa_variators.problems.benchmark import Benchmark, Shape, cube, pieces, require

_FIRST_WORD, _WORD = 30, 5


def skewed(x: Floats) -> Floats:
    """ZDT6's first objective."""
    return np.asarray(1 - np.exp(-4 * np.abs(x)) * np.sin(6 * np.pi * x) ** 6)


def rastrigin(rest: Floats) -> Floats:
    """ZDT4's g."""
    return np.asarray(1 + (rest**2 + 10 - 10 * np.cos(4 * np.pi * rest)).sum(axis=1))


def _objectives(name: str, x: Floats) -> Floats:
    f1 = skewed(x[:, 0]) if name == "ZDT6" else x[:, 0]
    mean = x[:, 1:].sum(axis=1) / (x.shape[1] - 1)
    g = rastrigin(x[:, 1:]) if name == "ZDT4" else 1 + 9 * (mean**0.25 if name == "ZDT6" else mean)
    h = 1 - (f1 / g) ** 2 if name in ("ZDT2", "ZDT6") else 1 - np.sqrt(f1 / g)
    if name == "ZDT3":
        h -= f1 / g * np.sin(10 * np.pi * f1)
    return np.column_stack([f1, g * h])


def zdt(name: str, dim: int, values: Values) -> Benchmark:
    """A real-valued ZDT problem."""
    n = Shape(values).variables or (10 if name in ("ZDT4", "ZDT6") else 30)
    require(name, "dim", dim, 2, 2)
    require(name, "number_decision_variables", n, 2)
    box = cube(n, 0, 1)
    if name == "ZDT4" and Shape(values).domain == "published":
        box.lower[1:], box.upper[1:] = -5, 5

    def curve(along: Floats) -> Floats:
        if name == "ZDT6":
            # f1 is least at the first peak of exp(-4x) sin⁶(6πx).
            least = skewed(np.arctan(np.array([9 * np.pi])) / (6 * np.pi))
            f1 = least + along * (1 - least)
            return np.column_stack([f1, 1 - f1**2])
        first = along if name == "ZDT2" else along**2
        return _objectives(name, np.column_stack([first, np.zeros(len(along))]))

    def front(count: int) -> Floats:
        return pieces(curve, count) if name == "ZDT3" else curve(np.linspace(0, 1, count))

    offset = np.array([0.0, 1.0 if name == "ZDT3" else 0.0])
    return Benchmark(2, box, lambda x: _objectives(name, x), front, offset=offset)


def zdt5(name: str, dim: int, values: Values) -> Benchmark:
    """The deceptive binary problem: one word of 30 bits, then words of 5."""
    words = (Shape(values).variables or 11) - 1
    require(name, "dim", dim, 2, 2)
    require(name, "number_decision_variables", words + 1, 2)

    def formula(bits: Genomes) -> Floats:
        f1 = 1.0 + bits[:, :_FIRST_WORD].sum(axis=1)
        ones = bits[:, _FIRST_WORD:].reshape(len(bits), words, _WORD).sum(axis=2)
        return np.column_stack([f1, np.where(ones == _WORD, 1, 2 + ones).sum(axis=1) / f1])

    def front(count: int) -> Floats:
        f1 = np.arange(1.0, _FIRST_WORD + 2)
        return np.column_stack([f1, words / f1])

    return Benchmark(2, _FIRST_WORD + _WORD * words, formula, front)
