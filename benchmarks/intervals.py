"""How many true values the 90% intervals of `predict` hold after 50 evaluations.

Near the front are designs between two of the run's front, moved by 2% of each range at random.
"""

import argparse

import numpy as np

from few_cases import SIX
from measuring import describe_machine, heading, row
from pisa_emo import Problem, run
from pisa_models.surrogate.prediction import Predictor

BUDGET, DESIGNS = 50, 200


def solved(case, seed):
    names = [f"f{k}" for k in range(case.objectives)] + [f"g{k}" for k in range(case.constraints)]
    problem = Problem(
        lambda design: case.outputs(np.array([list(design.values())]))[0].tolist(),
        variables={
            f"x{k}": ends for k, ends in enumerate(zip(case.lower, case.upper, strict=True))
        },
        objectives=names[: case.objectives],
        constraints=dict.fromkeys(names[case.objectives :], "<= 0"),
    )
    return run("auto", problem, evaluations=BUDGET, seed=seed)


def held(case, result, seed):
    """The shares near the front and at random designs, over all outputs."""
    predictor, rng = Predictor(result.evaluation_history), np.random.default_rng(seed)
    front, names = predictor.points(result.designs), predictor.problem.goals.names
    one, other = front[rng.integers(len(front), size=(2, DESIGNS))]
    near = one + rng.uniform(0, 0.3, (DESIGNS, 1)) * (other - one) + rng.normal(0, 0.02, one.shape)
    shares = []
    for points in (near.clip(0, 1), rng.random(near.shape)):
        true, found = case.outputs(predictor.domain.genomes(points)), predictor.intervals(points)
        low, high = np.array([found[name][1:] for name in names]).transpose(1, 2, 0)
        shares.append(((low <= true) & (true <= high)).mean())
    return shares


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    seeds = range(1, parser.parse_args().seeds + 1)
    describe_machine()
    heading("Mean, and range", "problem", "near the front", "at random designs")
    for name, case in SIX.items():
        shares = np.array([held(case, solved(case, seed), seed) for seed in seeds]).T
        row(name, *(f"{own.mean():.0%} ({own.min():.0%} to {own.max():.0%})" for own in shares))
