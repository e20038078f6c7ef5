"""The ordinary steps of SPEA2's truncation, many at once.

Without ties, a step takes the closest pair and removes the one whose second neighbour is nearer.
Those pairs' distances only grow, so they serve as a clock: a point goes at the time of its pair's
distance, and no point can go before the distance to its nearest neighbour.
"""

import numpy as np

from pisa_protocol.roles import Floats, Ints


def sure_removals(distances: Floats, rows: Ints, most: int) -> Ints:
    """The first `most` rows that truncation removes, in no particular order.

    The arguments list each distinct point's nearest others in rising order. Fewer are
    returned where a tie comes up, or a list is too short.
    """
    count = len(rows)
    # Each list ends in the point itself, standing for all that are not listed: they are at least
    # that far away, and a point that pairs with itself or is its own witness is never decided.
    rows = np.concatenate([rows, np.arange(count)[:, None]], axis=1)
    distances = np.concatenate([distances, distances[:, -1:]], axis=1)
    gone_at, second = np.full(count, np.inf), np.empty(count)
    # For each undecided point: the nearest undecided other, and the earliest that it may go.
    nearest, due = rows[:, 0].copy(), distances[:, 0].copy()
    points = np.arange(count)
    while len(points := points[nearest[nearest[points]] == points]):
        others, time = nearest[points], due[points]
        listed = rows.take(points, axis=0)
        place = ((gone_at[listed] >= time[:, None]) & (listed != others[:, None])).argmax(axis=1)
        second[points] = own = distances[points, place]
        # The second neighbour is a witness only if it is sure to outlast the pair.
        going = points[(due[rows[points, place]] > time) & (own < second[others])]
        if not len(going):
            break
        gone_at[going] = due[going]
        undecided = gone_at == np.inf
        bereft = (undecided > undecided[nearest]).nonzero()[0]
        place = undecided[rows.take(bereft, axis=0)].argmax(axis=1)
        nearest[bereft], due[bereft] = rows[bereft, place], distances[bereft, place]
        points = (undecided & (due < np.partition(gone_at, most - 1)[most - 1])).nonzero()[0]
    known_until = min(due[gone_at == np.inf].min(), np.partition(gone_at, most)[most])
    return np.flatnonzero(gone_at < known_until)
