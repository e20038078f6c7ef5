"""Values that are computed from variables and outputs."""

import graphlib
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from pisa_models.entries import EntryError
from pisa_models.problem.expressions import CONSTANTS, Expression, Unknown

MOST_DERIVED = 1000


class Derived:
    """Named expressions, which may use each other. Any name that is not known is an output."""

    def __init__(self, expressions: Mapping[str, Expression], variables: Collection[str]) -> None:
        if len(expressions) > MOST_DERIVED:
            raise EntryError("derived", f"name at most {MOST_DERIVED} values")
        for name in expressions:
            if name in variables or name == "dir":
                raise EntryError(name, "this name is taken; choose another", "derived")
        uses = {name: [n for n in e.names if n in expressions] for name, e in expressions.items()}
        try:
            order = list(graphlib.TopologicalSorter(uses).static_order())
        except graphlib.CycleError as error:
            name, path = error.args[1][0], " → ".join(error.args[1][:8])
            remedy = "give it a name that no output has"
            raise EntryError(name, f"it needs itself ({path}); {remedy}", "derived") from None
        self.expressions = {name: expressions[name] for name in order}
        self._leaves: dict[str, dict[str, None]] = {}
        for name, expression in self.expressions.items():
            known = (
                n for n in expression.names if n in variables or n in uses or n not in CONSTANTS
            )
            self._leaves[name] = dict.fromkeys(self.leaves(known))
        #: Those that need no output, and so are known before the model runs.
        self.early = [
            n for n, leaves in self._leaves.items() if all(x in variables for x in leaves)
        ]
        #: For those that a command writes, what writing makes of a value.
        self.written: dict[str, Callable[[Any], Any]] = {}

    def leaves(self, names: Iterable[str]) -> list[str]:
        """The variables and outputs behind these names."""
        return list(
            dict.fromkeys(leaf for name in names for leaf in self._leaves.get(name, [name]))
        )

    def compute(
        self, known: Mapping[str, Any], names: Iterable[str] | None = None
    ) -> tuple[dict[str, Any], dict[str, Exception]]:
        """The values that can be had, all by default, and for each of the others why not."""
        values, faults = dict(known), dict[str, Exception]()
        for name in (wanted := list(self.expressions if names is None else names)):
            try:
                value = self.expressions[name](values)
                values[name] = self.written[name](value) if name in self.written else value
            except Unknown as unknown:
                values[name], faults[name] = None, faults.get(unknown.name, unknown)
            except ValueError as error:
                text = self.expressions[name].text
                reason = f"'{name}' = {text[:80]} cannot be computed: {error}"
                values[name], faults[name] = None, ValueError(reason)
        return {name: values[name] for name in wanted if name not in faults}, faults
