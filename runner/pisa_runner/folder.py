"""A run's folder: claiming it, and the files that describe the run and its result."""

import contextlib
import json
import os
import platform
import re
import shutil
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pisa_protocol
from pisa_protocol.errors import InputError, PisaError, describe
from pisa_protocol.process.locks import try_lock
from pisa_protocol.text.stored import FORMAT, write_record, write_whole
from pisa_protocol.text.tables import write_csv
from pisa_runner.plan import COPIED_INPUTS, Plan
from pisa_runner.sides import Foreign, Own
from pisa_variators.model.variables import as_cell
from pisa_variators.result import Result

_PRECIOUS = (
    "run.json",
    "front.csv",
    "evaluations.jsonl",
    "selector_param.txt",
    "variator_param.txt",
)
_OURS = re.compile(
    r"run\.json|front(-\d+)?\.(csv|png)|(evaluations(\.failed)?|history|warm_start)\.jsonl|work"
    r"|(evaluations|nondominated|true_front|initial)\.csv|(selector|variator)(\.log|_param\.txt)|.*_(error|diag)\.log"
)
# A killed run's children need a moment to go.
_LOCK_SECONDS = 2.0


def new_folder(parent: Path, name: str) -> Path:
    """Create the first of NAME, NAME-2, … that does not exist."""
    name = re.sub(r"[^\w.+-]+", "-", name).strip("-.")[:80]
    parent.mkdir(parents=True, exist_ok=True)
    path, number = parent / name, 1
    while True:
        try:
            path.mkdir()
        except FileExistsError:
            number += 1
            path = parent / f"{name}-{number}"
        else:
            return path


@contextlib.contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Be the only run in a folder."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; name a folder")
    folder.mkdir(parents=True, exist_ok=True)
    deadline = time.monotonic() + _LOCK_SECONDS
    while (lock := try_lock(str(folder / ".lock"))) is None:
        if time.monotonic() > deadline:
            raise PisaError(f"another run is using {folder}; wait for it, or use another folder")
        time.sleep(0.05)
    try:
        yield
    finally:
        os.close(lock)


def make_room(plan: Plan, folder: Path, force: bool) -> Path | None:
    """Refuse a folder that holds a run, or with `force` move that run aside and say where."""
    copies = [
        name
        for side in (plan.selector, plan.variator)
        if isinstance(side, Foreign)
        for name, source in side.inputs.items()
        if (folder / name).resolve() != Path(source).resolve()
    ]
    found = [name for name in (*_PRECIOUS, *copies) if (folder / name).exists()]
    if not found:
        return None
    if not force and found[0] != "run.json":
        raise InputError(
            f"a run would overwrite {folder / found[0]}; choose another folder, or pass --force "
            "to move it aside"
        )
    if not force:
        raise InputError(
            f"{folder} already holds a run; continue it with `pisa resume`, choose another "
            "folder, or pass --force to move it aside"
        )
    aside = new_folder(folder, "previous")
    for path in list(folder.iterdir()):
        if _OURS.fullmatch(path.name) or path.name in copies:
            path.rename(aside / path.name)
    return aside


def settle_in(plan: Plan, folder: Path, aside: Path | None = None) -> Plan:
    """The plan with its variator's files inside the folder."""
    if not isinstance(plan.variator, Own):
        return plan
    values, folder = dict(plan.variator.values), folder.absolute()
    if "folder" in values:
        values["folder"] = str(folder)
    if values["outputfile"]:
        values["outputfile"] = str(folder / os.path.basename(values["outputfile"]))
    for key, name in COPIED_INPUTS.items():
        if values.get(key):
            source = Path(values[key])
            # The input may be a result of the run that has just been moved aside.
            source = aside / source.name if aside and not source.exists() else source
            with contextlib.suppress(shutil.SameFileError):
                shutil.copyfile(source, folder / name)
            values[key] = str(folder / name)
    return replace(plan, variator=replace(plan.variator, values=values))


def versions() -> dict[str, str]:
    """What a replay depends on."""
    libraries = {name: sys.modules[name].__version__ for name in ("numpy", "moocore")}
    return {"pisa-emo": pisa_protocol.__version__, "python": platform.python_version(), **libraries}


def describe_start(plan: Plan) -> dict[str, Any]:
    """The content of run.json while the run goes on."""
    started = datetime.now(UTC).isoformat(timespec="seconds")
    return {"status": "running", "started": started, **plan.record(), "versions": versions()}


def save_ending(
    folder: Path, record: dict[str, Any], result: Result | None, error: BaseException | None
) -> None:
    """Write the results, and run.json last, so that `done` vouches for them."""
    status = (
        "interrupted" if isinstance(error, KeyboardInterrupt) else "failed" if error else "done"
    )
    record = record | {"status": status, "ended": describe(error) if error else None}
    if result is not None:
        _save_fronts(folder, result)
        record |= {
            "ended": record["ended"] or result.ended,
            "generations": result.generations,
            "evaluations": result.evaluations,
            "failed_evaluations": result.failed,
            "objectives": {
                name: "max" if up else "min"
                for name, up in zip(result.objective_names, result.maximise, strict=True)
            },
            "values": "as sent on the wire" if "command" in record["variator"] else "natural",
            "wire_offset": result.wire_offset,
            "feasible": result.feasible,
        }
    if (folder / "evaluations.jsonl").exists():
        from pisa_variators.model.export import export_log

        export_log(folder)
    write_record(folder / "run.json", record)


def _save_fronts(folder: Path, result: Result) -> None:
    names = result.objective_names
    rows = zip(result.ids, result.objectives.tolist(), result.rows, strict=True)
    write_csv(
        folder / "front.csv",
        ["id", *names, *result.columns],
        ([identity, *values, *map(as_cell, row)] for identity, values, row in rows),
    )
    if result.true_front is not None:
        write_csv(folder / "true_front.csv", names, result.true_front.tolist())
    if result.history:
        lines = [
            {"evaluations": count, "archive": archive.tolist(), "all_time": all_time.tolist()}
            for count, archive, all_time in result.history
        ]
        text = "".join(json.dumps(line) + "\n" for line in [{"format": FORMAT}, *lines])
        write_whole(folder / "history.jsonl", text)
