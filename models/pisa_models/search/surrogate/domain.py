"""Between genomes and points of the unit cube, where the models and the search work."""

import numpy as np

from pisa_protocol.roles import Floats, Mask


class Domain:
    """A genome's columns. Those whose bounds are equal have no place in a point."""

    def __init__(self, lower: Floats, upper: Floats, whole: Mask, unordered: Mask) -> None:
        self._lower, self._upper = np.array(lower, float), np.array(upper, float)
        self._free = self._upper > self._lower
        self._span = (self._upper - self._lower)[self._free]
        self.dimensions = len(self._span)
        self.unordered: Mask = np.asarray(unordered, bool)[self._free]
        self.whole: Mask = np.asarray(whole, bool)[self._free] | self.unordered
        #: Two values are as well served by an order as by none.
        self.categorical: Mask = self.unordered & (self._span > 1)
        #: The distance between neighbouring values; 0 for a real variable.
        self.step: Floats = np.where(self.whole, 1 / self._span, 0.0)

    def points(self, genomes: Floats) -> Floats:
        rows = np.reshape(genomes, (len(genomes), len(self._lower)))
        return np.asarray((rows - self._lower)[:, self._free] / self._span)

    def genomes(self, points: Floats) -> Floats:
        offsets = points * self._span
        genomes = np.tile(self._lower, (len(points), 1))
        genomes[:, self._free] += np.where(self.whole, np.rint(offsets), offsets)
        return np.asarray(np.clip(genomes, self._lower, self._upper) + 0.0)

    def snapped(self, points: Floats) -> Floats:
        """The nearest points that stand for valid genomes."""
        points = points.clip(0.0, 1.0)
        if self.whole.any():
            points = np.where(self.whole, np.rint(points * self._span) / self._span, points)
        return points

    def from_quantiles(self, quantiles: Floats) -> Floats:
        """Points from numbers in [0, 1), with as much room for the end values as for others."""
        return self.snapped(quantiles * (1 + self.step) - self.step / 2)

    def quantiles(self, points: Floats) -> Floats:
        return (points + self.step / 2) / (1 + self.step)
