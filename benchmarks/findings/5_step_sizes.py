"""MO-CMA-ES over time: figures 1 and 2 of Voß, Hansen and Igel 2010, and its slow steps.

usage: 5_step_sizes.py [longer] [figures]
"""

import importlib
import itertools
import math
import sys

import numpy as np
from common import draw, heading, in_parallel, row

from pisa_assessment import indicators
from pisa_variators.catalog import PROBLEMS, ZDT
from pisa_variators.operators.cma import TARGET_RATE

paper = importlib.import_module("5_mo_cma_es")

SEEDS = range(1, 6)
DRAWN, LONG, EVERY = 50_000, 100_000, 500
FIGURES = ("elli2", "ihr4")
#: With 30 variables, and population-based success behind after 25,000 evaluations.
SLOW = ("zdt3", "dtlz2", "dtlz5", "dtlz7")


def course(problem, variant, seed):
    """The fronts, and the mean step sizes."""
    result = paper.solve(problem, variant, seed, LONG if problem in SLOW else DRAWN, history=EVERY)
    return [s.archive for s in result.history], [s.mean for s in result.step_sizes]


def missing(courses, problem, variants, place):
    """By variant, the median over seeds; the reference point is that of the last fronts."""
    now, last = (
        {name: [courses[problem, name, seed][0][at] for seed in SEEDS] for name in variants}
        for at in (place, -1)
    )
    return {name: np.median(own) for name, own in paper.losses(now, last).items()}


def all_courses(problems, variants):
    return in_parallel(course, list(itertools.product(problems, variants, SEEDS)))


def longer():
    print(
        f"Most that σ can fall in a generation, with 30 variables: "
        f"{1 - math.exp(-TARGET_RATE / (1 - TARGET_RATE) / (1 + 30 / 2)):.2%}"
    )
    true = PROBLEMS["ZDT1"].make("ZDT1", 2, ZDT.resolve()).true_front(20_000)
    volume = indicators.hypervolume(true, true.max(axis=0) + 1)
    print(f"ZDT1's true front, by the paper's measure: {volume:.3f}")
    courses = all_courses(SLOW, paper.GENERATIONAL)
    heading("Median share of hypervolume missing", "problem", "evaluations", *paper.GENERATIONAL)
    for problem in SLOW:
        for evaluations in (LONG // 4, LONG):
            shares = missing(courses, problem, paper.GENERATIONAL, evaluations // EVERY)
            row(problem.upper(), f"{evaluations:,}", *(f"{s:.2g}" for s in shares.values()))


def figures():
    courses = all_courses(FIGURES, paper.VARIANTS)
    counts, panels = np.arange(0, DRAWN + 1, EVERY), {}
    for problem in FIGURES:
        shares = [missing(courses, problem, paper.VARIANTS, at) for at in range(len(counts))]
        panels[problem.upper(), "share of hypervolume missing"] = {
            name: (counts, [share[name] for share in shares]) for name in paper.VARIANTS
        }
        steps = {n: [courses[problem, n, seed][1] for seed in SEEDS] for n in paper.VARIANTS}
        panels[problem.upper(), "mean step size"] = {
            name: (counts, np.median(own, axis=0)) for name, own in steps.items() if own[0]
        }
    draw("step_sizes.png", panels, columns=2)


if __name__ == "__main__":
    for part in (longer, figures):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
