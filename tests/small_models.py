"""A small problem of one variable, and a short run of it."""

import numpy as np

from pisa_emo import Problem, run
from pisa_models.campaign.starts import read_initial
from pisa_models.options import ModelOptions
from pisa_models.surrogate.training import Observations


def schaffer(x):
    return x**2, (x - 2) ** 2


def observations(genomes, costs, margins, origins):
    """Results that lie inside, and came without standard errors."""
    failed, errors = np.isnan(costs[:, 0]), np.hstack([costs, margins]) * np.nan
    return Observations(genomes, costs, margins, failed, failed & False, errors, list(origins))


def read_starts(path, problem, alpha):
    return read_initial(ModelOptions({"initial": path, "trust_initial": False}), problem, alpha)[0]


def line(evaluate=schaffer, **options):
    return Problem(evaluate, **{"variables": {"x": (-4, 4)}, "objectives": ["a", "b"]} | options)


def small(problem, **options):
    return run("nsga2", problem, **{"alpha": 10, "generations": 4} | options)
