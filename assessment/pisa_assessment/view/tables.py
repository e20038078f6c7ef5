"""The designs of another tool's table, alone or beside a run of the same problem."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import moocore
import numpy as np

from pisa_assessment.directions import (
    ASSUMED,
    lacking,
    matching,
    objective_place,
    placed,
    raised_by,
)
from pisa_assessment.frame import aligned
from pisa_assessment.points import Points, Wishes, choose_points, points_of
from pisa_assessment.runs import Run
from pisa_assessment.view import designs as state
from pisa_assessment.view.designs import Designs, Detail
from pisa_assessment.view.insight import table_insight
from pisa_protocol.roles import Floats, Ints, Mask
from pisa_support.errors import InputError, suggest
from pisa_support.penalties import penalised_rows
from pisa_support.tables.cells import Row
from pisa_support.tables.formats import ours, read_results
from pisa_support.tables.results import Results, rejection_notes
from pisa_support.tables.sheets import Sheet, split_heading

_OUR_STATES = {"coarse": state.COARSE, "incomplete": state.INCOMPLETE, "outside": state.OUTSIDE}


class TableOptions(NamedTuple):
    """What the user says about tables. `flags` are the same as typed, but for the objectives."""

    wishes: Wishes = Wishes()
    maximise: Sequence[str] = ()
    flags: Sequence[str] = ()


class _Alignment(NamedTuple):
    """How a table's objectives become those of the problem that it is shown with."""

    problem: str
    names: list[str]
    maximise: list[bool]
    #: For each of `names`, its place among the table's objectives, and -1 if it stood negated.
    order: list[int]
    signs: Floats
    notes: Sequence[str]
    columns: Sequence[str] = ()


def read_table(path: Path, options: TableOptions, peers: Sequence[Designs] = ()) -> list[Designs]:
    """Several if its columns name algorithms or problems. It joins `peers` as in `compare`."""
    results = read_results(path, options.wishes.reading)
    if results.sheet.named and not (options.wishes.objectives or results.format):
        wishes = replace(options.wishes, objectives=_objectives_of_runs(results, peers))
        options = options._replace(wishes=wishes)
    points = choose_points(results, options.wishes.objectives, options.wishes.limits)
    for name in lacking(options.maximise, points.names):
        remedy = suggest(name, points.names)
        raise InputError(f"there is no objective '{name}' to maximise; {remedy}")
    groups: dict[tuple[str, ...], list[Row]] = {}
    for row in sorted([*points.rows, *(entry.row for entry in points.rejected)]):
        key = (" ".join(row[1][place] for place in places) for places in results.labels[:2])
        if _our_status(results, row) != "check":
            groups.setdefault(tuple(key), []).append(row)
    if not groups:
        raise InputError(f"{path}: there are no points in this file; check the path")
    found, (values, states, errors) = list[Designs](), _judged(points)
    unknown = np.full(len(points.names), np.nan)
    for (algorithm, problem), rows in groups.items():
        table = np.array([values.get(line, unknown) for line, _ in rows])
        own = np.array([states[line] for line, _ in rows])
        stated = [name in (results.maximised or ()) for name in points.names]
        run = Run(algorithm or path.stem, table[own == state.DOMINATED], problem, points.names)
        run = replace(run, maximise=() if results.maximised is None else stated)
        alignment = _alignment(replace(run, negates=results.minimises), options, [*peers, *found])
        reasons = {k: errors[line] for k, (line, _) in enumerate(rows) if line in errors}
        designs = _designs(points, rows, table, own, alignment, options)
        designs = replace(designs, label=run.algorithm, path=path, errors=reasons)
        if len(groups) > 1:
            # `pisa pick` would pool the algorithms, and refuse the problems.
            places = [place for own in results.labels[:2] for place in own]
            labels = [f"{results.sheet.header[k]}=={rows[0][1][k]}" for k in places]
            can_name = designs.pick and not any("," in label for label in labels)
            flags = [word for label in labels for word in ("--limit", label)]
            designs.pick = [*(designs.pick or ()), *flags] if can_name else None
            designs.facts["isPart"] = True
        found.append(designs)
    return found


def _objectives_of_runs(results: Results, peers: Sequence[Designs]) -> list[str]:
    """A plain table's headings for the objectives of the first log of which it has them all."""
    header = results.sheet.header
    for run in (peer for peer in peers if peer.is_log):
        places = {objective_place(header, name) for name in run.names}
        if None not in places and len(places) == len(run.names):
            return [heading for place, heading in enumerate(header) if place in places]
    return []


def _our_status(results: Results, row: Row) -> str:
    header = results.sheet.header
    is_told = results.format == ours.FORMAT and "status" in header
    return row[1][header.index("status")] if is_told else ""


def _judged(points: Points) -> tuple[dict[int, Floats], dict[int, int], dict[int, str]]:
    """By line: the objectives, the state, and any reason for failing."""
    values = dict(zip((line for line, _ in points.rows), points.values, strict=True))
    states, errors = dict.fromkeys(values, state.DOMINATED), {}
    sheet = replace(points.results.sheet, notes=[])
    for row, verdict, reason, _ in points.rejected:
        usual = state.FAILED if verdict == "unfinished" else state.INFEASIBLE
        states[row[0]] = _OUR_STATES.get(_our_status(points.results, row), usual)
        if states[row[0]] == state.FAILED:
            errors[row[0]] = reason
            continue
        with contextlib.suppress(InputError):
            values[row[0]] = points_of(sheet, [row], points.names)[0]
    return values, states, errors


def _alignment(run: Run, options: TableOptions, peers: Sequence[Designs]) -> _Alignment:
    names, count = list(run.names), len(run.names)
    models = {
        (peer.problem, *peer.names): peer
        for peer in reversed(peers)
        if len(peer.names) == count and (run.problem == peer.problem or not run.problem)
    }
    by_name = [peer for peer in models.values() if matching(names, peer.names)]
    for peer in by_name[-1:] or [*models.values()] * (len(models) == 1):
        model = Run(peer.label, peer.values[peer.feasible], peer.problem, peer.names, peer.maximise)
        with contextlib.suppress(InputError):
            own = placed(replace(run, problem=peer.problem), [model], options.maximise)
            order = matching(names, peer.names) or list(range(count))
            if [own.maximise[place] for place in order] != peer.maximise:
                continue
            if names != peer.names:
                aligned(
                    [replace(r, units=[split_heading(n)[1] for n in r.names]) for r in (model, own)]
                )
            signs = np.where((own.points != run.points).any(axis=0), -1.0, 1.0)[order]
            pairs = zip((names[place] for place in order), peer.names, strict=True)
            renamed = ", ".join(f"{one} as {other}" for one, other in pairs if one != other)
            notes = list(own.notes) if any(peer.maximise) else []
            notes += [f"{run.algorithm} is shown with {renamed}"] * bool(renamed)
            return _Alignment(
                peer.problem, peer.names, peer.maximise, order, signs, notes, [*peer.columns]
            )
    is_told = options.maximise or not run.maximise
    maximise = raised_by(options.maximise, names) if is_told else list(run.maximise)
    notes = [ASSUMED] * (not options.maximise and not run.maximise)
    return _Alignment(run.problem, names, maximise, list(range(count)), np.ones(count), notes)


def _designs(
    points: Points,
    rows: list[Row],
    table: Floats,
    states: Ints,
    alignment: _Alignment,
    options: TableOptions,
) -> Designs:
    results, sheet = points.results, points.results.sheet
    values, feasible = table[:, alignment.order] * alignment.signs, states == state.DOMINATED
    costs = np.where(alignment.maximise, -values, values)
    # Among the very rows in which `pisa pick` looks for penalties.
    unwanted = {entry.row[0] for entry in points.rejected if entry.verdict == "unwanted"}
    is_unwanted = np.array([line in unwanted for line, _ in rows])
    judged = feasible | (is_unwanted & np.isfinite(costs).all(axis=1))
    is_outlier = judged.copy()
    is_outlier[judged] = penalised_rows(costs[judged])
    front = _front(costs, feasible & ~is_outlier)
    states[front], states[is_outlier] = state.FRONT, state.OUTLIER
    objectives = {n: points.names[k] for n, k in zip(alignment.names, alignment.order, strict=True)}
    others = _other_headings(results, objectives, alignment.columns)
    variables = results.variables or set(others.values()) - {"status", "violation"}
    columns = {n: {"role": "variable" if h in variables else "output"} for n, h in others.items()}
    details = _details(sheet, rows, others)
    notes = [*alignment.notes, *rejection_notes(points.rejected, sheet.noun), *sheet.notes]
    pick = [str(sheet.path), *options.flags]
    if results.format != ours.FORMAT:
        notes.insert(0, f"{sheet.path} was read with the objectives {', '.join(points.names)}")
        raised = [h for h, up in zip(objectives.values(), alignment.maximise, strict=True) if up]
        pick += ["--objectives", ",".join(options.wishes.objectives)] * bool(
            options.wishes.objectives
        )
        pick += ["--maximise", ",".join(raised)] * (set(raised) != set(results.maximised or ()))
    # A limit takes the place of what a format says about its column.
    reserved = {limit.column for limit in results.limits}
    headings = objectives | others | ({"id": "id"} if "id" in sheet.header else {})
    designs = Designs(
        label="",
        problem=alignment.problem,
        path=sheet.path,
        names=alignment.names,
        maximise=alignment.maximise,
        values=values,
        states=states,
        feasible=feasible,
        front=front,
        needed=front,
        columns=columns,
        details=details,
        pick=pick if (alignment.signs > 0).all() else None,
        headings={name: heading for name, heading in headings.items() if heading not in reserved},
        notes=notes,
        facts={"noun": "design" if "id" in sheet.header else sheet.noun},
    )
    designs.insight = partial(table_insight, designs)
    return designs


def _front(costs: Floats, among: Mask) -> Ints:
    rows = np.flatnonzero(among)
    return rows[moocore.is_nondominated(costs[rows], keep_weakly=True)] if len(rows) else rows


def _other_headings(
    results: Results, objectives: dict[str, str], theirs: Sequence[str]
) -> dict[str, str]:
    """By the name that each has on the page, which is a peer's where that has the column too."""
    header = results.sheet.header
    shared = {header[k]: name for name in theirs if (k := results.column(name)) is not None}
    own = (h for h in header if h and h != "id" and h not in objectives.values())
    return {name: h for h in own if (name := shared.get(h, h)) not in objectives}


def _details(
    sheet: Sheet, rows: list[Row], headings: dict[str, str]
) -> Callable[[Ints], list[Detail]]:
    def column(chosen: list[Row], heading: str) -> list[Any]:
        place = sheet.header.index(heading)
        filled = [row for row in chosen if row[1][place]]
        try:
            numbers = iter(replace(sheet, notes=[], units={}).numbers(filled, place))
        except InputError:
            return [cells[place] or None for _, cells in chosen]
        return [next(numbers) if cells[place] else None for _, cells in chosen]

    def details(places: Ints) -> list[Detail]:
        chosen = [rows[place] for place in places.tolist()]
        columns = {name: column(chosen, heading) for name, heading in headings.items()}
        ids = column(chosen, "id") if "id" in sheet.header else [line for line, _ in chosen]
        return [
            Detail(identity, {name: cells[k] for name, cells in columns.items()}, {})
            for k, identity in enumerate(ids)
        ]

    return details
