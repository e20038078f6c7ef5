"""What the five scripts share."""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from pisa_assessment import statistics

sys.path.append(str(Path(__file__).absolute().parent.parent))
from measuring import heading, row

__all__ = ["heading", "in_parallel", "row", "tested"]


def in_parallel(function, jobs):
    """`function(*job)` for each job, by job, on all processors."""
    started = time.monotonic()
    with ProcessPoolExecutor() as pool:
        results = dict(zip(jobs, pool.map(function, *zip(*jobs, strict=True)), strict=True))
    print(f"\n{len(jobs)} runs in {time.monotonic() - started:.0f} s")
    return results


def tested(pairs, level, test=statistics.mann_whitney):
    """For each (first, second) of losses: how `first` fares, with Holm's p over all pairs."""
    adjusted = statistics.holm([test(*pair) for pair in pairs.values()])
    verdicts = {}
    for (key, pair), p in zip(pairs.items(), adjusted, strict=True):
        ahead = (
            np.mean(pair[0]) < np.mean(pair[1])
            if test is not statistics.mann_whitney
            else statistics.vargha_delaney(*pair) < 0.5
        )
        verdicts[key] = (
            f"{'no difference' if p > level else 'better' if ahead else 'worse'} (p {p:.1g})"
        )
    return verdicts
