"""The problems that the surrogate's defaults were tuned on, beside the six."""

import math

import numpy as np
from pymoo.problems import get_problem

from few_cases import Case, by_columns, from_pymoo


def _fonseca(rows):
    shift = 1 / np.sqrt(rows.shape[1])
    return np.column_stack([1 - np.exp(-((rows + s) ** 2).sum(axis=1)) for s in (-shift, shift)])


@by_columns
def _poloni(x, y):
    def mix(x, y):
        first = 0.5 * np.sin(x) - 2 * np.cos(x) + np.sin(y) - 1.5 * np.cos(y)
        return first, 1.5 * np.sin(x) - np.cos(x) + 2 * np.sin(y) - 0.5 * np.cos(y)

    (a, b), (c, d) = mix(1, 2), mix(x, y)
    return 1 + (a - c) ** 2 + (b - d) ** 2, (x + 3) ** 2 + (y + 1) ** 2


def _rastrigins(rows):
    shifted = (rows - 1.1, rows + 1.4)
    return np.column_stack([(x**2 + 10 - 10 * np.cos(2 * np.pi * x)).sum(axis=1) for x in shifted])


def _spheres(rows):
    centre = 0.5 + 0.25 * np.sin(1.0 + 3 * np.arange(rows.shape[1]))
    return np.column_stack([((rows - c) ** 2).sum(axis=1) for c in (centre, 1.1 - centre)])


def _decades(rows):
    first, second = _spheres(rows).T
    return np.column_stack([np.exp(8 * first), 1e-6 * (0.1 + second) ** 4])


def _spoiled(value):
    """The spheres, with `value` for an answer in a region that cuts the front."""

    def outputs(rows):
        bad = (rows[:, 0] + rows[:, 2] > 1.3) | (rows[:, 1] < 0.25)
        return np.where(bad[:, None], value, _spheres(rows))

    return outputs


def _pocket(rows):
    """Feasible in a ball that holds two designs in 100,000."""
    return np.column_stack([_spheres(rows), np.linalg.norm(rows - 0.62, axis=1) / 0.22 - 1])


@by_columns
def _vessel(shell, head, radius, length):
    shell, head = shell / 16, head / 16
    cost = (
        0.6224 * shell * radius * length
        + 1.7781 * head * radius**2
        + shell**2 * (3.1661 * length + 19.84 * radius)
    )
    volume = np.pi * radius**2 * (length + 4 * radius / 3)
    return cost, -volume, 0.0193 * radius - shell, 0.00954 * radius - head


def _categories(rows):
    choices, counts, reals = rows[:, :3].astype(int), rows[:, 3:5], rows[:, 5:]
    penalty = np.array([0.6, 0.1, 0.9, 0.0, 0.4])[(choices + np.arange(3)) % 5].sum(axis=1)
    centre = np.array([0.2, 0.7, 0.5, 0.35, 0.8])[choices[:, 0]]
    miss = ((reals[:, 1:] - centre[:, None]) ** 2).sum(axis=1) + ((counts - 6) ** 2).mean(1) / 40
    first = reals[:, 0] + 0.1 * (choices[:, 1] == 2)
    return np.column_stack([first + miss, (1 - reals[:, 0]) ** 2 + penalty + miss])


def _trap(rows):
    """A broad slope leads away from a narrow best value in each variable."""
    rest = rows[:, 1:]
    distance = np.minimum(0.3 + 0.7 * rest, 8 * np.abs(rest - 0.8)).mean(axis=1)
    return np.column_stack([rows[:, 0] + distance, 1 - rows[:, 0] + distance])


def _dtlz2(variables, objectives):
    """Long runs stay far from this front, but the volume under it is that of a ball's corner."""
    ball = math.pi ** (objectives / 2) / math.gamma(objectives / 2 + 1)
    return from_pymoo(
        get_problem("dtlz2", n_var=variables, n_obj=objectives),
        ideal=[0] * objectives,
        nadir=[1] * objectives,
        best=1.1**objectives - ball / 2**objectives,
    )


TUNING = {
    "zdt3": from_pymoo(get_problem("zdt3", n_var=8)),
    "poloni": Case(_poloni, [-np.pi] * 2, [np.pi] * 2),
    "fonseca": Case(_fonseca, [-2] * 4, [2] * 4),
    "wfg6": from_pymoo(get_problem("wfg6", n_var=8, n_obj=2)),
    "wfg9": from_pymoo(get_problem("wfg9", n_var=6, n_obj=2)),
    "trap": Case(_trap, [0] * 5, [1] * 5, nadir=[1.5, 1.5]),
    "zdt4": from_pymoo(get_problem("zdt4", n_var=6), nadir=[1, 50]),
    "dtlz1": from_pymoo(get_problem("dtlz1", n_var=6, n_obj=3), nadir=[80, 80, 80]),
    "rastrigins": Case(_rastrigins, [-5] * 5, [5] * 5, nadir=[80, 80]),
    "vessel": Case(_vessel, [1, 1, 10, 10], [100, 100, 200, 240], 2, 2, "iirr"),
    "categories": Case(_categories, [0] * 8, [4, 4, 4, 10, 10, 1, 1, 1], kinds="ccciirrr"),
    "pocket": Case(_pocket, [0] * 8, [1] * 8, constraints=1),
    "mw3": from_pymoo(get_problem("mw3", n_var=6)),
    "ctp2": from_pymoo(get_problem("ctp2", n_var=4)),
    "truss2d": from_pymoo(get_problem("truss2d")),
    "zdt1_30": from_pymoo(get_problem("zdt1", n_var=30)),
    "spheres_30": Case(_spheres, [0] * 30, [1] * 30),
    "noise": Case(_spheres, [0] * 6, [1] * 6, noise=0.05),
    "decades": Case(_decades, [0] * 6, [1] * 6),
    "penalty": Case(_spoiled(1e10), [0] * 6, [1] * 6),
    "failing": Case(_spoiled(np.nan), [0] * 6, [1] * 6),
    "dtlz2_5": _dtlz2(8, 5),
    "dtlz2_10": _dtlz2(12, 10),
}
