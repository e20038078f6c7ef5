"""How many true values the predicted intervals hold."""

import numpy as np

from pisa_emo import Problem, run
from pisa_models.surrogate.prediction import Predictor


def outputs(a, b, c):
    return {"mass": 2 * a + b + np.sqrt(c), "sag": 1 / a + 2 / b - 1 / c}


def test_intervals_of_smooth_outputs_hold_beside_the_results():
    """There the process's own doubt is least, and its nugget makes up most of the error."""
    problem = Problem(outputs, variables=dict.fromkeys("abc", (1, 3)), objectives=["mass", "sag"])
    result = run("auto", problem, evaluations=40, seed=1)
    predictor = Predictor(result.evaluation_history)
    front = predictor.points(result.designs)
    points = (front + np.random.default_rng(0).normal(0, 1e-3, (5, *front.shape))).clip(0, 1)
    points = points.reshape(-1, 3)
    found = predictor.intervals(points)
    for name, true in outputs(*predictor.domain.genomes(points).T).items():
        _, low, high = found[name]
        assert ((low <= true) & (true <= high)).mean() > 0.8 and (high - low).max() < 0.01
