"""Default settings reach the published figures; medians of seeds 1 to 5."""

import numpy as np
import pytest

from helpers import EXAMPLES, columns_of, pisa_run
from pisa_assessment.indicators import hypervolume
from pisa_emo import run
from pisa_variators.problems.knapsack import read_instance

SEEDS = range(1, 6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("selector", "problem", "pymoo", "tolerance"),
    [
        ("spea2", "zdt1", 0.8705, 0.001),
        ("nsga2", "zdt1", 0.8698, 0.001),
        ("hypervolume", "zdt1", 0.8716, 0.001),
        ("spea2", "dtlz2", 0.7348, 0.005),
        ("nsga2", "dtlz2", 0.7042, 0.005),
        ("hypervolume", "dtlz2", 0.7566, 0.005),
    ],
)
def test_pymoos_hypervolume(selector, problem, pymoo, tolerance):
    fronts = [run(selector, problem, seed=seed).objectives for seed in SEEDS]
    assert (
        np.median([hypervolume(front, [1.1] * front.shape[1]) for front in fronts])
        >= pymoo - tolerance
    )


@pytest.mark.slow
def test_the_exact_knapsack_front_with_feasible_packings(shared_data):
    path, volumes = shared_data / "knapsack/knapsack.100.2", []
    capacities, weights, profits = read_instance(path)
    for seed in SEEDS:
        pisa_run(
            "spea2",
            "knapsack",
            "-v",
            f"instance={path}",
            "--generations",
            500,
            "--seed",
            seed,
            "--out",
            seed,
        )
        stated = columns_of(f"{seed}/front.csv", "f1", "f2")
        packed = columns_of(f"{seed}/front.csv", *(f"x{item}" for item in range(1, 101)))
        assert (packed @ weights.T <= capacities).all() and (packed @ profits.T == stated).all()
        volumes.append(hypervolume(-stated, [0, 0]))
    assert np.median(volumes) >= 0.97 * 17_003_652


@pytest.mark.slow
@pytest.mark.parametrize(
    ("selector", "file", "evaluations", "known", "share"),
    [
        ("auto", "truss/truss.toml", 100, "RE21", 0.98),
        ("hypervolume", "crash/crash.py", 10_000, "RE34", 0.95),
    ],
)
def test_the_engineering_examples(shared_data, selector, file, evaluations, known, share):
    best = np.loadtxt(shared_data / f"engineering/reference_points_{known}.dat")
    found = run(selector, EXAMPLES / file, evaluations=evaluations, workers=2).objectives
    volumes = [
        hypervolume((front - best.min(0)) / np.ptp(best, axis=0), [1.1] * best.shape[1])
        for front in (found, best)
    ]
    assert volumes[0] >= share * volumes[1]


@pytest.mark.slow
def test_cma_beats_sbx_on_elli1():
    def volumes(variation):
        options = {"evaluations": 50_000, "variator_options": {"variation": variation}}
        results = [run("hypervolume", "elli1", seed=seed, **options) for seed in SEEDS]
        return [hypervolume(r.objectives / r.true_front.max(axis=0), [1.1, 1.1]) for r in results]

    assert np.median(volumes("cma")) > max(volumes("sbx"))
