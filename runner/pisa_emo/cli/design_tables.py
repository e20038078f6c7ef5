"""What `pisa predict` and `pisa try DIR` print."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from pisa_assessment.candidates import digits_for
from pisa_models.designs import Design
from pisa_models.history.history import History, State
from pisa_models.history.samples import Yield
from pisa_models.history.tables import logged_values, output_names
from pisa_models.problem.goals import Goals, as_number
from pisa_models.surrogate.prediction import Predictions
from pisa_support.text.phrases import change_from, percent
from pisa_support.text.writing import shown


def aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """A table for a terminal, less its empty columns. The first row is the heading."""
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    widths = [max(map(len, column)) for column in columns]
    for row in zip(*columns, strict=True):
        yield "  " + "  ".join(map(str.ljust, row, widths)).rstrip()


def _role(goals: Goals, name: str, value: Any = None) -> str:
    words = [] if name not in goals.maximise else ["max" if goals.maximise[name] else "min"]
    if limits := goals.constraints.get(name):
        number = as_number(value)
        met = "" if number is None else ": NOT MET" if limits.violation(number) else ": met"
        words.append(f"{limits}{met}")
    return ", ".join(words)


def design_lines(design: Design, before: Design | None) -> Iterator[str]:
    """The variables, with what the changed ones were."""
    rows = [["", "", ""]]
    for name, value in design.items():
        old = before[name] if before else value
        pairs = [(name, value, old)]
        if isinstance(value, list) and isinstance(old, list):
            elements = enumerate(zip(value, old, strict=True))
            pairs = [(name, value, value)]
            pairs += [(f"{name}[{k}]", now, then) for k, (now, then) in elements if now != then]
        for label, now, then in pairs:
            texts = ["inactive" if own is None else shown(own, 12) for own in (now, then)]
            rows.append([label, texts[0], f"was {texts[1]}" * (now != then)])
    return itertools.islice(aligned(rows), 1, None)


def prediction_lines(
    history: History, found: Predictions, logged: Mapping[str, Any], number: int | None
) -> Iterator[str]:
    """Each output's prediction, beside any logged value."""
    goals = history.problem.goals
    rows = [["", "predicted", "90% interval", f"design {number}", "", "on unseen results"]]
    for name, (mean, low, high) in found.items():
        is_exact, accuracy = name in goals.formulas.early, found.accuracy.get(name)
        digits = 6 if is_exact or isinstance(mean, list) else digits_for(mean, high - low)
        interval = "exact" if is_exact else f"{shown(low, digits)} to {shown(high, digits)}"
        interval = "for each point" if isinstance(mean, list) else interval
        cells = shown(mean, digits), interval, shown(logged.get(name), max(digits, 6))
        rows.append([name, *cells, _role(goals, name), str(accuracy or "")])
    yield from aligned(rows)
    if goals.constraints or found.feasibility < 1:
        yield f"\nChance that it is feasible: {percent(found.feasibility)}"
    if found.predicted_yield is not None:
        yield f"Predicted yield, when made within the tolerances: {percent(found.predicted_yield)}"


def comparison_lines(history: History, old: int, new: int) -> Iterator[str]:
    """The outputs of two rows, side by side."""
    goals, values = history.problem.goals, [logged_values(history, row) for row in (old, new)]
    names = [f"design {history.numbers[old]}", f"now, as {history.numbers[new]}"]
    if history.levels[old] != history.levels[new]:
        names = [
            f"{n} ({history.fidelities[history.levels[r]]})"
            for n, r in zip(names, (old, new), strict=True)
        ]
    rows = [["", *names, "change", ""]]
    for name in output_names(history):
        before, after = (own.get(name) for own in values)
        change = change_from(as_number(before), as_number(after))
        if (before, after) != (None, None):
            rows.append([name, shown(before), shown(after), change, _role(goals, name, after)])
    yield from aligned(rows)


def verdict_line(history: History, row: int, design: Design) -> str:
    """Whether a design that was just evaluated is feasible, and why it may not count."""
    verdict = (
        "INFEASIBLE" if history.problem.goals.score(history.values[[row]])[1][0] else "Feasible"
    )
    if (level := history.levels[row]) < len(history.fidelities) - 1:
        return f"{verdict} at the fidelity '{history.fidelities[level]}', which is not the last."
    outside = " It lies outside the ranges, steps or mixtures, and so stays off the front."
    return f"{verdict}.{outside * (not history.problem.space.holds(design))}"


def spread_lines(history: History, row: int, measured: Yield) -> Iterator[str]:
    """How each output scatters over a design's samples."""
    goals, nominal = history.problem.goals, logged_values(history, row)
    samples = [
        logged_values(history, own)
        for own in measured.rows.tolist()
        if history.states[own] == State.OK
    ]
    rows = [["", "as designed", "mean", "deviation", "least", "greatest", "", ""]]
    for name in output_names(history):
        values = np.array([as_number(own.get(name)) for own in samples], float)
        if len(finite := values[np.isfinite(values)]):
            limits = history.problem.tolerances.constraints.get(name)
            broken = (
                sum(bool(limits.violation(value)) for value in values.tolist()) if limits else 0
            )
            deviation = shown(finite.std(ddof=1), 3) if len(finite) > 1 else ""
            cells = shown(nominal.get(name)), shown(finite.mean()), deviation
            ends = shown(finite.min()), shown(finite.max())
            rows.append(
                [name, *cells, *ends, _role(goals, name), f"broken in {broken:,}" * bool(broken)]
            )
    yield from aligned(rows)
