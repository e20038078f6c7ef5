"""The problem and the directions of other tools' runs, which their files seldom state."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pisa_assessment.runs import Run
from pisa_support.errors import InputError, suggest
from pisa_support.tables.sheets import find_column, split_heading
from pisa_support.text.phrases import listed

UNNAMED = "problem"
ASSUMED = "no directions are stored, so every objective is minimised; --maximise changes that"


def objective_place(names: Sequence[str], name: str) -> int | None:
    """Also by the name that it has in Optuna, and with a unit on either side."""
    bare = [own.removeprefix("values_") for own in names]
    key = split_heading(name.removeprefix("values_"))[0]
    return find_column(names, name) if name in names else find_column(bare, key)


def matching(names: Sequence[str], theirs: Sequence[str]) -> list[int] | None:
    """The place in `names` of each of `theirs`, if they are the same objectives."""
    places = [k for name in theirs if (k := objective_place(names, name)) is not None]
    return places if sorted(places) == list(range(max(len(names), len(theirs)))) else None


def _names(run: Run) -> list[str]:
    return list(run.names) or [f"f{number + 1}" for number in range(run.points.shape[1])]


def raised_by(maximise: Sequence[str], names: Sequence[str]) -> list[bool]:
    """Whether each objective is among those that the user wants maximised."""
    places = [objective_place(names, name) for name in maximise]
    return [place in places or "all" in map(str.lower, maximise) for place in range(len(names))]


def lacking(maximise: Sequence[str], names: Sequence[str]) -> list[str]:
    """Those of `maximise` that are no objectives."""
    return [n for n in maximise if n.lower() != "all" and objective_place(names, n) is None]


def place_all(plain: list[Run], ours: list[Run], maximise: Sequence[str]) -> list[Run]:
    """A run that neither its file nor `maximise` gives directions takes those of another."""
    named = {run.problem for run in plain} - {UNNAMED}
    if not ours and len(named) == 1 and any(run.problem == UNNAMED for run in plain):
        note = f"the files that name no problem are taken to be about {min(named)}"
        plain = [replace(run, problem=min(named), notes=[*run.notes, note]) for run in plain]
    # Each tool has its own names, so one that the user gives need only be in some file.
    told = [[name for name in maximise if not lacking([name], _names(run))] for run in plain]
    unknown = [name for name in maximise if not any(name in own for own in told)]
    settled = {
        place: placed(run, ours, unknown or told[place])
        for place, run in enumerate(plain)
        if unknown or told[place] or run.maximise
    }
    models = [*{run.problem: run for run in settled.values()}.values(), *ours]
    return [
        settled.get(place) or placed(run, ours, (), [m for m in models if m.problem == run.problem])
        for place, run in enumerate(plain)
    ]


def placed(run: Run, ours: list[Run], maximise: Sequence[str], peers: Sequence[Run] = ()) -> Run:
    """A plain run, with the problem and directions of the runs that it is compared with."""
    problems = {other.problem: other for other in ours}
    if run.problem == UNNAMED and len(problems) > 1:
        raise InputError(
            f"which problem is {run.algorithm} about? Write NAME@PROBLEM=PATH with one of: "
            f"{', '.join(problems)}"
        )
    model = ours[0] if ours and run.problem == UNNAMED else problems.get(run.problem)
    if model is None and not run.on_wire:
        model = next((peer for peer in peers if not peer.on_wire), None)
    names, stated = _names(run), list(run.maximise)
    for name in lacking(maximise, names):
        raise InputError(
            f"{run.algorithm} has no objective '{name}' to maximise; {suggest(name, names)}"
        )
    run = replace(run, names=names, problem=model.problem if model else run.problem)
    fits = model is not None and len(model.names) == len(names)
    if run.on_wire:
        run = replace(run, maximise=[False] * len(names))
        return _from_wire(run, model) if model and fits else run
    if maximise:
        wanted = raised_by(maximise, names)
        note = "--maximise overrides the directions that its file states"
        return _told(run, wanted, note * (stated not in ([], wanted)))
    if stated:
        return run
    if model is None or not fits:
        return replace(run, maximise=[False] * len(names), notes=[*run.notes, ASSUMED])
    return _like(run, model)


def _told(run: Run, maximise: list[bool], note: str) -> Run:
    notes = [*run.notes, f"{run.algorithm}: {note}"] if note else run.notes
    return replace(run, maximise=maximise, notes=notes)


def _like(run: Run, model: Run) -> Run:
    """With the model's directions, and its signs where the tool is known to turn them."""
    places = matching(model.names, run.names) or list(range(len(run.names)))
    raised = np.array([model.maximise[place] for place in places])
    note = f"its directions are not stored, and are taken from {model.algorithm}"
    if len(run.points) and len(model.points):
        mirrored = np.median(run.points, axis=0) * np.median(model.points[:, places], axis=0) < 0
        turned = listed([run.names[place] for place in np.flatnonzero(raised & mirrored).tolist()])
        if turned and run.negates:
            run = replace(run, points=np.where(raised & mirrored, -run.points, run.points))
            note += f"; {turned} stood negated for a tool that only minimises, and is turned back"
        elif turned:
            note += f"; {turned} has the other sign there, so check that it is not negated"
    return _told(run, raised.tolist(), note)


def _from_wire(run: Run, model: Run) -> Run:
    """A monitor records what was sent, which for some problems is shifted or turned round."""
    if model.on_wire:
        return run
    if model.wire_offset is None:
        raise InputError(
            f"{run.algorithm} holds values as sent on the wire, which cannot be turned into "
            f"{model.problem}'s units; compare monitor output with monitor output"
        )
    sign, offset = np.where(model.maximise, -1.0, 1.0), np.array(model.wire_offset)
    note = (
        f"{run.algorithm} was converted from wire values, taking its problem to be {model.problem}"
    )
    return replace(
        run,
        points=(run.points - offset) * sign,
        history=[
            moment._replace(archive=(moment.archive - offset) * sign) for moment in run.history
        ],
        maximise=list(model.maximise),
        notes=[*run.notes, note],
        on_wire=False,
    )
