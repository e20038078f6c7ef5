"""Making outputs fit for a Gaussian process: decades are bent away."""

from dataclasses import dataclass

import numpy as np

from pisa_protocol.roles import Floats

# How far the curve goes on past the data before it turns straight, short of its pole.
_OVERHANG = 0.25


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


@dataclass(frozen=True)
class Warp:
    """A rising map of all numbers, which takes `low` to 0 and `low + span` to 1."""

    low: float
    span: float
    bend: float

    def __call__(self, values: Floats) -> Floats:
        shares = (values - self.low) / self.span
        curved = shares.clip(*self._unbent(np.array([-_OVERHANG, 1 + _OVERHANG])))
        beyond = (shares - curved) * bent_slope(curved, self.bend)
        return np.asarray(bent(curved, self.bend) + beyond)

    def inverse(self, warped: Floats) -> Floats:
        curved = warped.clip(-_OVERHANG, 1 + _OVERHANG)
        shares = self._unbent(curved)
        beyond = (warped - curved) / bent_slope(shares, self.bend)
        return np.asarray(self.low + self.span * (shares + beyond))

    def _unbent(self, warped: Floats) -> Floats:
        bend = _off_zero(self.bend)
        return np.asarray(np.expm1(warped * bend) / np.expm1(bend))
