"""Variables that apply only under a choice. In a design, an inactive one is None."""

import math
from collections.abc import Mapping
from typing import Any

from pisa_models.designs import Design
from pisa_models.entries import EntryError
from pisa_models.problem.variables import Permutation, Variable, Vector
from pisa_support.errors import suggest

_MOST_CASES = 1000


class Conditions:
    """The variables' `when`, checked."""

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        #: For each conditional variable, the values of others under which it applies.
        self.wanted: dict[str, dict[str, list[Any]]] = {}
        self._variables, earlier = variables, dict[str, Variable]()
        for name, variable in variables.items():
            if variable.when is not None:
                try:
                    self.wanted[name] = _checked(variable.when, earlier, variables)
                except ValueError as error:
                    raise EntryError(name, error, "variables") from None
            earlier[name] = variable

    def applies(self, name: str, design: Design) -> bool:
        """Whether a variable is active, given those before it."""
        return all(design.get(n) in values for n, values in self.wanted.get(name, {}).items())

    def apply(self, design: Design) -> Design:
        """The same design, with its inactive variables set to None."""
        for name in self.wanted:
            if not self.applies(name, design):
                design[name] = None
        return design

    def count_designs(self) -> float:
        """How many differ in their active variables; more, if very many variables switch others."""
        sizes = {name: float(variable.size()) for name, variable in self._variables.items()}
        switches: dict[str, list[Any]] = {}
        for name, values in (pair for wanted in self.wanted.values() for pair in wanted.items()):
            switches[name] = list(dict.fromkeys([*switches.get(name, []), *values]))
        if math.prod(len(values) + 1 for values in switches.values()) > _MOST_CASES:
            return math.prod(sizes.values())
        # All the values of a switch that no condition names are one case, None.
        cases: list[tuple[Design, float]] = [({}, 1.0)]
        for name, size in sizes.items():
            named = switches.get(name, [])
            ways = [*((value, 1.0) for value in named), (None, size - len(named))]
            cases = [
                (case | {name: value} if named else case, count * times)
                for case, count in cases
                for value, times in (ways if self.applies(name, case) else [(None, 1.0)])
                if times
            ]
        return sum(count for _, count in cases)


def _checked(
    when: object, earlier: Mapping[str, Variable], variables: Mapping[str, Variable]
) -> dict[str, list[Any]]:
    if not isinstance(when, Mapping):
        raise ValueError('write when = { kind = "ribbed" }, or give a list of such values')
    wanted = {}
    for name, given in when.items():
        if name not in variables:
            raise ValueError(f"when names no variable '{name}'; {suggest(str(name), variables)}")
        if name not in earlier:
            raise ValueError(f"it depends on '{name}', so list it after that")
        other = earlier[name]
        if isinstance(other, Vector | Permutation) or other.size() == float("inf"):
            raise ValueError(f"when needs a choice, a binary or an integer, and '{name}' is none")
        values = list(given) if isinstance(given, list | tuple | range) else [given]
        if not values:
            raise ValueError(f"when lists no value of '{name}'; name one")
        try:
            wanted[name] = [other.decode(other.encode(value)) for value in values]
        except ValueError as remedy:
            raise ValueError(f"'{name}' is never {given!r}; {remedy}") from None
    return wanted
