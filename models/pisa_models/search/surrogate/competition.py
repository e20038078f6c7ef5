"""Which source makes the next proposal: each gets turns by what its designs have gained."""

from enum import StrEnum

import numpy as np

from pisa_models.search.surrogate.knowledge import Knowledge
from pisa_protocol.modules import Floats


class Origin(StrEnum):
    """Logs store these values, so they must not change."""

    START = "start"
    MODEL = "model"
    EXPLORE = "explore"
    SCOUT = "scout"
    SCREENED = "screened"
    PLAIN = "plain"


RIVALS = (Origin.MODEL, Origin.EXPLORE, Origin.SCOUT, Origin.SCREENED, Origin.PLAIN)
_P_EX, _P_SCOUT, _P_SCR = 0.4, 0.2, 0.3
_F_EX, _F_SCOUT, _F_SCR = 0.08, 0.06, 0.03
_WINDOW = 80
_MEMORY = 30.0
_POWER = 2.0
_GAIN = 0.5
_CLOSING = 8


def gains(known: Knowledge, count: int) -> Floats:
    """How far each of the last rows lay ahead of all before it, as a share of the front's width.

    That is the additive epsilon indicator. Until something is feasible, it is the share of the
    least violation that the row removed.
    """
    total, feasible = len(known.points), known.feasible
    rows = np.arange(max(total - count, 0), total)
    violations = known.violations
    least = np.append(np.inf, np.minimum.accumulate(violations))[rows]
    result = np.zeros(len(rows))
    closer = violations[rows] < least
    result[closer] = 1 - violations[rows][closer] / least[closer]
    if feasible.any():
        width = np.ptp(known.costs[known.leaders], axis=0)
        others = np.flatnonzero(feasible)
        leads = np.full((len(rows), len(others)), -np.inf)
        for column in (known.costs / np.where(width > 0, width, 1.0)).T:
            np.maximum(leads, column[others] - column[rows, None], out=leads)
        leads[others >= rows[:, None]] = 1.0
        result = np.where(feasible[rows], leads.min(axis=1).clip(0.0, 1.0), result)
    return result


def chances(known: Knowledge) -> Floats:
    """The chance of each of `RIVALS`."""
    _PRIOR = [1.0, _P_EX, _P_SCOUT, _P_SCR, 0.1]
    _FLOOR = [0.1, _F_EX, _F_SCOUT, _F_SCR, 0.02]
    gained = gains(known, _WINDOW) ** _GAIN
    ages = np.arange(len(gained))[::-1]
    turns = np.array(known.origins[-len(gained) :]) == np.array(RIVALS)[:, None]
    # Gains shrink as a run goes on, so each is measured against those around it.
    near = np.exp(-np.abs(ages - ages[:, None]) / 10) * turns.any(axis=0)
    usual = (near @ gained + 1e-12) / (near.sum(axis=1) + 1e-12)
    weights = turns * np.exp(-ages / _MEMORY)
    rates = (weights @ (gained / usual) + np.array(_PRIOR) * 1.5) / (weights.sum(axis=1) + 1.5)
    shares = rates**_POWER / (rates**_POWER).sum()
    return np.asarray(_FLOOR + (1 - sum(_FLOOR)) * shares)


def choose(known: Knowledge, left: int | None, parents: bool, rng: np.random.Generator) -> Origin:
    """Breeding needs `parents`, and a discovery needs enough evaluations `left` to use it."""
    barred = [] if parents else [Origin.SCREENED, Origin.PLAIN]
    if left is not None and left <= _CLOSING:
        barred += [Origin.EXPLORE, Origin.SCOUT]
    weights = chances(known) * [rival not in barred for rival in RIVALS]
    return RIVALS[rng.choice(len(RIVALS), p=weights / weights.sum())]
