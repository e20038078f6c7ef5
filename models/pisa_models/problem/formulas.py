"""A problem's named expressions, and the measured tables that they use."""

import graphlib
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pisa_models.problem.arithmetic import CONSTANTS, on_arrays
from pisa_models.problem.expressions import Expression, Unknown, evaluate
from pisa_models.simulators.command import DEFAULT_FOLDER
from pisa_protocol.roles import Floats
from pisa_support.errors import EntryError, InputError, suggest

MOST_FORMULAS = 1000


class Formulas:
    """They may use each other. Any name that is not known is an output.

    `tables` are files or dicts of columns. Those `per_case` are vectors over the load cases.
    """

    def __init__(
        self,
        expressions: Mapping[str, Expression],
        variables: Collection[str],
        tables: Mapping[str, Any] | None = None,
        per_case: Collection[str] = (),
    ) -> None:
        self.per_case = per_case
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
        used = dict.fromkeys(n for expression in expressions.values() for n in expression.names)
        #: By table, the columns that are used.
        self.tables: dict[str, dict[str, Floats]] = {}
        for name, table in (tables or {}).items():
            try:
                if name in variables or name in expressions or not str(name).isidentifier():
                    raise InputError("give the table a name of its own, in one word")
                if name in used:
                    raise InputError(f"a formula must name one of its columns, as in {name}.y")
                columns = [n.partition(".")[2] for n in used if n.startswith(f"{name}.")]
                self.tables[name] = _columns_of(table, columns)
            except InputError as error:
                raise EntryError(name, getattr(error, "in_file", error), "data") from None
        #: The same, by the names that formulas use.
        self.data = {f"{t}.{c}": v for t, own in self.tables.items() for c, v in own.items()}
        self._leaves: dict[str, dict[str, None]] = {name: {} for name in self.data}
        self._leaves |= {name: {} for name in CONSTANTS if name not in variables}
        for name, expression in self.expressions.items():
            self._leaves[name] = dict.fromkeys(self.leaves(expression.names))
        #: Those that need no output, and so are known before the model runs.
        self.early = [n for n in order if all(leaf in variables for leaf in self._leaves[n])]

    def leaves(self, names: Iterable[str]) -> list[str]:
        """The variables and outputs behind these names."""
        return list(
            dict.fromkeys(leaf for name in names for leaf in self._leaves.get(name, [name]))
        )

    def compute(
        self,
        known: Mapping[str, Any],
        names: Iterable[str] | None = None,
        written: Callable[[str, Any], Any] = lambda name, value: value,
    ) -> tuple[dict[str, Any], dict[str, Exception]]:
        """The values that can be had, all by default, and for each of the others why not.

        `written` tells what a value became on its way to the model, whose format may round it.
        """
        values, faults = {**known, **self.data}, dict[str, Exception]()
        for name in (wanted := list(self.expressions if names is None else names)):
            try:
                values[name] = written(name, self.expressions[name](values))
            except Unknown as unknown:
                values[name], faults[name] = None, faults.get(unknown.name, unknown)
            except ValueError as error:
                text = self.expressions[name].text
                reason = f"'{name}' = {text[:80]} cannot be computed: {error}"
                values[name], faults[name] = None, ValueError(reason)
        return {name: values[name] for name in wanted if name not in faults}, faults

    def compute_arrays(
        self,
        known: Mapping[Any, Any],
        names: Collection[str],
        apply: Callable[..., Any] = on_arrays,
    ) -> list[Floats]:
        """Some values for many designs, laid out as in `arithmetic`; NaN where there is none.

        `known` may hold formulas and calls too, which are then not computed.
        """
        values, needed = {**self.data, **known}, set(names)
        for name in reversed(self.expressions):
            if name in needed and name not in values:
                needed.update(self.expressions[name].names)
        with np.errstate(all="ignore"):
            for name, expression in self.expressions.items():
                if name in needed and name not in values:
                    try:
                        values[name] = evaluate(expression.tree, values, apply)
                    except (Unknown, ValueError, TypeError):
                        values[name] = np.nan
        return [on_arrays("positive", values.get(name, np.nan)) for name in names]


def _columns_of(table: Any, names: list[str]) -> dict[str, Floats]:
    if isinstance(table, str | os.PathLike):
        from pisa_support.tables.sheets import Reading
        from pisa_support.tables.sources import Source

        sheet = Source(Path(DEFAULT_FOLDER.get(), table), Reading(names=names)).sheet
        if not sheet.rows:
            raise InputError(f"{sheet.path} has no rows below its headings")
        table = {name: sheet.numbers(sheet.rows, sheet.require(name)) for name in names}
    if not hasattr(table, "keys"):
        raise InputError('name a file, as in "measured.csv", or give a dict of columns')
    columns = {}
    for name in names:
        if name not in table:
            raise InputError(f"there is no column '{name}'; {suggest(name, map(str, table))}")
        try:
            columns[name] = column = np.array(table[name], float)
        except (ValueError, TypeError):
            column = np.empty(0)
        if column.ndim != 1 or not len(column) or not np.isfinite(column).all():
            raise InputError(f"the column '{name}' must be a list of finite numbers")
    return columns
