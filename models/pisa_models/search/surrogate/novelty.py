"""Keeping proposals apart from what has been evaluated or is in flight."""

import numpy as np

from pisa_models.search.surrogate.domain import Domain
from pisa_protocol.roles import Floats

# Closer than this, as a share of each range, a second evaluation teaches nothing.
_NEAR = 1e-6
_DRAWS = 32


class Taken:
    """The genomes that are spoken for."""

    def __init__(self, domain: Domain, genomes: Floats) -> None:
        self._domain = domain
        self._near = np.where(domain.whole, domain.step / 2, _NEAR)
        self.points = domain.points(genomes)

    def add(self, point: Floats) -> None:
        self.points = np.vstack([self.points, point])

    def first_new(self, candidates: Floats) -> Floats | None:
        """The first candidate that is new, as it will be once its genome has been rounded."""
        for candidate in candidates:
            point: Floats = self._domain.points(self._domain.genomes(candidate[None]))[0]
            if (np.abs(self.points - point) > self._near).any(axis=1).all():
                return point
        return None

    def any_new(self, rng: np.random.Generator) -> Floats | None:
        """None only if every design is taken."""
        domain = self._domain
        point = self.first_new(domain.from_quantiles(rng.random((_DRAWS, domain.dimensions))))
        if point is not None or not domain.whole.all():
            return point
        # Of the first n + 1 designs in counting order, n can be taken at most.
        numbers = np.arange(len(self.points) + 1)
        digits = np.zeros((len(numbers), domain.dimensions))
        for column, step in enumerate(domain.step):
            numbers, digits[:, column] = np.divmod(numbers, round(1 / step) + 1)
        seen = set(map(tuple, np.rint(self.points / domain.step).tolist()))
        return next((row * domain.step for row in digits if tuple(row) not in seen), None)
