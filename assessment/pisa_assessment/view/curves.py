"""Hypervolume against evaluations, on one scale for all runs; for one objective, its best."""

from collections.abc import Iterator, Sequence

import moocore
import numpy as np

from pisa_assessment.indicators import MOST_OBJECTIVES, hypervolume
from pisa_assessment.view.designs import Designs
from pisa_protocol.roles import Floats
from pisa_support.penalties import penalised_rows

_CHECKPOINTS = 50
_REFERENCE = 1.1
# Beyond these the volume is estimated from rays, and a front from a sample of its points.
_EXACT_OBJECTIVES, _RAYS, _MOST_POINTS = 4, 2048, 2000


def curves(runs: Sequence[Designs]) -> list[list[tuple[int, float]]]:
    """For each run. The fronts' extent is scaled to 1, and the reference point is at 1.1."""
    if len(runs[0].names) == 1:
        return list(map(_best_so_far, runs))
    ends = np.vstack([run.costs[run.front] for run in runs])
    ends = ends[~penalised_rows(ends)]
    if not len(ends) or ends.shape[1] > MOST_OBJECTIVES:
        return [[] for _ in runs]
    ideal, width, dim = ends.min(axis=0), np.ptp(ends, axis=0), ends.shape[1]
    width = np.where(width > 0, width, np.maximum(np.abs(ideal), 1e-300))

    def volume(costs: Floats) -> float:
        scaled = (costs - ideal) / width
        if dim <= _EXACT_OBJECTIVES:
            return hypervolume(scaled, [_REFERENCE] * dim)
        return hypervolume(scaled[:: 1 + len(scaled) // _MOST_POINTS], [_REFERENCE] * dim, _RAYS)

    return [
        [(count, volume(costs) if len(costs) else 0.0) for count, costs in _fronts(run)]
        for run in runs
    ]


def _best_so_far(run: Designs) -> list[tuple[int, float]]:
    if run.trace is None:
        sign = -1 if run.maximise[0] else 1
        return [(count, sign * costs.min().item()) for count, costs in _fronts(run) if len(costs)]
    sound = run.trace.feasible.copy()
    sign = -1 if run.trace.maximise else 1
    sound[sound] = ~penalised_rows(sign * run.trace.values[sound, None])
    return run.trace._replace(feasible=sound).best_so_far()


def _fronts(run: Designs) -> Iterator[tuple[int, Floats]]:
    if run.spent is None:
        signs = np.where(run.maximise, -1, 1)
        for count, archive, all_time in run.history[:: 1 + len(run.history) // _CHECKPOINTS]:
            yield count, (archive if all_time is None else all_time) * signs
        return
    costs, done = run.costs, 0
    front = costs[:0]
    for count in np.unique(np.linspace(0, len(costs), _CHECKPOINTS + 1).astype(int))[1:].tolist():
        front, done = np.vstack([front, costs[done:count][run.feasible[done:count]]]), count
        if len(front) and costs.shape[1] <= _EXACT_OBJECTIVES:
            front = front[moocore.is_nondominated(front)]
        elif len(front) > _MOST_POINTS:
            # Filtering is quadratic here, so the final front's members stand for the rest.
            members = run.front[run.front < count]
            front = np.vstack([costs[members], front[-_MOST_POINTS // 4 :]])
        yield run.spent.item(count - 1), front
