"""From a wish for one half to that half, with all its values."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import pisa_selectors
from pisa_emo.plan.plan import RELAY_PARAMETERS, VARIATORS, Own, Side
from pisa_emo.plan.request import ModuleRequest, Request, among
from pisa_emo.third_party.commands import looks_like_command
from pisa_emo.third_party.program import Foreign, make_foreign
from pisa_models.options import PYMOO
from pisa_models.program import MODEL, model_with
from pisa_protocol.program import SEED, Module
from pisa_protocol.roles import Role, Selector
from pisa_support.errors import InputError, suggest
from pisa_support.parameters import Values, resolve
from pisa_support.process import system
from pisa_support.text.decoding import read_text
from pisa_support.text.settings import Setting, as_settings, read_settings
from pisa_variators.catalog import PROBLEMS
from pisa_variators.stopping import LIMITS


def selector_module(what: object, folder: Path) -> Module[Selector] | None:
    """The selector of that name, or in that .py file. An executable script is a program."""
    path = folder / str(what)
    if path.suffix.lower() != ".py" or not os.path.isfile(path) or _is_script(path):
        return pisa_selectors.find(str(what))
    from pisa_models.extensions import load_selector

    return load_selector(path)


def find_selector(request: Request, defaults: Values | None = None) -> Side:
    """The selector that a request names."""
    module = selector_module(request.selector.what, request.folder)
    if module is None:
        return _foreign("selector", request.selector, request, ["auto", *pisa_selectors.names()])
    name = Path(module.name).stem if os.path.isabs(module.name) else module.name
    return Own(name, module, _values(module, request.selector, request, defaults or {}))


def find_variator(request: Request) -> Side:
    """The variator that a request names."""
    wish, named = request.variator, dict[str, str]()
    text = os.fspath(wish.what) if isinstance(wish.what, str | os.PathLike) else None
    if text is None:
        module = MODEL
    elif text.upper() in PROBLEMS:
        module = VARIATORS[PROBLEMS[text.upper()].program]
        named = {"problem": text} if module.name != text.lower() else {}
    elif text.lower() in VARIATORS:
        module = VARIATORS[text.lower()]
    elif text.startswith(PYMOO):
        module, named = MODEL, {"problem": text}
    elif _is_problem_file(text, request.folder):
        module, named = MODEL, {"problem": str(request.folder / text)}
    else:
        foreign = _foreign("variator", wish, request, [name.lower() for name in PROBLEMS])
        return replace(foreign, values=_relay_values(request, foreign))
    wish = replace(wish, settings=as_settings(named, "VARIATOR") + wish.settings)
    values = _values(module, wish, request, {})
    if module is MODEL:
        module = model_with(wish.what if text is None else None, values)
    module = module.with_keys_for(settings_of(module, wish, request))
    outline = module.outline(values)
    return Own(outline.name, module, _values(module, wish, request, outline.defaults))


def _values(module: Module[Any], wish: ModuleRequest, request: Request, defaults: Values) -> Values:
    first = among(module.parameters, request.defaults + as_settings(defaults, "default"))
    return module.resolve(first + settings_of(module, wish, request))


def settings_of(module: Module[Any], wish: ModuleRequest, request: Request) -> list[Setting]:
    """What the user has set for one half."""
    return [
        *(read_settings(wish.file) if wish.file else []),
        *wish.settings,
        *among(module.parameters, request.options_for(wish)),
    ]


def _is_script(path: Path) -> bool:
    return system.as_program(path) == path and read_text(path).startswith("#!")


def _is_problem_file(text: str, folder: Path) -> bool:
    path = folder / text
    if path.suffix.lower() not in (".toml", ".py") or (" " in text and not os.path.isfile(path)):
        return False
    # An executable script that defines no `problem` is somebody's variator.
    return not _is_script(path) or bool(
        re.search(r"(?m)^problem\b|import.*\bproblem\b", read_text(path))
    )


def _foreign(role: Role, wish: ModuleRequest, request: Request, names: list[str]) -> Foreign:
    command = str(wish.what)
    if not looks_like_command(command, request.folder):
        if command.lower().endswith(".py"):
            raise InputError(f"there is no file {request.folder / command}; check its name")
        if role == "variator" and (pisa_selectors.find(command) or command.lower() == "auto"):
            raise InputError(
                f"{command} is a selector, not a variator; a run names the selector first, and "
                "then the problem"
            )
        raise InputError(f"there is no {role} or program '{command}'; {suggest(command, names)}")
    options = {option.key: option for option in request.options_for(wish)}
    applied = {}
    if "seed" in options:
        applied["seed"] = str(SEED.read(options["seed"]) % 2**31)
    if role == "variator" and any(limit.name in options for limit in LIMITS):
        # The relay enforces the other limits, and the file's own must not end the run first.
        applied["maxgen"] = options["maxgen"].text if "maxgen" in options else "1000000000"
    runs_here = role == "variator" or not request.remote_selector
    return make_foreign(
        role, command, wish.file, wish.settings, applied, request.folder, runs_here=runs_here
    )


def _relay_values(request: Request, variator: Foreign) -> Values:
    settings = among(RELAY_PARAMETERS, request.options)
    own_limit = re.search(r"(?im)^\s*maxgen\s+([1-9][0-9]{0,8})\b", variator.parameters)
    if own_limit:
        settings.insert(0, Setting("maxgen", own_limit[1], "the variator's parameters"))
    return resolve(RELAY_PARAMETERS, settings)
