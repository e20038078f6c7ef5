"""One entry of a study file for each combination of its swept values."""

import itertools
import math
from typing import Any

from pisa_support.errors import InputError
from pisa_support.text.settings import format_value
from pisa_support.text.toml import TomlFile

_MOST_ENTRIES = 1000


def expand(file: TomlFile, entry: dict[str, Any]) -> list[dict[str, Any]]:
    """Each has its values under `swept`, and the entry's own name under `family`."""
    sweep = entry.get("sweep", {})
    for key, values in sweep.items():
        if not isinstance(values, list) or not values or any(isinstance(v, dict) for v in values):
            raise InputError(
                f"{file.origin(key)}: list the values of '{key}', as in sweep = {{ k = [1, 5] }}"
            )
        if any(values.count(value) > 1 for value in values):
            raise InputError(f"{file.origin(key)}: a value of '{key}' is repeated; remove it")
        if key in entry.get("options", {}) | entry.get("variator_options", {}):
            raise InputError(f"{file.origin(key)}: '{key}' is both set and swept; remove one")
    if math.prod(map(len, sweep.values())) > _MOST_ENTRIES:
        raise InputError(
            f"{file.origin('sweep')}: a sweep has at most {_MOST_ENTRIES} combinations; list "
            "fewer values"
        )
    entries = []
    for values in itertools.product(*sweep.values()):
        swept = dict(zip(sweep, values, strict=True))
        name = " ".join([entry["name"], *(f"{k}={text}" for k, text in _texts(swept).items())])
        entries.append(entry | {"name": name, "family": entry["name"], "swept": swept})
    return entries


def _texts(swept: dict[str, Any]) -> dict[str, str]:
    return {key: format_value(value) for key, value in swept.items()}


def families(kind: str, entries: list[dict[str, Any]]) -> list[list[Any]]:
    """The sweeps among expanded entries, each with the fields of the report's `Sweep`."""
    found: dict[tuple[str, ...], dict[str, dict[str, str]]] = {}
    for entry in entries:
        if swept := entry["swept"]:
            found.setdefault((entry["family"], *swept), {})[entry["name"]] = _texts(swept)
    return [[kind, name, members] for (name, *_), members in found.items()]
