"""One Gaussian process: how inputs and outputs are bent, its kernel, and its posterior."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.special import ndtri

from pisa_protocol.roles import Floats, Mask

# How far the curve goes on past the data before it turns straight, short of its pole.
_OVERHANG = 0.25
_LEAST_VARIANCE = 1e-13
# For an output that has had one value so far.
_UNKNOWN_VARIANCE = 0.1


def _off_zero(bend: Floats | float) -> Floats:
    return np.where(np.abs(bend) < 1e-12, 1e-12, bend)


def bent(shares: Floats, bend: Floats | float) -> Floats:
    """A shifted logarithm from [0, 1] onto [0, 1], whose slope falls by the factor exp(bend).

    A positive bend stretches the low end, a negative one the high end, and 0 changes nothing.
    """
    bend = _off_zero(bend)
    return np.asarray(np.log1p(shares * np.expm1(bend)) / bend)


def bent_slope(shares: Floats, bend: Floats | float) -> Floats:
    bend = _off_zero(bend)
    growth = np.expm1(bend)
    return np.asarray(growth / bend / (1 + shares * growth))


def bent_inputs(points: Floats, bends: Floats) -> Floats:
    """`bent`, going on straight for results that lie outside today's ranges."""
    if points.min(initial=0.0) >= 0 and points.max(initial=0.0) <= 1:
        return bent(points, bends)
    inside = points.clip(0.0, 1.0)
    return np.asarray(bent(inside, bends) + (points - inside) * bent_slope(inside, bends))


@dataclass(frozen=True)
class Warp:
    """A rising map of all numbers, which takes `low` to 0 and `low + span` to 1."""

    low: float
    span: float
    bend: float

    def __call__(self, values: Floats) -> Floats:
        shares = (values - self.low) / self.span
        if not self.bend:
            return shares
        curved = shares.clip(*self._unbent(np.array([-_OVERHANG, 1 + _OVERHANG])))
        beyond = (shares - curved) * bent_slope(curved, self.bend)
        return np.asarray(bent(curved, self.bend) + beyond)

    def inverse(self, warped: Floats) -> Floats:
        if not self.bend:
            return self.low + self.span * warped
        curved = warped.clip(-_OVERHANG, 1 + _OVERHANG)
        shares = self._unbent(curved)
        beyond = (warped - curved) / bent_slope(shares, self.bend)
        return np.asarray(self.low + self.span * (shares + beyond))

    def _unbent(self, warped: Floats) -> Floats:
        bend = _off_zero(self.bend)
        return np.asarray(np.expm1(warped * bend) / np.expm1(bend))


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
        return (bent_inputs(points, self.bends) - 0.5) * self._ordered_weights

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


@dataclass(frozen=True)
class Hyperparameters:
    kernel: Kernel
    #: The variance of noise, or of detail too fine to model, over that of the signal.
    nugget: float
    warp: Warp


def inverse_root(correlations: Floats, nugget: Floats | float) -> Floats:
    """The inverse of the Cholesky factor of `correlations + nugget I`, which is overwritten."""
    correlations.flat[:: len(correlations) + 1] = 1 + nugget
    root, failed = lapack.dpotrf(correlations.T, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the correlations are not positive definite")
    return np.asarray(lapack.dtrtri(root, lower=True, overwrite_c=True)[0])


def whitened_residuals(whitener: Floats, targets: Floats) -> tuple[Floats, Floats]:
    """The likeliest constant mean of each column, and what it leaves of them, decorrelated."""
    ones, whitened = whitener.sum(axis=1), whitener @ targets
    mean = ones @ whitened / (ones @ ones)
    return mean, whitened - np.multiply.outer(ones, mean)


class GaussianProcess:
    """Predicts the warped output, without its noise (Rasmussen and Williams 2006, algorithm 2.1).

    Building costs n³, a prediction n². `noisiness` scales the nugget of each point. The values of
    a curve are rows. Its points share the kernel, and their covariance is that of the residuals.
    """

    def __init__(
        self,
        points: Floats,
        values: Floats,
        fitted: Hyperparameters,
        noisiness: Floats | float = 1.0,
    ) -> None:
        self.warp, self.kernel, self._nugget = fitted.warp, fitted.kernel, fitted.nugget
        self.points, self._features = points, self.kernel.features(points)
        correlations = self._correlations(points, self._features)[0]
        self.whitener = inverse_root(correlations, self._nugget * noisiness)
        self.mean, self.residuals = whitened_residuals(self.whitener, self.warp(values))
        self.values, self.length = values, values[0].size
        self.variance = float(np.mean(self.residuals**2))
        if not np.ptp(values, axis=0).any():
            self.variance = _UNKNOWN_VARIANCE
        self._weights = self.whitener.T @ self.residuals
        #: The deviation of noise, or of detail too fine to model, which `predict` leaves out.
        #: Even a tiny nugget counts, since the mean may miss a result by that much.
        self.roughness = math.sqrt(self.variance * self._nugget)

    def _correlations(self, points: Floats, features: Floats) -> tuple[Floats, Floats]:
        return matern(self.kernel.squares(points, features, self.points, self._features))

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The mean and the deviation at each point."""
        whitened = self._correlations(points, self.kernel.features(points))[0] @ self.whitener.T
        unexplained = np.maximum(1 - np.einsum("ij,ij->i", whitened, whitened), _LEAST_VARIANCE)
        means = self.mean + whitened[:, : len(self.values)] @ self.residuals
        return means, np.sqrt(self.variance * unexplained)

    def predict_nearby(self, point: Floats, steps: Floats) -> tuple[Floats, Floats]:
        """The same at one point, and then by the exact slopes after each of the steps from it."""
        features, size = self.kernel.features(point[None]), len(self.values)
        correlations, decline = self._correlations(point[None], features)
        whitened = self.whitener @ correlations[0]
        deviation = (self.variance * max(1 - whitened @ whitened, _LEAST_VARIANCE)) ** 0.5
        changes = (
            (self._features - features) * decline.T * (self.kernel.feature_slopes(point) * steps)
        )
        changes = np.vstack([np.zeros(len(changes)), changes.T])
        means = self.mean + whitened[:size] @ self.residuals + changes[:, :size] @ self._weights
        deviations = deviation - changes @ (whitened @ self.whitener) * self.variance / deviation
        return means, np.abs(deviations)

    def errors(self, count: int, rng: np.random.Generator) -> Floats:
        """Rows that, times a deviation, are draws of a prediction's error. Half mirror the rest."""
        if self.length == 1:
            return np.asarray(rng.permutation(ndtri((np.arange(count) + 0.5) / count))[:, None])
        size = len(self.residuals)
        half = rng.normal(size=(count // 2, size)) @ self.residuals
        return np.vstack([half, -half]) / math.sqrt(size * self.variance)

    def left_out(self) -> Floats:
        """Each value as all the others predict it (Rasmussen and Williams 2006, equation 5.12)."""
        precisions = (self.whitener[: len(self.values), : len(self.values)] ** 2).sum(axis=0)
        return self.warp.inverse(self.warp(self.values) - (self._weights.T / precisions).T)

    def believe(self, point: Floats) -> None:
        """Take the prediction at a point as observed: the mean stays, the doubt near it goes."""
        features = self.kernel.features(point[None])
        whitened = self.whitener @ self._correlations(point[None], features)[0][0]
        pivot = np.sqrt(max(1 - whitened @ whitened, 0.0) + self._nugget)
        size = len(whitened)
        grown = np.zeros((size + 1, size + 1))
        grown[:size, :size] = self.whitener
        grown[size] = np.append(-whitened @ self.whitener, 1.0) / pivot
        self.whitener = grown
        self.points = np.vstack([self.points, point])
        self._features = np.vstack([self._features, features])
