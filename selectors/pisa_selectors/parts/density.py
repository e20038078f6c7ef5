"""Measures of how crowded a point's surroundings are."""

import math

import numpy as np

from pisa_protocol.roles import Floats, Ints
from pisa_selectors.parts.neighbours import squared_distances
from pisa_selectors.parts.ranking import group_equal, order_without_ties
from pisa_selectors.parts.scaling import unit_box
from pisa_support.parameters import integer, real

_SMALL = 300
DIVISIONS = integer("divisions", 32, "grid cells along each objective", 1)
SIGMA_SHARE = real(
    "sigma_share", 0.1, "niche radius, with each objective scaled to [0, 1]", above=True
)


def crowding_distance(front: Floats) -> Floats:
    """NSGA-II's crowding distance. A constant objective adds nothing, and has no boundary."""
    distance = np.zeros(len(front))
    for column in front.T:
        order = order_without_ties(column) if len(column) > _SMALL else None
        order = column.argsort(kind="stable") if order is None else order
        values = column[order]
        if extent := values[-1] - values[0]:
            distance[order[1:-1]] += (values[2:] - values[:-2]) / extent
            distance[order[0]] = distance[order[-1]] = np.inf
    return distance


def cell_population(points: Floats, divisions: int) -> Ints:
    """How many points share each one's cell, on a grid that spans them all."""
    cells = group_equal(np.minimum(np.floor(unit_box(points) * divisions), divisions - 1))
    return cells.counts[cells.group]


def sharing(origins: Floats, targets: Floats, radius: float, power: float) -> Floats:
    """The matrix of Goldberg and Richardson's sharing function, 1 - (d / radius)^power."""
    return np.maximum(1 - (squared_distances(origins, targets) / radius**2) ** (power / 2), 0.0)


def epanechnikov_radius(points: Floats) -> float:
    """Silverman's bandwidth for the Epanechnikov kernel, scaled by the points' deviation."""
    count, dim = points.shape
    log_ball = dim / 2 * math.log(math.pi) - math.lgamma(dim / 2 + 1)
    log_factor = math.log(8 * (dim + 4) / count) + dim * math.log(2 * math.sqrt(math.pi)) - log_ball
    return math.exp(log_factor / (dim + 4)) * float(np.sqrt(points.var(axis=0).mean()))
