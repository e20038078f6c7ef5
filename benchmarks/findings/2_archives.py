"""Deterioration and spread of archives fed one stream (Laumanns, Thiele, Deb and Zitzler 2002).

usage: 2_archives.py [knapsack.100.2]; without it, an instance is generated.
"""

import sys

import moocore
import numpy as np
from common import AS_PUBLISHED, heading, in_parallel, row, selection

import pisa_selectors
from pisa_assessment import indicators
from pisa_protocol.config import Config
from pisa_support.text.settings import as_settings
from pisa_variators.catalog import DTLZ, KNAPSACK

SEEDS = range(1, 6)
KNAPSACK_POINTS, SPHERE_POINTS = 500_000, 50_000


def build(module, config, **options):
    options |= selection(module.name)
    return module.build(config, module.resolve(as_settings(options, "2_archives.py")))


def stream(selector, variator):
    """Batches of negated natural values: the paper's boxes are on those, not on the wire's."""
    batch = variator.initial()
    while batch is not None:
        yield batch.objectives - variator.task.offset
        batch = variator.vary(*selector.select(*batch))


class Archive:
    """A selector that only watches the stream; it also knows all that it ever held."""

    def __init__(self, name, size, dim, **options):
        self.selector = build(pisa_selectors.find(name), Config(size, 1, 100, dim), **options)
        self.points = self.ever = np.empty((0, dim))
        self.deteriorated = []

    def take(self, points):
        # Only what lives on counts, not a parent that SPEA draws from outside its archive.
        self.selector.select(np.arange(len(points)), points)
        self.points = moocore.filter_dominated(self.selector._points)
        known = np.concatenate([self.ever, self.points])
        self.deteriorated.append(
            not moocore.is_nondominated(known, keep_weakly=True)[len(self.ever) :].all()
        )
        self.ever = moocore.filter_dominated(known)


def knapsack(seed):
    config = Config(100, 100, 100, 2)
    options = AS_PUBLISHED["bits"] | {
        "recombination_type": 1,
        "bit_turn_probability": 0.04,
        "instance": (sys.argv[1:] or [None])[0],
    }
    variator = build(KNAPSACK, config, seed=seed, evaluations=KNAPSACK_POINTS, **options)
    archives = {
        "SPEA": Archive("spea", 20, 2),
        "NSGA-II": Archive("nsga2", 20, 2),
        "ε-Pareto": Archive("epsilon", 20, 2, kind="multiplicative", epsilon=0.01),
    }
    for points in stream(build(pisa_selectors.find("nsga2"), config, seed=seed), variator):
        for archive in archives.values():
            archive.take(points)
    return {
        name: (np.mean(archive.deteriorated), len(archive.points))
        for name, archive in archives.items()
    }


def sphere(seed):
    config = Config(100, 100, 100, 3)
    options = AS_PUBLISHED["real"] | {"problem": "octant", "eta_recombination": 5}
    variator = build(DTLZ, config, seed=seed, evaluations=SPHERE_POINTS, **options)
    generator = build(pisa_selectors.find("nsga"), config, seed=seed, sigma_share=1e-12)
    archives = {
        "AR-1": Archive("ar1", 50, 3),
        "ε-Pareto": Archive("epsilon", 50, 3, kind="multiplicative", epsilon=0.05),
    }
    for points in stream(generator, variator):
        for archive in archives.values():
            archive.take(points)
    true = variator.task.true_front(5000)
    return {
        name: (
            moocore.epsilon_mult(-a.points, true, maximise=True) - 1,
            indicators.igd(-a.points, true),
            len(a.points),
        )
        for name, a in archives.items()
    }


if __name__ == "__main__":
    jobs = [(seed,) for seed in SEEDS]
    runs = list(in_parallel(knapsack, jobs).values())
    heading(
        "Knapsack", "archive", "generations holding a point worse than one it lost", "final size"
    )
    for name in runs[0]:
        shares, sizes = np.array([own[name] for own in runs]).T
        row(
            name,
            f"{shares.min():.0%} to {shares.max():.0%}" if shares.any() else "none",
            f"{np.median(sizes):.0f}",
        )
    runs = list(in_parallel(sphere, jobs).values())
    heading("Sphere, medians", "archive", "ε to the true front", "IGD", "size")
    for name in runs[0]:
        epsilon, igd, size = np.median([own[name] for own in runs], axis=0)
        row(name, f"{epsilon:.3f}", f"{igd:.3f}", f"{size:.0f}")
