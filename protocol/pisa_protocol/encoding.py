"""How constraints and negative values travel on a wire that has no place for them.

All wire values are positive, and their order is the order that the user means:

    negative value t        about 2**-800 / |t|, by mirroring the bit pattern
    zero                    2**-600
    positive value          itself, up to 2**200
    violation v             2**264 * v**(1/16) in every objective
    failed evaluation       2**328 in every objective, below the 1e99 of the C selectors
"""

import numpy as np

from pisa_protocol.roles import Floats, Mask
from pisa_support.parameters import switch

#: The key by which a selector says that it reads this encoding.
DECODE = switch(
    "decode", False, "undo pisa-model's encoding of negative values; on for your own problems"
)
LARGEST = 2.0**200
_ZERO = 2.0**-600
_MIRROR = np.array([2.0**-400]).view(np.int64)[0] * 2


def _mirror(values: Floats) -> Floats:
    """Strictly decreasing and its own exact inverse, which a division is not."""
    return np.asarray(_MIRROR - np.ascontiguousarray(values).view(np.int64)).view(np.float64)


def encode(costs: Floats, violation: Floats) -> Floats:
    """Wire values for (n, dim) minimised costs. Violation 0 is feasible, infinity has failed."""
    negative = costs < -1 / LARGEST
    wire = np.where(negative, _mirror(np.where(negative, -costs, 1.0)), np.maximum(costs, _ZERO))
    penalty = 2.0**264 * np.clip(violation, 2.0**-1022, np.finfo(float).max) ** (1 / 16)
    return np.where(violation[:, None] > 0, penalty[:, None], wire)


def decode_signs(wire: Floats) -> Floats:
    """The costs of feasible rows, bit for bit; other rows stay as they are."""
    negative = (wire < _ZERO) & (wire > 0)
    costs = np.where(wire == _ZERO, 0.0, wire)
    return np.where(negative, -_mirror(np.where(negative, wire, 1.0)), costs)


def is_infeasible(wire: Floats) -> Mask:
    """Which rows carry a violation instead of objectives."""
    return np.asarray((wire[:, 0] >= LARGEST) & (wire.min(axis=1) == wire.max(axis=1)))
