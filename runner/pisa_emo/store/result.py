"""A run's result as users get it: the front, and through its log everything else."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from pisa_models.history.folder import RunRecord, missing_log, open_history
from pisa_support.errors import InputError, suggest
from pisa_support.penalties import penalised_rows
from pisa_support.text.phrases import counted
from pisa_support.text.writing import abridged, as_cell
from pisa_variators.result import Result as Front

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pisa_assessment.candidates import Candidates
    from pisa_models.history.history import History
    from pisa_models.surrogate.prediction import Predictions

_MOST_LINES = 30


@dataclass(frozen=True, eq=False, repr=False)
class Result(Front):
    """The front that a run ended with, sorted by the first objective.

    With a named selector that is its last archive; `best` is the front of all evaluations.
    """

    #: Where it is stored. Without `out`, a temporary folder that goes with this object.
    folder: Path | None = None
    _keeps_folder: object = field(default=None, kw_only=True)
    _history: "History | None" = field(default=None, kw_only=True)

    @classmethod
    def of(cls, front: Front, folder: Path | None, history: "History | None" = None) -> Self:
        """A variator's result, tied to its folder. `history` spares reading the log again."""
        given = {entry.name: getattr(front, entry.name) for entry in fields(Front)}
        if history is not None and front.true_front is None:
            given["true_front"] = history.problem.true_front
        return cls(**given, folder=folder and folder.absolute(), _history=history)

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Self:
        """A stored run, also one that is still going. With a log, its front is `best`."""
        from pisa_assessment.run_folders import stored_front

        record, history = RunRecord.read(Path(folder)), open_history(Path(folder))
        return cls.of(stored_front(Path(folder), record, history), Path(folder), history)

    @cached_property
    def evaluation_history(self) -> "History | None":
        if self._history is not None or self.folder is None:
            return self._history
        return open_history(self.folder)

    def __getstate__(self) -> dict[str, Any]:
        own = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        return own | {"_keeps_folder": None, "_history": None}

    @cached_property
    def best(self) -> Self:
        """The front of everything evaluated.

        A test problem keeps no log, so there it is this result itself.
        """
        if self.numbers is None or self.evaluation_history is None:
            return self
        from pisa_models.history.tables import best_result

        front = vars(best_result(self.evaluation_history))
        names = "ids", "objectives", "columns", "rows", "feasible", "numbers"
        return replace(
            self, **{name: front[name] for name in names}, _history=self.evaluation_history
        )

    @property
    def all_designs(self) -> list[dict[str, Any]]:
        """Every evaluation, with the columns of evaluations.csv."""
        from pisa_models.history.tables import every_evaluation

        if self.evaluation_history is None:
            raise missing_log(self.folder)
        header, rows = every_evaluation(self.evaluation_history)
        return [dict(zip(header, row, strict=True)) for row in rows]

    def to_pandas(self, *, everything: bool = False) -> Any:
        """A DataFrame of `designs`, or with `everything` of `all_designs`, indexed by ID."""
        try:
            import pandas
        except ImportError:
            raise InputError("this needs pandas; pip install pandas") from None
        if everything:
            rows = self.all_designs
            return pandas.DataFrame(rows).set_index("id") if rows else pandas.DataFrame()
        names = [*self.objective_names, *self.columns]
        return pandas.DataFrame(self.designs, pandas.Index(self.ids, name="id"), names)

    def pick(
        self, *, weights: Mapping[str, float] | None = None, limits: Sequence[str] = ()
    ) -> dict[str, Any]:
        """One design, as `pisa pick` chooses it, with its `id`.

        It is the knee, or the best fit to `weights`, of those that meet `limits` such as "mass<=3".
        With one objective, it is the best design.
        """
        from pisa_assessment.candidates import meeting
        from pisa_assessment.picking import rank, rank_logged
        from pisa_support.tables.limits import parse_limit
        from pisa_support.tables.sheets import find_column

        if not (best := self.best).feasible:
            raise InputError("there is no feasible design; run for longer, or ease the constraints")
        wanted = list(map(parse_limit, [limits] if isinstance(limits, str) else limits))
        if self.evaluation_history is not None:
            return rank_logged(self._candidates, wanted, weights)[1][0]
        designs, kept, names = best.designs, np.arange(len(best.ids)), list(best.designs[0])
        for limit in wanted:
            if (place := find_column(names, limit.column)) is None:
                raise InputError(f"there is no '{limit.column}'; {suggest(limit.column, names)}")
            kept = kept[meeting([designs[k][names[place]] for k in kept], limit, names[place])]
        costs = np.where(best.maximise, -best.objectives, best.objectives)
        ranking = rank(costs[kept], best.objective_names, weights, np.delete(costs, kept, axis=0))
        return {"id": best.ids[row := kept[ranking.rows[0]]], **designs[row]}

    @cached_property
    def _candidates(self) -> "Candidates":
        from pisa_assessment.candidates import Candidates

        if self.evaluation_history is None:
            raise missing_log(self.folder)
        return Candidates(self.evaluation_history)

    def predict(self, design: Mapping[str, Any] | int) -> "Predictions":
        """By output, the `mean`, and `low` and `high` of a 90% interval, without evaluating.

        `design` is a dict with all variables, such as a changed copy of `pick()`, or an id. The
        answer also has the chance of `feasibility`, each output's `accuracy`, and `notes`.
        """
        from pisa_models.history.tables import every_evaluation

        candidates = self._candidates
        history, space = candidates.history, candidates.history.problem.space
        if not isinstance(design, Mapping):
            return candidates.predictor.predict(history.design_of(design))
        columns = {*every_evaluation(history)[0], *self.best.columns, candidates.yield_heading}
        # Any other key is an element such as "h[2]", or a misspelling that must not pass unseen.
        others = {name: value for name, value in design.items() if name not in columns}
        return candidates.predictor.predict(space.changed(space.read(design), others))

    def plot(self, path: str | os.PathLike[str] | None = None, title: str = "") -> "Figure":
        """A Matplotlib figure of `best`, saved to `path` if that is given.

        With one objective it shows the progress, and a fit's curve over its data.
        """
        from pisa_assessment.plots.fronts import front_figure
        from pisa_assessment.plots.style import axis_labels, save
        from pisa_assessment.run_folders import stored_true_front

        best = self.best
        points = best.objectives[~np.isnan(best.objectives).any(axis=1)]
        if not len(points):
            raise InputError("no design has all its objectives, so there is nothing to plot")
        label = "found" if best.feasible else "infeasible (least violating)"
        if (outliers := penalised_rows(np.where(best.maximise, -points, points))).any():
            label += f" (outliers left out: {outliers.sum()})"
        labels = axis_labels(best.objective_names, best.maximise)
        if len(labels) == 1:
            figure = self._progress_figure(title)
        else:
            known = best.true_front
            if known is None and self.folder:
                known = stored_true_front(self.folder, best.objective_names)
            figure = front_figure({label: points[~outliers]}, labels, title, known)
        if path is not None:
            save(figure, Path(path))
        return figure

    def _progress_figure(self, title: str) -> "Figure":
        from pisa_assessment.fits import fits_of
        from pisa_assessment.plots.progress import progress_figure
        from pisa_assessment.progress import ObjectiveTrace

        best, log = self.best, self.evaluation_history
        if log is not None:
            fits, trace = fits_of(log, best.ids[0]), ObjectiveTrace.of(log, not best.feasible)
            return progress_figure(best, trace, fits, title, log.problem.noisy)
        known = [(count, own[0, 0]) for count, own, _ in self.history if len(own)]
        counts, values = np.array([*known, (self.evaluations, self.objectives[0, 0])]).T
        trace = ObjectiveTrace(counts, values, np.full(len(counts), self.feasible), *self.maximise)
        return progress_figure(best, trace, [], title)

    def heading(self) -> str:
        """What its designs are, in a few words."""
        count = len(self.ids)
        if count and not self.feasible:
            return counted(count, "infeasible, least violating design")
        if count and len(self.objective_names) == 1:
            return "the best design" + f" (id {self.ids[0]})" * bool(self.ids[0])
        return counted(count, "nondominated design")

    def ranges(self) -> list[str]:
        """A line for each objective, with its direction and its range on the front.

        With one objective, a line for each value of the first design.
        """
        if len(self.objective_names) == 1 and self.ids:
            return design_lines(self.designs[0], self.maximise[0])
        width, lines = max(map(len, self.objective_names)), []
        for name, up, values in zip(
            self.objective_names, self.maximise, self.objectives.T, strict=True
        ):
            # An infeasible design may lack its objectives.
            if len(values := values[~np.isnan(values)]):
                way = "max" if up else "min"
                lines.append(f"  {name:{width}}  {way}  {values.min():.6g} to {values.max():.6g}")
        return lines

    def __repr__(self) -> str:
        failed = f", {self.failed:,} failed" * bool(self.failed)
        head = (
            f"Result: {self.heading()} from {self.evaluations:,} evaluations{failed} ({self.ended})"
        )
        return "\n".join([head, *self.ranges(), *(f"Note: {note}." for note in self.notes)])


def design_lines(design: dict[str, Any], maximise: bool) -> list[str]:
    """For a terminal. The design's first value is its one objective."""
    cells = {n: as_cell(abridged(v)) for n, v in design.items() if n != "status"}
    texts = {
        n: f"{c:.6g}" if isinstance(c, float) else c for n, c in cells.items() if c is not None
    }
    if (objective := next(iter(design))) in texts:
        texts[objective] += "  (max)" if maximise else "  (min)"
    width = max(map(len, texts), default=0)
    lines = [f"  {name:{width}}  {text}" for name, text in texts.items()]
    more = len(lines) - _MOST_LINES
    return lines[:_MOST_LINES] + [f"  and {more:,} more, which `pisa pick` shows"] * (more > 0)
