"""Surrogate-assisted variation: arrays in, the designs most worth evaluating out.

`Proposer` is the way in. docs/surrogate.md explains the method.
"""

from pisa_models.search.surrogate.domain import Domain
from pisa_models.search.surrogate.observations import Observations
from pisa_models.search.surrogate.proposer import Proposals, Proposer

__all__ = ["Domain", "Observations", "Proposals", "Proposer"]
