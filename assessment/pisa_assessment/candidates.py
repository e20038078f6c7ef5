"""The designs of a run's log that may be chosen. `pick`, `Result.pick` and the page share them."""

import contextlib
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import moocore
import numpy as np

from pisa_models.history.folder import RunRecord
from pisa_models.history.history import History, State
from pisa_models.history.samples import measured_yield
from pisa_models.history.tables import front_order, output_names, table_of
from pisa_models.problem.goals import as_number
from pisa_models.problem.tolerances import WANTED_YIELD
from pisa_models.problem.variables import Vector
from pisa_protocol.roles import Floats, Ints, Mask
from pisa_support.errors import InputError, suggest
from pisa_support.penalties import penalised_rows, penalty_note
from pisa_support.process.commands import pasteable
from pisa_support.tables.limits import Limit
from pisa_support.tables.sheets import find_column
from pisa_support.text.phrases import listed
from pisa_support.text.writing import abridged, as_cell, shown, spare_heading

if TYPE_CHECKING:
    from pisa_models.surrogate.prediction import Predictor

# Of more designs than this, only the best and the latest get a predicted yield.
_MOST_PREDICTED = 2000
#: How many samples to suggest for measuring a yield.
SAMPLES = 100


class Candidates:
    """Every feasible design of the last fidelity, sorted by the objectives. A place is an index."""

    def __init__(self, history: History) -> None:
        self.history, goals = history, history.problem.goals
        front, self._means = history.front()
        rows = history.rows(State.OK, eligible=True)
        rows = np.unique(history.firsts[rows]) if self._means else rows
        values = self._means.of(rows) if self._means else history.values[rows]
        feasible = np.flatnonzero(goals.score(values)[1] == 0)
        order = feasible[front_order(history.problem, values[feasible])]
        #: Each one's first row in the history, and its objectives and constraint values.
        self.rows: Ints = rows[order]
        self.values: Floats = values[order]
        self.costs = goals.score(self.values)[0]
        self.on_front: Mask = np.isin(self.rows, front)
        #: Those whose objectives hold a penalty.
        self.is_outlier = penalised_rows(self.costs)
        self.is_outlier[self.on_front] |= penalised_rows(self.costs[self.on_front])
        self.yield_heading = spare_heading(
            "predicted_yield", [*history.problem.variables, *output_names(history)]
        )

    @cached_property
    def predictor(self) -> "Predictor":
        """Built at first need. It raises InputError if nothing can be predicted."""
        from pisa_models.surrogate.prediction import Predictor

        return Predictor(self.history)

    @cached_property
    def yields(self) -> Floats | None:
        """Predicted, to three places; NaN if left out. None unless a tolerance can matter."""
        problem = self.history.problem
        is_possible = problem.tolerances.can_predict_yield and not problem.space.has_permutations
        if not (is_possible and len(self.rows)):
            return None
        places = np.arange(len(self.rows))
        if len(places) > _MOST_PREDICTED:
            depth = (
                self.costs[:, 0] if self.costs.shape[1] == 1 else moocore.pareto_rank(self.costs)
            )
            # The very best sit on a limit, so designs from every depth are needed.
            spaced = np.geomspace(1, len(places), _MOST_PREDICTED).astype(int) - 1
            places = np.argsort(depth, kind="stable")[np.union1d(places[:500], spaced)]
        designs = [found.design for found in self.history.evaluations(self.rows[places])]
        found = np.full(len(self.rows), np.nan)
        logged = None if problem.noisy else self.values[places]
        found[places] = self.predictor.yields(self.predictor.points(designs), logged)
        return found.round(3)

    def designs(self, places: Ints, more: Sequence[str] = ()) -> list[dict[str, Any]]:
        """With the id, the columns of nondominated.csv, any yield, and `more` logged columns."""
        table = table_of(self.history, self.rows[places], self._means)
        found = [{"id": n, **own} for n, own in zip(table.ids, table.designs, strict=True)]
        if self.yields is not None:
            for design, share in zip(found, self.yields[places].tolist(), strict=True):
                design[self.yield_heading] = None if math.isnan(share) else share
        if lacking := [name for name in more if found and name not in found[0]]:
            for design, logged in zip(
                found, self.history.evaluations(self.rows[places]), strict=True
            ):
                values = {"seconds": logged.seconds} | self.history.named_values(logged)
                values |= vector_elements(logged.design)
                design |= {name: abridged(values.get(name)) for name in lacking}
        return found

    def _heading(self, limit: Limit) -> str:
        names = [*self.designs(np.arange(1))[0], *output_names(self.history), "seconds"]
        # Only those of the vector that is named, since an error lists all these names.
        vector = limit.column.partition("[")[0]
        if isinstance(kind := self.history.problem.variables.get(vector), Vector):
            names += vector_elements({vector: list(kind.cells())})
        if (place := find_column(names := list(dict.fromkeys(names)), limit.column)) is None:
            raise InputError(f"there is no column '{limit.column}'; {suggest(limit.column, names)}")
        return names[place]

    def within(self, limits: Sequence[Limit]) -> tuple[Ints, list[str], list[str]]:
        """The places to take a front of, the limits' columns, and notes.

        The page of `pisa view` does the same, in view/browser/picking.js.
        """
        if not len(self.rows):
            remedy = "run for longer, or ease the constraints"
            raise InputError(f"{self.history.log.path.parent} holds no feasible design; {remedy}")
        places, headings = np.arange(len(self.rows)), list(map(self._heading, limits))
        designs = self.designs(places, headings) if limits else []
        for limit, heading in zip(limits, headings, strict=True):
            places = places[meeting([designs[k][heading] for k in places], limit, heading)]
        notes = list[str]()

        def prefer(wanted: Mask) -> bool:
            nonlocal places
            places = places[wanted[places]] if (has_any := wanted[places].any()) else places
            return bool(has_any)

        if (self.is_outlier & self.on_front)[places].any() and not self.is_outlier[places].all():
            names = list(self.history.problem.goals.maximise)
            notes += penalty_note(self.costs[self.on_front], names, "it is no candidate")
        prefer(~self.is_outlier)
        if self.yields is not None and self.yield_heading not in headings:
            if prefer(self.yields >= WANTED_YIELD):
                notes.append(
                    f"the candidates are those with a predicted yield of {WANTED_YIELD:.0%} or more"
                )
            else:
                prefer(self.yields == np.nan_to_num(self.yields[places]).max())
                notes.append(
                    f"no design has a predicted yield of {WANTED_YIELD:.0%}, so this has the "
                    "highest; resume with a larger budget, or tighten the tolerances"
                )
        # Of a noisy model's other designs, one may lead by luck.
        if self.history.problem.noisy or not (
            limits or self.yields is not None or self.is_outlier.any()
        ):
            prefer(self.on_front)
        return places, headings, notes

    def yield_notes(self, number: int) -> Iterator[str]:
        """What is measured of a design's yield, or the command that would measure it."""
        if measured := measured_yield(self.history, number):
            yield f"the measured yield of design {number} is {measured}"
        elif self.yields is not None:
            remedy, folder = "", self.history.log.path.parent
            with contextlib.suppress(InputError):  # A log may have been copied without its run.
                if not RunRecord.read(folder).by_hand:
                    remedy = f"; to measure it: {sampling_command(folder, number)}"
            yield f"the yield is a prediction{remedy}"
            yield from self.history.problem.tolerances.cautions()


def digits_for(value: float, width: float) -> int:
    """Enough to show something of this width beside the value, and no more."""
    return int(np.clip(np.log10(abs(value) / width + 1) + 2.5, 3, 12)) if width > 0 else 6


def sampling_command(folder: Path, number: int) -> str:
    """The command that measures a design's yield."""
    return pasteable("pisa", "try", folder, number, "--samples", SAMPLES)


def vector_elements(design: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a design's vectors, by names such as `h[2]`."""
    vectors = {name: value for name, value in design.items() if isinstance(value, list)}
    return {f"{name}[{k}]": item for name, own in vectors.items() for k, item in enumerate(own)}


def meeting(cells: Sequence[Any], limit: Limit, heading: str) -> Mask:
    """Which cells meet a limit. It raises InputError if none does."""
    numbers = list(map(as_number, cells))
    texts = ["" if (own := as_cell(cell)) is None else str(own) for cell in cells]
    met = [_meets(limit, text, number) for text, number in zip(texts, numbers, strict=True)]
    if any(met):
        return np.array(met)
    known = [number for number in numbers if number is not None]
    if known and (limit.text or len(set(known)) > 2) and len(known) == sum(map(bool, texts)):
        left = f"range from {min(known):.6g} to {max(known):.6g}"
    else:
        left = f"have {listed(list(dict.fromkeys(shown(cell) or 'no value' for cell in cells)))}"
    what = f"'{heading}{limit.text}'" if limit.text else f"the limit on '{heading}'"
    raise InputError(f"no design meets {what}; those left {left}")


def _meets(limit: Limit, text: str, number: float | None) -> bool:
    if not limit.text:
        return limit.holds(text)
    # A word differs from every number.
    return bool(text) and limit.text.startswith("!=") if number is None else limit.holds(number)
