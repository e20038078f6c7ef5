"""Formulas and goals under load cases and a fidelity, rewritten as ordinary ones.

The output `stress` of the case `gust` becomes the output `stress.gust`, and the bare `stress` a
vector of those. A case's values become a vector of constants, and a fidelity's plain constants.
"""

import functools
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from typing import Any

from pisa_models.designs import Design, split_case
from pisa_models.problem.arithmetic import CONSTANTS, REDUCTIONS, VECTOR
from pisa_models.problem.expressions import Call, Expression, Name, Node, names_in
from pisa_models.problem.formulas import Formulas
from pisa_models.problem.goals import Goals
from pisa_models.problem.setups import Setups
from pisa_support.errors import EntryError, suggest


class AcrossCases:
    """Rewrites a formula's tree. `constants` are the values of one fidelity."""

    def __init__(
        self, formulas: Formulas, variables: Collection[str], cases: Setups, constants: Design
    ) -> None:
        self._cases, self._constants, self._formulas = cases, constants, set(formulas.expressions)
        self._not_outputs = {*variables, *formulas.data, *CONSTANTS, *self._formulas, *constants}
        #: The formulas that have a value for each case.
        self.per_case: set[str] = set()
        for name, expression in formulas.expressions.items():
            self.per_case.update([name] * self._varies(expression.tree))

    def is_per_case(self, name: str) -> bool:
        """Whether a name stands for a vector over the cases."""
        if not self._cases or name in self._not_outputs:
            return name in self.per_case
        return not split_case(name, self._cases.names)[1]

    def _has_curve_per_case(self, call: Call) -> bool:
        """Unlike `interp(70, speed, drag)`, whose curve runs along a value of the cases."""
        if call.operation not in ("interp", "integral"):
            return False
        along_cases = not set(names_in(call.arguments[-2])).isdisjoint(self._cases.keys)
        return self._varies(call.arguments[-1]) and not along_cases

    def _varies(self, node: Node) -> bool:
        if not isinstance(node, Call):
            return isinstance(node, Name) and self.is_per_case(node.text)
        operation, arguments = node
        if operation in ("interp", "integral"):
            return self._has_curve_per_case(node) or any(map(self._varies, arguments[:-2]))
        is_reduced = operation in (*REDUCTIONS, "element") and not _is_length(node)
        return not is_reduced and any(map(self._varies, arguments))

    def __call__(self, node: Node, case: str = "") -> Node:
        """With `case`, what has a value for each case has only that one."""
        if isinstance(node, Name):
            return self._name(node.text, case)
        if not isinstance(node, Call):
            return node
        if not case and self._has_curve_per_case(node):
            return Call(VECTOR, tuple(self(node, one) for one in self._cases.names))
        arguments = [self(argument, case) for argument in node.arguments]
        if not case and _is_length(node) and self._varies(node):
            squares = [Call("^", (argument, 2)) for argument in arguments]
            return Call("sqrt", (functools.reduce(lambda a, b: Call("+", (a, b)), squares),))
        if not case and node.operation == "if" and self._varies(node):
            # Whichever branch is taken, there is a value for each case.
            count = len(self._cases.names)
            arguments[1:] = [
                new if self._varies(old) else Call(VECTOR, (new,) * count)
                for old, new in zip(node.arguments[1:], arguments[1:], strict=True)
            ]
        if node.operation in ("min", "max"):
            # These can take curves too.
            arguments = [part for one in arguments for part in _elements(one)]
        return Call(node.operation, tuple(arguments))

    def _name(self, text: str, case: str) -> Node:
        names = self._cases.names
        if text in self._constants:
            return _constant(self._constants[text])
        if not self.is_per_case(text):
            bare, case = (text, "") if text in self._not_outputs else split_case(text, names)
            if not (case and self.is_per_case(bare)):
                return Name(bare)
            text = bare
        if text in self._formulas:
            return Call("element", (Name(text), names.index(case))) if case else Name(text)
        if not case:
            return Call(VECTOR, tuple(self._name(text, one) for one in names))
        values = self._cases.values[case]
        return _constant(values[text]) if text in values else Name(f"{text}.{case}")


def _is_length(call: Call) -> bool:
    """`hypot(x, y)` is meant for each case."""
    return call.operation == "hypot" and len(call.arguments) > 1


def _constant(value: Any) -> Node:
    return Call(VECTOR, tuple(value)) if isinstance(value, list) else value


def _elements(node: Node) -> tuple[Node, ...]:
    return node.arguments if isinstance(node, Call) and node.operation == VECTOR else (node,)


def rewritten(
    goals: Goals, variables: Mapping[str, Any], cases: Setups, constants: Design
) -> tuple[Goals, Formulas]:
    """The goals, and the user's own formulas. A constraint on a vector holds in each case."""
    declared = goals.formulas
    rewrite = AcrossCases(declared, variables, cases, constants)
    uses = [(name, name, "objectives") for name in goals.maximise]
    uses += [(name, name, "constraints") for name in goals.constraints]
    uses += [(n, name, "derived") for name, one in declared.expressions.items() for n in one.names]
    for used, entry, section in uses:
        # An output's own name may hold a dot, so only an ending that is like a case is a mistake.
        last = used.rpartition(".")[2]
        if last != used and rewrite.is_per_case(used) and get_close_matches(last, cases.names):
            remedy = suggest(last, cases.names)
            raise EntryError(entry, f"there is no case '{last}'; {remedy}", section)
    for name in filter(rewrite.is_per_case, goals.maximise):
        dotted = [n for n in declared.leaves([name]) if "." in n and rewrite.is_per_case(n)]
        why = f", since '{dotted[0]}' ends in no case's name" if dotted else ""
        worst = "min" if goals.maximise[name] else "max"
        raise EntryError(
            name,
            f"it has a value for each case{why}; derive one, as in [derived] worst_{name} = "
            f'"{worst}({name})", or "{name}.{cases.names[0]}" for one case, and make that the '
            "objective",
            "objectives",
        )
    constraints = {
        own: limits
        for name, limits in goals.constraints.items()
        for own in ([f"{name}.{c}" for c in cases.names] if rewrite.is_per_case(name) else [name])
    }
    own = {name: Expression(one.text, rewrite) for name, one in declared.expressions.items()}
    parts = {
        name: Expression(f"{bare}[{case!r}]", rewrite)
        for name in (*goals.maximise, *constraints)
        for bare, case in [split_case(name, cases.names)]
        if case and bare in own and name not in own
    }
    formulas, all_formulas = (
        Formulas(some, variables, declared.tables, rewrite.per_case) for some in (own, own | parts)
    )
    return Goals(goals.maximise, constraints, all_formulas, variables, cases.names), formulas
