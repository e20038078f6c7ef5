"""The keys of pisa-model, and those that give any variator a surrogate."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pisa_support.parameters import (
    Options,
    Parameter,
    choice,
    input_file,
    integer,
    real,
    reals,
    switch,
    text,
)
from pisa_support.text.settings import Setting
from pisa_variators.operators.base import Variation
from pisa_variators.operators.variations import VARIATION, VARIATIONS
from pisa_variators.outline import SURROGATE

MOST_VARIABLES, MOST_OBJECTIVES = 300, 10
HANDOVER = integer("handover", None, "surrogate: leave the run to SBX after so many evaluations", 1)
START = integer(
    "start", None, "surrogate: designs that are spread evenly before it learns", 2, 10_000
)
_NAMED = choice(
    VARIATION.name,
    VARIATION.default,
    f"{VARIATION.help}; surrogate learns from all results, for expensive models",
    [*VARIATIONS, SURROGATE],
)
_FILE = input_file("problem", "the problem file, or pymoo:NAME")
PYMOO = "pymoo:"


def _variation(setting: Setting) -> str:
    if not setting.text.lower().endswith(".py"):
        return _NAMED.parse(setting)
    from pisa_models.extensions import variation_file

    return variation_file(Path(str(_FILE.parse(setting))))


def _problem(setting: Setting) -> str | None:
    return setting.text if setting.text.startswith(PYMOO) else _FILE.parse(setting)


_VARIATION = replace(_NAMED, accepts=f"{_NAMED.accepts}, or a .py file", parse=_variation)


class ModelOptions(Options):
    problem = replace(_FILE, parse=_problem)
    workers = integer(
        "workers", 1, "processes that evaluate; 0 evaluates in the variator itself", 0, 1000
    )
    scheduler = text("scheduler", "evaluate on this Dask scheduler instead", "an address")
    asynchronous = switch(
        "async", False, "give a free worker a new design at once; the run is then not reproducible"
    )
    folder = text(
        "folder", "for the log and the evaluations' folders; a log there is continued", "a path"
    )
    initial = input_file("initial", "known designs to start from, as CSV")
    trust_initial = switch(
        "trust_initial", False, "take the results in 'initial' as given, instead of evaluating"
    )
    warm_start = input_file("warm_start", "an earlier run's log to start from")
    same_model = switch(
        "same_model", False, "trust logged results although the model's files have changed"
    )
    retry_failed = switch("retry_failed", False, "first evaluate the log's failed designs again")
    repeat_share = real(
        "repeat_share", 0.3, "noisy: share of the evaluations that repeat the best designs", 0, 0.9
    )
    offset = reals("offset", "added to each minimised objective on the wire; none chooses it")


def with_surrogate(keys: Iterable[Parameter[Any]]) -> tuple[Parameter[Any], ...]:
    """The same keys, with `surrogate` as a further value of `variation`."""
    return tuple(
        k for key in keys for k in ((_VARIATION, START, HANDOVER) if key == VARIATION else [key])
    )


def obstacle(variation: Variation, objectives: int) -> str | None:
    """Why a surrogate cannot help a run."""
    if (columns := variation.columns) is None:
        return "a surrogate cannot model permutations"
    if np.count_nonzero(columns.upper > columns.lower) > MOST_VARIABLES:
        return f"a surrogate cannot model more than {MOST_VARIABLES} variables"
    if objectives > MOST_OBJECTIVES:
        return f"a surrogate cannot weigh more than {MOST_OBJECTIVES} objectives"
    return None
