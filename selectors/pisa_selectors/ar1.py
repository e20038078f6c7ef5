"""The archive of AR-1 (Rudolph and Agapie 2000), with uniform mating."""

import numpy as np

from pisa_protocol.roles import Floats
from pisa_selectors.parts.pool import PoolSelector, Survivors, selector_module
from pisa_selectors.parts.ranking import admit, nondominated


class Ar1(PoolSelector):
    sees_infeasible = False

    def survive(self, points: Floats, old: int) -> Survivors:
        archive = np.arange(old)
        for candidate in old + np.flatnonzero(nondominated(points)[old:]):
            rest = admit(points, archive, int(candidate))
            # A full archive has room only where the candidate dominates a member.
            if rest is not None and len(rest) < self.config.alpha:
                archive = np.append(rest, candidate)
        return Survivors(archive)


SELECTOR = selector_module(
    "ar1", "a bounded archive that never loses ground, but ignores spread", Ar1
)
