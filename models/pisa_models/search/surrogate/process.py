"""The posterior of one Gaussian process (Rasmussen and Williams 2006, algorithm 2.1)."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from pisa_models.search.surrogate.kernel import Kernel, matern
from pisa_models.search.surrogate.transforms import Warp
from pisa_protocol.roles import Floats

_LEAST_VARIANCE = 1e-13
# For an output that has had one value so far.
_UNKNOWN_VARIANCE = 0.1


@dataclass(frozen=True)
class Hyperparameters:
    kernel: Kernel
    #: The variance of noise, or of detail too fine to model, over that of the signal.
    nugget: float
    warp: Warp


def inverse_root(correlations: Floats, nugget: float) -> Floats:
    """The inverse of the Cholesky factor of `correlations + nugget I`, which is overwritten."""
    correlations.flat[:: len(correlations) + 1] = 1 + nugget
    root, failed = lapack.dpotrf(correlations.T, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the correlations are not positive definite")
    return np.asarray(lapack.dtrtri(root, lower=True, overwrite_c=True)[0])


def whitened_residuals(whitener: Floats, targets: Floats) -> tuple[float, Floats]:
    """The likeliest constant mean, and what it leaves of the targets, decorrelated."""
    ones, whitened = whitener.sum(axis=1), whitener @ targets
    mean = float(ones @ whitened / (ones @ ones))
    return mean, whitened - mean * ones


class Process:
    """Predicts the warped output, without its noise. Building costs n³, a prediction n²."""

    def __init__(self, points: Floats, values: Floats, fitted: Hyperparameters) -> None:
        self.warp, self._kernel, self._nugget = fitted.warp, fitted.kernel, fitted.nugget
        self._points, self._features = points, self._kernel.features(points)
        correlations = self._correlations(points, self._features)[0]
        self._whitener = inverse_root(correlations, self._nugget)
        self._mean, self._residuals = whitened_residuals(self._whitener, self.warp(values))
        self._variance = (
            float(np.mean(self._residuals**2)) if np.ptp(values) > 0 else _UNKNOWN_VARIANCE
        )

    def _correlations(self, points: Floats, features: Floats) -> tuple[Floats, Floats]:
        return matern(self._kernel.squares(points, features, self._points, self._features))

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The mean and the deviation at each point."""
        whitened = self._correlations(points, self._kernel.features(points))[0] @ self._whitener.T
        unexplained = np.maximum(1 - np.einsum("ij,ij->i", whitened, whitened), _LEAST_VARIANCE)
        return self._mean + whitened @ self._residuals, np.sqrt(self._variance * unexplained)

    def predict_with_slopes(self, point: Floats) -> tuple[float, float, Floats, Floats]:
        """The mean and the deviation at one point, then their gradients."""
        features = self._kernel.features(point[None])
        correlations, decline = self._correlations(point[None], features)
        whitened = self._whitener @ correlations[0]
        deviation = (self._variance * max(1 - whitened @ whitened, _LEAST_VARIANCE)) ** 0.5
        weights = np.array([self._residuals, whitened]) @ self._whitener * decline
        slopes = weights @ (self._features - features) * self._kernel.feature_slopes(point)
        mean = self._mean + whitened @ self._residuals
        return mean, deviation, slopes[0], slopes[1] * (-self._variance / deviation)

    def believe(self, point: Floats) -> None:
        """Take the prediction at a point as observed: the mean stays, the doubt near it goes."""
        features = self._kernel.features(point[None])
        whitened = self._whitener @ self._correlations(point[None], features)[0][0]
        pivot = np.sqrt(max(1 - whitened @ whitened, 0.0) + self._nugget)
        size = len(whitened)
        grown = np.zeros((size + 1, size + 1))
        grown[:size, :size] = self._whitener
        grown[size] = np.append(-whitened @ self._whitener, 1.0) / pivot
        self._whitener, self._residuals = grown, np.append(self._residuals, 0.0)
        self._points = np.vstack([self._points, point])
        self._features = np.vstack([self._features, features])
