"""What has changed since a stored run was made."""

from pathlib import Path
from typing import Any

from pisa_emo.plan.plan import Own, Plan, Side
from pisa_emo.store.record import COPIED_INPUTS, record_of
from pisa_emo.third_party.program import ENTRY
from pisa_models.history.folder import RECORD_NAME, RunRecord
from pisa_support.text.settings import format_value
from pisa_support.text.stored import read_record, stored_in

# Paths differ between machines and after a move; the fingerprint covers what is in the files.
# The last two keys tell only how a run was last resumed.
_PLACES = {
    "folder",
    "outputfile",
    "problem",
    "instance",
    *COPIED_INPUTS,
    "same_model",
    "retry_failed",
}
# These were the defaults until `distinct_offspring` came, during format 2.
_FORMER_DEFAULTS = {
    "variable_swap_probability": 0.5,
    "eta_recombination": 15,
    "recombination_probability": 0.8,
}


def _values(side: Side, stored: Any, is_early: bool = False) -> dict[str, Any]:
    """One half's stored parameters, in a form that can be compared."""
    if isinstance(stored, str):
        return {f"the {side.role}'s parameter file": stored} | {
            key: value for key, _, value in ENTRY.findall(stored)
        }
    # A key that is younger than the run had its default.
    defaults = side.module.resolve() if isinstance(side, Own) else {}
    values = defaults | stored
    if is_early and "distinct_offspring" not in stored:
        for key, former in _FORMER_DEFAULTS.items():
            if values.get(key) == former and side.values.get(key) == defaults.get(key):
                values[key] = defaults.get(key)
    return {
        key: Path(value).name if isinstance(value, str) and ".py" in value else value
        for key, value in values.items()
        if key not in _PLACES
    }


def _differences(then: dict[str, Any], now: dict[str, Any]) -> list[str]:
    pairs = {key: (then.get(key), now.get(key)) for key in then | now}
    return [
        f"{key} has changed"
        if " " in key
        else f"{key} was {format_value(old)} and is {format_value(new)}"
        for key, (old, new) in pairs.items()
        if old != new
    ]


def changes(then: RunRecord, folder: Path, plan: Plan) -> list[str]:
    """In words, all that makes a stored run another than the planned one."""
    now, is_early = record_of(plan), read_record(folder / RECORD_NAME)["format"] < 3
    found = _differences(then.config | then.relay, now.config | now.relay)
    with stored_in(folder / RECORD_NAME):
        for side, old, new in (
            (plan.selector, then.selector, now.selector),
            (plan.variator, then.variator, now.variator),
        ):
            if Path(old["name"]).name != Path(new["name"]).name:
                found.append(f"the {side.role} was {old['name']} and is {new['name']}")
                continue
            before = _values(side, old["parameters"], is_early)
            found += _differences(before, _values(side, new["parameters"]))
    # An earlier release stored no checksums, so nothing is known against its runs.
    found += [
        f"the {part}'s program or files have changed"
        for part, checksum in then.users_code.items()
        if checksum != now.users_code.get(part)
    ]
    if then.fingerprint != now.fingerprint:
        found.append("the problem has changed")
    return list(dict.fromkeys(found))
