"""The true yield and the extra cost of the design that `pick` chooses under tolerances.

The extra cost is over the cheapest design whose true yield is 90%, which SLSQP finds on the true
formulas from several starts.
"""

import argparse
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from measuring import describe_machine, heading, row
from pisa_emo import Problem, Real, run

BUDGET, PARTS, ENOUGH = 60, 20_000, 0.9


class Part(NamedTuple):
    """`model` gives the cost, and then utilisations that must be 1 at most."""

    model: object
    #: For each variable: low, high and tolerance.
    variables: list


def three_bars(a, b):
    shared = np.sqrt(2) * a**2 + 2 * a * b
    return (
        100 * (np.sqrt(8) * a + b),
        (np.sqrt(2) * a + b) / shared,
        b / shared,
        1 / (a + 2**0.5 * b),
    )


def stepped_beam(*heights):
    return 0.0624 * sum(heights), sum(
        w / h**3 for w, h in zip((61, 37, 19, 7, 1), heights, strict=True)
    )


def tube(diameter, wall):
    buckling = np.pi**3 * 0.85e6 * diameter * wall * (diameter**2 + wall**2) / (8 * 250**2)
    return 9.82 * diameter * wall + 2 * diameter, 5 / (np.pi * diameter * wall), 2500 / buckling


def vessel(shell, head, radius, length):
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    cost += shell**2 * (3.1661 * length + 19.84 * radius)
    volume = np.pi * radius**2 * (length + 4 * radius / 3)
    return cost, 0.0193 * radius / shell, 0.00954 * radius / head, 1_296_000 / volume


def weld(size, length, height, width):
    arm = np.hypot(length, size + height) / 2
    inertia = np.sqrt(8) * size * length * (length**2 / 12 + (size + height) ** 2 / 4)
    direct, turning = 6000 / (np.sqrt(2) * size * length), 6000 * (14 + length / 2) * arm / inertia
    shear = np.sqrt(direct**2 + turning**2 + direct * turning * length / arm)
    buckling = 102_372 * (1 - 0.028235 * height) * height * width**3
    cost = 1.10471 * size**2 * length + 0.04811 * height * width * (14 + length)
    return cost, shear / 13_600, 16.8 / (width * height**2), size / width, 6000 / buckling


PARTS_BY_NAME = {
    "three_bars": Part(three_bars, [(0.1, 1, 0.02), (0.1, 1, 0.02)]),
    "stepped_beam": Part(stepped_beam, [(1, 10, 0.1)] * 5),
    "tube": Part(tube, [(2, 14, 0.1), (0.2, 0.8, 0.01)]),
    "vessel": Part(vessel, [(0.5, 2, 0.02), (0.3, 1.5, 0.02), (35, 70, 0.4), (50, 200, 1)]),
    "weld": Part(weld, [(0.1, 0.6, 0.005), (1, 8, 0.05), (5, 10, 0.05), (0.1, 0.6, 0.005)]),
}


def worst_utilisations(part, design):
    tolerances = np.array(part.variables)[:, 2:]
    shares = np.random.default_rng(0).uniform(-1, 1, (len(design), PARTS))
    return np.max(part.model(*(np.array(design)[:, None] + shares * tolerances))[1:], axis=0)


def least_cost(part):
    low, high, _ = np.array(part.variables).T
    scale, found = part.model(*high)[0], []

    def room(point):
        worst = np.sort(worst_utilisations(part, low + point * (high - low)))
        return 1 - worst[int((ENOUGH - 0.005) * PARTS) : int((ENOUGH + 0.005) * PARTS)].mean()

    for start in np.random.default_rng(0).random((6, len(low))):
        best = minimize(
            lambda point: 10 * part.model(*(low + point * (high - low)))[0] / scale,
            start,
            method="SLSQP",
            bounds=[(0, 1)] * len(low),
            constraints={"type": "ineq", "fun": room},
            options={"eps": 1e-5},
        )
        found += [best.fun * scale / 10] * bool(room(best.x) > -1e-5)
    return min(found)


def picked(part, seed, declares=True):
    """Its true yield, its cost, and the yield that was predicted."""
    names = [f"x{k}" for k in range(len(part.variables))]
    limits = len(part.model(*np.array(part.variables)[:, 1])) - 1
    problem = Problem(
        lambda design: part.model(*design.values()),
        variables={
            name: Real(low, high, tolerance=tolerance if declares else None)
            for name, (low, high, tolerance) in zip(names, part.variables, strict=True)
        },
        objectives=["cost"],
        constraints={f"g{k}": "<= 1" for k in range(limits)},
    )
    design = run("auto", problem, evaluations=BUDGET, seed=seed).pick()
    share = (worst_utilisations(part, [design[name] for name in names]) <= 1).mean()
    return share, design["cost"], design.get("predicted_yield", np.nan)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs=2, default=(1, 10), metavar=("FIRST", "LAST"))
    first, last = parser.parse_args().seeds
    describe_machine()
    heads = "true yield", "predicted", "90% or more", "extra cost", "true yield if undeclared"
    heading("Median, and the worst", "problem", *heads)
    for name, part in PARTS_BY_NAME.items():
        shares, costs, predicted = np.array([picked(part, s) for s in range(first, last + 1)]).T
        extra = costs / least_cost(part) - 1
        row(
            name,
            f"{np.median(shares):.0%}, {shares.min():.0%}",
            f"{np.median(predicted):.0%}",
            f"{(shares >= ENOUGH).sum()} of {len(shares)}",
            f"{np.median(extra):.1%}, {extra.max():.1%}",
            f"{picked(part, first, declares=False)[0]:.0%}",
        )
