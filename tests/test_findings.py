"""The scripts that reproduce the papers use the packages' insides, so each runs here, tiny."""

import importlib
import sys

import numpy as np
import pytest

from helpers import ROOT


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks" / "findings")
    monkeypatch.setattr(sys, "argv", ["script"])

    def load(name, **constants):
        module = importlib.import_module(name)
        for key, value in constants.items():
            monkeypatch.setattr(module, key, value)
        return module

    return load


def test_spea2_has_a_front_for_each_snapshot(script):
    paper = script("1_spea2", REAL_EVALUATIONS=400, KNAPSACK_GENERATIONS=4, SNAPSHOTS=2)
    for problem in ("ZDT6", "KP-750-2"):
        assert len(paper.fronts_over_time(problem, "PESA", 1)) == 3


def test_the_epsilon_archive_never_deteriorates(script):
    paper = script("2_archives", KNAPSACK_POINTS=1000, SPHERE_POINTS=300)
    assert paper.knapsack(1)["ε-Pareto"][0] == 0
    assert np.isfinite(list(paper.sphere(1).values())).all()


def test_lotz_takes_an_evaluation_for_each_optimum_at_least(script):
    paper = script("3_lotz")
    assert paper.lotz(0b1101000, 7) == (2, 3)
    assert paper.evaluations("femo", 4, 1) >= 5
    assert paper.restarts(paper.by_constraint, 4, 1) >= 5
    assert paper.restarts(paper.by_dominance, 4, 1) >= 5


def test_moga_gets_near_the_front(script):
    paper = script("4_moga")
    assert paper.scores("ZDT1", paper.BOTH, 1)[0] < 0.1


def test_mo_cma_es_has_a_step_size_for_each_front(script):
    fronts, steps = script("5_step_sizes", DRAWN=300, EVERY=100).course("elli2", "I", 1)
    assert len(fronts) == len(steps) == 3
