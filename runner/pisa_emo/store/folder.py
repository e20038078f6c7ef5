"""A run's folder: choosing it, making room in it, and its PISA files."""

import contextlib
import os
import re
import shutil
from functools import partial
from pathlib import Path

from pisa_emo.plan.plan import Own, Plan
from pisa_emo.store.record import COPIED_INPUTS
from pisa_emo.third_party.program import Foreign
from pisa_models.options import ModelOptions
from pisa_protocol import states, wire
from pisa_protocol.config import Config
from pisa_protocol.disk import Disk
from pisa_protocol.states import DATA_FILES
from pisa_support.errors import InputError, with_path
from pisa_support.paths import folder_name
from pisa_support.retrying import remove, when_free
from pisa_support.text.settings import format_settings
from pisa_support.text.writing import write_csv
from pisa_variators.evolution import OUTPUT_FILE

BASE = "PISA_"
#: A foreign variator has a base of its own, so that the launcher sees what it sends.
RELAYED_BASE = "VARIATOR_"
_PRECIOUS = (
    "run.json",
    "front.csv",
    "evaluations.jsonl",
    "selector_param.txt",
    "variator_param.txt",
)
_OURS = re.compile(
    r"run\.json|front(-\d+)?\.(csv|png)|(evaluations(\.failed)?|history|warm_start)\.jsonl|work"
    r"|(view|report-\d+)\.html"
    r"|(evaluations|nondominated|true_front|initial|step_sizes)\.csv"
    r"|(selector|variator)(\.log|_param\.txt)|.*_(error|diag)\.log"
)


def prepare_base(folder: Path, base: str, config: Config) -> None:
    """Write cfg and all other files afresh: the C programs abort on a missing one."""
    contents = {
        "cfg": format_settings(config.as_dict()).encode(),
        **dict.fromkeys(DATA_FILES, wire.CLEARED),
    }
    for name, data in (contents | {"sta": wire.STATE_BYTES[states.CREATE]}).items():
        path = str(folder / (base + name))
        try:
            Disk().write(path, data)
        except OSError as error:
            raise with_path(error, path) from None


def new_folder(parent: Path, name: str) -> Path:
    """Create the first of NAME, NAME-2, … that does not exist."""
    name = folder_name(name, 80)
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
    # A run that was moved only in part would resume in neither folder.
    with contextlib.ExitStack() as undo:
        undo.callback(aside.rmdir)
        for path in list(folder.iterdir()):
            if _OURS.fullmatch(path.name) or path.name in copies:
                undo.callback(when_free(partial(path.rename, aside / path.name), path).rename, path)
        undo.pop_all()
    return aside


def write_true_front(plan: Plan, folder: Path) -> None:
    """That of a user's problem as it is now. A test problem's comes with the result."""
    if isinstance(plan.variator, Own) and plan.variator.outline.keeps_log:
        problem, path = plan.variator.build(plan.config).problem, folder / "true_front.csv"
        if problem.true_front is None:
            remove(path)
        else:
            write_csv(path, list(problem.goals.maximise), problem.true_front.tolist())


def settle_in(plan: Plan, folder: Path, aside: Path | None = None) -> Plan:
    """The plan with its variator's files inside the folder."""
    if not isinstance(plan.variator, Own):
        return plan
    values, folder = dict(plan.variator.values), folder.absolute()
    if plan.variator.outline.keeps_log:
        values[ModelOptions.folder.name] = str(folder)
    if output := OUTPUT_FILE.get(values):
        values[OUTPUT_FILE.name] = str(folder / os.path.basename(output))
    for key, name in COPIED_INPUTS.items():
        if values.get(key):
            source = Path(values[key])
            # The input may be a result of the run that has just been moved aside.
            source = aside / source.name if aside and not source.exists() else source
            with contextlib.suppress(shutil.SameFileError):
                shutil.copyfile(source, folder / name)
            values[key] = str(folder / name)
    write_true_front(plan := plan.with_variator_values(values), folder)
    return plan
