"""Declared cases and fidelities beat a black box of the same cost; medians of three seeds."""

import moocore
import numpy as np
import pytest

from pisa_emo import Problem, Vector, run

pytestmark = pytest.mark.slow

ANGLES = np.radians(np.arange(15, 180, 30))
BARS = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
LOADS = {"hang": (90, 6.0), "left": (10, 2.5), "right": (140, 4.0), "gust": (55, 4.5)}


def fan(a, direction, force):
    stiffness = np.einsum("b,bi,bj->ij", a * BARS[:, 1], BARS, BARS)
    turn = np.radians(direction)
    moved = np.linalg.solve(stiffness, [force * np.cos(turn), force * np.sin(turn)])
    return {"shift": np.linalg.norm(moved), "stress": np.abs(BARS @ moved * BARS[:, 1]).max()}


def beam(h, cells=200):
    middles = np.linspace(0, 1, 2 * cells + 1)[1::2]
    heights, arms = np.interp(9 * middles, np.arange(10), h), 1 - middles
    moments = arms + np.clip(0.9 - 2 * middles, 0, None)
    return {
        "weight": (heights * (1 + 0.3 * heights)).mean(),
        "sag": (moments * arms * heights**-3).mean(),
        "stress": (moments * heights**-2).max(),
    }


def share(problem, budget, ideal, nadir, best):
    """Of the true front's hypervolume."""
    results = [run("auto", problem, evaluations=budget, seed=seed) for seed in (1, 2, 3)]
    fronts = [(r.objectives - ideal) / np.subtract(nadir, ideal) for r in results]
    volumes = [
        moocore.hypervolume(front, ref=[1.1, 1.1]) if result.feasible else 0
        for front, result in zip(fronts, results, strict=True)
    ]
    return np.median(volumes) / best


def test_a_fan_of_bars_under_four_loads():
    def in_all_cases(a):
        answers = [fan(a, *load) for load in LOADS.values()]
        worst = {f"worst_{name}": max(one[name] for one in answers) for name in answers[0]}
        return worst | {"mass": (a / BARS[:, 1]).sum()}

    parts = {
        "variables": {"a": Vector((0.1, 5), 6)},
        "objectives": ["mass", "worst_shift"],
        "constraints": {"worst_stress": "<= 2"},
    }
    derived = {
        "mass": "3.8637 * (a[0] + a[5]) + 1.4142 * (a[1] + a[4]) + 1.0353 * (a[2] + a[3])",
        "worst_shift": "max(shift)",
        "worst_stress": "max(stress)",
    }
    cases = {name: {"direction": d, "force": f} for name, (d, f) in LOADS.items()}
    scale = [6.2927, 0.50626], [62.466, 3.2158], 1.09344
    declared = share(Problem(fan, cases=cases, derived=derived, **parts), 120, *scale)
    assert declared > max(0.96, share(Problem(in_all_cases, **parts), 30, *scale) + 0.015)


def test_a_beam_with_a_coarse_mesh():
    parts = {
        "variables": {"h": Vector((0.3, 2), 10)},
        "objectives": ["weight", "sag"],
        "constraints": {"stress": "<= 1.6"},
    }
    meshes = {"coarse": {"cells": 10, "relative_cost": 0.05}, "fine": {"cells": 200}}
    scale = [0.79749, 0.063231], [3.0712, 0.97042], 1.05622
    declared = share(Problem(beam, fidelities=meshes, **parts), 25, *scale)
    assert declared > max(0.94, share(Problem(beam, **parts), 25, *scale) + 0.1)
