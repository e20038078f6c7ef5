"""A small problem with load cases and meshes, and what must hold of any run of it."""

from collections import Counter

import numpy as np
import pytest

from helpers import log_of
from pisa_emo import Problem, Result

CASES = {"calm": {"load": 1.0}, "gust": {"load": 3.0}, "ice": {"load": 2.0}}
MESHES = {"coarse": {"cells": 4, "relative_cost": 0.25}, "fine": {"cells": 64}}
#: The arguments of each call in this process.
CALLS = []
TOML = """
[variables]
x = [1, 4]
y = [1, 4]
[cases]
calm = { load = 1.0 }
gust = { load = 3.0 }
[fidelities]
coarse = { cells = 4, relative_cost = 0.25 }
fine = { cells = 64 }
[derived]
mass = "x + y"
worst = "max(sag)"
[objectives]
mass = "min"
worst = "min"
[constraints]
stress = "<= 0.9"
"""


def truth(x, y, load=3.0, cells=64):
    return {"stress": load / (x * y) * (1 - 1 / cells), "sag": load / x + 1 / y + 1 / cells}


def model(design):
    CALLS.append(tuple(design.values()))
    return truth(**design)


def bracket(evaluate=model, **changes):
    parts = {
        "variables": {"x": (1, 4), "y": (1, 4)},
        "derived": {"mass": "x + y", "worst": "max(sag)"},
        "objectives": ["mass", "worst"],
        "constraints": {"stress": "<= 0.9"},
        "cases": CASES,
    }
    return Problem(evaluate, **parts | changes)


def check_front(result, cases=CASES, cells=64):
    """Each number is what the model gives in all cases, at the last fidelity."""
    assert result.feasible
    for design in result.designs:
        given = {n: truth(design["x"], design["y"], **own, cells=cells) for n, own in cases.items()}
        true = {f"stress.{name}" if name else "stress": o["stress"] for name, o in given.items()}
        assert max(true.values()) <= 0.9
        true |= {"worst": max(outputs["sag"] for outputs in given.values())}
        true |= {
            "mass": design["x"] + design["y"],
            "peak": max(o["stress"] for o in given.values()),
        }
        for name in design.keys() & true.keys():
            assert design[name] == pytest.approx(true[name], rel=1e-5), name


def cost_of(lines):
    costs = {"coarse": 0.25, "medium": 0.5}
    return sum(costs.get(line.get("fidelity"), 1) * line.get("calls", 1) for line in lines)


def audit(folder, budget, cases=CASES):
    """The front is true, the budget holds, and each call has been made and logged once."""
    result, lines = Result.load(folder), log_of(folder)
    check_front(result, cases)
    calls = Counter((*e["design"].values(), e.get("case"), e.get("fidelity")) for e in lines)
    assert max(calls.values()) == 1 and len(set(CALLS)) == len(CALLS) in (0, len(lines))
    numbers = {(e["number"], *e["design"].values()) for e in lines}
    assert len(numbers) == len({e["number"] for e in lines}) == len({own[1:] for own in numbers})
    assert result.evaluations == np.ceil(cost_of(lines)) <= budget
    return lines
