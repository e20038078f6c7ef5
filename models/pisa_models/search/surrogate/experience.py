"""A run's results as the surrogate keeps them: a bounded number, however long the run."""

import numpy as np

from pisa_models.search.surrogate.domain import Domain
from pisa_models.search.surrogate.knowledge import MOST_ROWS, Knowledge
from pisa_models.search.surrogate.observations import Observations


def extended(
    old: Observations | None, new: Observations, domain: Domain, rng: np.random.Generator
) -> Observations:
    """Both in one, thinned as a proposal would thin them once they are twice too many."""
    parts = [old, new] if old else [new]
    both = Observations(
        np.concatenate([part.genomes for part in parts]),
        np.concatenate([part.costs for part in parts]),
        np.concatenate([part.margins for part in parts]),
        np.concatenate([part.failed for part in parts]),
        [origin for part in parts for origin in part.origins],
        parts[0].omitted,
    )
    if len(both.origins) <= 2 * MOST_ROWS:
        return both
    known = Knowledge.of(both, domain, rng)
    return Observations(
        domain.genomes(known.points),
        known.costs,
        known.margins,
        known.failed,
        known.origins,
        known.logged - len(known.origins),
    )
