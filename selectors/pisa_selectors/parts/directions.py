"""Evenly spread directions in objective space."""

import itertools
import math

import numpy as np

from pisa_protocol.roles import Floats


def reference_directions(dim: int, most: int) -> Floats:
    """The finest Das-Dennis lattice that fits; an inner layer is added if it has no interior."""
    divisions = _divisions(dim, most)
    outer = _lattice(dim, divisions)
    room = most - len(outer)
    if divisions >= dim or room < dim:
        return outer
    return np.concatenate([outer, _lattice(dim, _divisions(dim, room)) / 2 + 0.5 / dim])


def _divisions(dim: int, most: int) -> int:
    divisions = 1
    while dim > 1 and math.comb(divisions + dim, dim - 1) <= most:
        divisions += 1
    return divisions


def _lattice(dim: int, divisions: int) -> Floats:
    bars = itertools.combinations(range(divisions + dim - 1), dim - 1)
    return np.asarray((np.diff([(-1, *cut, divisions + dim - 1) for cut in bars]) - 1) / divisions)
