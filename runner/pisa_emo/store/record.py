"""run.json: a plan as it is stored, and read back."""

import os
import platform
import sys
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pisa_support
from pisa_emo.plan.finding import selector_module
from pisa_emo.plan.plan import VARIATORS, AutoChoice, Own, Plan, Side
from pisa_emo.plan.request import among
from pisa_emo.store.code import our_code, users_code
from pisa_emo.third_party.program import Foreign
from pisa_models.history.folder import RECORD_NAME, RunRecord
from pisa_models.options import ModelOptions
from pisa_models.program import model_with
from pisa_protocol.config import make_config
from pisa_protocol.roles import Role
from pisa_support.errors import InputError
from pisa_support.paths import is_absolute, relative_path
from pisa_support.text.settings import Setting, as_settings
from pisa_support.text.stored import stored_in
from pisa_variators.operators.variations import VARIATION

#: Inputs that a replay depends on are copied into the run's folder, under these names.
COPIED_INPUTS = {
    ModelOptions.initial.name: "initial.csv",
    ModelOptions.warm_start.name: "warm_start.jsonl",
}


def versions() -> dict[str, str]:
    """What a replay depends on."""
    libraries = {name: sys.modules[name].__version__ for name in ("numpy", "moocore")}
    return {"pisa-emo": pisa_support.__version__, "python": platform.python_version(), **libraries}


def record_of(plan: Plan) -> RunRecord:
    """The content of run.json while the run goes on."""
    return RunRecord(
        status="running",
        started=datetime.now(UTC).isoformat(timespec="seconds"),
        labels=plan.labels,
        fingerprint=plan.variator.fingerprint,
        selector_fingerprint=plan.selector.fingerprint,
        users_code=users_code(plan),
        our_code=our_code(plan),
        config=plan.config.as_dict(),
        selector=plan.selector.record(),
        variator=plan.variator.record(),
        relay=plan.variator.values if isinstance(plan.variator, Foreign) else {},
        poll=plan.poll,
        remote_selector=plan.remote_selector,
        auto={"chosen": plan.choice.values, "why": plan.choice.why} if plan.choice else None,
        versions=versions(),
    )


def _moved(file: str, then: str | None, folder: Path) -> str:
    """Where a file is now, if the run's folder was `then`: in a moved project, beside it."""
    if not then:
        return file
    beside = os.path.abspath(folder / relative_path(file, then))
    return beside if os.path.isfile(beside) else file


def problem_file(record: RunRecord, folder: Path) -> str | None:
    """Where the run's problem file is now."""
    values = record.variator_values
    file = ModelOptions.problem.get(values)
    return file and _moved(file, ModelOptions.folder.get(values), folder)


def side_from_record(
    role: Role,
    record: dict[str, Any],
    folder: Path,
    changes: Sequence[Setting] = (),
    *,
    may_run_file: bool = False,
) -> Side:
    """One half as `folder`'s run.json describes it, with any changes that it has keys for."""
    if "command" in record:
        return Foreign(
            record["name"], role, record["command"], record["parameters"], record["inputs"]
        )
    name = record["program"]
    if name.lower().endswith(".py") and not may_run_file:
        # Whoever can write to a shared folder must not choose what runs on this machine.
        raise InputError(
            f"{folder / 'run.json'}: the selector is the file {name}, which is not run on "
            "another machine's word; start the run without --remote-selector"
        )
    module = selector_module(name, folder) if role == "selector" else VARIATORS.get(name)
    if module is None:
        remedy = "put the file back" if is_absolute(name) else "install it"
        raise InputError(f"{folder / 'run.json'}: there is no {role} '{name}' here; {remedy}")
    values = dict(record["parameters"])
    # The folder may have been moved, or be mounted elsewhere.
    values |= {key: folder / copy for key, copy in COPIED_INPUTS.items() if values.get(key)}
    settings = as_settings(values, str(folder / "run.json")) + among(module.parameters, changes)
    return Own(record["name"], module, module.resolve(settings))


def plan_from_record(record: RunRecord, folder: Path, changes: Sequence[Setting] = ()) -> Plan:
    """The stored plan of a run whose variator is ours; a user's problem is not loaded yet."""
    with stored_in(origin := folder / RECORD_NAME):
        selector, values = dict(record.selector), dict(record.variator["parameters"])
        for entries, key in ((selector, "program"), (values, VARIATION.name)):
            if is_absolute(entries.get(key) or ""):
                entries[key] = _moved(entries[key], record.folder, folder)
        variator = record.variator | {"parameters": values}
        return Plan(
            config=make_config(as_settings(record.config, str(origin)), origin),
            selector=side_from_record("selector", selector, folder, may_run_file=True),
            variator=side_from_record("variator", variator, folder, changes),
            labels=record.labels,
            poll=record.poll,
            remote_selector=record.remote_selector,
            choice=AutoChoice(record.auto["chosen"], record.auto["why"]) if record.auto else None,
        )


def with_problem(plan: Plan, problem: object) -> Plan:
    """A stored plan with its problem as it is now: the object given, or else its file."""
    values = plan.variator.values
    variator = Own(plan.variator.name, model_with(problem, values), values)
    return replace(plan, variator=variator, config=plan.config._replace(dim=variator.outline.dim))
