"""What a user should be told about a run that is valid, but may not be what was meant."""

import re

from pisa_runner.request import Request
from pisa_runner.sides import Foreign, Own, Side, seeds_its_instance
from pisa_variators.catalog import MODEL
from pisa_variators.operators.real import unused_keys


def cautions(request: Request, selector: Side, variator: Side) -> list[str]:
    """Notes for the run's summary."""
    notes = []
    is_model = isinstance(variator, Own) and variator.module is MODEL
    if not is_model and any(option.key in ("workers", "scheduler") for option in request.options):
        notes.append("workers and scheduler were not used: they evaluate only your own problems")
    notes += [
        f"the {side.role}'s parameters have no 'seed' line, so the seed did not reach it"
        for side in (selector, variator)
        if isinstance(side, Foreign) and not re.search(r"(?mi)^\s*seed\b", side.parameters)
    ]
    if seeds_its_instance(variator) and not request.has_own_seed("variator"):
        notes.append(
            "the original knapsack draws its instance from its seed; to compare runs with "
            "different seeds, give all the same -v seed=N"
        )
    ranges = isinstance(selector, Own) and any(map(selector.values.get, ("lower", "upper")))
    if ranges and not is_model:
        notes.append(
            "'lower' and 'upper' apply to the values on the wire, where some problems are "
            "shifted or turned round; see docs/problems.md"
        )
    if isinstance(variator, Own) and "variation" in variator.values:
        notes += [
            f"'{key}' has no effect with variation {variator.values['variation']}"
            for key in unused_keys(variator.values)
        ]
        notes += _cma_cautions(selector, variator) if variator.values["variation"] == "cma" else []
    return notes


def _cma_cautions(selector: Side, variator: Own) -> list[str]:
    """MO-CMA-ES reads success off arc, which only some selectors make meaningful."""
    if variator.values["success"] == "parent" and selector.name not in ("hypervolume", "nsga2"):
        return [
            f"parent-based success needs arc listed best first, which {selector.name} may not do"
        ]
    if isinstance(selector, Own) and not selector.module.elitist:
        return [
            f"{selector.name} keeps offspring whatever their quality, so MO-CMA-ES takes nearly "
            "every step for a success and does not converge; use an elitist selector"
        ]
    return []
