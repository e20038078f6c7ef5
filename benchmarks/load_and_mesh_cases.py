"""Problems with load cases and with coarse models, for structured.py.

`TARGETS` have published goals, and the defaults were tuned on those and on `TUNING`. `SET_ASIDE`
were written first, and run only once the method was settled.
"""

import zlib

import numpy as np

from pisa_emo import Vector
from structured_cases import Case


def levels(*costs):
    """The function gets `level`, which is 0 for the cheapest."""
    coarse = {f"level_{k}": {"level": k, "relative_cost": cost} for k, cost in enumerate(costs)}
    return {"fidelities": coarse | {"fine": {"level": len(costs)}}}


def scatter(x, count):
    """Normal numbers that depend on the design, and on nothing that a model could learn."""
    return np.random.default_rng(zlib.crc32(np.asarray(x, float).tobytes())).normal(size=count)


def unit_cube(size):
    return {"variables": {"x": Vector((0, 1), size)}}


# Published targets

ANGLES = np.radians(np.arange(15, 180, 30))
BARS = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
LOADS = {"hang": (90, 6.0), "left": (10, 2.5), "right": (140, 4.0), "gust": (55, 4.5)}


def fan(a, direction, force):
    stiffness = np.einsum("b,bi,bj->ij", a * BARS[:, 1], BARS, BARS)
    turn = np.radians(direction)
    moved = np.linalg.solve(stiffness, [force * np.cos(turn), force * np.sin(turn)])
    return {"shift": np.linalg.norm(moved), "stress": np.abs(BARS @ moved * BARS[:, 1]).max()}


def beam(h, cells):
    middles = np.linspace(0, 1, 2 * cells + 1)[1::2]
    heights, arms = np.interp(9 * middles, np.arange(10), h), 1 - middles
    moments = arms + np.clip(0.9 - 2 * middles, 0, None)
    return {
        "weight": (heights * (1 + 0.3 * heights)).mean(),
        "sag": (moments * arms * heights**-3).mean(),
        "stress": (moments * heights**-2).max(),
    }


TARGETS = {
    "fan": Case(
        fan,
        {
            "variables": {"a": Vector((0.1, 5), 6)},
            "cases": {name: {"direction": d, "force": f} for name, (d, f) in LOADS.items()},
            "derived": {
                "mass": "3.8637 * (a[0] + a[5]) + 1.4142 * (a[1] + a[4]) + 1.0353 * (a[2] + a[3])",
                "worst_shift": "max(shift)",
                "worst_stress": "max(stress)",
            },
            "objectives": ["mass", "worst_shift"],
            "constraints": {"worst_stress": "<= 2"},
        },
        120,
        [6.2927, 0.50626],
        [62.466, 3.2158],
        1.09344,
    ),
    "beam": Case(
        beam,
        {
            "variables": {"h": Vector((0.3, 2), 10)},
            "fidelities": {"coarse": {"cells": 10, "relative_cost": 0.05}, "fine": {"cells": 200}},
            "objectives": ["weight", "sag"],
            "constraints": {"stress": "<= 1.6"},
        },
        25,
        [0.79749, 0.063231],
        [3.0712, 0.97042],
        1.05622,
    ),
}


# For tuning


def bowls(coarse):
    def fine(x):
        weights = np.linspace(1, 3, len(x))
        return np.array([weights @ (x - 0.25) ** 2, weights[::-1] @ (x - 0.7) ** 2])

    def model(x, level):
        return dict(zip("fg", fine(x) if level else coarse(fine, x), strict=True))

    return Case(model, unit_cube(6) | levels(0.05) | {"objectives": ["f", "g"]}, 30)


def valley(x, level):
    z = 3 * x - 1.5
    fine = np.sum(10 * (z[1:] - z[:-1] ** 2) ** 2 + (1 - z[:-1]) ** 2)
    return {"f": fine if level else 0.9 * fine + 0.3 * z.sum()}


TUNING = {
    "bowls_exact": bowls(lambda fine, x: fine(x)),
    "bowls_shifted": bowls(lambda fine, x: fine(x + 0.15 * (-1) ** np.arange(6))),
    "bowls_unrelated": bowls(lambda fine, x: [2 + np.sin(5 * x[:3].sum()), x[3] + 3 * x[4] * x[5]]),
    "bowls_noise": bowls(lambda fine, x: 2 + scatter(x, 2)),
    "valley": Case(valley, unit_cube(5) | levels(0.1) | {"objectives": ["f"]}, 30),
}


# Set aside


def fin(x, level):
    """Heat through a cooling fin of six thicknesses, by finite volumes on 6, 18 or 90 cells."""
    cells = (6, 18, 90)[level]
    thickness = np.interp(np.linspace(0, 5, cells + 1), np.arange(6), 0.02 + 0.3 * x)
    links = thickness[:-1] * cells * np.append(2.0, np.ones(cells - 1))
    matrix = np.diag(links + np.append(links[1:], 0) + 1.5 / cells)
    matrix -= np.diag(links[1:], 1) + np.diag(links[1:], -1)
    warmth = np.linalg.solve(matrix, np.eye(cells)[0] * links[0])
    return {"heat": 1.5 * warmth.mean(), "metal": thickness.mean()}


def convex(x, centre):
    distance = 1 + 6 * np.mean((x[1:] - centre) ** 2)
    return {"f": distance * (1 - np.cos(x[0] * np.pi / 2)), "g": distance * (1 - x[0]) ** 2}


def misplaced(x, level):
    return convex(x, 0.3 if level else 0.62)


def drowned(x, level):
    return convex(x, 0.3) if level else dict(zip("fg", 0.6 + 0.3 * scatter(x, 2), strict=True))


def mirrored(x, level):
    found = convex(x, 0.3)
    return found if level else {name: 2 - value for name, value in found.items()}


def shaft(d, bending, torque, speed):
    arms = np.array([1.0, 0.75, 0.5, 0.25])
    return {
        "stress": np.max(np.hypot(bending * arms, 0.87 * torque) / d**3),
        "twist": torque * np.sum(d**-4),
        "whirl": speed * np.sqrt(np.sum(arms**2 / d**4) * np.sum(d**2 * arms[::-1])),
    }


def wing(x, speed, lift, panels):
    span = (np.arange(panels) + 0.5) / panels
    chord = np.interp(span, np.linspace(0, 1, 4), 0.3 + 1.5 * x[:4])
    thickness, load = 0.06 + 0.14 * x[4], lift * np.sqrt(1 - span**2)
    loading = load / (chord * speed**2)
    moment = np.cumsum((load * span)[::-1])[::-1] / panels
    return {
        "drag": speed**2 * np.mean(chord * (0.01 + 0.5 * thickness**2 + 0.04 * loading**2)),
        "spar": np.mean(moment / (chord * thickness) + chord),
        "stall": loading.max() / (1 + 3 * thickness),
    }


FRONT = {"objectives": ["f", "g"]}
SET_ASIDE = {
    "fin": Case(
        fin, unit_cube(6) | levels(0.02, 0.15) | {"objectives": {"heat": "max", "metal": "min"}}, 20
    ),
    "misplaced": Case(misplaced, unit_cube(7) | levels(0.1) | FRONT, 30),
    "drowned": Case(drowned, unit_cube(7) | levels(0.05) | FRONT, 40),
    "mirrored": Case(mirrored, unit_cube(7) | levels(0.1) | FRONT, 40),
    "shaft": Case(
        shaft,
        {
            "variables": {"d": Vector((0.6, 2.5), 4)},
            "cases": {
                name: dict(zip(("bending", "torque", "speed"), values, strict=True))
                for name, values in {
                    "start": (1, 3, 0.1),
                    "cruise": (2, 1.5, 0.6),
                    "overspeed": (1, 0.5, 1),
                    "bump": (6, 1, 0.4),
                    "idle": (0.5, 0.2, 0.2),
                }.items()
            },
            "derived": {"mass": "sum(d^2)", "usual_twist": "twist.cruise"},
            "objectives": ["mass", "usual_twist"],
            "constraints": {"stress": "<= 1.5", "whirl": "<= 1.6"},
        },
        120,
    ),
    "wing": Case(
        wing,
        unit_cube(5)
        | {
            "cases": {
                "cruise": {"speed": 1.6, "lift": 1.0},
                "landing": {"speed": 0.8, "lift": 0.9},
                "turn": {"speed": 1.3, "lift": 2.2},
            },
            "fidelities": {"sketch": {"panels": 4, "relative_cost": 0.1}, "full": {"panels": 80}},
            "derived": {"fuel": "drag.cruise", "mass": "max(spar)"},
            "objectives": ["fuel", "mass"],
            "constraints": {"stall": "<= 1"},
        },
        60,
    ),
}
