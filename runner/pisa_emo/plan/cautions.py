"""What a user should be told about a run that is valid, but may not be what was meant."""

import re

from pisa_emo.plan.plan import Own, Side
from pisa_emo.plan.request import Request, among
from pisa_emo.third_party.program import Foreign
from pisa_emo.third_party.quirks import seeds_its_instance
from pisa_models.options import ModelOptions
from pisa_protocol.config import Config
from pisa_selectors import epsilon
from pisa_support.parameters import declared
from pisa_variators.stopping import Limits

_LEAST_POPULATIONS = 10


def cautions(request: Request, selector: Side, variator: Side) -> list[str]:
    """Notes for the run's summary. Our own modules declare theirs."""
    notes = []
    if among(declared(ModelOptions), request.options) and not variator.outline.keeps_log:
        notes.append(
            "workers, scheduler and async were not used: they are only for your own problems"
        )
    notes += [
        f"the {side.role}'s parameters have no 'seed' line, so the seed did not reach it"
        for side in (selector, variator)
        if isinstance(side, Foreign) and not re.search(r"(?mi)^\s*seed\b", side.parameters)
    ]
    if seeds_its_instance(variator) and not request.variator.has_own_seed:
        notes.append(
            "the original knapsack draws its instance from its seed; to compare runs with "
            "different seeds, give all the same -v seed=N"
        )
    module = selector.module if isinstance(selector, Own) else None
    is_shift_unknown = isinstance(variator, Foreign) and module is epsilon.SELECTOR
    if is_shift_unknown and epsilon.Epsilon.lacks_offset(selector.values):
        notes.append(
            "multiplicative boxes lie on the values that the variator sends; if it adds a "
            "constant to them, give that as -s wire_offset=N"
        )
    notes += module.cautions(selector.values) if module else []
    return notes + variator.outline.cautions(selector.name, module)


def small_budget(variator: Side, config: Config, limits: Limits) -> list[str]:
    """A note if the budget buys little more than a random sample."""
    if not limits.evaluations or variator.outline.has_surrogate:
        return []
    if limits.evaluations >= _LEAST_POPULATIONS * config.alpha:
        return []
    return [
        f"{limits.evaluations:,} evaluations are too few for a population of {config.alpha:,} to "
        "evolve; name `auto` as the selector, or lower alpha"
    ]
