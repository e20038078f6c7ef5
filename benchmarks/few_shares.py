"""The share: the hypervolume of all feasible designs evaluated, over that of the best known."""

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

_REFERENCE = 1.1
_EXACT_UP_TO = 5


def feasible_costs(case, outputs):
    fine = np.isfinite(outputs).all(axis=1) & (outputs[:, case.objectives :] <= 0).all(axis=1)
    return outputs[fine, : case.objectives]


def volume(costs, ideal, nadir):
    scaled = (costs - ideal) / np.subtract(nadir, ideal)
    scaled = scaled[(scaled < _REFERENCE).all(axis=1)]
    if not len(scaled):
        return 0.0
    reference = np.full(len(ideal), _REFERENCE)
    if len(ideal) <= _EXACT_UP_TO:
        return float(moocore.hypervolume(scaled, ref=reference))
    return float(moocore.hv_approx(scaled, ref=reference, nsamples=20_000))


def share(case, scale, outputs):
    return volume(feasible_costs(case, outputs), scale["ideal"], scale["nadir"]) / scale["best"]


class ForPymoo(Problem):
    """Whole numbers are rounded, logarithms undone, and a failure is a broken constraint."""

    def __init__(self, case, evaluate):
        self.case, self.outputs = case, evaluate
        self.logs, self.whole = case.kind("l"), case.kind("ic")
        bounds = np.array([case.lower - self.whole / 2, case.upper + self.whole / 2])
        bounds[:, self.logs] = np.log(bounds[:, self.logs])
        sizes = {"n_obj": case.objectives, "n_ieq_constr": case.constraints + 1}
        super().__init__(n_var=len(case.lower), xl=bounds[0], xu=bounds[1], **sizes)

    def _evaluate(self, x, out):
        rows = np.where(self.whole, np.rint(x), x)
        rows[:, self.logs] = np.exp(rows[:, self.logs])
        outputs = self.outputs(np.clip(rows, self.case.lower, self.case.upper))
        failed = ~np.isfinite(outputs).all(axis=1, keepdims=True)
        outputs = np.where(failed, 1e30, outputs)
        out["F"] = outputs[:, : self.case.objectives]
        out["G"] = np.hstack([outputs[:, self.case.objectives :], failed])


def find_scale(case):
    """The ideal, the nadir and the best volume; long runs of NSGA-II give what the case lacks."""
    if case.best is not None:
        return {"ideal": list(case.ideal), "nadir": list(case.nadir), "best": case.best}
    found, last = [], []

    def evaluate(rows):
        outputs = case.outputs(rows)
        found.append(feasible_costs(case, outputs))
        return outputs

    for seed in (1, 2):
        algorithm = NSGA2(pop_size=100, eliminate_duplicates=False)
        last.append(minimize(ForPymoo(case, evaluate), algorithm, ("n_gen", 300), seed=seed).F)
    # The whole history holds near-ties far out along the axes, which would inflate the nadir.
    ends, costs = moocore.filter_dominated(np.vstack(last)), np.vstack(found)
    if case.objectives > _EXACT_UP_TO:
        costs = costs[::20]
    ideal = costs.min(axis=0) if case.ideal is None else np.array(case.ideal, float)
    nadir = ends.max(axis=0) if case.nadir is None else np.array(case.nadir, float)
    best = volume(moocore.filter_dominated(costs), ideal, nadir)
    return {"ideal": ideal.tolist(), "nadir": nadir.tolist(), "best": best}
