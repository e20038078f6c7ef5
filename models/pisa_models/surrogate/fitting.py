"""The likeliest hyperparameters of one output, by L-BFGS on the marginal likelihood.

The vector that is optimised holds a log length scale for each variable, a bend for each, the
log nugget and the output's bend. The mean and the signal's variance have closed forms. A curve is
not bent, and its first principal components count as outputs that share all the rest.
"""

import numpy as np
from scipy.optimize import fmin_l_bfgs_b

from pisa_models.surrogate.gaussian_process import (
    Hyperparameters,
    Kernel,
    Warp,
    bent,
    bent_inputs,
    bent_slope,
    inverse_root,
    matern,
    whitened_residuals,
)
from pisa_protocol.roles import Floats, Mask

_STEP = 1e-5
_EVALUATIONS = 30
# The priors are normal. These are their deviations, and for a nugget its centre first.
_OWN_LENGTH, _PART_LENGTH = 0.35, 0.15
_SHARED_LENGTH = 0.5
_INPUT_BEND = 0.3
_OUTPUT_BEND = 1.2
_PILED_BEND = 0.2
_EXACT_NUGGET = (-10.0, 5.0)
_NOISY_NUGGET = (-4.0, 3.0)
# From a tiny nugget, whose slope is tiny too, L-BFGS would not find noise.
_FIRST_NUGGET = -5.0
_COMPONENTS = 12


class Evidence:
    """The negative log posterior of a vector of hyperparameters, up to a constant."""

    def __init__(
        self,
        points: Floats,
        values: Floats,
        categorical: Mask,
        noisy: bool,
        noisiness: Floats | float = 1.0,
        parts: Mask | bool = False,
        is_straight: bool = False,
    ) -> None:
        self._points, self._categorical, self._noisiness = points, categorical, noisiness
        self._low = float(values.min())
        self._span = float(np.ptp(values)) or abs(self._low) or 1.0
        self._shares = (values - self._low) / self._span
        # Stretching an end without limit would make the values that lie on it ever likelier.
        inner = self._shares[(self._shares > 1e-9) & (self._shares < 1 - 1e-9)]
        self._components = _components(self._shares) if values.ndim > 1 else None
        if is_straight and values.ndim == 1:
            self._components = self._shares[:, None], np.ones(1)
        self._inner = np.append(inner, [inner.min(), inner.max()]) if len(inner) else inner
        piled = len(values) - len(inner) > 2 + 0.1 * len(values)
        bend = _PILED_BEND if piled else _OUTPUT_BEND
        self._size = size = points.shape[1]
        counts = [size, size, 1, 1]
        # Typical distances grow with the root of the dimension (Hvarfner et al. 2024).
        length = np.log(np.sqrt(size) / 2)
        nugget, nugget_spread = _NOISY_NUGGET if noisy else _EXACT_NUGGET
        self.centre = np.repeat([length, 0.0, nugget, 0.0], counts)
        self.spread = np.repeat([_OWN_LENGTH, _INPUT_BEND, nugget_spread, bend], counts)
        # A part of a mixture always matters, if only by what it displaces.
        self.spread[:size] = np.where(parts, _PART_LENGTH, _OWN_LENGTH)
        self.limits = np.repeat([[-4.0, 7.0], [-5, 5], [-23, 2], [-12, 16]], counts, axis=0)

    def hyperparameters(self, vector: Floats) -> Hyperparameters:
        kernel = Kernel(np.exp(vector[: self._size]), vector[self._size : -2], self._categorical)
        warp = Warp(self._low, self._span, float(vector[-1]) * (self._components is None))
        return Hyperparameters(kernel, float(np.exp(vector[-2])), warp)

    def __call__(self, vector: Floats) -> tuple[float, Floats]:
        """The value and its gradient (Rasmussen and Williams 2006, equation 5.9)."""
        fitted, points, count = self.hyperparameters(vector), self._points, len(self._points)
        kernel, features = fitted.kernel, fitted.kernel.features(points)
        correlations, decline = matern(kernel.squares(points, features, points, features))
        whitener = inverse_root(correlations, fitted.nugget * self._noisiness)
        bends = vector[-1] + np.array([[0.0], [_STEP], [-_STEP]])
        if self._components is None:
            targets, stretch = bent(self._shares, bends), np.log(bent_slope(self._inner, bends))
            columns, counts = targets[:1].T, np.ones(1)
        else:
            targets, stretch = np.zeros((2, 3, count))
            columns, counts = self._components
        stretch, residuals = stretch.sum(axis=1), whitened_residuals(whitener, columns)[1]
        variances = (residuals**2).mean(axis=0) + 1e-30
        value = count / 2 * np.log(variances) @ counts - stretch[0]
        value -= counts.sum() * np.log(whitener.diagonal()).sum()

        solved = residuals.T @ whitener
        weights = counts.sum() * (whitener.T @ whitener)
        weights -= (solved.T * (counts / variances)) @ solved
        by_nugget = (weights.diagonal() * self._noisiness).sum() * fitted.nugget / 2
        by_bend = solved[0] @ (targets[1] - targets[2]) / variances[0] - (stretch[1] - stretch[2])
        weights *= decline
        by_feature = weights @ features - weights.sum(axis=1)[:, None] * features
        by_length = -(by_feature * features).sum(axis=0)
        for column in kernel.categories:
            differing = points[:, column, None] != points[:, column]
            by_length[column] = (weights * differing).sum() * kernel.weights[column] ** 2 / 2
        moved = bent_inputs(points, kernel.bends + _STEP) - bent_inputs(
            points, kernel.bends - _STEP
        )
        by_bends = (by_feature * moved).sum(axis=0) * kernel.weights / (2 * _STEP)
        gradient = np.concatenate([by_length, by_bends, [by_nugget, by_bend / (2 * _STEP)]])

        offsets = vector - self.centre
        pull = offsets / self.spread**2
        # The length scales share a level, so a smooth output pays once for having long ones.
        own = self.spread[: self._size] ** -2
        pull[: self._size] -= own * pull[: self._size].sum() / (_SHARED_LENGTH**-2 + own.sum())
        return float(value + offsets @ pull / 2), gradient + pull


def _components(curves: Floats) -> tuple[Floats, Floats]:
    """The curves' principal components, and for how much of an output each counts."""
    centred = curves - curves.mean(axis=0)
    variances, vectors = np.linalg.eigh(centred @ centred.T)
    shares = variances[-_COMPONENTS:].clip(0.0) / (variances[-1] or 1.0)
    return vectors[:, -_COMPONENTS:], np.sqrt(shares)


def fit(evidence: Evidence, earlier: Floats | None) -> Floats:
    """The best vector found from the earlier one, or from the prior's if that is likelier."""
    fresh = evidence.centre.copy()
    fresh[-2] = _FIRST_NUGGET
    start = fresh if earlier is None or evidence(fresh)[0] < evidence(earlier)[0] else earlier
    # L-BFGS needs fewer steps when the curvatures are alike and near 1.
    scale = np.sqrt(evidence.spread)

    def scaled(vector: Floats) -> tuple[float, Floats]:
        value, gradient = evidence(vector * scale)
        return value / 10, gradient * scale / 10

    bounds = evidence.limits / scale[:, None]
    found = fmin_l_bfgs_b(
        scaled, start / scale, bounds=bounds, maxfun=_EVALUATIONS, factr=1e12, pgtol=1e-2
    )
    return np.asarray(found[0] * scale)
