"""Names for a run's algorithm and problem that tell apart what a comparison must not pool."""

import os
from collections.abc import Iterable

from pisa_emo.plan.plan import RELAY_PARAMETERS, AutoChoice, Side
from pisa_emo.plan.request import Request
from pisa_emo.third_party.program import Foreign
from pisa_protocol.program import SEED
from pisa_support.text.settings import format_value


def _changed(side: Side) -> dict[str, object]:
    if isinstance(side, Foreign):
        return {}
    defaults = side.module.resolve()
    return {key: value for key, value in side.values.items() if value != defaults[key]}


def make_labels(
    request: Request,
    selector: Side,
    variator: Side,
    fitted: Iterable[str],
    sizes: dict[str, int],
    choice: AutoChoice | None,
) -> dict[str, str]:
    """`fitted` are the selector's keys that were set to suit the variator, and not by the user.

    `sizes` holds those that differ from what they would be if not given.
    """
    asked = {setting.key.lower() for setting in request.selector.settings}
    outline = variator.outline
    neutral = {SEED.name, *(key.name for key in RELAY_PARAMETERS), *outline.neutral_keys}
    neutral |= set(fitted) - asked | set(choice.values if choice else ())
    changed = _changed(selector) | _changed(variator)
    changed |= sizes
    problem = {key: changed.pop(key) for key in (*outline.problem_keys, "dim") if key in changed}
    algorithm = {key: value for key, value in changed.items() if key not in neutral}
    for side, shown, settings in (
        (selector, algorithm, request.selector.settings),
        (variator, problem, request.variator.settings),
    ):
        if isinstance(side, Foreign):
            shown |= {setting.key: setting.text for setting in settings}

    def label(name: str, values: dict[str, object]) -> str:
        texts = {key: os.path.basename(format_value(value)) for key, value in values.items()}
        return " ".join([name, *(f"{key}={text}" for key, text in texts.items())])

    name = "auto" if choice else selector.name
    return {"algorithm": label(name, algorithm), "problem": label(variator.name, problem)}
