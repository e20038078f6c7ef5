"""Formulas that users write. Each is parsed into a tree of known operations, and never run."""

import ast
import functools
import graphlib
import math
import operator
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from decimal import Decimal
from typing import Any

from pisa_support.errors import EntryError, InputError, suggest

LONGEST, DEEPEST, MOST_FORMULAS = 2000, 200, 1000
# A number that a person typed, or a step gave, has at most so many characters.
_SHORT = 12
CONSTANTS = {"pi": math.pi}


def _in_decimals(operation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    """So that 0.1 + 0.2 is 0.3, and meets that limit."""

    def apply(one: Any, other: Any) -> Any:
        value = operation(one, other)
        if type(value) is float and len(repr(value)) > _SHORT:
            texts = repr(float(one)), repr(float(other))
            if max(map(len, texts)) <= _SHORT:
                return float(operation(*map(Decimal, texts)))
        return value

    return apply


_ADD = _in_decimals(operator.add)


def _over(reduce: Callable[[list[Any]], Any]) -> Callable[..., Any]:
    """Takes a vector, or several numbers."""
    return lambda *given: reduce(
        [_number(item) for one in given for item in (one if isinstance(one, list) else [one])]
    )


_OF_NUMBERS: dict[str, Callable[..., Any]] = {
    name: getattr(math, name)
    for name in (
        *("sqrt", "exp", "log", "log2", "log10", "sin", "cos", "tan", "asin", "acos", "atan"),
        *("sinh", "cosh", "tanh", "radians", "degrees", "floor", "ceil", "atan2"),
    )
} | {"abs": abs, "round": round}
_OF_VECTORS = {
    "min": _over(min),
    "max": _over(max),
    "sum": _over(lambda values: functools.reduce(_ADD, values, 0)),
    "mean": _over(lambda values: sum(values) / len(values)),
    "hypot": _over(lambda values: math.hypot(*values)),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: _ADD,
    ast.Sub: _in_decimals(operator.sub),
    ast.Mult: _in_decimals(operator.mul),
    ast.Div: _in_decimals(operator.truediv),
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: lambda base, power: _power(base, power),
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Not: operator.not_,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_STRUCTURE = (ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.IfExp, ast.Subscript, ast.Name)
_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|[0-9.]+(?:[eE][-+]?[0-9]+)?|([^\W\d]\w*)|(\^)|(#)""")
_KEYWORDS = ("if", "else", "and", "or", "not")


class Unknown(Exception):
    """An expression needs a value that is absent or inactive."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.name = name


class Expression:
    """Calling it gives its value, or raises `Unknown`, or ValueError with the reason."""

    def __init__(self, text: object) -> None:
        if not isinstance(text, str):
            raise InputError(
                f'give an expression in quotes, such as "width * height", not {text!r}'
            )
        if len(text) > LONGEST:
            raise InputError(
                f"the expression is longer than the limit of {LONGEST} characters; split it"
            )
        self.text = text
        # Names are replaced, so that one such as `yield` or `lambda` is no keyword.
        self._names: list[str] = []
        try:
            source = _TOKEN.sub(self._masked, " ".join(text.splitlines())).strip()
            self._tree = ast.parse(source, mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise InputError(
                f"cannot read the expression {text[:80]!r}; check its brackets and operators"
            ) from None
        #: The values that it uses.
        self.names: list[str] = []
        self._check(self._tree, 0)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.text,)

    def _masked(self, token: re.Match[str]) -> str:
        if token[3]:
            raise ValueError
        if not token[1] or token[1] in _KEYWORDS:
            return "**" if token[2] else token[0]
        self._names.append(token[1])
        return f" _{len(self._names) - 1} "

    def _name(self, node: ast.Name) -> str:
        return self._names[int(node.id[1:])]

    def _check(self, node: ast.AST, depth: int) -> None:
        if depth > DEEPEST:
            raise InputError(
                f"the expression is nested deeper than the limit of {DEEPEST}; split it"
            )
        children = list(ast.iter_child_nodes(node))
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
            name, children, known = self._name(node.func), children[1:], _OF_NUMBERS | _OF_VECTORS
            if name not in known:
                raise InputError(f"there is no function '{name}'; {suggest(name, known)}")
            count = 2 if name == "atan2" else 1
            if not node.args or (name in _OF_NUMBERS and len(node.args) != count):
                raise InputError(f"{name} takes {'two values' if count == 2 else 'one value'}")
        elif isinstance(node, ast.Name) and self._name(node) not in self.names:
            self.names.append(self._name(node))
        elif not (
            isinstance(node, (*_STRUCTURE, *_OPERATORS, ast.And, ast.Or, ast.Load))
            or (isinstance(node, ast.Constant) and type(node.value) in (int, float, str))
        ):
            raise InputError(
                f"{self.text[:80]!r} is more than arithmetic; use numbers, names, + - * / ^, "
                "comparisons, 'a if condition else b' and functions such as sqrt"
            )
        for child in children:
            self._check(child, depth + 1)

    def __call__(self, values: Mapping[str, Any]) -> Any:
        try:
            value = self._value(self._tree, values)
        except ZeroDivisionError:
            raise ValueError("it divides by zero") from None
        except OverflowError:
            raise ValueError("its value is too large") from None
        except TypeError:
            raise ValueError("it compares a text with a number") from None
        except ValueError as error:
            raise ValueError(
                str(error).replace("math domain error", "a root, power or logarithm is not real")
            ) from None
        return int(value) if isinstance(value, bool) else value

    def _value(self, node: ast.AST, values: Mapping[str, Any]) -> Any:
        match node:
            case ast.Constant(value):
                return value
            case ast.Name():
                name = self._name(node)
                if (found := values.get(name, CONSTANTS.get(name))) is None:
                    raise Unknown(name)
                return found
            case ast.BinOp(left, op, right):
                return _apply(
                    _OPERATORS[type(op)], self._value(left, values), self._value(right, values)
                )
            case ast.UnaryOp(op, operand):
                return _apply(_OPERATORS[type(op)], self._value(operand, values))
            case ast.BoolOp(op, parts):
                return (all if isinstance(op, ast.And) else any)(
                    self._value(p, values) for p in parts
                )
            case ast.Compare(left, ops, others):
                sides = [self._value(side, values) for side in (left, *others)]
                return all(_OPERATORS[type(o)](*sides[k : k + 2]) for k, o in enumerate(ops))
            case ast.IfExp(test, body, orelse):
                return self._value(body if self._value(test, values) else orelse, values)
            case ast.Subscript(vector, place):
                items, index = self._value(vector, values), self._value(place, values)
                if not (
                    isinstance(items, list)
                    and type(index) is int
                    and -len(items) <= index < len(items)
                ):
                    raise ValueError(f"there is no element {index}; those of a vector count from 0")
                return items[index]
        assert isinstance(node, ast.Call) and isinstance(node.func, ast.Name)
        name, given = self._name(node.func), [self._value(arg, values) for arg in node.args]
        return (
            _OF_VECTORS[name](*given) if name in _OF_VECTORS else _apply(_OF_NUMBERS[name], *given)
        )


def _number(value: Any) -> int | float:
    if not isinstance(value, int | float):
        raise ValueError(f"{str(value)[:40]!r} is no number")
    # Python's integers would grow without bound.
    return float(value) if isinstance(value, int) and abs(value) > 2**62 else value


def _power(base: float, power: float) -> float:
    value = math.pow(base, power)
    is_whole = isinstance(base, int) and isinstance(power, int) and power >= 0
    return int(value) if is_whole and abs(value) < 2**53 else value


def _apply(function: Callable[..., Any], *given: Any) -> Any:
    """To numbers, or element by element."""
    lengths = {len(value) for value in given if isinstance(value, list)}
    if not lengths:
        return _number(function(*map(_number, given)))
    if len(lengths) > 1:
        raise ValueError("its vectors differ in length")
    return [
        function(*(_number(value[k] if isinstance(value, list) else value) for value in given))
        for k in range(lengths.pop())
    ]


class Formulas:
    """Named expressions, which may use each other. Any name that is not known is an output."""

    def __init__(self, expressions: Mapping[str, Expression], variables: Collection[str]) -> None:
        if len(expressions) > MOST_FORMULAS:
            raise EntryError("derived", f"name at most {MOST_FORMULAS} values")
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
        values, faults = dict(known), dict[str, Exception]()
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
