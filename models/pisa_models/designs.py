"""Designs and outputs, as values by name."""

from collections.abc import Collection, Mapping
from typing import Any

Design = dict[str, Any]


class ByPosition(dict[str, Any]):
    """Outputs that came without names, and have those of the problem's order."""


def split_case(name: str, cases: Collection[str]) -> tuple[str, str]:
    """`stress.gust` as the output and the case; the latter is "" if it names none."""
    dots = (place for place, sign in enumerate(name) if sign == ".")
    place = next((place for place in dots if name[place + 1 :] in cases), None)
    return (name, "") if place is None else (name[:place], name[place + 1 :])


def in_case(outputs: Mapping[str, Any], case: str) -> dict[str, Any]:
    """A case's outputs under the names that they have beside those of the other cases."""
    named = {f"{name}.{case}": value for name, value in outputs.items()}
    for name in outputs:
        if name.endswith("_se") and name[:-3] in outputs:
            named.setdefault(f"{name[:-3]}.{case}_se", outputs[name])
    return named
