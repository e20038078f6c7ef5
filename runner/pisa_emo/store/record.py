"""run.json: a plan as it is stored, and read back."""

import platform
import sys
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pisa_selectors
import pisa_support
from pisa_emo.plan.plan import Choice, Plan
from pisa_emo.plan.request import among
from pisa_emo.plan.sides import VARIATORS, Own, Side
from pisa_emo.third_party.program import Foreign
from pisa_models.options import ModelOptions
from pisa_protocol.config import make_config
from pisa_protocol.roles import Role
from pisa_support.errors import InputError
from pisa_support.process.shared_files import forget_names
from pisa_support.text.settings import Setting, as_settings
from pisa_support.text.stored import read_record

#: Inputs that a replay depends on are copied into the run's folder, under these names.
COPIED_INPUTS = {
    ModelOptions.initial.name: "initial.csv",
    ModelOptions.warm_start.name: "warm_start.jsonl",
}


def versions() -> dict[str, str]:
    """What a replay depends on."""
    libraries = {name: sys.modules[name].__version__ for name in ("numpy", "moocore")}
    return {"pisa-emo": pisa_support.__version__, "python": platform.python_version(), **libraries}


def plan_record(plan: Plan) -> dict[str, Any]:
    """What run.json says of a plan."""
    return {
        "labels": plan.labels,
        "fingerprint": plan.variator.fingerprint,
        "selector_fingerprint": plan.selector.fingerprint,
        "config": plan.config.as_dict(),
        "selector": plan.selector.record(),
        "variator": plan.variator.record(),
        "relay": plan.variator.values if isinstance(plan.variator, Foreign) else {},
        "poll": plan.poll,
        "remote_selector": plan.remote_selector,
        **({"auto": {"chosen": plan.choice.values, "why": plan.choice.why}} if plan.choice else {}),
    }


def describe_start(plan: Plan) -> dict[str, Any]:
    """The content of run.json while the run goes on."""
    started = datetime.now(UTC).isoformat(timespec="seconds")
    return {"status": "running", "started": started, **plan_record(plan), "versions": versions()}


def read_run(folder: Path) -> dict[str, Any]:
    """A folder's run.json."""
    forget_names(folder / "run.json")
    if not (folder / "run.json").is_file():
        raise InputError(
            f"{folder} holds no run.json; name a run's folder, or start with `pisa run`"
        )
    return read_record(folder / "run.json")


def side_from_record(
    role: Role, record: dict[str, Any], folder: Path, changes: Sequence[Setting] = ()
) -> Side:
    """One half as `folder`'s run.json describes it, with any changes that it has keys for."""
    if "command" in record:
        return Foreign(
            record["name"], role, record["command"], record["parameters"], record["inputs"]
        )
    name = record["program"]
    module = pisa_selectors.find(name) if role == "selector" else VARIATORS.get(name)
    if module is None:
        raise InputError(f"{folder / 'run.json'}: there is no {role} '{name}' here; install it")
    values = dict(record["parameters"])
    # The folder may have been moved, or be mounted elsewhere.
    values |= {key: folder / copy for key, copy in COPIED_INPUTS.items() if values.get(key)}
    settings = as_settings(values, str(folder / "run.json")) + among(module.parameters, changes)
    return Own(record["name"], module, module.resolve(settings))


def plan_from_record(record: dict[str, Any], folder: Path, changes: Sequence[Setting] = ()) -> Plan:
    """The stored plan of a run whose variator is ours; a user's problem is not loaded yet."""
    origin = str(folder / "run.json")
    try:
        auto = record.get("auto")
        return Plan(
            config=make_config(as_settings(record["config"], origin), origin),
            selector=side_from_record("selector", record["selector"], folder),
            variator=side_from_record("variator", record["variator"], folder, changes),
            labels=record["labels"],
            poll=record["poll"],
            remote_selector=record["remote_selector"],
            choice=auto and Choice(auto["chosen"], auto["why"]),
        )
    except KeyError as missing:
        raise InputError(f"{origin}: the entry {missing} is missing; restore the file") from None
