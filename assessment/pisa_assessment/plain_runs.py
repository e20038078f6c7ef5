"""Runs from other tools' files."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from pisa_assessment.directions import UNNAMED
from pisa_assessment.directions import placed as placed
from pisa_assessment.folders import RunFile, run_files, uncompressed
from pisa_assessment.monitor_output import is_monitor_base, numbered_files, read_monitor
from pisa_assessment.points import Points, Wishes, read_points
from pisa_assessment.runs import Run
from pisa_support.errors import InputError
from pisa_support.tables.results import rejection_notes
from pisa_support.tables.sheets import split_heading
from pisa_support.text.phrases import counted, listed


def default_name(path: Path) -> str:
    """The algorithm's name where neither the user nor the file gives one."""
    is_whole = path.is_file() and not path.suffix[1:].isdigit()
    return uncompressed(path).stem if is_whole else path.resolve().name


def read_plain(path: Path, objectives: Sequence[str], wishes: Wishes | None = None) -> list[Run]:
    """A file of results, a folder or numbered series of them, or a monitor's output."""
    wishes, notes = replace(wishes or Wishes(), objectives=objectives), list[str]()
    if path.is_dir():
        files, notes = run_files(path)
        bases = [f.path.with_suffix("") for f in files if f.path.suffix[1:].isdigit()]
    else:
        paths = [path] if path.exists() else list(numbered_files(path).values()) or [path]
        files = list(map(RunFile, paths))
        is_part = path.is_file() and (path.suffix == ".txt" or path.suffix[1:].isdigit())
        bases = [path.with_suffix("") if is_part else path]
    if monitored := list(filter(is_monitor_base, dict.fromkeys(bases))):
        if wishes.limits:
            raise InputError(f"{path} is a monitor's output, to which --limit does not apply")
        return [run for base in monitored for run in read_monitor(base, path)]
    if not files:
        raise InputError("; ".join([f"{path} holds neither runs nor front files", *notes]))
    runs, rejected = list[Run](), []
    kinds, remarks = dict[tuple[str, str], int](), dict[str, list[str]]()
    for file in files:
        points = read_points(file.path, wishes)
        own = _file_runs(points, file.algorithm or default_name(path), file.problem or UNNAMED)
        kind = points.results.format, ", ".join(points.names) + points.columns_note()
        kinds[kind] = kinds.get(kind, 0) + len(own)
        runs += own
        rejected += points.rejected
        for note in points.results.sheet.notes:
            remarks.setdefault(note, []).append(file.path.name)
    notes += rejection_notes(rejected, points.results.sheet.noun * (len(files) == 1))
    notes += [
        note + f" (in {listed(names, 3)})" * (len(names) < len(files))
        for note, names in remarks.items()
    ]
    told = [
        f"{path} was read as {f'{format_}: ' * bool(format_)}{counted(count, 'run')} of {columns}"
        for (format_, columns), count in kinds.items()
    ]
    told += [f"{path}: {note}" for note in notes]
    return [replace(run, notes=told) for run in runs]


def _file_runs(points: Points, algorithm: str, problem: str) -> list[Run]:
    """A run in which no row counts stays a run, and gets the worst scores."""
    results, sheet = points.results, points.results.sheet
    if not sheet.rows:
        raise InputError(f"{sheet.path}: there are no points in this file; check the path")
    labels = [[k for k in own if sheet.header[k] not in points.names] for own in results.labels]
    at = {line: place for place, (line, _) in enumerate(points.rows)}
    groups: dict[tuple[str, ...], list[int]] = {}
    for number, block in enumerate(sheet.blocks):
        if not block:
            groups["", "", "", str(number)] = []
        for line, cells in block:
            key = (*(" ".join([cells[place] for place in own]) for own in labels), str(number))
            groups.setdefault(key, []).extend([at[line]] if line in at else [])
    for place in (place for own in labels for place in own):
        if (gaps := [line for line, cells in sheet.rows if not cells[place]]) and any(
            sheet.cells(place)
        ):
            raise sheet.undecided(
                f"{sheet.where(gaps[0])}: '{sheet.header[place]}' is empty, so the row belongs to "
                "no run",
                "fill it in every row",
            )
    if splitting := [sheet.header[place] for own in labels for place in own]:
        sheet.note(f"the runs are told apart by {listed(splitting)}")
    raised = results.maximised
    units = [
        sheet.units.get(sheet.header.index(name)) or split_heading(name)[1] for name in points.names
    ]
    return [
        Run(
            key[0] or algorithm,
            points.values[places],
            key[1] or problem,
            points.names,
            () if raised is None else [name in raised for name in points.names],
            units=units,
            negates=results.minimises,
        )
        for key, places in groups.items()
    ]
