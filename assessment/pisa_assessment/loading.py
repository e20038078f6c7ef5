"""From the paths that a user names to runs."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from pisa_assessment.front_files import RUN_COLUMNS, FrontFile, Row, read_front_file
from pisa_assessment.run_folders import monitor_files, read_monitor, read_run
from pisa_assessment.runs import Run
from pisa_protocol.errors import InputError, suggest
from pisa_protocol.modules import Floats
from pisa_protocol.text.stored import read_record

_UNNAMED = "problem"
_FRONT_SUFFIXES = ("", ".csv", ".tsv", ".txt", ".dat", ".out", ".pf", ".set", ".pareto")


def load(
    inputs: Iterable[str | os.PathLike[str]],
    *,
    objectives: Sequence[str] = (),
    maximise: Sequence[str] = (),
    all_time: bool = False,
    reference_front: str | os.PathLike[str] | None = None,
) -> list[Run]:
    """Read runs, studies, monitor output and plain front files.

    An input is `PATH`, `NAME=PATH` or `NAME@PROBLEM=PATH`. `objectives` and `maximise` name
    columns of plain files, which otherwise take the directions of the runs they are compared with.
    """
    ours, plain, notes = list[Run](), list[Run](), list[str]()
    seen: set[object] = set()
    for given in [inputs] if isinstance(inputs, str | os.PathLike) else inputs:
        algorithm, problem, path = _split(os.fspath(given))
        folders = _run_folders(path, notes)
        if folders is None:
            found = _plain_runs(path, objectives)
        else:
            found = _our_runs(folders, all_time, seen, notes)
        (plain if folders is None else ours).extend(
            replace(run, algorithm=algorithm or run.algorithm, problem=problem or run.problem)
            for run in found
        )
    runs = ours + [_placed(run, ours, maximise) for run in plain]
    if not runs:
        raise InputError("; ".join(["there is no finished run to compare", *notes[:3]]))
    if reference_front is not None:
        front = _reference(Path(reference_front), runs, objectives)
        runs = [replace(run, true_front=front) for run in runs]
    return [replace(runs[0], notes=[*runs[0].notes, *notes]), *runs[1:]]


def _split(given: str) -> tuple[str, str, Path]:
    name, equals, path = given.partition("=")
    if not equals or os.path.exists(given) or monitor_files(Path(given)):
        return "", "", Path(given)
    algorithm, _, problem = name.partition("@")
    return algorithm, problem, Path(path).expanduser()


def _run_folders(path: Path, notes: list[str]) -> list[Path] | None:
    """The folders of our runs at or under a path; None if it is something else."""
    if path.name in ("front.csv", "run.json") and (path.parent / "run.json").is_file():
        return [path.parent]
    if (path / "study.json").is_file():
        study = read_record(path / "study.json")
        failed = study.get("failed", {})
        notes += [f"{run} is left out: {reason.splitlines()[0]}" for run, reason in failed.items()]
        listed = [path / run for run in study["runs"] if run not in failed]
        started = [folder for folder in listed if (folder / "run.json").is_file()]
        notes += [f"{len(listed) - len(started)} runs of {path} have not begun"] * (
            started != listed
        )
        return started
    folders = []
    for folder, children, files in os.walk(path):
        children.sort()
        if "run.json" in files:
            folders.append(Path(folder))
            children.clear()
    return folders or None


def _our_runs(
    folders: list[Path], all_time: bool, seen: set[object], notes: list[str]
) -> list[Run]:
    runs, fronts = [], dict[bytes, Floats]()
    for folder in folders:
        record = read_record(folder / "run.json")
        if record.get("status") != "done":
            notes.append(f"{folder} is left out: it is {record.get('status')}")
            continue
        run = read_run(folder, record, all_time, fronts)
        # The same seed twice is one observation, and would make differences look certain.
        seeds = re.findall(r"\bseed\W+([0-9]+)", str([record["selector"], record["variator"]]))
        identity = run.algorithm, run.problem, tuple(seeds), run.points.tobytes()
        if identity in seen:
            notes.append(f"{folder} is left out: it repeats another run, seed and all")
        else:
            runs.append(run)
        seen.add(identity)
    return runs


def _plain_runs(path: Path, objectives: Sequence[str]) -> list[Run]:
    base = path.with_suffix("") if path.suffix == ".txt" else path
    if not path.is_dir() and monitor_files(base):
        return read_monitor(base, base.name)
    if not path.is_dir():
        return _file_runs(path, path.name if path.suffix[1:].isdigit() else path.stem, objectives)
    files = [
        file
        for file in sorted(path.iterdir())
        if file.is_file()
        and file.name[0] != "."
        and (file.suffix.lower() in _FRONT_SUFFIXES or file.suffix[1:].isdigit())
    ]
    if not files:
        raise InputError(f"{path} holds neither runs nor front files; check the path")
    return [run for file in files for run in _file_runs(file, path.resolve().name, objectives)]


def _file_runs(path: Path, algorithm: str, objectives: Sequence[str]) -> list[Run]:
    file = read_front_file(path)
    names = file.objective_names(objectives)
    groups: dict[tuple[str, ...], list[Row]] = {}
    for number, block in enumerate(file.blocks):
        for row in block:
            labels = (_cell(file, row, name) for name in ("algorithm", "problem", *RUN_COLUMNS))
            groups.setdefault((*labels, str(number)), []).append(row)
    if not groups:
        raise InputError(f"{path}: there are no points in this file; check the path")
    return [
        Run(
            key[0] or algorithm, file.numbers(file.feasible(rows), names), key[1] or _UNNAMED, names
        )
        for key, rows in groups.items()
    ]


def _cell(file: FrontFile, row: Row, name: str) -> str:
    place = file.column(name)
    return "" if place is None else row[1][place]


def _placed(run: Run, ours: list[Run], maximise: Sequence[str]) -> Run:
    """A plain run, with the problem and directions of the runs that it is compared with."""
    problems = {other.problem: other for other in ours}
    if run.problem == _UNNAMED and len(problems) > 1:
        raise InputError(
            f"which problem is {run.algorithm} about? Write NAME@PROBLEM=PATH with one of: "
            f"{', '.join(problems)}"
        )
    model = (
        next(iter(problems.values()), None)
        if run.problem == _UNNAMED
        else problems.get(run.problem)
    )
    names = list(run.names) or [f"f{number + 1}" for number in range(run.points.shape[1])]
    for name in maximise:
        if name != "all" and name.lower() not in map(str.lower, names):
            raise InputError(
                f"{run.algorithm} has no objective '{name}' to maximise; {suggest(name, names)}"
            )
    asked = [name.lower() for name in maximise]
    directions = [name.lower() in asked or "all" in asked for name in names]
    if model is None:
        return replace(run, names=names, maximise=directions)
    if not maximise and len(model.names) == len(names):
        by_name = dict(zip(model.names, model.maximise, strict=True))
        directions = (
            [by_name[name] for name in names]
            if set(names) == set(by_name)
            else list(model.maximise)
        )
    return replace(run, problem=model.problem, names=names, maximise=directions)


def _reference(path: Path, runs: list[Run], objectives: Sequence[str]) -> Floats:
    if len({run.problem for run in runs}) > 1:
        raise InputError(
            "a reference front belongs to one problem; compare the problems one by one"
        )
    file = read_front_file(path)
    known = [name for name in objectives or runs[0].names if file.column(name) is not None]
    names = file.objective_names(known if len(known) == len(runs[0].names) else ())
    if len(names) != len(runs[0].names):
        raise InputError(
            f"{path} has {len(names)} objectives, but the runs have {len(runs[0].names)}"
        )
    return file.numbers([row for block in file.blocks for row in block], names)
