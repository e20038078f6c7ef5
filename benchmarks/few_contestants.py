"""The optimisers of few_evaluations.py. Each spends a budget on a `Recorder`."""

import functools
import json
import tempfile
import time
from pathlib import Path

import numpy as np

from few_shares import ForPymoo


class Recorder:
    """A case's model, which keeps every answer and the processor time that they took."""

    def __init__(self, case, seed):
        self.case, self.answers, self.seconds = case, [], 0.0
        self.names = [f"x{column}" for column in range(len(case.lower))]
        self._rng = np.random.default_rng([seed, 1])

    def __call__(self, rows):
        started = time.process_time()
        outputs = self.case.outputs(np.array(rows, float))
        self.answers.extend(outputs.copy())
        costs = outputs[:, : self.case.objectives]
        costs += self.case.noise * self._rng.standard_normal(costs.shape)
        self.seconds += time.process_time() - started
        return outputs

    def one(self, design):
        return self([[design[name] for name in self.names]])[0].tolist()

    def variables(self):
        """Each variable's name, kind and bounds."""
        case = self.case
        kinds = case.kinds or "r" * len(self.names)
        for name, kind, low, high in zip(self.names, kinds, case.lower, case.upper, strict=True):
            number = int if kind in "ic" else float
            yield name, kind, number(low), number(high)


def _ours(selector, model, budget, seed, **settings):
    from pisa_emo import Choice, Integer, Optimiser, Problem, Real, run

    kinds = {
        "r": Real,
        "l": functools.partial(Real, log=True),
        "i": Integer,
        "c": lambda low, high: Choice(list(range(low, high + 1))),
    }
    problem = Problem(
        _apart(model.case.outputs) if "workers" in settings else model.one,
        variables={name: kinds[kind](low, high) for name, kind, low, high in model.variables()},
        objectives=[f"f{place}" for place in range(model.case.objectives)],
        constraints={f"g{place}": "<= 0" for place in range(model.case.constraints)},
        noisy=model.case.noise > 0,
    )
    if count := settings.pop("at_once", None):
        optimiser = Optimiser(problem, evaluations=budget, seed=seed)
        while designs := optimiser.ask(count):
            for design in designs:
                optimiser.tell(design, model.one(design))
        return
    if "workers" not in settings:
        run(selector, problem, evaluations=budget, seed=seed, **settings)
        return
    with tempfile.TemporaryDirectory() as folder:
        run(selector, problem, evaluations=budget, seed=seed, out=folder, **settings)
        for line in Path(folder, "evaluations.jsonl").read_text().splitlines()[1:]:
            model.one(json.loads(line)["design"])


def _apart(outputs):
    """The model for a worker, which cannot record here. It has no noise."""
    return lambda design: outputs(np.array([list(design.values())], float))[0].tolist()


def _optuna(gaussian, model, budget, seed):
    import optuna

    def objective(trial):
        for name, kind, low, high in model.variables():
            if kind == "c":
                trial.suggest_categorical(name, list(range(low, high + 1)))
            elif kind == "i":
                trial.suggest_int(name, low, high)
            else:
                trial.suggest_float(name, low, high, log=kind == "l")
        outputs = model.one(trial.params)
        for place, margin in enumerate(outputs[objectives:]):
            trial.set_constraint(f"g{place}", margin if np.isfinite(margin) else 1e30)
        return outputs[:objectives]

    objectives = model.case.objectives
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    if gaussian:
        import torch

        torch.set_num_threads(1)
        sampler = optuna.samplers.GPSampler(seed=seed, deterministic_objective=not model.case.noise)
    else:
        sampler = optuna.samplers.TPESampler(seed=seed)
    study = optuna.create_study(directions=["minimize"] * objectives, sampler=sampler)
    study.optimize(objective, n_trials=budget)


def _nsga2(model, budget, seed):
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize

    # Its default population of 100 would spend these budgets on a random sample.
    minimize(ForPymoo(model.case, model), NSGA2(pop_size=10), ("n_eval", budget), seed=seed)


#: By name: the legend, and a function of a recorder, a budget and a seed.
CONTESTANTS = {
    "auto": ("pisa-emo, auto", functools.partial(_ours, "auto")),
    "gp": ("Optuna, GP", functools.partial(_optuna, True)),
    "tpe": ("Optuna, TPE", functools.partial(_optuna, False)),
    "nsga2": ("pymoo, NSGA-II", _nsga2),
    "plain": ("pisa-emo, plain variation", functools.partial(_ours, "hypervolume", alpha=10)),
    "auto8": ("pisa-emo, auto, 8 workers", functools.partial(_ours, "auto", workers=8)),
    "asked": ("pisa-emo, ask and tell", functools.partial(_ours, "auto", at_once=4)),
    "hypervolume": ("pisa-emo, hypervolume", functools.partial(_ours, "hypervolume")),
}
