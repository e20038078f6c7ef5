"""What matters, which way, and what holds a design back, as a `Predictor` has it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pisa_models.designs import Design
from pisa_models.history.history import State
from pisa_models.problem.ranges import Range
from pisa_models.problem.variable import Variable
from pisa_models.surrogate.prediction import Prediction, Predictor
from pisa_protocol.roles import Floats
from pisa_support.text.phrases import listed
from pisa_support.text.writing import shown

_PREDICTIONS, _FEWEST, _MOST = 10_000, 32, 512
_CURVE = 21
# Effects count as going one way if this share of their size does.
_ONE_WAY = 0.9
# As a share of a limit, or of a range: what counts as being on it.
_ON_LIMIT, _ON_BOUND = 0.02, 0.005
_STEP = 0.02
# Of an objective's steepest slope, what is worth a mention.
_NOTABLE = 0.05


class Effect(NamedTuple):
    """Of one variable on one output, over all allowed designs."""

    #: Its total Sobol index, as a share of all variables' together.
    share: float
    #: 1 if the output rises with it, -1 if it falls, and 0 if that depends or has no meaning.
    direction: int


def effects(predictor: Predictor) -> dict[str, dict[str, Effect]]:
    """By output and variable, by Jansen's (1999) estimator. A vector counts as one variable."""
    domain, space = predictor.domain, predictor.problem.space
    parts = {name: part for name, part in space.slices.items() if part.stop > part.start}
    rng, count = np.random.default_rng(0), min(max(_PREDICTIONS // len(parts), _FEWEST), _MOST)
    drawn = domain.drawn(rng.random((2 * count, domain.dimensions)))
    base, other = drawn[: len(drawn) // 2], drawn[len(drawn) // 2 :][: len(drawn) // 2]
    if len(base) < 2:
        return {}
    before, found = predictor.central(base), dict[str, dict[str, tuple[float, int]]]()
    for variable, part in parts.items():
        moved = base.copy()
        moved[:, part] = other[:, part]
        # A mixture's other parts give way.
        moved = domain.repaired(moved)
        # By the values, since options may be listed in any order. A text has no direction.
        columns = space.columns_of([variable])
        start, end = (space.numbers(domain.genomes(own), columns) for own in (base, moved))
        way = np.nan_to_num(np.sign((end - start).sum(axis=1)))
        for name, after in predictor.central(moved).items():
            found.setdefault(name, {})[variable] = _effect(before[name], after, way)
    return {
        name: {variable: Effect(size / total, way) for variable, (size, way) in own.items()}
        for name, own in found.items()
        if (total := sum(size for size, _ in own.values())) > 0
    }


def _effect(before: Floats, after: Floats, way: Floats) -> tuple[float, int]:
    is_known = np.isfinite(before) & np.isfinite(after)
    if not is_known.any():
        return 0.0, 0
    # One corner where an output soars would make up all the variance.
    ends = np.quantile(before[is_known], [0.02, 0.98])
    changes = after[is_known].clip(*ends) - before[is_known].clip(*ends)
    along = (changes * way[is_known]).sum() / (np.abs(changes).sum() + 1e-300)
    return float((changes**2).mean()), int(np.sign(along) * (abs(along) > 2 * _ONE_WAY - 1))


class Response(NamedTuple):
    """The outputs along one variable, while the others stay as in a design."""

    #: A vector's element is named as `h[2]`.
    variable: str
    values: list[Any]
    own: Any
    #: By output, with an array for the values.
    outputs: dict[str, Prediction]


def _cells(predictor: Predictor, design: Design) -> Iterator[tuple[str, Variable, int, Any]]:
    """The name, kind, column and value of each of a design's free and active values."""
    space = predictor.problem.space
    for name, kind in space.variables.items():
        column, value = space.slices[name].start, design[name]
        for place, cell in enumerate(kind.cells() if value is not None else ()):
            if cell.width:
                yield (
                    (name, cell, column, value)
                    if cell is kind
                    else (f"{name}[{place}]", cell, column, value[place])
                )
            column += cell.width


def responses(predictor: Predictor, design: Design, variables: list[str]) -> list[Response]:
    """For some variables, over their ranges. A mixture's other parts do not give way."""
    point, space, found = predictor.points([design])[0], predictor.problem.space, []
    for name, cell, column, own in _cells(predictor, design):
        if name.partition("[")[0] in variables or name in variables:
            values = list(dict.fromkeys(map(cell.at, np.linspace(0, 1, _CURVE).tolist())))
            genomes = np.tile(predictor.domain.unbounded(point[None]), (len(values), 1))
            genomes[:, column] = [cell.place(value)[0] for value in values]
            outputs = predictor.intervals(predictor.domain.points(space.without_inactive(genomes)))
            found.append(Response(name, values, own, outputs))
    return found


def holding_back(predictor: Predictor, design: Design, values: Floats) -> list[str]:
    """In words, the limits and bounds that a design lies on, and what would gain beyond them.

    `values` are its objectives and constraint values.
    """
    goals, point = predictor.problem.goals, predictor.points([design])[0]
    cells = [cell for cell in _cells(predictor, design) if isinstance(cell[1], Range)]
    if not cells:
        return []
    columns = [column for _, _, column, _ in cells]
    steps = np.zeros((len(cells), len(point)))
    steps[range(len(cells)), columns] = np.maximum(_STEP, predictor.domain.step[columns] * 0.51)
    ahead, behind = (predictor.central(point + sign * steps) for sign in (1, -1))
    unknown = np.zeros(len(cells))
    slopes = np.nan_to_num(
        [(ahead.get(n, unknown) - behind.get(n, unknown)) / steps.sum(axis=1) for n in goals.names]
    )
    of_costs = goals.natural(slopes[: len(goals.maximise)].T).T

    def gains(direction: Floats) -> str:
        changes = of_costs @ direction / (np.linalg.norm(direction) + 1e-300)
        is_gain = changes < -_NOTABLE * np.linalg.norm(of_costs, axis=1)
        return listed([name for name, gain in zip(goals.maximise, is_gain, strict=True) if gain])

    found, history = [], predictor.history
    margins, logged = (
        goals.margins(values[None])[0],
        goals.margins(history.values[history.rows(State.OK)]),
    )
    room = predictor.forecast.backoffs(point[None])[0]
    for place, (name, limit, sign) in enumerate(goals.limits):
        own = logged[np.isfinite(logged[:, place]), place]
        # A limit of 0 has no size of its own.
        scale = 1.0 if limit or not len(own) else float(np.ptp(np.quantile(own, [0.25, 0.75])))
        is_on = margins[place] + 1.2 * room[place] > -_ON_LIMIT * scale
        if (
            is_on
            and not goals.constraints[name].is_equality
            and (better := gains(sign * slopes[goals.names.index(name)]))
        ):
            how = "is near" if room[place] or abs(margins[place]) > 1e-6 else "is on"
            how = "is beyond" if margins[place] > 0 else how
            found.append(
                f"{name} {how} its limit of {shown(float(limit))}; with more room, {better} "
                "could gain"
            )
    for place, (name, cell, column, _) in enumerate(cells):
        for side, sign, is_on in (
            ("lower", -1, abs(point[column]) < _ON_BOUND),
            ("upper", 1, abs(point[column] - 1) < _ON_BOUND),
        ):
            is_absent = sign < 0 and not cell.at(0.0) and predictor.domain.parts[column]
            if is_on and not is_absent and (better := gains(sign * np.eye(len(cells))[place])):
                bound = cell.at(max(sign, 0))
                found.append(
                    f"{name} is on its {side} bound of {shown(bound)}; beyond it, {better} "
                    "could gain"
                )
    return found
