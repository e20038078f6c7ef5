"""The surrogate for the page, with what matters and how far to trust it."""

import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pisa_assessment.candidates import Candidates
from pisa_assessment.view.designs import COARSE, FAILED, OUTLIER, Designs
from pisa_assessment.view.export import exported
from pisa_models.history.history import History
from pisa_models.history.log import OK, Evaluation
from pisa_models.problem.definition import Problem
from pisa_models.problem.variables import Choice, Real, Variable
from pisa_models.surrogate.explanation import effects, holding_back
from pisa_models.surrogate.prediction import Predictor
from pisa_support.errors import InputError

# While a run goes on, its surrogate is fitted again when the log has grown by this factor.
_GROWTH = 1.25
_MOST_EXPLAINED = 60
_FEWEST_ROWS, _MOST_ROWS, _MOST_OPTIONS, _MOST_COLUMNS, _MOST_OBJECTIVES = 10, 300, 12, 40, 12


@dataclass
class _Fitted:
    predictor: Predictor
    insight: dict[str, Any] = field(default_factory=dict)


class SurrogateCache:
    """Keeps each run's from one reading to the next, so that a live page costs its run little."""

    def __init__(self) -> None:
        self._fitted: dict[Path, _Fitted] = {}

    def reuse(self, candidates: Candidates, is_running: bool) -> bool:
        """Give them the last predictor, if it will do. True if that lacks the latest results."""
        history = candidates.history
        if fitted := self._fitted.pop(history.log.path, None):
            old = fitted.predictor.history
            is_same = _extent(old) == _extent(history)
            is_near = is_running and len(old) <= len(history) < _GROWTH * len(old)
            if (is_same or is_near) and len(old.headers.all) == len(history.headers.all):
                self._fitted[history.log.path], candidates.predictor = fitted, fitted.predictor
                return not is_same
        if candidates.yields is not None:
            self._fitted[history.log.path] = _Fitted(candidates.predictor)
        return False

    def insight(self, candidates: Candidates, offered: list[int]) -> dict[str, Any]:
        """`offered` are the places of the designs of which to say what holds them back."""
        history, offered = candidates.history, offered[:_MOST_EXPLAINED]
        try:
            predictor = candidates.predictor
        except InputError as error:
            return {"noSurrogate": str(error)}
        fitted = self._fitted.setdefault(history.log.path, _Fitted(predictor))
        if not fitted.insight:
            designs = zip(offered, history.evaluations(candidates.rows[offered]), strict=True)
            holding = {
                found.number: holding_back(predictor, found.design, candidates.values[place])
                for place, found in designs
            }
            fitted.insight = _explained(predictor) | {"holding": holding} | exported(predictor)
        return fitted.insight


def _extent(history: History) -> tuple[int, list[int], bytes]:
    return len(history), history.counts, history.values.tobytes()


def _explained(predictor: Predictor) -> dict[str, Any]:
    accuracy = predictor.accuracy
    return {
        "effects": effects(predictor),
        "accuracy": {name: [own.word, own.explained, own.error] for name, own in accuracy.items()},
        "exact": list(predictor.problem.goals.formulas.early),
    }


def table_insight(table: Designs) -> dict[str, Any]:
    """What matters in a table, from a log that is made of its rows for the purpose."""
    is_known = np.isfinite(table.values).all(axis=1)
    rows = np.flatnonzero(is_known & ~np.isin(table.states, (FAILED, OUTLIER, COARSE)))
    rows = rows[:: 1 + len(rows) // _MOST_ROWS]
    cells = [detail.cells for detail in table.details(rows)]
    names = [name for name, column in table.columns.items() if column["role"] == "variable"]
    variables = {n: kind for n in names if (kind := _variable([own[n] for own in cells]))}
    is_small = 0 < len(variables) <= _MOST_COLUMNS and len(table.names) <= _MOST_OBJECTIVES
    if len(rows) < _FEWEST_ROWS or not is_small:
        return {}
    results = zip(cells, table.values[rows].tolist(), strict=True)
    lines = [
        Evaluation(
            k, OK, 0.0, {n: own[n] for n in variables}, dict(zip(table.names, values, strict=True))
        )
        for k, (own, values) in enumerate(results, 1)
    ]
    with tempfile.TemporaryDirectory() as folder:
        try:
            problem = Problem(variables=variables, objectives=table.names)
        except InputError:  # A heading may be no name that a problem can have.
            return {}
        history = History(Path(folder, "table.jsonl"), problem)
        try:
            history.append(lines)
            return _explained(Predictor(history))
        except InputError:
            return {}
        finally:
            history.log.close()


def _variable(cells: list[Any]) -> Variable | None:
    if None in cells or len(distinct := set(cells)) < 2:
        return None
    if isinstance(cells[0], str):
        return Choice(sorted(distinct)) if len(distinct) <= _MOST_OPTIONS else None
    return Real(min(cells), max(cells)) if max(map(abs, cells)) < 1e300 else None
