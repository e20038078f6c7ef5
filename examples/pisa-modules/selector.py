#!/usr/bin/env python3
"""A PISA selector in Python: selector.py PARAMFILE BASE POLL."""

import numpy as np

from pisa_protocol import SEED, Module, Options, Selection, declared, random_stream, real


class LeastSum(Options):
    """Keeps the alpha individuals with the least sum of objectives, and mates the best of them."""

    share = real("share", 0.5, "share of the archive that may mate", 0, 1, above=True)

    def __init__(self, config, values):
        super().__init__(values)
        self.config, self.rng = config, random_stream(SEED.get(values), "selector")
        self.ids, self.sums = np.empty(0, int), np.empty(0)

    def select(self, ids, objectives):
        ids, sums = np.append(self.ids, ids), np.append(self.sums, objectives.sum(axis=1))
        best = np.argsort(sums)[: self.config.alpha]
        self.ids, self.sums = ids[best], sums[best]
        mating = self.ids[: max(1, round(self.share * len(best)))]
        return Selection(archive=self.ids, parents=self.rng.choice(mating, self.config.mu))


SELECTOR = Module("selector", "least-sum", "keeps the least sums", declared(LeastSum), LeastSum)

if __name__ == "__main__":
    SELECTOR.main()
