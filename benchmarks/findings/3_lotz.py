"""Evaluations until SEMO and FEMO hold the whole LOTZ front (the tutorial's section 5.2)."""

import numpy as np
from common import heading, in_parallel, row
from scipy import stats

import pisa_selectors
from pisa_protocol.config import Config
from pisa_support.text.settings import as_settings
from pisa_variators.catalog import LOTZ

LENGTHS = (8, 12, 16, 24, 32, 48, 64)
SEEDS = range(1, 16)


def evaluations(name, length, seed):
    config, module = Config(1, 1, 1, 2), pisa_selectors.find(name)
    selector = module.build(config, module.resolve(as_settings({"seed": seed}, "")))
    options = {"seed": seed, "length": length, "maxgen": 10**9, "distinct_offspring": False}
    variator = LOTZ.build(config, LOTZ.resolve(as_settings(options, "")))
    selection = selector.select(*variator.initial())
    # Only the true front has length + 1 mutually nondominated vectors.
    while len(selection.archive) <= length:
        selection = selector.select(*variator.vary(*selection))
    return variator.task.evaluations


def exponent(lengths, counts):
    fit = stats.linregress(np.log(lengths), np.log(counts))
    return f"{fit.slope:.2f} ± {fit.stderr * stats.t.ppf(0.975, len(lengths) - 2):.2f}"


if __name__ == "__main__":
    counts = in_parallel(
        evaluations,
        [(name, n, seed) for n in LENGTHS[::-1] for name in ("semo", "femo") for seed in SEEDS],
    )
    heading("Mean evaluations", "n", *LENGTHS, "exponent", "after dividing by log n")
    for name in ("semo", "femo"):
        means = np.array([np.mean([counts[name, n, seed] for seed in SEEDS]) for n in LENGTHS])
        row(
            name.upper(),
            *(f"{mean:,.0f}" for mean in means),
            exponent(LENGTHS, means),
            exponent(LENGTHS, means / np.log(LENGTHS)),
        )
