"""What users write as a formula. It is parsed into a tree of known operations, and never run."""

import ast
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pisa_models.problem.arithmetic import ARGUMENTS, CONSTANTS, exactly
from pisa_support.errors import InputError, suggest

LONGEST, DEEPEST = 2000, 200
_OPERATORS = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.FloorDiv: "//",
    ast.Mod: "%",
    ast.Pow: "^",
    ast.USub: "negative",
    ast.UAdd: "positive",
    ast.Not: "not",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
}
_TEXT, _WORD = r"""(?:'[^']*'|"[^"]*")""", r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"{_TEXT}|[0-9.]+(?:[eE][-+]?[0-9]+)?|({_WORD}(?:\.\w+)*)(?:\[\s*({_TEXT})\s*\])?|(\^)|(#)"
)
_KEYWORDS = ("if", "else", "and", "or", "not")
_COUNTS = {1: "one value", 2: "two values", 3: "three values", None: "one value or more"}


class Name(NamedTuple):
    """A variable, an output, another formula, or a column such as `measured.y`."""

    text: str


class Call(NamedTuple):
    """An operation of `arithmetic`. A chain of comparisons lists its operators, as "< <="."""

    operation: str
    arguments: tuple[Any, ...]


Node: TypeAlias = Call | Name | int | float | str


class Unknown(Exception):
    """An expression needs a value that is absent or inactive."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.name = name


def evaluate(node: Node, values: Mapping[Any, Any], apply: Callable[..., Any] = exactly) -> Any:
    """`values` are by name. Unless it is computed exactly, they may give whole calls too."""
    if isinstance(node, Name):
        if (found := values.get(node.text, CONSTANTS.get(node.text))) is None:
            raise Unknown(node.text)
        return found
    if not isinstance(node, Call):
        return node
    if apply is not exactly and node in values:
        return values[node]
    first, others = evaluate(node.arguments[0], values, apply), node.arguments[1:]
    if node.operation == "if" and not isinstance(first, list | np.ndarray):
        return evaluate(others[0] if first else others[1], values, apply)
    given = [first, *[evaluate(other, values, apply) for other in others]]
    if " " not in node.operation:
        return apply(node.operation, *given)
    holds = 1
    for place, relation in enumerate(node.operation.split()):
        holds = apply("*", holds, apply(relation, *given[place : place + 2]))
    return holds


def walk(node: Node) -> Iterator[Node]:
    """A node and all below it, from left to right."""
    stack = [node]
    while stack:
        yield (node := stack.pop())
        stack += reversed(node.arguments) if isinstance(node, Call) else ()


def names_in(node: Node) -> list[str]:
    """The values that it uses."""
    return list(dict.fromkeys(one.text for one in walk(node) if isinstance(one, Name)))


class Expression:
    """Calling it gives its value, or raises `Unknown`, or ValueError with the reason."""

    def __init__(self, text: object, rewrite: Callable[[Node], Node] | None = None) -> None:
        if not isinstance(text, str):
            raise InputError(
                f'give an expression in quotes, such as "width * height", not {text!r}'
            )
        if len(text) > LONGEST:
            raise InputError(
                f"the expression is longer than the limit of {LONGEST} characters; split it"
            )
        self.text, self._rewrite = text, rewrite
        # Names are replaced, so that one such as `yield` or `lambda` is no keyword.
        self._masked_names: list[str] = []
        try:
            source = _TOKEN.sub(self._masked, " ".join(text.splitlines())).strip()
            parsed = ast.parse(source, mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise InputError(
                f"cannot read the expression {text[:80]!r}; check its brackets and operators"
            ) from None
        tree = self._node(parsed, 0)
        self.tree = rewrite(tree) if rewrite else tree
        self.names = names_in(self.tree)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.text, self._rewrite)

    def _masked(self, token: re.Match[str]) -> str:
        name, column, power, comment = token.groups()
        if comment:
            raise ValueError
        if not name or name in _KEYWORDS:
            return "**" if power else token[0]
        self._masked_names.append(f"{name}.{column[1:-1]}" if column else name)
        return f" _{len(self._masked_names) - 1} "

    def _node(self, parsed: ast.AST, depth: int) -> Node:
        if depth > DEEPEST:
            raise InputError(
                f"the expression is nested deeper than the limit of {DEEPEST}; split it"
            )

        def call(operation: str, *parts: ast.AST) -> Call:
            return Call(operation, tuple([self._node(part, depth + 1) for part in parts]))

        match parsed:
            case ast.Constant(int() | float() | str() as value):
                return value
            case ast.Name(masked):
                return Name(self._masked_names[int(masked[1:])])
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return call(_OPERATORS[type(op)], left, right)
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return call(_OPERATORS[type(op)], operand)
            case ast.Compare(left, ops, others) if {*map(type, ops)} <= _OPERATORS.keys():
                return call(" ".join(_OPERATORS[type(op)] for op in ops), left, *others)
            case ast.IfExp(test, body, orelse):
                return call("if", test, body, orelse)
            case ast.BoolOp(op, parts):
                rest: Node = int(isinstance(op, ast.And))
                for part in reversed(call("", *parts).arguments):
                    rest = Call("if", (part, rest, 0) if type(op) is ast.And else (part, 1, rest))
                return rest
            case ast.Subscript(vector, place):
                return call("element", vector, place)
            case ast.Call(ast.Name(masked), given, []):
                name = self._masked_names[int(masked[1:])]
                if name not in ARGUMENTS:
                    raise InputError(f"there is no function '{name}'; {suggest(name, ARGUMENTS)}")
                if not given or ARGUMENTS[name] not in (None, len(given)):
                    raise InputError(f"{name} takes {_COUNTS[ARGUMENTS[name]]}")
                return call(name, *given)
        raise InputError(
            f"{self.text[:80]!r} is more than arithmetic; use numbers, names, + - * / ^, "
            "comparisons, 'a if condition else b' and functions such as sqrt"
        )

    def __call__(self, values: Mapping[str, Any]) -> Any:
        value = evaluate(self.tree, values)
        return int(value) if isinstance(value, bool) else value
