"""Choosing one design from a front."""

import contextlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import moocore
import numpy as np

from pisa_assessment.directions import ASSUMED, lacking, objective_place, raised_by
from pisa_assessment.folders import run_files
from pisa_assessment.points import Points, choose_points, points_of, reading_of
from pisa_assessment.progress import progress_notes
from pisa_models.history.folder import open_history
from pisa_protocol.config import MAX_OBJECTIVES
from pisa_protocol.roles import Floats
from pisa_support.errors import InputError, suggest
from pisa_support.penalties import penalised_rows, penalty_note
from pisa_support.process.commands import pasteable
from pisa_support.tables.formats import ours, read_results
from pisa_support.tables.limits import Limit, parse_limit
from pisa_support.tables.results import rejection_notes
from pisa_support.text.phrases import counted, listed
from pisa_support.text.writing import as_cell

if TYPE_CHECKING:
    from pisa_assessment.candidates import Candidates
    from pisa_models.history.history import History

# A front must bulge by this much, in scaled units, to have a knee.
_LEAST_BULGE = 0.02
_KNOWS_ITS_OBJECTIVES = "a run knows its objectives; use --weight to favour some"


class _Ranked(NamedTuple):
    method: str
    designs: list[dict[str, str]]
    #: For each design and objective: 0 at the candidates' best value, 1 at their worst.
    regret: Floats
    objectives: list[str]


class Choice(_Ranked):
    """The candidates, best first, as the file spells them."""

    #: How the file was read. It is no field, since programs unpack the four that there are.
    notes: Sequence[str] = ()


def pick(
    path: str | os.PathLike[str],
    *,
    weights: Mapping[str, float] | None = None,
    limits: Sequence[str] = (),
    all_time: bool = False,
    objectives: Sequence[str] = (),
    maximise: Sequence[str] = (),
    header: int | None = None,
    decimal: str = "",
    sheet: str = "",
) -> Choice:
    """Rank the designs of a run's folder or a table that meet `limits`, such as "mass<=3".

    A run's candidates are the best of all its designs that meet them, where it has a log.
    With `weights`, by the least weighted worst regret; otherwise the knee comes first. `header`,
    `decimal` and `sheet` are as for `load`.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError("pick takes the path of a run or a table; for a Result, call its .pick()")
    reading, wanted = reading_of(header, decimal, sheet), list(map(parse_limit, limits))
    if Path(path).is_dir() and (history := open_history(Path(path))) is not None:
        if objectives or maximise:
            raise InputError(_KNOWS_ITS_OBJECTIVES)
        return _of_log(history, wanted, weights)
    file, notes = _file(Path(path), all_time)
    results = read_results(file, reading)
    if results.format == ours.FORMAT and (objectives or maximise):
        raise InputError(_KNOWS_ITS_OBJECTIVES)
    points = choose_points(results, objectives, wanted)
    names = points.names
    _check(points, maximise)
    stated = [name in (results.maximised or ()) for name in names]
    directions = raised_by(maximise, names) if maximise else stated
    signs = np.where(directions, -1, 1)
    unwanted = [entry.row for entry in points.rejected if entry.verdict == "unwanted"]
    others = np.empty((0, len(names)))
    with contextlib.suppress(InputError):  # The limits may be there to rule out unreadable rows.
        others = points_of(replace(results.sheet, notes=[]), unwanted, names)
    ranked = rank(points.values * signs, names, weights, others * signs)
    header_cells = results.sheet.header
    designs = [dict(zip(header_cells, points.rows[row][1], strict=True)) for row in ranked.rows]
    choice = Choice(ranked.method, designs, ranked.regret, names)
    choice.notes = _notes(points, directions, bool(maximise), notes + ranked.notes)
    return choice


class Ranking(NamedTuple):
    """The nondominated rows, best first."""

    method: str
    rows: list[int]
    regret: Floats
    notes: list[str]


def rank_logged(
    candidates: "Candidates", limits: Sequence[Limit], weights: Mapping[str, float] | None
) -> tuple[Ranking, list[dict[str, Any]]]:
    """The ranking, whose rows are places among the candidates, and its designs."""
    places, headings, notes = candidates.within(limits)
    names, costs = list(candidates.history.problem.goals.maximise), candidates.costs[places]
    ranked = rank(costs, names, weights, None)
    places = places[ranked.rows]
    return ranked._replace(rows=places.tolist(), notes=notes), candidates.designs(places, headings)


def default_design(candidates: "Candidates") -> int:
    """The number of the design that `pick` chooses, or else of the least violating."""
    if len(candidates.rows):
        return int(rank_logged(candidates, (), None)[1][0]["id"])
    if not len(rows := candidates.history.front()[0]):
        raise InputError(f"{candidates.history.log.path.parent} has no result to choose from yet")
    return int(candidates.history.numbers[rows[0]])


def _of_log(
    history: "History", limits: Sequence[Limit], weights: Mapping[str, float] | None
) -> Choice:
    from pisa_assessment.candidates import Candidates

    ranked, designs = rank_logged(candidates := Candidates(history), limits, weights)
    cells = [{n: "" if v is None else str(as_cell(v)) for n, v in own.items()} for own in designs]
    choice = Choice(ranked.method, cells, ranked.regret, list(history.problem.goals.maximise))
    of_yield = candidates.yield_notes(designs[0]["id"])
    choice.notes = [*ranked.notes, *of_yield, *progress_notes(history), *history.cautions()]
    return choice


def rank(
    costs: Floats, names: list[str], weights: Mapping[str, float] | None, others: Floats | None
) -> Ranking:
    """`others` are no candidates, but help to tell which of `costs` are penalties.

    Without them, no penalty is looked for.
    The page of `pisa view` does the same, in view/browser/picking.js.
    """
    everything, notes = costs if others is None else np.vstack([costs, others]), []
    rows = np.flatnonzero(~penalised_rows(everything)[: len(costs)] | (others is None))
    if 0 < len(rows) < len(costs):
        notes = penalty_note(everything, names, "it is no candidate")
    rows = rows if len(rows) else np.arange(len(costs))
    front = rows[moocore.is_nondominated(costs[rows], keep_weakly=True)]
    extent = np.ptp(costs[front] / 2, axis=0)
    regret = (costs[front] / 2 - costs[front].min(axis=0) / 2) / np.where(extent > 0, extent, 1.0)
    method, order = _ranking(regret, _weights(weights, names) if weights else None)
    return Ranking(method, front[order].tolist(), regret[order], notes)


def _file(path: Path, all_time: bool) -> tuple[Path, list[str]]:
    if not path.is_dir():
        return path, []
    source = path / "nondominated.csv"
    source = source if all_time or source.exists() else path / "front.csv"
    if (path / "study.json").is_file():
        raise InputError(f"{path} is a study; name one of its runs, under {path / 'runs'}")
    if all_time and (path / "run.json").is_file() and not source.exists():
        raise InputError("only runs of your own problems keep all designs; remove --all-time")
    if source.exists() or (path / "run.json").is_file():
        return source, []
    files, notes = run_files(path)
    if len(files) > 1:
        names = listed([file.path.relative_to(path) for file in files])
        raise InputError(f"{path} holds several files of results; name one of {names}")
    return files[0].path if files else source, notes


def _check(points: Points, maximise: Sequence[str]) -> None:
    sheet, names = points.results.sheet, points.names
    for place in points.results.labels[1]:
        if len({cells[place] for _, cells in points.rows}) > 1:
            limit = pasteable("--limit", f"{sheet.header[place]}=={points.rows[0][1][place]}")
            raise InputError(
                f"{sheet.path} holds several problems; pick from one at a time, with {limit}"
            )
    for name in lacking(maximise, names):
        raise InputError(f"there is no objective '{name}' to maximise; {suggest(name, names)}")
    if len(names) > MAX_OBJECTIVES:
        raise InputError(
            f"{sheet.path} has {len(names):,} objectives, but the limit is {MAX_OBJECTIVES}; name "
            "them with --objectives"
        )
    if points.rows:
        return
    if not sheet.rows:
        raise InputError(f"{sheet.path}: there are no points in this file; check the path")
    last = points.rejected[-1]
    if last.verdict == "unwanted" and last.limit and last.limit.text:
        rows = [entry.row for entry in points.rejected if entry.limit is last.limit]
        values = points_of(sheet, rows, [last.limit.column])
        raise InputError(
            f"no design meets '{last.limit.column}{last.limit.text}'; those left range from "
            f"{values.min():.6g} to {values.max():.6g}"
        )
    reasons = "; ".join([*rejection_notes(points.rejected)[:5], *sheet.notes])
    remedy = "run for longer, or ease the constraints"
    raise InputError(f"{sheet.path} holds no feasible design; {remedy} ({reasons})")


def _notes(points: Points, directions: list[bool], is_told: bool, more: list[str]) -> list[str]:
    results, sheet = points.results, points.results.sheet
    notes = [*more, *rejection_notes(points.rejected, sheet.noun), *sheet.notes]
    if results.format == ours.FORMAT:
        return notes
    ways = zip(points.names, directions, strict=True)
    described = ", ".join(f"{name} ({'max' if up else 'min'})" for name, up in ways)
    runs = len(sheet.blocks)
    return [
        f"{sheet.path} was read as {f'{results.format}: ' * bool(results.format)}"
        f"{counted(len(sheet.rows), 'row')} of {described}{points.columns_note()}",
        *[f"its {runs} runs are pooled"] * (runs > 1),
        *notes,
        *[ASSUMED] * (not is_told and results.maximised is None),
    ]


def _weights(given: Mapping[str, float], names: list[str]) -> Floats:
    weights = np.ones(len(names))
    for name, weight in given.items():
        if (place := objective_place(names, name)) is None:
            raise InputError(f"there is no objective '{name}' to weight; {suggest(name, names)}")
        weights[place] = weight
    if weights.min() < 0 or not weights.any():
        raise InputError("weights must not be negative, and one must be above 0")
    return weights


def _ranking(regret: Floats, weights: Floats | None) -> tuple[str, Sequence[int]]:
    total = regret.sum(axis=1)
    if regret.shape[1] == 1:
        return "the best", range(len(regret))
    if weights is not None:
        # The worst weighted regret, unlike the sum, can reach the hollow parts of a front.
        return "the best fit to your weights", np.lexsort(
            [total, (regret * weights).max(axis=1)]
        ).tolist()
    balanced = np.lexsort([total, regret.max(axis=1)])
    bulges = total.min() < total[regret.argmin(axis=0)].min() - _LEAST_BULGE
    # A hollow front has its least sum in a corner, where one objective is given up for the rest.
    is_corner = np.count_nonzero(regret[total.argmin()] > _LEAST_BULGE) == 1
    if bulges and not (is_corner and total[balanced[0]] > 1):
        return "the knee", np.argsort(total, kind="stable").tolist()
    return "the most balanced design (this front has no knee)", balanced.tolist()


def describe_choice(choice: Choice, top: int) -> str:
    """The first few designs, for a terminal."""
    count, is_single = len(choice.designs), len(choice.objectives) == 1
    if is_single:
        lines = ["The best design:" if count == 1 else f"Of {count} equally good designs:"]
    elif count == 1:
        lines = ["The only nondominated candidate:"]
    else:
        lines = [f"Of {count:,} nondominated candidates, {choice.method}:"]
    has_trade_off = count > 1 and not is_single
    for design, regret in zip(choice.designs[:top], choice.regret, strict=False):
        shares = dict(zip(choice.objectives, regret.tolist(), strict=True)) if has_trade_off else {}
        width = max(map(len, design))
        lines.append("")
        for name, cell in design.items():
            remark = (
                f"  ({shares[name]:.0%} of the way from best to worst)" if name in shares else ""
            )
            lines.append(f"  {name:{width}}  {cell}{remark}")
    notes = [f"Note: {note}." for note in choice.notes]
    return "\n".join(lines + [""] * bool(notes) + notes)
