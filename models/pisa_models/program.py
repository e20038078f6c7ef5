"""The variator pisa-model. What evaluates a model is imported only once there is one."""

import sys
from ast import literal_eval
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from pisa_models.options import PYMOO, ModelOptions, with_surrogate
from pisa_protocol.config import Config
from pisa_protocol.encoding import DECODE
from pisa_support.errors import InputError, describe
from pisa_support.parameters import Values, declared
from pisa_support.process.forking import note_users_code
from pisa_variators import evolution
from pisa_variators.evolution import OwnVariator
from pisa_variators.operators.variations import REAL_PARAMETERS, VARIATION
from pisa_variators.outline import Outline, VariatorModule, digest

if TYPE_CHECKING:
    from pisa_models.problem.definition import Problem


_STEERING = (
    ModelOptions.initial,
    ModelOptions.trust_initial,
    ModelOptions.asynchronous,
    ModelOptions.repeat_share,
)


class _ModelOutline(Outline):
    keeps_log = True
    neutral_keys = (
        *Outline.neutral_keys,
        *({key.name for key in declared(ModelOptions)} - {key.name for key in _STEERING}),
    )

    def selector_defaults(self, config: Config) -> Values:
        return {"normalize": True, DECODE.name: True} | super().selector_defaults(config)

    def suited_to(self, selector: Values) -> Values:
        # A selector that decodes reads negative values exactly, so nothing needs to be added.
        if DECODE.get(selector) and not ModelOptions(self.values).offset:
            return self.values | {ModelOptions.offset.name: [0.0]}
        return self.values


def _problem(given: object, values: Values) -> "Problem":
    from pisa_models.problem.files import as_problem

    if given is not None:
        return as_problem(given, "the problem")
    file = ModelOptions(values).problem
    if file is None:
        raise InputError(
            "'problem' is missing; name your problem file, as in the line 'problem truss.toml'"
        )
    return named_problem(file)


def named_problem(name: str, *, needs_model: bool = True) -> "Problem":
    """That of a file, or pymoo:NAME."""
    from pisa_models.problem.files import as_problem, load_problem

    if name.startswith(PYMOO):
        return as_problem(_pymoo_problem(name), name)
    return load_problem(Path(name), needs_model=needs_model)


def _pymoo_problem(text: str) -> object:
    """pymoo:NAME,KEY=NUMBER,… as `get_problem` makes it."""
    name, *pairs = text.removeprefix(PYMOO).split(",")
    try:
        arguments = {k.strip(): literal_eval(v) for k, _, v in (p.partition("=") for p in pairs)}
    except (ValueError, SyntaxError):
        raise InputError(f"{text}: write arguments as in pymoo:dtlz2,n_var=7,n_obj=4") from None
    note_users_code()
    try:
        return import_module("pymoo.problems").get_problem(name, **arguments)
    except ImportError as error:
        package = (error.name or "pymoo").partition(".")[0]
        raise InputError(
            f"{text} needs {package}; install it with {sys.executable} -m pip install {package}"
        ) from None
    except Exception as error:
        raise InputError(
            f"{text}: pymoo cannot make it ({describe(error)}); use a name and arguments that its "
            "get_problem takes, as in pymoo:wfg1,n_var=24,n_obj=3"
        ) from None


def _build(given: object, config: Config, values: Values) -> OwnVariator:
    from pisa_models.campaign.strategies import variation_for
    from pisa_models.campaign.variator import ModelVariator

    problem = _problem(given, values)
    return ModelVariator(problem, variation_for(problem, config, values), config, values)


def _outline(given: object, values: Values) -> Outline:
    problem, file = _problem(given, values), ModelOptions(values).problem
    fingerprint = digest(f"{problem.description()}{problem.model.fingerprints()[-1]}")
    name, suited = Path(file or "problem").stem, Values()
    if file and file.startswith(PYMOO):
        name = file.replace(":", "-")
    if problem.has_equalities:
        suited[VARIATION.name] = "de"
    if ModelOptions(values).trust_initial:
        # The archive may have no room for all the given results.
        suited[evolution.FRONT.name] = "all"
    return _ModelOutline(
        values,
        name,
        len(problem.goals.maximise),
        fingerprint,
        defaults=suited,
        wire_offset=lambda config: ModelOptions(values).offset,
    )


def _module(given: object) -> VariatorModule:
    return VariatorModule(
        "variator",
        "model",
        "your own problem, described in a .toml or .py file",
        with_surrogate((*declared(ModelOptions), *REAL_PARAMETERS, *evolution.PARAMETERS)),
        partial(_build, given),
        outline=partial(_outline, given),
    )


MODEL = _module(None)


def model_with(given: object, values: Values) -> VariatorModule:
    """pisa-model with its problem loaded once: the object given, or else the values' file."""
    return _module(_problem(given, values))
