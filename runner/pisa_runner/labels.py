"""Names for a run's algorithm and problem that tell apart what a comparison must not pool."""

import os
from collections.abc import Iterable

from pisa_protocol.text.settings import format_value
from pisa_runner.plan import RELAY_PARAMETERS
from pisa_runner.request import Request
from pisa_runner.sides import Foreign, Side
from pisa_variators.evolution import PARAMETERS as RUN_PARAMETERS

_PROBLEM_KEYS = (
    "number_decision_variables",
    "length",
    "instance",
    "instance_seed",
    "domain",
    "dim",
)
# These do not make a run a different algorithm.
_NEUTRAL_KEYS = {
    *(parameter.name for parameter in (*RUN_PARAMETERS, *RELAY_PARAMETERS)),
    *("seed", "problem", "workers", "scheduler", "folder", "same_model", "warm_start"),
}


def _changed(side: Side) -> dict[str, object]:
    if isinstance(side, Foreign):
        return {}
    defaults = side.module.resolve()
    return {key: value for key, value in side.values.items() if value != defaults[key]}


def make_labels(
    request: Request, selector: Side, variator: Side, fitted: Iterable[str], sizes: dict[str, int]
) -> dict[str, str]:
    """`fitted` are the selector's keys that were set to suit the variator, and not by the user.

    `sizes` holds those that differ from what they would be if not given.
    """
    asked = {setting.key.lower() for setting in request.selector_settings}
    automatic = set(fitted) - asked | {"offset"}
    changed = _changed(selector) | _changed(variator)
    changed |= sizes
    problem = {key: changed.pop(key) for key in _PROBLEM_KEYS if key in changed}
    algorithm = {
        key: value for key, value in changed.items() if key not in _NEUTRAL_KEYS | automatic
    }
    for side, shown, settings in (
        (selector, algorithm, request.selector_settings),
        (variator, problem, request.variator_settings),
    ):
        if isinstance(side, Foreign):
            shown |= {setting.key: setting.text for setting in settings}

    def label(name: str, values: dict[str, object]) -> str:
        texts = {key: os.path.basename(format_value(value)) for key, value in values.items()}
        return " ".join([name, *(f"{key}={text}" for key, text in texts.items())])

    return {"algorithm": label(selector.name, algorithm), "problem": label(variator.name, problem)}
