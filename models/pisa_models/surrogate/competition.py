"""Which source makes the next proposal: each gets turns by what its designs have gained."""

from enum import StrEnum

import numpy as np

from pisa_models.surrogate.training import TrainingSet
from pisa_protocol.roles import Floats


class Origin(StrEnum):
    """Logs store these values, so they must not change."""

    START = "start"
    MODEL = "model"
    EXPLORE = "explore"
    SCOUT = "scout"
    SCREENED = "screened"
    PLAIN = "plain"


RIVALS = (Origin.MODEL, Origin.EXPLORE, Origin.SCOUT, Origin.SCREENED, Origin.PLAIN)
# What each rival is taken to gain before it has had turns, and how many turns that counts for.
_PRIOR_GAINS = np.array([1.0, 0.4, 0.2, 0.3, 0.1])
_PRIOR_TURNS = 1.5
# A rival that never got a turn could never show that its time has come.
_LEAST_CHANCES = np.array([0.1, 0.08, 0.06, 0.03, 0.02])
_WINDOW = 80
_MEMORY = 25.0
_NEIGHBOURHOOD = 10.0
_SHARPNESS = 3.0
_CLOSING = 8
_UNTRIED = 0.5


def gains(known: TrainingSet, count: int) -> Floats:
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


def chances(known: TrainingSet) -> Floats:
    """The chance of each of `RIVALS`."""
    # The root keeps one lucky leap from outweighing steady progress.
    gained = np.sqrt(gains(known, _WINDOW))
    ages = np.arange(len(gained))[::-1]
    turns = known.origins[-len(gained) :].astype(str) == np.array(RIVALS)[:, None]
    # Gains shrink as a run goes on, so each is measured against those around it.
    near = np.exp(-np.abs(ages - ages[:, None]) / _NEIGHBOURHOOD) * turns.any(axis=0)
    usual = (near @ gained + 1e-12) / (near.sum(axis=1) + 1e-12)
    weights = turns * np.exp(-ages / _MEMORY)
    earned = weights @ (gained / usual) + _PRIOR_GAINS * _PRIOR_TURNS
    claims = (earned / (weights.sum(axis=1) + _PRIOR_TURNS)) ** _SHARPNESS
    return np.asarray(_LEAST_CHANCES + (1 - _LEAST_CHANCES.sum()) * claims / claims.sum())


def choose(
    known: TrainingSet, left: int | None, parents: bool, untried: bool, rng: np.random.Generator
) -> Origin:
    """Breeding needs `parents`, and a discovery needs enough evaluations `left` to use it.

    While a mixture has `untried` parts, scouts get more turns than they have earned.
    """
    barred = [] if parents else [Origin.SCREENED, Origin.PLAIN]
    if left is not None and left <= _CLOSING:
        barred += [Origin.EXPLORE, Origin.SCOUT]
    if untried and (left is None or left > _CLOSING // 2) and rng.random() < _UNTRIED:
        return Origin.SCOUT
    weights = chances(known) * [rival not in barred for rival in RIVALS]
    return RIVALS[rng.choice(len(RIVALS), p=weights / weights.sum())]
