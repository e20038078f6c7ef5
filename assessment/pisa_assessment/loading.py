"""From the paths that a user names to runs."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pisa_assessment.comparison import Sweep
from pisa_assessment.directions import matching, objective_place, place_all
from pisa_assessment.monitor_output import numbered_files
from pisa_assessment.plain_runs import default_name, read_plain
from pisa_assessment.points import Wishes, choose_points, reading_of
from pisa_assessment.run_folders import read_run
from pisa_assessment.runs import Run
from pisa_models.history.folder import LOG_NAME, RunRecord
from pisa_protocol.roles import Floats
from pisa_support.errors import InputError
from pisa_support.tables.formats import read_results
from pisa_support.tables.limits import parse_limit
from pisa_support.tables.results import rejection_notes
from pisa_support.text.stored import read_record, stored_in


def load(
    inputs: Iterable[str | os.PathLike[str]],
    *,
    objectives: Sequence[str] = (),
    maximise: Sequence[str] = (),
    all_time: bool = False,
    reference_front: str | os.PathLike[str] | None = None,
    limits: Sequence[str] = (),
    header: int | None = None,
    decimal: str = "",
    sheet: str = "",
) -> list[Run]:
    """Read runs, studies, monitor output and plain front files.

    An input is `PATH`, `NAME=PATH` or `NAME@PROBLEM=PATH`. `objectives` and `maximise` name
    columns of plain files, which otherwise take the directions of the runs they are compared with.
    Only their rows that meet `limits`, such as "stress<=250", count. `header` (a line, or 0 for
    none), `decimal` ("point" or "comma") and `sheet` settle what such a file leaves open.
    """
    wishes = Wishes(objectives, list(map(parse_limit, limits)), reading_of(header, decimal, sheet))
    ours, plain, notes = list[Run](), list[Run](), list[str]()
    seen: set[object] = set()
    versions: dict[tuple[str, str], list[str]] = {}
    listed = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    named = list(dict.fromkeys(_split(os.fspath(given)) for given in listed))
    defaults = [default_name(path) for algorithm, _, path in named if not algorithm]
    for algorithm, problem, path in named:
        folders = find_run_folders(path, notes)
        if folders is None:
            found = read_plain(path, objectives, wishes)
            notes += [f"--all-time does not apply to {path}, which is taken as it is"] * all_time
            if not algorithm and defaults.count(name := default_name(path)) > 1:
                # a/front.csv and b/front.csv are two algorithms, unless the user pools them.
                found = [
                    replace(r, algorithm=str(path)) if r.algorithm == name else r for r in found
                ]
        else:
            found = _our_runs(folders, folders == [path], all_time, seen, versions, notes)
        (plain if folders is None else ours).extend(
            replace(run, algorithm=algorithm or run.algorithm, problem=problem or run.problem)
            for run in found
        )
    if ours and not plain and (objectives or maximise or limits):
        raise InputError(
            "our runs know their objectives and constraints; --objectives, --maximise and --limit "
            "are for plain files"
        )
    runs = ours + place_all(plain, ours, maximise)
    if not runs:
        raise InputError("; ".join(["there is no finished run to compare", *notes[:3]]))
    if reference_front is not None:
        front = _reference(Path(reference_front), runs, wishes, notes)
        orders = (matching(runs[0].names, run.names) or slice(None) for run in runs)
        runs = [replace(r, true_front=front[:, k]) for r, k in zip(runs, orders, strict=True)]
    return [replace(runs[0], notes=[*runs[0].notes, *notes]), *runs[1:]]


def study_options(inputs: Sequence[str], runs: Sequence[Run]) -> dict[str, Any]:
    """The keywords for `compare` that the file of the first study among the inputs gave."""
    for given in inputs:
        if (path := _split(given)[2] / "study.json").is_file():
            with stored_in(path):
                stored = read_record(path).get("compare", {})
                options = {
                    key: str(stored[key]) for key in ("indicator", "bounds") if key in stored
                }
                points = stored.get("reference_point", {})
                # A control whose runs have all failed leaves the others to be compared.
                has_control = any(run.algorithm == stored.get("control") for run in runs)
                return {
                    **options,
                    "control": stored["control"] if has_control else None,
                    "reference_point": {name: [*map(float, points[name])] for name in points},
                    "sweeps": [Sweep(*fields) for fields in stored.get("sweeps", [])],
                }
    return {}


def _split(given: str) -> tuple[str, str, Path]:
    name, equals, path = given.partition("=")
    if not equals or os.path.exists(given) or numbered_files(Path(given)):
        return "", "", Path(given)
    algorithm, _, problem = name.partition("@")
    return algorithm, problem, Path(path).expanduser()


def find_run_folders(path: Path, notes: list[str]) -> list[Path] | None:
    """The folders of our runs at or under a path; None if it is something else."""
    if path.name in ("front.csv", "run.json") and (path.parent / "run.json").is_file():
        return [path.parent]
    if (path / "study.json").is_file():
        study = read_record(path / "study.json")
        with stored_in(path / "study.json"):
            failed = study.get("failed", {})
            notes += [f"{run} is left out: {why.splitlines()[0]}" for run, why in failed.items()]
            notes += map(str, study.get("notes", []))
            # Which runs are out of date is stored only at a study's end.
            notes += [
                f"the study in {path} has not ended, so runs from before an edit may count; let "
                "`pisa study` finish"
            ] * ("failed" not in study)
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
    folders: list[Path],
    is_named: bool,
    all_time: bool,
    seen: set[object],
    versions: dict[tuple[str, str], list[str]],
    notes: list[str],
) -> list[Run]:
    """`seen` gathers the runs so far, and `versions` the fingerprints under each name.

    An unfinished run counts only if it `is_named` by itself, and has a log.
    """
    runs, fronts = [], dict[bytes, Floats]()
    for folder in folders:
        if (record := RunRecord.read(folder)).status != "done":
            counts = is_named and (folder / LOG_NAME).exists()
            left_out = f"is left out: it is {record.status}"
            notes.append(
                f"{folder} {'is unfinished, and counts as it stands' if counts else left_out}"
            )
            if not counts:
                continue
        with stored_in(folder / "run.json"):
            run = read_run(folder, record, all_time, fronts)
            sides = str([record.selector, record.variator])
        names = {"problem": run.problem, "algorithm": run.algorithm}
        for kind, name in names.items():
            fingerprint = record.fingerprint if kind == "problem" else record.selector_fingerprint
            # The files of a variator of ours hold operators or starts, and not the problem.
            theirs = "variator" if record.has_foreign_variator else "model"
            parts = [part for part in record.users_code if (part == theirs) == (kind == "problem")]
            code = "".join(str(record.users_code[part]) for part in parts)
            if number := _version(versions.setdefault((kind, name), []), f"{fingerprint}/{code}"):
                names[kind] = f"{name} ({number + 1})"
                notes.append(f"'{names[kind]}' has the name of another {kind}, but other files")
        run = replace(run, problem=names["problem"], algorithm=names["algorithm"])
        # The same seed twice is one observation, and would make differences look certain.
        seeds = re.findall(r"\bseed\W+?(-?[0-9]+)", sides)
        identity = run.algorithm, run.problem, tuple(seeds), run.points.tobytes()
        if identity in seen:
            notes.append(f"{folder} is left out: it repeats another run, seed and all")
        else:
            runs.append(run)
        seen.add(identity)
    return runs


def _version(known: list[str], fingerprint: str) -> int:
    """Its place among the known. An earlier release's lacks the end, and fits any."""
    for place, other in enumerate(known):
        if other.startswith(fingerprint) or fingerprint.startswith(other):
            known[place] = max(other, fingerprint)
            return place
    known.append(fingerprint)
    return len(known) - 1


def _reference(path: Path, runs: list[Run], wishes: Wishes, notes: list[str]) -> Floats:
    """In the order of the first run's objectives."""
    if len({run.problem for run in runs}) > 1:
        raise InputError(
            "a reference front belongs to one problem; compare the problems one by one"
        )
    results, theirs = read_results(path, wishes.reading), runs[0].names
    header = results.sheet.header
    places = [objective_place(header, name) for name in theirs if results.sheet.named]
    asked = [header[place] for place in places if place is not None]
    if len(asked) != len(theirs):
        given = wishes.objectives
        is_meant = list(given) == ["all"] or all(results.column(n) is not None for n in given)
        asked = list(given) if is_meant else []
    limits = [limit for limit in wishes.limits if results.column(limit.column) is not None]
    points = choose_points(results, asked, limits)
    if len(points.names) != len(theirs):
        raise InputError(
            f"{path} has {len(points.names)} objectives, but the runs have {len(theirs)}"
        )
    if not points.rows:
        raise InputError(f"{path}: no point of this reference front counts; check the path")
    order = matching(points.names, theirs) or list(range(len(theirs)))
    names = ", ".join(points.names[place] for place in order)
    notes.append(f"{path} was read as a reference front of {names}{points.columns_note()}")
    remarks = [*rejection_notes(points.rejected, results.sheet.noun), *results.sheet.notes]
    notes += [f"{path}: {note}" for note in remarks]
    return points.values[:, order]
