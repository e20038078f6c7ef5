"""Elitism, sharing and ranking on ZDT1 to 6 (Purshouse and Fleming), at the paper's full size."""

import numpy as np
from common import heading, in_parallel, row, tested

from pisa_assessment import indicators, statistics
from pisa_emo import run
from pisa_variators.catalog import PROBLEMS, ZDT

SEEDS = range(1, 36)
NAMES = [f"ZDT{number}" for number in range(1, 7)]
# Elitism, sharing, ranking.
BASELINE, BOTH = (False, "off", "count"), (True, "intra", "count")
ELITIST = True, "off", "count"
CONTRASTS = {
    "elitism": (ELITIST, BASELINE),
    "Epanechnikov sharing (figure 12)": ((False, "epanechnikov", "count"), BASELINE),
    "parameter-less sharing": ((False, "intra", "count"), BASELINE),
    "both": (BOTH, BASELINE),
    "both, against elitism alone (figure 29)": (BOTH, ELITIST),
    "depth for count, baseline": ((False, "off", "depth"), BASELINE),
    "depth for count, with both": ((True, "intra", "depth"), BOTH),
}


def scores(problem, switches, seed):
    """Generational distance and spread."""
    options = (
        {"variation": "gaussian", "individual_recombination_probability": 0.8}
        if problem != "ZDT5"
        else {}
    )
    options["distinct_offspring"] = False
    switches = dict(zip(("elitism", "sharing", "ranking"), switches, strict=True))
    found = run(
        "moga", problem, seed=seed, selector_options=switches, variator_options=options
    ).objectives
    true = PROBLEMS[problem].make(problem, 2, ZDT.resolve()).true_front(20_000)
    return indicators.gd(found, true), indicators.spread(found, true)


def randomisation(first, second):
    return statistics.randomisation_test(first, second).p


if __name__ == "__main__":
    variants = list(dict.fromkeys(variant for pair in CONTRASTS.values() for variant in pair))
    results = in_parallel(
        scores, [(name, variant, seed) for name in NAMES for variant in variants for seed in SEEDS]
    )
    for place, measure in enumerate(("Generational distance", "Spread")):
        heading(
            f"{measure}: ratio of the means; each test on its own at 1%, as in the paper",
            "change",
            *NAMES,
        )
        for title, pair in CONTRASTS.items():
            cells = []
            for name in NAMES:
                samples = [
                    [results[name, variant, seed][place] for seed in SEEDS] for variant in pair
                ]
                verdict = tested({name: samples}, 0.01, randomisation)[name]
                cells.append(f"{np.mean(samples[0]) / np.mean(samples[1]):.2g} {verdict}".strip())
            row(title, *cells)
