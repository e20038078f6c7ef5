"""What is modelled, and what is computed from that.

A **term** is a quantity with a Gaussian process of its own. It is a raw output where that can be.
A curve whose length differs between designs cannot, so the first call above it that has one length
is modelled instead, as is a curve's logarithm or an interpolation in it.
"""

import contextlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from pisa_models.designs import Design
from pisa_models.problem.definition import Problem
from pisa_models.problem.expressions import Call, Name, Node, Unknown, evaluate
from pisa_models.problem.goals import as_number, operand
from pisa_protocol.roles import Floats, Mask

# The terms of one result hold at most so many numbers.
_LONGEST, _WIDEST = 25_000, 50_000
_OF_A_CURVE = ("interp", "log", "log2", "log10")


class Structure:
    """It learns the terms' lengths from the results. `more` names further numbers to predict."""

    def __init__(self, problem: Problem, more: Sequence[str] = ()) -> None:
        goals = problem.goals
        self._space, self._formulas, self._error_name = (
            problem.space,
            goals.formulas,
            goals.error_name,
        )
        leaves = goals.formulas.leaves(more)
        self._outputs = {*goals.outputs, *leaves} - problem.variables.keys()
        # The domain keeps the rules, but not once a design is made within its tolerances.
        rules = () if problem.tolerances else set(goals.formulas.early) - goals.maximise.keys()
        #: The objectives, then the other values that it predicts.
        self.goals = list(dict.fromkeys([*(n for n in goals.names if n not in rules), *more]))
        self._lengths: dict[Node, int] = {}
        self._unfit: set[Node] = set()
        self._cut()

    def _cut(self) -> None:
        below: dict[str, list[Node] | None] = {}
        for name, expression in self._formulas.expressions.items():
            found = self._terms(expression.tree, below)
            below[name] = self._itself(Name(name)) if found is None else found
        #: For each goal, what it is computed from. A formula of variables needs nothing.
        self.needs = {g: self._terms(Name(g), below) or [] for g in self.goals}
        self.slices: dict[Node, slice] = {}
        self.width = 0
        for term in dict.fromkeys(term for terms in self.needs.values() for term in terms):
            start, self.width = self.width, self.width + self._lengths.get(term, 1)
            self.slices[term] = slice(start, self.width)
        if self.width > _WIDEST:
            self._unfit.add(max(self.slices, key=lambda term: self._lengths.get(term, 1)))
            self._cut()

    def _itself(self, node: Node) -> list[Node] | None:
        return None if node in self._unfit else [node]

    def _terms(self, node: Node, below: Mapping[str, list[Node] | None]) -> list[Node] | None:
        """None if it cannot be modelled, whole or in parts."""
        if isinstance(node, Name):
            return self._itself(node) if node.text in self._outputs else below.get(node.text, [])
        if not isinstance(node, Call):
            return []
        parts = [self._terms(argument, below) for argument in node.arguments]
        if None in parts:
            return self._itself(node)
        terms = list(dict.fromkeys(term for part in parts for term in part or ()))
        if node.operation in _OF_A_CURVE and any(self._lengths.get(t, 1) > 1 for t in terms):
            return self._itself(node)
        return terms

    def measure(self, design: Design, values: Mapping[str, Any]) -> Floats | None:
        """One result's terms side by side; None if it has changed which those are."""
        known = {name: operand(value) for name, value in values.items()} | design
        row, changed = np.full(self.width, np.nan), False
        for term, part in self.slices.items():
            with contextlib.suppress(Unknown, ValueError, TypeError):
                found = np.array(evaluate(term, known | self._formulas.data), float).ravel()
                if (
                    self._lengths.setdefault(term, len(found)) != len(found)
                    or len(found) > _LONGEST
                ):
                    # A goal is a number, so anything else is of a result that lacks it.
                    if not (isinstance(term, Name) and term.text in self.goals):
                        self._unfit.add(term)
                        changed = True
                elif len(found) != part.stop - part.start:
                    changed = True
                else:
                    row[part] = found
        if changed:
            self._cut()
        return None if changed else row

    def errors(self, values: Mapping[str, Any]) -> list[float]:
        """The standard error that was told of each term, or NaN."""
        names = (self._error_name(t.text) if isinstance(t, Name) else "" for t in self.slices)
        told = map(as_number, map(values.get, names))
        return [abs(error) if error else np.nan for error in told]

    def has_curve(self, goal: str) -> bool:
        """Whether it is computed from one."""
        return any(self._lengths.get(term, 1) > 1 for term in self.needs[goal])

    def known_values(self, genomes: Floats) -> dict[str, Any]:
        """The variables that any goal's formula names."""
        return self._space.arrays(genomes, self.variables(self._formulas.expressions))

    def variables(self, goals: Iterable[str]) -> list[str]:
        """Those that the formulas of some goals name."""
        return [name for name in self._formulas.leaves(goals) if name in self._space.variables]

    def compute(
        self,
        goals: Collection[str],
        genomes: Floats,
        terms: Mapping[Node, Floats],
        is_exact: bool = False,
    ) -> list[Floats]:
        """From terms of shape (…, genomes, length), each goal's values as (…, genomes)."""
        known: dict[Any, Any] = self._space.arrays(genomes, self.variables(goals), is_exact)
        known |= {t.text if isinstance(t, Name) else t: values for t, values in terms.items()}
        found = self._formulas.compute_arrays(known, goals)
        return [values[..., 0] + np.zeros(len(genomes)) for values in found]

    def is_inactive(self, goal: str, genomes: Floats) -> Mask:
        """Where a constraint may not apply, since it names an inactive variable."""
        return self._space.lacks(genomes, self.variables([goal]))
