"""The Matérn 5/2 kernel over bent and scaled variables."""

import numpy as np

from pisa_models.search.surrogate.transforms import bent, bent_slope
from pisa_protocol.roles import Floats, Mask


def matern(squares: Floats) -> tuple[Floats, Floats]:
    """The correlation and its slope times -2, at `squares` = 5r², which are overwritten."""
    np.maximum(squares, 0.0, out=squares)
    distances = np.sqrt(squares)
    decay = np.exp(-distances)
    distances += 1
    distances *= decay
    squares *= decay
    squares *= 1 / 3
    squares += distances
    distances *= 1 / 3
    return squares, distances


class Kernel:
    """Two values of a categorical variable are as far apart as the ends of an ordered one."""

    def __init__(self, lengths: Floats, bends: Floats, categorical: Mask) -> None:
        self.lengths, self.bends = lengths, bends
        self.categories = np.flatnonzero(categorical)
        self.weights: Floats = np.sqrt(5) / lengths
        self._ordered_weights = np.where(categorical, 0.0, self.weights)

    def features(self, points: Floats) -> Floats:
        """Coordinates in which the ordered variables' distance is Euclidean."""
        return (bent(points, self.bends) - 0.5) * self._ordered_weights

    def feature_slopes(self, points: Floats) -> Floats:
        return bent_slope(points, self.bends) * self._ordered_weights

    def squares(self, points: Floats, features: Floats, others: Floats, theirs: Floats) -> Floats:
        """Squared distances between two sets of points, each given with its features."""
        squares: Floats = (-2 * features) @ theirs.T
        squares += (features * features).sum(axis=1)[:, None]
        squares += (theirs * theirs).sum(axis=1)
        for column in self.categories:
            squares += (points[:, column, None] != others[:, column]) * self.weights[column] ** 2
        return squares
