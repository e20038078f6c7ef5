"""Evaluations until the whole LOTZ front is held (the tutorial's section 5.2).

SEMO and FEMO are our selectors. The multi-start (1+1) baselines are written out here: they flip
one bit a step too, and restart the moment that a run can improve no further, which flatters them.
"""

import random

import numpy as np
from common import heading, in_parallel, row
from scipy import stats

import pisa_selectors
from pisa_protocol.config import Config
from pisa_support.text.settings import as_settings
from pisa_variators.catalog import LOTZ

LENGTHS = (8, 12, 16, 24, 32, 48, 64)
#: Restarts by dominance take too long beyond these.
SHORT = LENGTHS[:4]
SEEDS = range(1, 16)


def evaluations(name, length, seed):
    config, module = Config(1, 1, 1, 2), pisa_selectors.find(name)
    selector = module.build(config, module.resolve(as_settings({"seed": seed}, "")))
    options = {"seed": seed, "length": length, "maxgen": 10**9, "distinct_offspring": False}
    variator = LOTZ.build(config, LOTZ.resolve(as_settings(options, "")))
    selection, count = selector.select(*variator.initial()), 1
    # Only the true front has length + 1 mutually nondominated vectors.
    while len(selection.archive) <= length:
        selection, count = selector.select(*variator.vary(*selection)), count + 1
    return count


def lotz(bits, length):
    """Of the bits of an integer, highest first."""
    ones = length - (~bits & (1 << length) - 1).bit_length()
    return ones, (bits & -bits).bit_length() - 1 if bits else length


def climb(length, rng, accepts, is_done):
    """One (1+1) run from a random string: its last vector, and its evaluations."""
    bits, count = rng.getrandbits(length), 1
    parent = lotz(bits, length)
    while not is_done(parent):
        mutant = bits ^ 1 << rng.randrange(length)
        child, count = lotz(mutant, length), count + 1
        if accepts(child, parent):
            bits, parent = mutant, child
    return parent, count


def by_dominance(length, rng):
    """Restarts until every optimum has turned up."""
    found, total = set(), 0
    while len(found) <= length:
        vector, count = climb(
            length,
            rng,
            lambda child, parent: child[0] >= parent[0] and child[1] >= parent[1],
            lambda vector: sum(vector) == length,
        )
        found.add(vector)
        total += count
    return total


def by_constraint(length, rng):
    """For each least number of trailing zeros: reach it, and maximise the leading ones."""

    def once(zeros):
        def merit(vector):
            return min(vector[1], zeros), vector[0]

        best = length - zeros, zeros
        return climb(length, rng, lambda c, p: merit(c) >= merit(p), best.__eq__)[1]

    return sum(map(once, range(length + 1)))


def restarts(strategy, length, seed):
    return strategy(length, random.Random(seed))


def exponent(lengths, counts):
    fit = stats.linregress(np.log(lengths), np.log(counts))
    return f"{fit.slope:.2f} ± {fit.stderr * stats.t.ppf(0.975, len(lengths) - 2):.2f}"


if __name__ == "__main__":
    counts = in_parallel(
        evaluations,
        [(name, n, seed) for n in LENGTHS[::-1] for name in ("semo", "femo") for seed in SEEDS],
    ) | in_parallel(
        restarts,
        [(by_constraint, n, seed) for n in LENGTHS for seed in SEEDS]
        + [(by_dominance, n, seed) for n in SHORT for seed in SEEDS],
    )

    def means(method, lengths):
        return np.array([np.mean([counts[method, n, seed] for seed in SEEDS]) for n in lengths])

    heading("Mean evaluations", "n", *LENGTHS, "exponent", "after dividing by log n")
    methods = {"SEMO": "semo", "FEMO": "femo", "(1+1), ε-constraint": by_constraint}
    for name, method in methods.items():
        own = means(method, LENGTHS)
        exponents = exponent(LENGTHS, own), exponent(LENGTHS, own / np.log(LENGTHS))
        row(name, *(f"{mean:,.0f}" for mean in own), *exponents)
    own = [f"{mean:,.0f}" for mean in means(by_dominance, SHORT)]
    row("(1+1), dominance", *own, *[""] * (len(LENGTHS) - len(SHORT) + 2))
