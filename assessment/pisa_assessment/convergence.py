"""Scores over the course of runs."""

from typing import NamedTuple

from pisa_assessment.comparison import ProblemComparison
from pisa_assessment.frame import INDICATORS

_MOST_MOMENTS = 40


class ScoreCurve(NamedTuple):
    """One run's scores after so many evaluations. `all_time` is empty if it was not recorded."""

    run: int
    evaluations: list[int]
    archive: list[float]
    all_time: list[float]


def score_curves(problem: ProblemComparison, indicator: str) -> dict[str, list[ScoreCurve]]:
    """By algorithm, for the runs that have a history."""
    frame, score = problem.frame, INDICATORS[indicator].score
    found: dict[str, list[ScoreCurve]] = {}
    for name, runs in problem.runs.items():
        for number, run in enumerate(runs, 1):
            if len(run.history) < 2:
                continue
            moments = [*run.history[: -1 : 1 + len(run.history) // _MOST_MOMENTS], run.history[-1]]
            curve = ScoreCurve(
                number,
                [m.evaluations for m in moments],
                [score(frame.front(m.archive), frame) for m in moments],
                [score(frame.front(m.all_time), frame) for m in moments if m.all_time is not None],
            )
            found.setdefault(name, []).append(curve)
    return found
