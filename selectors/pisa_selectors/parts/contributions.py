"""Repeated removal of the least hypervolume contributor (Voß, Hansen and Igel 2010, eq. 3).

Everything here rests on one fact: when a point goes, the others' contributions can only grow.
"""

import heapq
import math
from collections.abc import Callable

import moocore
import numpy as np

from pisa_protocol.roles import Floats, Ints, Mask
from pisa_selectors.parts.adjacency import before_all_neighbours
from pisa_selectors.parts.scaling import unit_box


def removal_order(
    front: Floats, count: int, rng: np.random.Generator, reference: float, samples: int = 0
) -> Ints:
    """The first `count` rows to go from mutually nondominated points, in that order.

    `reference` is the reference point's coordinate, with the front scaled to [0, 1]. Extra
    copies of a point go first, boundary points last, and ties at random. With `samples`,
    contributions in more than three objectives are estimated.
    """
    points = unit_box(front)
    # Scaling can round two points into one, or one behind another; neither contributes.
    distinct = np.asarray(moocore.is_nondominated(points))
    spare = np.flatnonzero(~distinct)
    if len(spare) >= count:
        return rng.permutation(spare)[:count]
    rows = rng.permutation(np.flatnonzero(distinct))
    points = points[rows]
    points = points[:, points.max(axis=0) > 0]
    count -= len(spare)
    if points.shape[1] < 2:
        order = list(range(count))
    elif points.shape[1] == 2:
        order = _two_objectives(points, count)
    elif points.shape[1] == 3:
        order = _three_objectives(points, count, reference)
    else:
        measure = (
            _sampled(points, reference, samples, rng) if samples else _exact(points, reference)
        )
        order = _any_objectives(points, count, measure)
    return np.concatenate([spare, rows[order]])


def boundary(points: Floats) -> Ints:
    """For each objective, the row with its least value; of several, the lexicographically least."""
    least = points == points.min(axis=0)
    if np.count_nonzero(least) == points.shape[1]:
        return np.asarray(least.argmax(axis=0))
    order = np.lexsort(points.T[::-1])
    return np.asarray(order[points[order].argmin(axis=0)])


def _two_objectives(points: Floats, count: int) -> list[int]:
    by_x = np.argsort(points[:, 0])
    x, y = points[by_x].T
    areas = np.full(len(points), np.inf)
    areas[by_x[1:-1]] = (x[2:] - x[1:-1]) * (y[:-2] - y[1:-1])
    if count == 1:
        return [int(areas.argmin())]
    left, right = np.full((2, len(points)), -1)
    left[by_x[1:]], right[by_x[:-1]] = by_x[:-1], by_x[1:]
    before, after, area = left.tolist(), right.tolist(), areas.tolist()
    xs, ys = points.T.tolist()
    heap = list(zip(area, range(len(area)), strict=True))
    heapq.heapify(heap)
    removed: list[int] = []
    while len(removed) < count:
        bound, row = heapq.heappop(heap)
        if bound < area[row]:
            heapq.heappush(heap, (area[row], row))
            continue
        removed.append(row)
        if bound < math.inf:
            after[before[row]], before[after[row]] = after[row], before[row]
            for other in (before[row], after[row]):
                if area[other] < math.inf:
                    area[other] = (xs[after[other]] - xs[other]) * (ys[before[other]] - ys[other])
    return removed


def _three_objectives(points: Floats, count: int, reference: float) -> list[int]:
    """Remove many points for each computation of all contributions.

    A point that is among the `count` least and contributes less than each of its neighbours
    goes before any of them, so its present contribution is the one it goes with.
    """
    protected = np.zeros(len(points))
    protected[boundary(points)] = np.inf
    rows, corner = np.arange(len(points)), np.full(3, reference)
    removed: list[tuple[float, int]] = []
    while len(removed) < count:
        left = count - len(removed)
        volumes = moocore.hv_contributions(points, corner) + protected
        if left > 1:
            order = np.argsort(volumes, kind="stable")
            going = order[:left][before_all_neighbours(points.take(order, axis=0), left)]
        else:
            going = volumes.argmin(keepdims=True)
        removed += zip(volumes[going].tolist(), rows[going].tolist(), strict=True)
        staying = np.ones(len(rows), bool)
        staying[going] = False
        points, rows, protected = points.compress(staying, 0), rows[staying], protected[staying]
    return [row for _, row in sorted(removed)]


_Measure = Callable[[int, Mask], float]


def _any_objectives(points: Floats, count: int, measure: _Measure) -> list[int]:
    """Outdated contributions are lower bounds, so only the least is ever brought up to date."""
    protected = set(boundary(points).tolist())
    heap = [(math.inf if row in protected else -1.0, row, -1) for row in range(len(points))]
    heapq.heapify(heap)
    others = np.ones(len(points), bool)
    removed: list[int] = []
    while len(removed) < count:
        volume, row, measured_at = heapq.heappop(heap)
        others[row] = False
        if measured_at == len(removed) or volume == math.inf:
            removed.append(row)
        else:
            heapq.heappush(heap, (measure(row, others), row, len(removed)))
            others[row] = True
    return removed


def _exact(points: Floats, reference: float) -> _Measure:
    corner = np.full(points.shape[1], reference)

    def measure(row: int, others: Mask) -> float:
        shared = moocore.filter_dominated(np.maximum(points[others], points[row]))
        return float(np.prod(corner - points[row]) - moocore.hypervolume(shared, corner))

    return measure


def _sampled(points: Floats, reference: float, samples: int, rng: np.random.Generator) -> _Measure:
    """Monte Carlo in each point's own box. The samples are fixed, so estimates only grow too."""
    dim = points.shape[1]
    # A Latin hypercube: in each objective, place k lies at (k + 1/2) / samples of the box.
    places = rng.permuted(np.tile(np.arange(samples), (dim, 1)), axis=1)
    # For each objective and place, the bit set of the samples at or beyond it.
    words = -(-samples // 64)
    placed = np.zeros((dim, samples + 1, words), np.uint64)
    sample = np.arange(samples)
    bits = np.uint64(1) << (sample % 64).astype(np.uint64)
    placed[np.arange(dim)[:, None], places, sample // 64] = bits
    beyond = np.bitwise_or.accumulate(placed[:, ::-1], axis=1)[:, ::-1].reshape(-1, words)
    offsets = np.arange(dim)[:, None] * (samples + 1)

    def measure(row: int, others: Mask) -> float:
        edges = reference - points[row]
        reach = ((points[others] - points[row]) * (samples / edges)).T
        first_covered = np.clip(np.ceil(reach - 0.5), 0, samples).astype(np.intp) + offsets
        covered = np.bitwise_or.reduce(np.bitwise_and.reduce(beyond[first_covered]))
        # Half a sample keeps larger boxes ahead where no sample was a hit.
        return float((1 - (np.bitwise_count(covered).sum() - 0.5) / samples) * np.prod(edges))

    return measure
