"""Finding a fit in an objective's formula: a design's curve, and the data that it should meet."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pisa_assessment.progress import spans_decades
from pisa_models.history.history import History
from pisa_models.problem.arithmetic import REDUCTIONS
from pisa_models.problem.expressions import Call, Name, Node, Unknown, evaluate, names_in, walk
from pisa_models.problem.formulas import Formulas
from pisa_models.problem.goals import operand
from pisa_protocol.roles import Floats

_MOST_FITS, _MOST_POINTS = 4, 2000


class Fit(NamedTuple):
    """`data` and `model` each have a row of x and a row of y."""

    x_label: str
    y_label: str
    data: Floats
    model: Floats

    @property
    def log_axes(self) -> list[bool]:
        """For x and y. Even steps from near 0 span decades too, but do not crowd at the low end."""
        return [
            spans_decades(np.append(data, model)) and bool(np.median(data) < data.max() / 10)
            for data, model in zip(self.data, self.model, strict=True)
        ]


def fits_of(history: History, number: int) -> list[Fit]:
    """A design's curve for each difference between model and data in the first objective."""
    goals, row = history.problem.goals, history.row_of(number)
    if not goals.formulas.data or row is None:
        return []
    found, fits = next(history.evaluations([row])), list[Fit]()
    values = {name: operand(value) for name, value in history.named_values(found).items()}
    values |= {**found.design, **goals.formulas.data}
    for model, data in dict.fromkeys(_differences(goals.formulas, goals.names[0])):
        try:
            fits.append(_fit(goals.formulas, model, data, values))
        except (Unknown, ValueError):
            continue  # An infeasible design may lack its curve.
    return fits[:_MOST_FITS]


def _below(formulas: Formulas, top: Node) -> Iterator[Node]:
    """Like `walk`, and through each named formula once."""
    trees, seen = [top], set[str]()
    for tree in trees:
        for node in walk(tree):
            yield node
            if isinstance(node, Name) and node.text in formulas.expressions.keys() - seen:
                seen.add(node.text)
                trees.append(formulas.expressions[node.text].tree)


def _resolved(formulas: Formulas, node: Node) -> Node:
    while isinstance(node, Name) and node.text in formulas.expressions:
        node = formulas.expressions[node.text].tree
    return node


def _columns(formulas: Formulas, top: Node) -> list[str]:
    names = (node.text for node in _below(formulas, top) if isinstance(node, Name))
    return [name for name in dict.fromkeys(names) if name in formulas.data]


def _is_data(formulas: Formulas, node: Node) -> bool:
    return not formulas.leaves(names_in(node)) and bool(_columns(formulas, node))


def _differences(formulas: Formulas, objective: str) -> Iterator[tuple[Node, Node]]:
    """The model's side and the data's, less a function that is taken of both, such as log."""
    calls = (node for node in _below(formulas, Name(objective)) if isinstance(node, Call))
    pairs = [call.arguments for call in calls if call.operation == "-"]
    # In `a * exp(b - measured.t) - measured.y`, the inner difference is a part of the model.
    inner = set[Node]()
    for pair in pairs:
        for model, data in (pair, pair[::-1]):
            is_fit = _is_data(formulas, data) and formulas.leaves(names_in(model))
            if is_fit and Call("-", pair) not in inner:
                inner.update(_below(formulas, model))
                match _resolved(formulas, model), _resolved(formulas, data):
                    case Call(one, (ours,)), Call(other, (theirs,)) if (
                        one == other and one not in REDUCTIONS
                    ):
                        yield ours, theirs
                    case _:
                        yield model, data


def _fit(formulas: Formulas, model: Node, data: Node, values: dict[str, Any]) -> Fit:
    def curve(node: Node) -> Floats:
        return np.array(evaluate(node, values), float, ndmin=1)

    def label(node: Node) -> str:
        columns = ", ".join(_columns(formulas, node))
        return node.text if isinstance(node, Name) else f"computed from {columns}"

    measured, fitted = curve(data), curve(model)
    if len(measured) < 2:
        raise ValueError("one number is no curve")
    match _resolved(formulas, model), _columns(formulas, model):
        case Call("interp", (wanted, xs, ys)), _ if _is_data(formulas, wanted):
            # The whole curve shows what the model does between the measurements.
            x, points = curve(wanted), np.array([curve(xs), curve(ys)])
            inside = points[:, (x.min() <= points[0]) & (points[0] <= x.max())]
            name = label(wanted)
            points = np.hstack([inside, [x, fitted]])
        case _, [name] if name not in _columns(formulas, data):
            points = np.array(np.broadcast_arrays(x := formulas.data[name], fitted))
        case _:
            name, x = "point", np.arange(1.0, len(measured) + 1)
            points = np.array(np.broadcast_arrays(x, fitted))
    points = points[:, points[0].argsort(kind="stable")]
    return Fit(name, label(data), _thinned(np.array([x, measured])), _thinned(points))


def _thinned(points: Floats) -> Floats:
    count = points.shape[1]
    return points[:, np.linspace(0, count - 1, min(count, _MOST_POINTS)).astype(int)]
