"""SEMO (Zitzler, Laumanns and Bleuler's tutorial, Algorithm 4)."""

import numpy as np

from pisa_protocol.roles import Floats
from pisa_selectors.parts.pool import PoolSelector, Survivors, selector_module
from pisa_selectors.parts.ranking import nondominated


class Semo(PoolSelector):
    def survive(self, points: Floats, old: int) -> Survivors:
        # Lines 6 to 9: of equal vectors the older stays.
        return Survivors(np.flatnonzero(nondominated(points, copies=False)))


SELECTOR = selector_module(
    "semo", "keeps every nondominated point and mates uniformly", Semo, alpha=1
)
