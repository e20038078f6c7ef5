"""PESA (Corne, Knowles and Oates 2000)."""

import numpy as np

from pisa_protocol.roles import Floats
from pisa_selectors.parts.density import DIVISIONS, cell_population
from pisa_selectors.parts.pool import TOURNAMENT, PoolSelector, Survivors, selector_module
from pisa_selectors.parts.ranking import admit, nondominated


class Pesa(PoolSelector):
    tournament = TOURNAMENT
    divisions = DIVISIONS

    sees_infeasible = False

    def survive(self, points: Floats, old: int) -> Survivors:
        archive = np.arange(old)
        for candidate in old + np.flatnonzero(nondominated(points)[old:]):
            rest = admit(points, archive, int(candidate))
            if rest is None:
                continue
            archive = np.append(rest, candidate)
            if len(archive) > self.config.alpha:
                squeeze = cell_population(points[archive], self.divisions)
                archive = np.delete(
                    archive, self.rng.choice(np.flatnonzero(squeeze == squeeze.max()))
                )
        return Survivors(archive, cell_population(points[archive], self.divisions))


SELECTOR = selector_module(
    "pesa", "an archive thinned and sampled by the crowding of grid cells", Pesa
)
