"""Reading a study file."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from pisa_emo.plan.finding import find_selector
from pisa_emo.plan.plan import VARIATORS, Own, Plan
from pisa_emo.plan.planning import make_plan
from pisa_emo.plan.request import ModuleRequest, Request
from pisa_emo.study.sweeps import expand, families
from pisa_emo.third_party.program import has_key
from pisa_emo.third_party.quirks import seeds_its_instance
from pisa_protocol.program import SEED
from pisa_support.errors import InputError, suggest
from pisa_support.paths import folder_name
from pisa_support.text.settings import Setting, format_value
from pisa_support.text.toml import TomlFile
from pisa_variators.operators.variations import VARIATION
from pisa_variators.stopping import Limits

_OPTIONS = {
    **{key: key for key in ("alpha", "mu", "lambda", "dim")},
    "generations": "maxgen",
    "evaluations": "evaluations",
    "history": "history",
}
_SHARED: dict[str, tuple[type, ...]] = dict.fromkeys(_OPTIONS, (int,))
_TOP = {
    **dict.fromkeys(("selectors", "variators"), (list,)),
    **dict.fromkeys(("control", "indicator", "bounds"), (str,)),
    "seeds": (int, list),
    "reference": (int, float, list, dict),
    "log": (bool,),
    **_SHARED,
}
_ENTRY = {"name": (str,), "options": (dict,), "param": (str,), "sweep": (dict,), **_SHARED}
_BY_ROLE: dict[str, dict[str, tuple[type, ...]]] = {
    "selector": {"variator_options": (dict,)},
    "variator": {"log": (bool,)},
}
_MOST_RUNS = 100_000
_SNAPSHOTS = 10


class Cell(NamedTuple):
    """One run of a study."""

    labels: dict[str, str]
    seed: int
    request: Request
    #: Whether to keep a user's problem's log; None keeps it unless the problem is cheap.
    log: bool | None = None

    def folder(self, study: Path) -> Path:
        """Where the run lives."""
        parts = (_slug(self.labels[key]) for key in ("problem", "algorithm"))
        return study.joinpath("runs", *parts, f"seed-{self.seed}")


class Study(NamedTuple):
    """The runs, and the keywords for comparing them."""

    #: Seed by seed, so that a study cut short is still balanced.
    cells: list[Cell]
    options: dict[str, Any]


def _slug(name: str) -> str:
    return folder_name(name, 100, also="=")


def read_study(path: Path) -> Study:
    """Every mistake is found here, before any run starts."""
    file = TomlFile(path)
    file.check(file.content, _TOP)
    selectors, variators = _entries(file, "selector"), _entries(file, "variator")
    given = file.content.get("seeds", 10)
    count = given if isinstance(given, int) else len(given)
    if not 1 <= count * len(selectors) * len(variators) <= _MOST_RUNS:
        raise InputError(
            f"{file.origin('seeds')}: a study has 1 to {_MOST_RUNS} runs; change 'seeds'"
        )
    listed = range(1, given + 1) if isinstance(given, int) else given
    seeds = dict.fromkeys(
        SEED.read(Setting("seed", str(seed), file.origin("seeds"))) for seed in listed
    )
    pairs, dims = [], {}
    for variator in variators:
        planned = [_request(file, selector, variator) for selector in selectors]
        _require_one_problem(file, variator["name"], planned)
        dims[variator["name"]] = planned[0][1].config.dim
        log = variator.get("log", file.content.get("log"))
        pairs += [
            ({"algorithm": selector["name"], "problem": variator["name"]}, request, log)
            for selector, (request, _) in zip(selectors, planned, strict=True)
        ]
    cells = [
        Cell(
            labels,
            seed,
            replace(request, options=[*request.options, Setting("seed", str(seed), "seeds")]),
            log,
        )
        for seed in seeds
        for labels, request, log in pairs
    ]
    options = _choices(file, [selector["name"] for selector in selectors])
    options["reference_point"] = _reference_points(file, variators, dims)
    options["sweeps"] = families("algorithm", selectors) + families("problem", variators)
    return Study(cells, options)


def _choices(file: TomlFile, algorithms: list[str]) -> dict[str, Any]:
    from pisa_assessment.frame import BOUNDS, INDICATORS

    chosen = {}
    for key, known in (("control", algorithms), ("indicator", INDICATORS), ("bounds", BOUNDS)):
        if key in file.content:
            chosen[key] = name = (
                file.content[key] if key == "control" else file.content[key].lower()
            )
            if name not in known:
                raise InputError(
                    f"{file.origin(key)}: '{key}' cannot be '{name}'; {suggest(name, known)}"
                )
    return chosen


def _reference_points(
    file: TomlFile, variators: list[dict[str, Any]], dims: dict[str, int]
) -> dict[str, list[float]]:
    """By problem. The name of a swept entry stands for all its problems."""
    given, origin = file.content.get("reference", {}), file.origin("reference")
    names = dict.fromkeys(entry[key] for entry in variators for key in ("name", "family"))
    table = given if isinstance(given, dict) else dict.fromkeys(names, given)
    for name in table:
        if name not in names:
            raise InputError(f"{origin}: there is no problem '{name}'; {suggest(name, names)}")
    points = {}
    for entry in variators:
        if (point := table.get(name := entry["name"], table.get(entry["family"]))) is None:
            continue
        points[name] = point = point if isinstance(point, list) else [point]
        are_numbers = all(type(x) in (int, float) and abs(x) < math.inf for x in point)
        if not are_numbers or len(point) not in (1, dims[name]):
            raise InputError(
                f"{origin}: the reference point of {name} must be one number or {dims[name]}; give "
                "each problem its own, as in reference = { zdt1 = [1.1, 1.1], dtlz2 = 1.1 }"
            )
    return points


def _entries(file: TomlFile, role: str) -> list[dict[str, Any]]:
    origin, entries = file.origin(f"{role}s"), []
    for given in file.content.get(f"{role}s", []):
        entry = given if isinstance(given, dict) else {role: given}
        file.check(entry, {role: (str,), **_ENTRY, **_BY_ROLE[role]})
        if role not in entry:
            raise InputError(f"{origin}: an entry has no '{role}'; add {role} = \"...\"")
        named = {"name": re.sub(r"\.(toml|py)$", "", entry[role]), **entry}
        entries += [_with_swept(file, role, one) for one in expand(file, named)]
    if not entries:
        raise InputError(f'{origin}: list at least one, as in {role}s = ["..."]')
    slugs = [_slug(entry["name"]).lower() for entry in entries]
    for entry, slug in zip(entries, slugs, strict=True):
        if slugs.count(slug) > 1:
            raise InputError(
                f"{origin}: two {role}s are called '{entry['name']}'; give each its own name"
            )
    return entries


def _with_swept(file: TomlFile, role: str, entry: dict[str, Any]) -> dict[str, Any]:
    """The entry as if each swept value had been written in its place."""
    for key, value in entry["swept"].items():
        if key in _SHARED:
            file.check({key: value}, _SHARED)
            entry = entry | {key: value}
        else:
            is_theirs = role == "selector" and _is_variators(file, entry, key)
            place = "variator_options" if is_theirs else "options"
            entry = entry | {place: entry.get(place, {}) | {key: value}}
    return entry


def _is_variators(file: TomlFile, entry: dict[str, Any], key: str) -> bool:
    """Whether a variator of ours has this key, and the entry's selector does not."""
    folder, name = file.path.parent.absolute(), VARIATION.name
    variation = str((entry.get("variator_options", {}) | entry["swept"]).get(name, ""))
    # A variation's file brings keys of its own.
    named = [Setting(name, variation, file.origin(name), folder)] * variation.lower().endswith(
        ".py"
    )
    modules = (module.with_keys_for(named) for module in VARIATORS.values())
    if not any(key.lower() in module.resolve() for module in modules):
        return False
    wish = ModuleRequest(
        entry["selector"], [], folder / entry["param"] if "param" in entry else None
    )
    try:
        side = find_selector(Request(wish, wish, folder=folder))
    except InputError:
        return True  # It is `auto`, or planning will say what is wrong.
    return not (
        key.lower() in side.values if isinstance(side, Own) else has_key(side.parameters, key)
    )


def _require_one_problem(file: TomlFile, name: str, planned: list[tuple[Request, Plan]]) -> None:
    """All runs under one problem's name are scored together."""
    # Which of a foreign variator's keys describe the problem is not known.
    problems = {
        plan.labels["problem"] if isinstance(plan.variator, Own) else f"dim={plan.config.dim}"
        for _, plan in planned
    }
    if len(problems) > 1:
        raise InputError(
            f"{file.origin('selectors')}: a selector's entry makes {name} another problem "
            f"({' and '.join(sorted(problems))}); move that setting to a variator's entry"
        )
    for request, plan in planned:
        if seeds_its_instance(plan.variator) and not request.variator.has_own_seed:
            raise InputError(
                f"{file.origin('variators')}: the original knapsack draws its instance from its "
                "seed; give its entry options = { seed = 1 }"
            )


def _request(
    file: TomlFile, selector: dict[str, Any], variator: dict[str, Any]
) -> tuple[Request, Plan]:
    """One pair's request, and its plan but for the seed and the history."""
    folder = file.path.parent.absolute()

    def settings(values: dict[str, Any], keys: dict[str, str] | None = None) -> list[Setting]:
        keys = keys or {key: key for key in values}
        return [
            Setting(key, format_value(values[written]), file.origin(written), folder)
            for written, key in keys.items()
            if written in values
        ]

    def wish(role: str, entry: dict[str, Any], more: dict[str, Any]) -> ModuleRequest:
        parameters = folder / entry["param"] if "param" in entry else None
        return ModuleRequest(entry[role], settings(entry.get("options", {}) | more), parameters)

    shared: dict[str, Any] = {}
    for level in (file.content, variator, selector):
        if "generations" in level or "evaluations" in level:
            shared = {k: v for k, v in shared.items() if k not in ("generations", "evaluations")}
        shared |= level
    request = Request(
        wish("selector", selector, {}),
        wish("variator", variator, selector.get("variator_options", {})),
        options=settings(shared, _OPTIONS),
        folder=folder,
    )
    try:
        plan = make_plan(request)
    except InputError as error:
        where = "" if str(file.path) in str(error) else f"{file.path}: "
        raise InputError(
            f"{where}{error} (pairing {selector['name']} with {variator['name']})"
        ) from None
    if "history" in shared:
        return request, plan
    generations = Limits(plan.config, plan.variator.values).planned_generations() or 250
    every = max(1, (plan.config.alpha + (generations - 1) * plan.config.lambda_) // _SNAPSHOTS)
    history = Setting("history", str(every), "default")
    return replace(request, options=[*request.options, history]), plan
