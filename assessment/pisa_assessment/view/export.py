"""A fitted surrogate as data, which surrogate.js and formulas.js evaluate in the browser.

The random draws go along, so the page's intervals are those of `pisa predict` and not merely like
them. A process's n by n matrix does not: the browser factors it again from the points.
"""

import base64
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from pisa_models.problem.arithmetic import CONSTANTS
from pisa_models.problem.expressions import Call, Name, Node
from pisa_models.problem.ranges import Integer, Range
from pisa_models.problem.variables import Binary, Variable, Vector
from pisa_models.surrogate.calibration import Calibrated
from pisa_models.surrogate.cascade import Cascade
from pisa_models.surrogate.gaussian_process import GaussianProcess
from pisa_models.surrogate.prediction import DRAWS, Predictor
from pisa_protocol.roles import Floats
from pisa_support.text.writing import as_cell

_MOST_BYTES, _MOST_CELLS = 6_000_000, 100
_TOO_LARGE = {"noSurrogate": "this surrogate is too large for a page; `pisa predict` has it"}


class _Arrays(dict[str, int]):
    """Each array once, in base 64, since most processes share their points."""

    def add(self, values: Floats | float) -> int:
        text = base64.b64encode(np.asarray(values, "<f8").tobytes()).decode()
        return self.setdefault(text, len(self))


def exported(predictor: Predictor) -> dict[str, Any]:
    """Under "surrogate"; or under "noSurrogate", why there is none."""
    forecast, problem, arrays = predictor.forecast, predictor.problem, _Arrays()
    if sum(len(kind.cells()) for kind in problem.variables.values()) > _MOST_CELLS:
        return _TOO_LARGE
    # In the order in which `Predictor` draws them.
    rng = np.random.default_rng(0)
    drawn, terms = forecast.draws(DRAWS, 1.0, rng).errors, dict[Node, dict[str, Any]]()
    for term, process in forecast.processes.items():
        is_number = isinstance(term, Name) and process.length == 1
        if term in drawn or is_number:
            assert isinstance(process, Calibrated)
            terms[term] = {
                "name": term.text if isinstance(term, Name) else None,
                "isOperand": term in drawn,
                "length": process.length,
                "errors": arrays.add(drawn[term] if term in drawn else process.errors(DRAWS, rng)),
                "knots": process.knots.tolist(),
                "scales": process.scales.tolist(),
                "roughness": process.process.roughness,
                "steps": _steps(process.process, arrays),
            }
    operands = {term: place for place, term in enumerate(terms) if term in drawn}
    formulas, (points, widest) = problem.goals.formulas, predictor.spacing
    found = {
        "draws": DRAWS,
        "names": list(dict.fromkeys([*problem.goals.names, *predictor.names])),
        "computed": forecast.computed,
        "terms": list(terms.values()),
        "failure": forecast.failure and _process(forecast.failure, arrays),
        "formulas": [[n, _tree(e.tree, operands)] for n, e in formulas.expressions.items()],
        "data": [[name, arrays.add(own)] for name, own in (CONSTANTS | formulas.data).items()],
        "variables": [_variable(predictor, name) for name in problem.variables],
        "mixtures": [mixture._asdict() for mixture in problem.space.mixtures.values()],
        "points": arrays.add(points),
        "widest": widest,
        "arrays": list(arrays),
    }
    return _TOO_LARGE if sum(map(len, arrays)) > _MOST_BYTES else {"surrogate": found}


def _steps(process: GaussianProcess | Cascade, arrays: _Arrays) -> list[dict[str, Any]]:
    if isinstance(process, GaussianProcess):
        return [_process(process, arrays) | {"weight": 1, "doubt": 1}]
    return [
        _process(step.process, arrays) | {"weight": step.weight, "doubt": step.doubt}
        for step in process.steps
    ]


def _process(process: GaussianProcess, arrays: _Arrays) -> dict[str, Any]:
    kernel, whitener, warp = process.kernel, process.whitener, process.warp
    root = solve_triangular(whitener, np.eye(len(whitener)), lower=True)
    return {
        "points": arrays.add(process.points),
        "diagonal": arrays.add((root**2).sum(axis=1)),
        "mean": arrays.add(process.mean),
        "residuals": arrays.add(process.residuals),
        "variance": process.variance,
        "weights": kernel.weights.tolist(),
        "bends": kernel.bends.tolist(),
        "categories": kernel.categories.tolist(),
        "warp": [float(warp.low), float(warp.span), float(warp.bend)],
    }


def _tree(node: Node, operands: dict[Node, int]) -> Any:
    if isinstance(node, Name):
        return {"name": node.text}
    if not isinstance(node, Call):
        return (
            node
            if isinstance(node, str)
            else {"number": str(float(node)).replace("inf", "Infinity")}
        )
    if node in operands:
        return {"term": operands[node]}
    return [node.operation, *(_tree(argument, operands) for argument in node.arguments)]


def _variable(predictor: Predictor, name: str) -> dict[str, Any]:
    space = predictor.problem.space
    kind, wanted = space.variables[name], space.conditions.wanted.get(name, {})
    is_vector = isinstance(kind, Vector)
    return {
        "name": name,
        "when": [[switch, list(map(as_cell, values))] for switch, values in wanted.items()],
        "cells": [
            {"name": f"{name}[{place}]" if is_vector else name, **_cell(cell)}
            for place, cell in enumerate(kind.cells())
        ],
    }


def _cell(cell: Variable) -> dict[str, Any]:
    middle = as_cell(cell.at(0.5))
    if not cell.width:
        return {"middle": middle, "isFixed": True}
    found = {"middle": middle, "bounds": cell.bounds(), "isUnordered": cell.columns()[0].unordered}
    if isinstance(cell, Range):
        return found | {
            "low": float(cell.low),
            "high": float(cell.high),
            "isLog": cell.log,
            "step": cell.step and float(cell.step),
            "isWhole": isinstance(cell, Integer),
            # Where a command's format rounds a value, no other can be evaluated.
            "resolution": float(cell.resolution()),
        }
    options = [as_cell(cell.decode([float(k)])) for k in range(int(cell.size()))]
    return found | {
        "options": options,
        "labels": ["no", "yes"] if isinstance(cell, Binary) else None,
    }
