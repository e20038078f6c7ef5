"""Runs from other tools' files, and how they line up with runs of ours."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from pisa_assessment.front_files import LABEL_COLUMNS, Row, read_front_file
from pisa_assessment.monitor_output import is_monitor_base, numbered_files, read_monitor
from pisa_assessment.runs import Run
from pisa_support.errors import InputError, suggest

_UNNAMED = "problem"
_FRONT_SUFFIXES = ("", ".csv", ".tsv", ".txt", ".dat", ".out", ".pf", ".set", ".pareto")


def default_name(path: Path) -> str:
    """The algorithm's name where neither the user nor the file gives one."""
    return path.stem if path.is_file() and not path.suffix[1:].isdigit() else path.resolve().name


def read_plain(path: Path, objectives: Sequence[str]) -> list[Run]:
    """A front file, a folder or numbered series of them, or a monitor's output."""
    if path.is_dir():
        # jMetal keeps each run's variables in VAR files, beside the objectives in FUN files.
        files = [
            file
            for file in sorted(path.iterdir())
            if file.is_file()
            and not file.name.startswith((".", "VAR"))
            and (file.suffix.lower() in _FRONT_SUFFIXES or file.suffix[1:].isdigit())
        ]
        bases = dict.fromkeys(file.with_suffix("") for file in files if file.suffix[1:].isdigit())
    else:
        files = [path] if path.exists() else list(numbered_files(path).values()) or [path]
        is_part = path.is_file() and (path.suffix == ".txt" or path.suffix[1:].isdigit())
        bases = dict.fromkeys([path.with_suffix("") if is_part else path])
    if monitored := list(filter(is_monitor_base, bases)):
        return [run for base in monitored for run in read_monitor(base, path)]
    if not files:
        raise InputError(f"{path} holds neither runs nor front files; check the path")
    runs = [run for file in files for run in _file_runs(file, default_name(path), objectives)]
    # Much is guessed, so say what was understood.
    how = f"{path} was read as {len(runs)} run{'s' * (len(runs) > 1)} of {', '.join(runs[0].names)}"
    return [replace(run, notes=[how + "".join(runs[0].notes)]) for run in runs]


def _file_runs(path: Path, algorithm: str, objectives: Sequence[str]) -> list[Run]:
    file = read_front_file(path)
    names = file.objective_names(objectives)
    places = [
        [k for k, name in enumerate(file.header) if kind.fullmatch(name)] for kind in LABEL_COLUMNS
    ]
    groups: dict[tuple[str, ...], list[Row]] = {}
    for number, block in enumerate(file.blocks):
        for row in block:
            labels = (" ".join(row[1][place] for place in own) for own in places)
            groups.setdefault((*labels, str(number)), []).append(row)
    if not groups:
        raise InputError(f"{path}: there are no points in this file; check the path")
    others = [name for name in file.header if name and name not in names]
    notes = [f"; not objectives: {', '.join(others[:8])}{', …' * (len(others) > 8)}"] * bool(others)
    return [
        Run(
            key[0] or algorithm,
            file.numbers(file.feasible(rows), names),
            key[1] or _UNNAMED,
            names,
            notes=notes,
        )
        for key, rows in groups.items()
    ]


def placed(run: Run, ours: list[Run], maximise: Sequence[str]) -> Run:
    """A plain run, with the problem and directions of the runs that it is compared with."""
    problems = {other.problem: other for other in ours}
    if run.problem == _UNNAMED and len(problems) > 1:
        raise InputError(
            f"which problem is {run.algorithm} about? Write NAME@PROBLEM=PATH with one of: "
            f"{', '.join(problems)}"
        )
    model = ours[0] if ours and run.problem == _UNNAMED else problems.get(run.problem)
    names = list(run.names) or [f"f{number + 1}" for number in range(run.points.shape[1])]
    lowered, asked = [name.lower() for name in names], [name.lower() for name in maximise]
    for name in asked:
        if name not in (*lowered, "all"):
            raise InputError(
                f"{run.algorithm} has no objective '{name}' to maximise; {suggest(name, names)}"
            )
    directions = [not run.on_wire and (name in asked or "all" in asked) for name in lowered]
    run = replace(
        run, names=names, maximise=directions, problem=model.problem if model else run.problem
    )
    if model is None or len(model.names) != len(names):
        return run
    if run.on_wire:
        return _from_wire(run, model)
    if maximise:
        return run
    by_name = dict(zip(map(str.lower, model.names), model.maximise, strict=True))
    return replace(
        run,
        maximise=[by_name[name] for name in lowered]
        if set(lowered) == set(by_name)
        else list(model.maximise),
    )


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
