"""Small problems, short runs, and results for a surrogate to learn from."""

import tempfile
from pathlib import Path

import numpy as np

from pisa_emo import Choice, Integer, Problem, Real, run
from pisa_models.campaign.starts import read_initial
from pisa_models.history.history import History
from pisa_models.history.log import FAILED, OK, Evaluation
from pisa_models.options import ModelOptions
from pisa_models.problem.goals import as_plain
from pisa_models.surrogate.surrogate import Surrogate
from pisa_models.surrogate.training import TrainingSet


def schaffer(x):
    return x**2, (x - 2) ** 2


def variables_of(kinds, upper):
    """From 0 up, with a letter a variable: real, integer or choice."""
    make = {"r": Real, "i": Integer, "c": lambda low, high: Choice(range(high + 1))}
    ends = np.broadcast_to(upper, len(kinds)).tolist()
    return {f"x{n}": make[kind](0, ends[n]) for n, kind in enumerate(kinds)}


def training_set(costs, margins=None, origins=None, first_row=0):
    """Of two objectives and perhaps a limit at 0, along one variable."""
    count, limits = len(costs), {} if margins is None else {"c": "<= 0"}
    values = np.column_stack([costs, *[margins] * len(limits)]).astype(float)
    points, origins = np.linspace(0, 1, count)[:, None], np.array(origins or [""] * count, object)
    goals, outside = line(None, constraints=limits).goals, np.zeros(count, bool)
    labels = outside, origins, first_row + np.arange(count)
    return TrainingSet(goals, points, values, values, values * np.nan, *labels, count)


def new_history(problem):
    return History(Path(tempfile.mkdtemp(dir=".")) / "evaluations.jsonl", problem)


def record(history, designs, answers, origins=None):
    """Log what a model gave by name. An answer that its problem cannot use is a failure."""
    results, origins = [], origins or [""] * len(designs)
    for design, outputs, origin in zip(designs, map(as_plain, answers), origins, strict=True):
        error, number = (
            history.problem.goals.judge(design, outputs).error,
            len(history) + len(results),
        )
        status = FAILED if error else OK
        results.append(
            Evaluation(number + 1, status, 0.0, design, outputs, origin=origin, error=error)
        )
    history.append(results)


def evaluated(problem, model, genomes):
    """A history of the model's answers for some genomes."""
    history, designs = new_history(problem), problem.space.named(problem.space.decode(genomes))
    record(history, designs, [model(**design) for design in designs])
    return history


def taught(problem, model, genomes):
    """A surrogate that knows them."""
    surrogate = Surrogate(problem, np.random.default_rng(0))
    surrogate.fit(evaluated(problem, model, genomes))
    return surrogate


def read_starts(path, problem, alpha):
    return read_initial(ModelOptions({"initial": path, "trust_initial": False}), problem, alpha)[0]


def line(evaluate=schaffer, **options):
    return Problem(evaluate, **{"variables": {"x": (-4, 4)}, "objectives": ["a", "b"]} | options)


def small(problem, **options):
    return run("nsga2", problem, **{"alpha": 10, "generations": 4} | options)
