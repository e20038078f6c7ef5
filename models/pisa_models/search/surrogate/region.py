"""Where an improvement counts, and how much: the stand-in for a reference point."""

import numpy as np

from pisa_models.search.surrogate.cells import Cells, affordable, exact_cells, sampled_cells
from pisa_models.search.surrogate.knowledge import nondominated
from pisa_protocol.roles import Floats, Mask

# Places are in widths of the front, from its best value.
_EDGE = 1.1
_KNOTS = np.array([-0.3, -0.1, -0.03, 0.0, 0.1, 0.3, 0.5, 0.75, _EDGE, 1.45, 2.1])
_FAR = (3.1, 20.0)
_LEAST_TRADE = 0.02


def extent(front: Floats, spreads: Floats) -> tuple[Floats, Floats]:
    """The front's best values and its width, without points that give up much for nothing."""
    ideal = front.min(axis=0)
    scaled = (front - ideal) / np.maximum(np.ptp(front, axis=0), 1e-9 * spreads)
    sound = front[nondominated(scaled + _LEAST_TRADE * scaled.sum(axis=1, keepdims=True))]
    # A front of a few points says little about how wide the true one is.
    return ideal, np.maximum(sound.max(axis=0) - ideal, spreads / len(sound) ** 2)


def valued_region(
    costs: Floats, floors: Mask, spreads: Floats, bold: bool, rng: np.random.Generator
) -> tuple[Cells, Floats]:
    """What `costs` do not dominate, and the worth per unit of each interval between its levels.

    The region reaches the worst cost seen, so that a short front can grow. Beyond the front's
    ends it is worth less unless `bold`, and below an objective's floor next to nothing.
    """
    front = costs[nondominated(costs)]
    ideal, width = extent(front, spreads)
    if affordable(front):
        far = ((costs.max(axis=0) - ideal) / width).clip(*_FAR)
        if bold:
            far = np.maximum(far, spreads / width)
        places = np.column_stack([np.tile(_KNOTS, (len(ideal), 1)), far])
        cells = exact_cells(front, ideal[:, None] + width[:, None] * places)
    else:
        low = np.where(floors, ideal, ideal - 0.1 * width)
        cells = sampled_cells(front, low, ideal + width * (1.6 if bold else 1.2), rng)
    # With more objectives, more of the volume lies beyond the ends.
    beyond = 1.0 if bold else 0.15 ** max(len(ideal) - 1, 1)
    below = np.where(floors, 1e-2, 1.0) if bold else np.where(floors, 1e-7, 0.6)
    worth = np.where(cells.levels[:, :-1] >= (ideal + width * _EDGE)[:, None], beyond, 1.0)
    worth = np.where(cells.levels[:, 1:] <= ideal[:, None], below[:, None], worth)
    return cells, worth / width[:, None]
