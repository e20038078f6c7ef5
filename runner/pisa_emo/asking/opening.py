"""Starting a run by hand, or taking one up from its folder."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from pisa_emo.plan.plan import Plan
from pisa_emo.plan.planning import make_plan
from pisa_emo.plan.request import Request, Wish, among
from pisa_emo.plan.sides import Own
from pisa_emo.store.folder import make_room, settle_in
from pisa_emo.store.record import describe_start, plan_from_record, plan_record, read_run
from pisa_models.options import ModelOptions
from pisa_models.problem.definition import Problem
from pisa_models.problem.files import as_problem, load_problem
from pisa_models.program import model_with
from pisa_protocol.config import PARAMETERS
from pisa_support.errors import InputError
from pisa_support.parameters import Values, resolve
from pisa_support.process.shared_files import forget_names
from pisa_support.text.settings import Setting, as_settings
from pisa_support.text.stored import write_record
from pisa_variators.evolution import FRONT
from pisa_variators.stopping import WHOLE_BUDGET, Stops

_BUDGET = 100
_BY_HAND = {ModelOptions.asynchronous.name: True, WHOLE_BUDGET.name: True, FRONT.name: "all"}


class Wishes(NamedTuple):
    """What the caller gave; for a stored run, anything may be left out."""

    problem: object
    selector: str | None
    options: list[Setting]
    for_selector: list[Setting]
    for_variator: list[Setting]


def open_run(
    folder: Path, wishes: Wishes, holding: Callable[[], AbstractContextManager[None]]
) -> tuple[Plan, Problem]:
    """Wrong input is found before anything is written."""
    forget_names(folder / "run.json")
    new = None if (folder / "run.json").exists() else _new(wishes, folder)
    with holding():
        # Another process may have started the run meanwhile.
        if new is None or (folder / "run.json").exists():
            return _stored(wishes, folder)
        plan = settle_in(new[0], folder, make_room(new[0], folder, False))
        record = describe_start(plan) | {"status": "waiting", "by_hand": True}
        write_record(folder / "run.json", record)
        return plan, new[1]


def _load(given: object) -> tuple[Problem, str | None]:
    if not isinstance(given, str | os.PathLike):
        return as_problem(given, "the problem"), None
    return load_problem(Path(given), needs_model=False), str(Path(given).absolute())


def _new(wishes: Wishes, folder: Path) -> tuple[Plan, Problem]:
    if wishes.problem is None:
        raise InputError(f"{folder} holds no run yet; name the problem to start one")
    problem, file = _load(wishes.problem)
    request = Request(
        Wish(wishes.selector or "auto", wishes.for_selector),
        Wish(problem, as_settings({"problem": file}, "the problem") + wishes.for_variator),
        options=wishes.options,
        defaults=as_settings({"evaluations": _BUDGET, "workers": 0}, "default"),
    )
    plan = make_plan(request)
    if not plan.all_own:
        raise InputError(f"asking and telling needs one of our selectors, not {wishes.selector}")
    for key in (ModelOptions.trust_initial, ModelOptions.warm_start):
        if key.get(plan.variator.values):
            raise InputError(f"{key.name} is not for asking and telling; tell those results")
    return plan.with_variator_values(_BY_HAND), problem


def _stored(wishes: Wishes, folder: Path) -> tuple[Plan, Problem]:
    record = read_run(folder)
    if not record.get("by_hand"):
        raise InputError(
            f"{folder} holds a run that evaluates for itself; continue it with `pisa resume`, or "
            "use another folder and tell it this one's evaluations.csv"
        )
    values = record["variator"]["parameters"]
    given = values["problem"] if wishes.problem is None else wishes.problem
    if given is None or (wishes.problem is None and not os.path.isfile(str(given))):
        whose = f"its problem file {given} is gone" if given else "it was started from Python"
        raise InputError(f"{folder}: {whose}; name the problem again")
    problem, values["problem"] = _load(given)
    plan = plan_from_record(record, folder, among([Stops.evaluations], wishes.options))
    variator = Own(plan.variator.name, model_with(problem, values), plan.variator.values)
    plan = settle_in(replace(plan, variator=variator), folder)
    _require_same(plan, wishes, folder)
    if len(problem.maximise) != plan.config.dim:
        raise InputError(
            f"{folder}: the objectives have changed; restore them, or use another folder"
        )
    variator.build(plan.config)
    write_record(folder / "run.json", record | {"variator": plan_record(plan)["variator"]})
    return plan, problem


def _require_same(plan: Plan, wishes: Wishes, folder: Path) -> None:
    assert isinstance(plan.selector, Own) and isinstance(plan.variator, Own)
    stored: list[Values] = [{"selector": plan.algorithm}, plan.config.as_dict()]
    asked: list[Values] = [{"selector": wishes.selector and wishes.selector.lower()}]
    asked.append(resolve(PARAMETERS, among(PARAMETERS, wishes.options)))
    for side, own in ((plan.selector, wishes.for_selector), (plan.variator, wishes.for_variator)):
        settings = own + among(side.module.parameters, wishes.options)
        keys = {setting.key.lower() for setting in settings} - {"initial", "warm_start"}
        stored.append(side.values)
        asked.append({k: v for k, v in side.module.resolve(settings).items() if k in keys})
    for old, new in zip(stored, asked, strict=True):
        for key, value in new.items():
            if value is not None and value != old[key]:
                raise InputError(
                    f"{folder} holds a run with {key} {old[key]}, not {value}; leave {key} out, "
                    "or use another folder"
                )
