"""Changes of scale before distances are measured."""

import numpy as np

from pisa_protocol.roles import Floats
from pisa_selectors.parts.ranking import nondominated


def rescaled(points: Floats) -> Floats:
    """The same shape at a size whose squares neither overflow nor vanish."""
    exponent = int(np.frexp(np.abs(points).max())[1])
    return points if abs(exponent) < 100 else np.ldexp(points, -exponent)


def unit_box(points: Floats) -> Floats:
    """Each objective mapped to [0, 1]; a constant one to 0."""
    shifted = points - points.min(axis=0)
    extent = shifted.max(axis=0)
    return np.asarray(shifted / np.where(extent > 0, extent, 1.0))


def normalized(points: Floats) -> Floats:
    """Each objective in units of the nondominated front's extent, which outliers do not move."""
    shifted = points - points.min(axis=0)
    whole = shifted.max(axis=0)
    front = shifted[nondominated(points)].max(axis=0)
    extent = np.where(front > whole * 1e-100, front, whole)
    return np.asarray(shifted / np.where(extent > 0, extent, 1.0))
