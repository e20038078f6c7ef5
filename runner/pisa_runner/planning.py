"""From a request to a plan. Wrong input is found here, before any process starts."""

import os
import re
from dataclasses import replace
from pathlib import Path

import pisa_selectors
from pisa_protocol import config as cfg
from pisa_protocol.errors import InputError, suggest
from pisa_protocol.modules import DEFAULT_ALPHA, SEED, Role
from pisa_protocol.parameters import Values, resolve
from pisa_protocol.text.decoding import read_text
from pisa_protocol.text.settings import Setting, read_settings
from pisa_runner.cautions import cautions
from pisa_runner.labels import make_labels
from pisa_runner.plan import RELAY_PARAMETERS, Plan
from pisa_runner.request import Request, as_settings
from pisa_runner.sides import Foreign, Own, Side, wire_digits
from pisa_variators.catalog import MODEL, PROBLEMS, PROGRAMS
from pisa_variators.stopping import LIMITS, Limits


def make_plan(request: Request) -> Plan:
    """Resolve names, files and defaults, and try building our own halves."""
    variator = find_variator(request)
    module = pisa_selectors.find(request.selector)
    alpha = module.alpha if module else DEFAULT_ALPHA
    config = find_config(request, variator, alpha)
    fitting = _fitting_settings(variator, config)
    selector = find_selector(request, fitting)
    decodes = isinstance(selector, Own) and selector.values.get("decode")
    if decodes and isinstance(variator, Own) and variator.problem:
        # Our selectors read negative values exactly, so nothing needs to be added to them.
        offset = variator.values["offset"] or [0.0]
        variator = replace(variator, values=variator.values | {"offset": offset})
    relay = _relay_values(request, variator) if isinstance(variator, Foreign) else {}
    sending = variator.values if isinstance(variator, Own) else relay
    sending["wire_digits"] = min(sending["wire_digits"], wire_digits(selector))
    for side in (selector, variator):
        if isinstance(side, Own):
            side.build(config)
    if relay:
        Limits(config, relay)
    notes = cautions(request, selector, variator)
    usual = {
        "alpha": alpha,
        "mu": _mu(variator, config.alpha, config.lambda_),
        "lambda": config.alpha,
        "dim": _dim(variator),
    }
    unusual = {key: size for key, size in config.as_dict().items() if size != usual[key]}
    labels = make_labels(request, selector, variator, fitting, unusual)
    return Plan(
        config, selector, variator, labels, relay, request.poll, request.remote_selector, notes
    )


def find_selector(request: Request, defaults: dict[str, object] | None = None) -> Side:
    """The selector that a request names."""
    module = pisa_selectors.find(request.selector)
    if module is None:
        return _foreign("selector", request.selector, request, pisa_selectors.names())
    known = {parameter.name for parameter in module.parameters}
    settings = [
        setting for setting in as_settings(defaults or {}, "default") if setting.key in known
    ]
    settings += read_settings(request.selector_file) if request.selector_file else []
    settings += [
        *request.selector_settings,
        *(o for o in request.options_for("selector") if o.key in known),
    ]
    return Own(module.name, module, module.resolve(settings))


def find_variator(request: Request) -> Side:
    """The variator that a request names."""
    given, named = request.variator, dict[str, str]()
    text = os.fspath(given) if isinstance(given, str | os.PathLike) else None
    if text is None:
        module = MODEL
    elif text.upper() in PROBLEMS:
        module = PROGRAMS[PROBLEMS[text.upper()].program]
        named = {"problem": text} if module.name != text.lower() else {}
    elif text.lower() in PROGRAMS:
        module = PROGRAMS[text.lower()]
    elif _is_problem_file(text, request.folder):
        module, named = MODEL, {"problem": str(request.folder / text)}
    else:
        return _foreign("variator", text, request, [name.lower() for name in PROBLEMS])
    known = {parameter.name for parameter in module.parameters}
    settings = as_settings(
        {"workers": request.workers_by_default} if module is MODEL else {}, "default"
    )
    settings += read_settings(request.variator_file) if request.variator_file else []
    settings += as_settings(named, "VARIATOR")
    settings += [
        *request.variator_settings,
        *(o for o in request.options_for("variator") if o.key in known),
    ]
    values = module.resolve(settings)
    if module is not MODEL:
        return Own(values.get("problem", module.name).lower(), module, values)
    from pisa_variators.model.problem_file import as_problem, load_problem

    if text is None:
        return Own("problem", module, values, as_problem(given, "the problem"))
    if values["problem"] is None:
        raise InputError("name your problem file in place of 'model'")
    path = Path(values["problem"])
    return Own(path.stem, module, values, load_problem(path))


def _is_problem_file(text: str, folder: Path) -> bool:
    path = folder / text
    if path.suffix.lower() not in (".toml", ".py") or (" " in text and not os.path.isfile(path)):
        return False
    # An executable script that defines no `problem` is somebody's variator.
    is_script = os.access(path, os.X_OK) and path.is_file() and read_text(path).startswith("#!")
    return not is_script or bool(re.search(r"(?m)^problem\b|import.*\bproblem\b", read_text(path)))


def _foreign(role: Role, command: str, request: Request, names: list[str]) -> Foreign:
    from pisa_runner.foreign import looks_like_command, make_foreign

    runs_here = role == "variator" or not request.remote_selector
    if not looks_like_command(command, request.folder):
        if role == "variator" and pisa_selectors.find(command):
            raise InputError(
                f"{command} is a selector, not a variator; a run names the selector first"
            )
        raise InputError(f"there is no {role} or program '{command}'; {suggest(command, names)}")
    options = {option.key: option for option in request.options_for(role)}
    applied = {}
    if "seed" in options:
        applied["seed"] = str(SEED.read(options["seed"]) % 2**31)
    if role == "variator" and any(limit.name in options for limit in LIMITS):
        # The relay enforces the other limits, and the file's own must not end the run first.
        applied["maxgen"] = options["maxgen"].text if "maxgen" in options else "1000000000"
    file = request.selector_file if role == "selector" else request.variator_file
    settings = request.selector_settings if role == "selector" else request.variator_settings
    return make_foreign(role, command, file, settings, applied, request.folder, runs_here=runs_here)


def _relay_values(request: Request, variator: Foreign) -> Values:
    known = {parameter.name for parameter in RELAY_PARAMETERS}
    settings = [option for option in request.options if option.key in known]
    own_limit = re.search(r"(?im)^\s*maxgen\s+([1-9][0-9]{0,8})\b", variator.parameters)
    if own_limit:
        settings.insert(0, Setting("maxgen", own_limit[1], "the variator's parameters"))
    return resolve(RELAY_PARAMETERS, settings)


def find_config(request: Request, variator: Side, default_alpha: int) -> cfg.Config:
    """The sizes asked for, with the selector's and the problem's defaults for the rest."""
    given = resolve(cfg.PARAMETERS, request.sizes)
    alpha = given["alpha"] or default_alpha
    lambda_ = given["lambda"] or alpha
    mu = given["mu"] or _mu(variator, alpha, lambda_)
    chosen = {"alpha": alpha, "mu": mu, "lambda": lambda_, "dim": given["dim"] or _dim(variator)}
    return cfg.make_config(as_settings(chosen, "sizes"), "sizes")


def _mu(variator: Side, alpha: int, lambda_: int) -> int:
    is_cma = isinstance(variator, Own) and variator.values.get("variation") == "cma"
    return lambda_ if is_cma else alpha


def _dim(variator: Side) -> int:
    if isinstance(variator, Foreign):
        return 2
    if variator.problem:
        return len(variator.problem.maximise)
    if variator.values.get("instance"):
        from pisa_variators.problems.knapsack import read_instance

        return len(read_instance(Path(variator.values["instance"])).capacities)
    return PROBLEMS[variator.name.upper()].dim


def _fitting_settings(variator: Side, config: cfg.Config) -> dict[str, object]:
    """Selector defaults that suit this variator; a selector takes those that it knows."""
    fitting: dict[str, object] = {}
    if isinstance(variator, Own):
        if variator.problem:
            fitting |= {"normalize": True, "decode": True}
        if variator.values.get("variation") == "cma":
            # Lines 4a and 4b of the MO-CMA-ES paper's Algorithm 1.
            fitting["mating"] = "each" if config.lambda_ == config.alpha else "nondominated"
            fitting["ranked"] = variator.values["success"] == "parent"
    return fitting
